import math
import warnings
from contextlib import suppress

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import brentq

import pymc_dsge as dsge

GROWTH = """var c k y; varexo e; parameters alpha beta delta;
alpha = 0.3; beta = 0.99; delta = 0.1;
model;
[name='Euler'] 1/c = beta/c(+1)*(alpha*y(+1)/k + 1 - delta);
y = exp(e)*k(-1)^alpha;
[name='resources'] c + k = y + (1 - delta)*k(-1);
end;
"""
CAPITAL = "k = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));"


def exact(alpha=0.3, beta=0.99, delta=0.1):
    k = (alpha / (1 / beta - 1 + delta)) ** (1 / (1 - alpha))
    return {"c": k**alpha - delta * k, "k": k, "y": k**alpha}


def assert_exact(model, **params):
    np.testing.assert_allclose(model.solve(params).steady_state, list(exact(**params).values()), rtol=1e-10)


NUMERICAL = dsge.parse(GROWTH + "initval; c = 1; k = 1; y = 1; end;")


@given(st.floats(0.05, 0.85), st.floats(0.8, 0.999), st.floats(0.005, 1))
def test_the_root_is_found_far_from_the_calibration(alpha, beta, delta):
    assert_exact(NUMERICAL, alpha=alpha, beta=beta, delta=delta)


RISK_AVERSE = dsge.Model(
    "c k",
    ["c^(-sigma) = beta*c(+1)^(-sigma)*(alpha*A*k^(alpha - 1) + 0.9)", "c + k = A*exp(e)*k(-1)^alpha + 0.9*k(-1)"],
    "e",
    {"alpha": 0.3, "beta": 0.99, "sigma": 1, "A": 1},
    initial={"c": 1, "k": 1},
)


@pytest.mark.parametrize(("sigma", "scale"), [(2, 1000), (5, 30), (5, 100)])
def test_an_equation_with_tiny_terms_is_still_solved(sigma, scale):
    capital = RISK_AVERSE.solve({"sigma": sigma, "A": scale}).steady_state.sel(variable="k").item()
    assert capital == pytest.approx(exact()["k"] * scale ** (1 / 0.7), rel=1e-10)


def test_the_gradient_passes_through_an_equation_with_tiny_terms():
    scale = pt.dscalar()
    capital = dsge.ops.steady_state(RISK_AVERSE, {"sigma": 5, "A": scale})["k"]
    assert pt.grad(capital, scale).eval({scale: 100}) == pytest.approx(exact()["k"] * 100 ** (0.3 / 0.7) / 0.7)


@given(st.floats(0.05, 0.85), st.floats(0.5, 8), st.floats(-1, 2))
@example(0.8, 0.6, 0.3)
def test_a_steady_state_at_any_scale_is_right_or_refused(alpha, sigma, digits):
    compiled = RISK_AVERSE.compiled
    with suppress(dsge.SteadyStateError):
        theta = compiled.calibrate({"alpha": alpha, "sigma": sigma, "A": 10**digits}).theta
        capital = compiled.steady_state.solve(theta)[0][1]
        assert capital == pytest.approx(exact(alpha)["k"] * 10 ** (digits / (1 - alpha)), rel=1e-5)


@pytest.mark.parametrize(
    "block", ["", f"steady_state_model; {CAPITAL} end;", "initval; c = 500; k = 1e-3; y = 80; end;"]
)
def test_without_starting_values_with_bad_ones_or_with_a_partial_closed_form(block):
    assert_exact(dsge.parse(GROWTH + block), alpha=0.4)


def test_recursive_equations_become_blocks_of_one():
    count = 30
    equations = ["x0 = 2", *(f"log(x{k}) = sqrt(x{k - 1}(-1))" for k in range(1, count))]
    model = dsge.Model([f"x{k}" for k in range(count)], equations[::-1])
    assert len(model.compiled.steady_state.plan.blocks.starts) == count + 3


def test_a_unit_root_keeps_its_starting_value():
    model = dsge.Model("p y", ["p = p(-1) + e", "y = 3*exp(e)"], "e", initial={"p": 4})
    np.testing.assert_allclose(model.solve().steady_state, [4, 3])


