import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import fsolve

import pymc_dsge as dsge
from pymc_dsge.core.dynamic import policy
from tests.oracles import central_differences

ONE_COUNTRY = dsge.library.load("one_country")
ALPHA, SAVING, RHO = 0.33, 0.33 * 0.99, 0.99
CAPITAL = SAVING ** (1 / (1 - ALPHA))


def solve(model, params=None, **options):
    return model.solve(params, order="dynamic", **options)


def transition_error(**options):
    path = solve(ONE_COUNTRY, **options).simulate(60, initial={"k": 0.2 * CAPITAL, "a": -0.5}, random_seed=1)
    capital, errors = 0.2 * CAPITAL, []
    for c, k, a in path.values:
        output = np.exp(a) * capital**ALPHA
        capital = SAVING * output
        errors += [k - capital, c - (output - capital)]
    return np.abs(errors).max()


def test_a_long_transition_matches_the_closed_form():
    assert transition_error() < 1e-10


def test_each_sweep_squares_the_error():
    first, second, third = (transition_error(sweeps=count) for count in (1, 2, 3))
    assert 1e-4 < first < 3e-3 and second < 2 * first**2 and third < 1e-10


def test_jumps_and_substeps_change_the_points_visited():
    errors = [transition_error(sweeps=1, **options) for options in ({}, {"jump": 3}, {"substeps": 4})]
    assert len(set(errors)) == 3 and errors[0] < errors[1] and max(errors) < 5e-3
    assert transition_error(sweeps=3, jump=2) < transition_error(sweeps=1, jump=2)


def test_a_given_horizon_is_kept():
    errors = [transition_error(horizon=horizon) for horizon in (1, 4, 16)]
    assert errors[0] > 1e-3 > errors[1] > 1e-7 > errors[2]


SOLUTION = solve(ONE_COUNTRY)


@given(st.floats(-4, 3), st.floats(-1.5, 1.5), st.floats(-0.5, 0.5))
def test_policy_and_jacobian_match_the_closed_form_anywhere(log_capital, a, e):
    """At many of these states the linear rule gives negative capital, so they are reached in stages."""
    k = CAPITAL * np.exp(log_capital)
    output, arguments = np.exp(RHO * a + e) * k**ALPHA, ({"k": k, "a": a}, {"e": e})
    levels = np.array([1 - SAVING, SAVING]) * output
    np.testing.assert_allclose(SOLUTION.policy(*arguments), [*levels, RHO * a + e], atol=1e-9)
    jacobian = SOLUTION.jacobian(*arguments)
    assert list(jacobian.argument.values) == ["k(-1)", "a(-1)", "e"]
    np.testing.assert_allclose(jacobian[:2], np.outer(levels, [ALPHA / k, RHO, 1]), rtol=1e-7)


def test_policy_is_the_first_period_of_an_independent_path():
    params, periods = {"delta": 0.1, "rho": 0.8}, 150
    solution = solve(ONE_COUNTRY, params)
    steady, productivity = float(solution.steady_state[1]), np.exp(-0.3 * 0.8 ** np.arange(periods + 1))

    def euler(inner):
        k = np.r_[0.3 * steady, inner, steady]
        c = productivity * k[:-1] ** ALPHA + 0.9 * k[:-1] - k[1:]
        return c[1:] / c[:-1] - 0.99 * (0.9 + ALPHA * productivity[1:] * inner ** (ALPHA - 1))

    expected = fsolve(euler, steady * (1 - 0.7 * 0.9 ** np.arange(1, periods + 1)), xtol=1e-13)[0]
    assert solution.policy({"k": 0.3 * steady}, {"e": -0.3}).sel(variable="k") == pytest.approx(expected, abs=1e-9)


def test_a_linear_model_has_its_linear_solution():
    model = dsge.library.load("new_keynesian")
    dynamic, linear = solve(model), model.solve()
    assert dynamic.horizon == 1
    np.testing.assert_allclose(dynamic.simulate(20, random_seed=0), linear.simulate(20, random_seed=0), atol=1e-10)
    np.testing.assert_allclose(dynamic.irf(8), linear.irf(8), atol=1e-10)


def test_long_leads_lags_and_lagged_shocks():
    model = dsge.Model(
        "x p", ["x = 0.5*x(-2) + e + 0.3*e(-1)", "p = 0.8*p(+2) + exp(x(+1))"], "e", initial={"p": 5}, stderr={"e": 1}
    )
    x = np.zeros(400)
    x[:2] = 0.5 * 0.4 + 1, 0.5 * -0.2 + 0.3
    for t in range(2, 400):
        x[t] = 0.5 * x[t - 2]
    path = solve(model).simulate(2, shocks={"e": [1.0]}, initial={"x": [0.4, -0.2]})
    expected = [0.8 ** np.arange(199) @ np.exp(x[first::2][:199]) for first in (1, 2)]
    np.testing.assert_allclose(path.sel(variable="p"), expected, atol=1e-9)


def test_a_kink_that_only_a_later_period_reaches():
    """News arrives five periods early, and the model is exactly linear until it takes effect."""
    model = dsge.Model("x p", ["x = e(-5)", "p = 0.9*p(+1) + max(x - 1, 0)"], "e", stderr={"e": 1})
    assert solve(model).policy(shocks={"e": 3.0}).sel(variable="p") == pytest.approx(2 * 0.9**5)


def test_the_horizon_grows_for_a_state_that_returns_slowly():
    model = dsge.Model("x p", ["x = max(0.1*x(-1), x(-1) - 1) + e", "p = 0.9*p(+1) + x^2"], "e", stderr={"e": 1})
    x = [40.0]
    for _ in range(80):
        x.append(max(0.1 * x[-1], x[-1] - 1))
    solution = solve(model)
    assert solution.horizon < 10
    assert solution.policy(shocks={"e": 40}).sel(variable="p") == pytest.approx(0.9 ** np.arange(81) @ np.square(x))


@pytest.mark.parametrize("power", [2, 4])
def test_sudden_stops_satisfy_their_equations_in_a_crisis(power):
    solution = solve(dsge.library.load("sudden_stops", {"POWER": power}))
    path = solution.simulate(2, shocks={"eA": [-0.03], "eR": [0.05]}, initial={"b": -175.0}).to_pandas()
    now, later = path.iloc[0], path.iloc[1]
    surplus = (path.c - path.L**1.846 / 1.846).to_numpy()
    discount = (1 + surplus[1]) ** -solution.parameters["gamma"] * (surplus[0] / surplus[1]) ** 2
    assert now.mu > 0.005 and -0.01 < now.slack < 0
    assert 1 - now.mu == pytest.approx(discount * now.R, abs=1e-9)
    assert now.q * (1 - 0.2 * now.mu) == pytest.approx(discount * (later.d + later.q), abs=1e-9)


def test_responses_depend_on_the_sign_and_the_state():
    up, down = (SOLUTION.irf(3, size=size).sel(variable="k", shock="e", time=1) for size in (0.5, -0.5))
    np.testing.assert_allclose([up, down], CAPITAL * np.expm1([0.5, -0.5]))
    poor = SOLUTION.irf(3, size=0.5, initial={"k": 0.1 * CAPITAL}).sel(variable="k", shock="e", time=1)
    assert poor == pytest.approx(0.1**ALPHA * up)


@pytest.mark.parametrize(("name", "defines"), [("multicountry", {"N": 3}), ("sudden_stops", None)])
def test_the_chord_method_agrees_with_sweeps(monkeypatch, name, defines):
    model = dsge.library.load(name, defines)
    start = {"k1": 0.5, "k2": 1.5} if defines else {"b": -175.0}
    by_sweeps = solve(model)
    monkeypatch.setattr(policy, "LARGEST_BY_SWEEPS", 0)
    monkeypatch.setattr(policy, "BATCH_SIZE", 5000)
    by_chord = solve(model)
    paths = [solution.simulate(3, initial=start, random_seed=2).values for solution in (by_sweeps, by_chord)]
    np.testing.assert_allclose(*paths, rtol=1e-8, atol=1e-8)
    shocks = 0.02 * np.random.default_rng(0).standard_normal((7, len(model.shocks)))
    steps = [solution.step(paths[0][-1], shocks) for solution in (by_sweeps, by_chord)]
    np.testing.assert_allclose(*steps, rtol=1e-8, atol=1e-8)


def test_jacobian_of_a_model_large_enough_for_lapack():
    solution = solve(dsge.library.load("multicountry", {"N": 51}), horizon=12)
    expected = central_differences(lambda x: solution.policy({"k1": x[0]}, {"e2": x[1]}).values, [0.6, 0.1], 1e-3)
    jacobian = solution.jacobian({"k1": 0.6}, {"e2": 0.1}).sel(argument=["k1(-1)", "e2"])
    np.testing.assert_allclose(jacobian, expected, atol=1e-5)