def test_a_matlab_helper_is_solved_for():
    with pytest.warns(dsge.DSGEWarning, match="find_k cannot be run"):
        model = dsge.parse(
            GROWTH + "steady_state_model; [z, info] = find_k(alpha); k = z^2; y = k^alpha; c = y - delta*k; end;"
        )
    assert_exact(model, beta=0.95)


def test_a_helper_that_the_equations_leave_free_is_refused():
    with pytest.warns(dsge.DSGEWarning), pytest.raises(dsge.SteadyStateError, match="do not determine it"):
        dsge.parse(GROWTH + "steady_state_model; delta = find_delta(alpha); end; initval; k = 1; end;").solve()


def with_numpy(p):
    k = np.exp(np.log(p["alpha"] / (1 / p["beta"] - 1 + p["delta"])) / (1 - p["alpha"]))
    return {"k": k, "y": k ** p["alpha"], "c": k ** p["alpha"] - p["delta"] * k}


def with_root_finder(p):
    return {"k": brentq(lambda k: p["alpha"] * k ** (p["alpha"] - 1) - 1 / p["beta"] + 1 - p["delta"], 1e-3, 1e3)}


@pytest.mark.parametrize(("function", "unknowns"), [(with_numpy, 0), (with_root_finder, 3)])
def test_a_python_function_stands_in_for_matlab(function, unknowns):
    model = dsge.parse(GROWTH, steady_state=function)
    assert_exact(model, alpha=0.4)
    assert len(model.compiled.steady_state.static.unknowns) == unknowns
    level = dsge.ops.steady_state(model, {"alpha": 0.4})["k"].eval(mode="FAST_COMPILE")
    assert level == pytest.approx(exact(alpha=0.4)["k"])


def test_a_function_may_calibrate_but_without_tracing_has_no_gradient():
    model = dsge.parse(GROWTH, steady_state=lambda p: {"delta": math.sqrt(p["alpha"]) / 10, "k": 3, "c": 1, "y": 1})
    np.testing.assert_allclose(model.solve().steady_state, list(exact(delta=math.sqrt(0.3) / 10).values()))
    with pytest.raises(dsge.DSGEError, match="no exact gradient"):
        dsge.ops.steady_state(model)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            GROWTH + f"steady_state_model; {CAPITAL} y = k^alpha; c = y; end;",
            r"equation 3 'resources' \(line 6",
        ),
        (GROWTH + "steady_state_model; k = log(-alpha); y = k; c = y; end;", r"'k' \(<text>, line 8\) is nan"),
        (GROWTH.replace("delta = 0.1;", ""), "no value is set for delta"),
        ("var x y; model; y = 1; x = x(-1) + 0.5; end;", r"(?s)no steady state was found.*-0.5  equation 2"),
        ("var x; model; x^2 = -1; end;", "no steady state was found"),
    ],
)
def test_failures_name_their_cause(text, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(dsge.SteadyStateError, match=message):
        dsge.parse(text).solve()


def test_a_misspelt_name_from_the_function_is_refused():
    with pytest.raises(dsge.SteadyStateError, match="Did you mean 'alpha'"):
        dsge.parse(GROWTH, steady_state=lambda p: {"alpah": 1})


@pytest.mark.parametrize("command", ["steady(nocheck);", "estimation(diffuse_filter);"])
def test_nocheck_trusts_a_closed_form_but_not_starting_values(command):
    assert_exact(dsge.parse(GROWTH + "initval; c = 1; k = 1; y = 1; end;" + command), alpha=0.4)
    drift = "var x; model; x = x(-1) + 0.5; end;"
    assert dsge.parse(drift + "steady_state_model; x = 3; end;" + command).solve().steady_state == 3
    with pytest.raises(dsge.SteadyStateError, match="no steady state was found"):
        dsge.parse(drift + command).solve()


@pytest.mark.parametrize("level", ["bar", "steady_state(gap)"])
def test_the_log_deviation_of_a_negative_variable(level):
    equations = ["gap = 0.5*gap(-1) + bar/2 + e", f"hat = 3 + log(gap) - log({level}) - 1"]
    solution = dsge.Model("gap hat", equations, "e", {"bar": -4}, stderr={"e": 1}).solve(order=2)
    np.testing.assert_allclose(solution.steady_state, [-4, 2])
    np.testing.assert_allclose(solution.derivative("e", "e").sel(variable="hat"), -1 / 16)