def test_step_broadcasts_and_solutions_pickle():
    previous, shocks = SOLUTION.rule.levels * np.array([[1.0], [0.5]])[:, None], np.array([[0.1], [0.0], [-0.1]])
    levels = pickle.loads(pickle.dumps(SOLUTION)).step(previous, shocks)
    np.testing.assert_allclose(levels[..., 1], SAVING * np.exp(shocks[:, 0]) * previous[..., 1] ** ALPHA)
    assert "horizon" in repr(SOLUTION)


def test_a_root_beyond_a_pole_is_not_a_solution():
    """Marginal utility has a value at negative consumption too, so the equations alone would accept it."""
    model = dsge.Model("c p b", ["p = 0.5*p(+1) + c^(-2)", "c = 1 + b", "b = 0.5*b(-1) + e"], "e", initial={"c": 1})
    assert solve(model).policy(shocks={"e": -0.9}).sel(variable="c") == pytest.approx(0.1)
    with pytest.raises(dsge.DSGEError, match=r"No path.*e = -1\.5.*furthest"):
        solve(model).policy(shocks={"e": -1.5})


def test_a_ratio_that_is_only_reported_may_change_sign():
    model = dsge.Model("x r", ["x = 1 + 0.5*(x(-1) - 1) + e", "r = 1/x"], "e", initial={"x": 1})
    assert solve(model).policy(shocks={"e": -1.5}).sel(variable="r") == pytest.approx(-2)


def test_failures_name_the_period_the_state_and_the_equation():
    with pytest.raises(dsge.DSGEError, match=r"period 1 .*k\(-1\) = -0\.1.*'Resources'"):
        SOLUTION.simulate(shocks=pd.DataFrame({"e": [0.0]}), initial={"k": -0.1})
    with pytest.raises(dsge.DSGEError, match="auxiliary path"):
        solve(ONE_COUNTRY, sweeps=1).policy({"k": 0.01 * CAPITAL, "a": -1.5})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sweeps": 0}, "sweeps must be"),
        ({"horizon": 2.5}, "horizon must be"),
        ({"jump": 2}, "Give sweeps"),
        ({"path_tolerance": 0}, "path_tolerance"),
        ({"sweep": 1}, "Did you mean 'sweeps'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(dsge.DSGEError, match=message):
        solve(ONE_COUNTRY, **options)


def test_complementarity_tags_bind_as_under_perfect_foresight():
    model = dsge.parse("""
        var y p r g; varexo e;
        model;
        y = y(+1) - (r - p(+1)) + g;
        p = 0.99*p(+1) + 0.05*y;
        [mcp = 'r > -0.01'] r = 1.5*p + 0.5*y;
        g = 0.8*g(-1) + e;
        end;
    """)
    path = solve(model).simulate(15, shocks={"e": [-0.03]})
    np.testing.assert_allclose(path.sel(variable="r")[:3], -0.01)
    expected = model.perfect_foresight(periods=150, shocks={"e": [-0.03]})
    np.testing.assert_allclose(path, expected[:15], atol=1e-9)
    unbounded = solve(model, mcp=False).simulate(15, shocks={"e": [-0.03]})
    np.testing.assert_allclose(unbounded, model.solve().simulate(15, shocks={"e": [-0.03]}), atol=1e-12)


def test_without_risk_the_euler_errors_vanish():
    model = dsge.library.load("multicountry")
    arguments = {"shocks": {"e1": [0.1, 0.0], "e2": [0.0, -0.1]}, "initial": {"k1": 0.5, "k2": 0.5}}
    errors = solve(model, {"stderr_e1": 1e-6, "stderr_e2": 1e-6}).euler_errors(**arguments).errors
    assert abs(errors).max() < 1e-9


def test_an_unchecked_steady_state_that_is_wrong_is_refused():
    model = dsge.parse("""
        var x; varexo e; model; x = 0.5*x(-1) + 0.1*x(+1) + 1 + e; end;
        steady_state_model; x = 0; end; shocks; var e = 1; end; steady(nocheck); stoch_simul;
    """)
    with pytest.raises(dsge.SteadyStateError, match=r"equation 1 .* is off by -1"):
        solve(model)
    with pytest.raises(dsge.SteadyStateError, match="solves the dynamic equations"):
        model.log_likelihood([[0.1]], observables=["x"], filter="ekf")
