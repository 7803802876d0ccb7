"""Paths, responses and moments of higher-order solutions."""

from itertools import product

import numpy as np
import pytest

import pymc_dsge as dsge

# Shocks are forgotten after two periods, so a finite sum over their values is an exact expectation.
FORGETFUL = dsge.Model(
    "x w y",
    ["x = exp(e) - 1", "w = x(-1)*exp(e) + x^2 + 0.5*e", "y = exp(w(-1) + x(-1) + e) - 1 + exp(w(+1)) - 1"],
    "e",
    stderr={"e": 0.3},
)
QUADRATIC = dsge.Model("x", ["x = 0.9*x(-1) + 0.5*x(-1)^2 + e"], "e", stderr={"e": 0.2})


@pytest.fixture(scope="module")
def rbc():
    return dsge.library.load("rbc_habit")


def enumerated(solution, nodes, weights, periods):
    """Every path of y, with its probability."""
    picks = np.array(list(product(range(len(nodes)), repeat=periods)))
    simulator = solution._simulator(True)
    paths = simulator(np.tile(simulator.state(), (len(picks), 1)), nodes[picks][..., None])[0]
    return solution.rule.levels + paths, weights[picks].prod(axis=1)


def gauss_hermite(count, std):
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return std * nodes, weights / weights.sum()


@pytest.mark.parametrize(("order", "skewed"), [(2, False), (3, False), (4, False), (2, True), (3, True)])
def test_closed_forms_against_exact_sums(order, skewed):
    nodes, weights = (np.array([-0.9, 0.1]), np.array([0.1, 0.9])) if skewed else gauss_hermite(5, 0.3)
    given = {f"e^{n}": weights @ nodes**n for n in range(3, 7)} if skewed else None
    solution = FORGETFUL.solve(order=order, shock_moments=given)
    paths, probabilities = enumerated(solution, nodes, weights, 5)
    products = [[("y", 0)], [("y", 0), ("y", 0)], [("y", 0), ("w", -1)], [("w", 0), ("y", -2)]]
    products = products[:2] if order == 4 else products
    if order == 2:
        products += [[("y", 0)] * 3, [("y", 0), ("w", -1), ("y", -2)], [("x", -1), ("y", -1), ("y", 0)]]
    columns = {"x": 0, "w": 1, "y": 2}
    exact = [probabilities @ np.prod([paths[:, 4 + t, columns[n]] for n, t in p], axis=0) for p in products]
    np.testing.assert_allclose(solution.product_moments(products), exact, rtol=1e-10)
    if order < 4:
        assert solution.moments(lags=0)["variance"].sel(variable="y") == pytest.approx(exact[1] - exact[0] ** 2)
    assert solution.ergodic_mean().sel(variable="y") == pytest.approx(exact[0])


def test_numbers_from_dynare(rbc):
    """Dynare 5.3 with ``stoch_simul(order=3, pruning)`` and ``simult_``. Its autocovariances omit terms."""
    solution = rbc.solve(order=3)
    moments = solution.moments().sel(variable="iv")
    got = [moments["mean"], moments["variance"], moments["covariance"].sel(other="c")]
    np.testing.assert_allclose(got, [-1.35560095624, 0.0668274483208, 0.00495252303469], rtol=1e-8)
    path = solution.simulate(shocks={"e_a": [0.05, 0, -0.03], "e_n": [-0.02, 0.06, 0]}).sel(variable="iv")
    np.testing.assert_allclose(path, [-1.01552239669, -1.23340414843, -1.29048529709], rtol=1e-9)


@pytest.mark.parametrize("order", [2, 3])
def test_closed_forms_against_a_long_simulation(rbc, order):
    solution = rbc.solve({"stderr_e_a": 0.06, "rho": 0.6}, order=order)
    path = solution.simulate(400_000, random_seed=0)
    products = [[("iv", 0)], [("iv", 0), ("iv", 0)], [("iv", 0), ("k", -3)], [("n", 0), ("iv", -20)]]
    products += [[("iv", 0), ("iv", -1), ("c", -2)]] * (order == 2)
    for factors, exact in zip(products, solution.product_moments(products).values, strict=True):
        sample = np.prod([np.roll(path.sel(variable=name).values, -date) for name, date in factors], axis=0)
        batches = sample.reshape(100, -1).mean(axis=1)
        assert abs(batches.mean() - exact) < 4 * batches.std() / 10
    assert abs(path.sel(variable="iv").mean() - solution.steady_state.sel(variable="iv")) > 0.1


def test_skewness_and_kurtosis_of_a_squared_normal():
    solution = dsge.Model("y", ["y = e^2"], "e", stderr={"e": 1}).solve(order=2)
    moments = solution.simulated_moments(400_000, random_seed=0).sel(variable="y")
    got = [moments[name] for name in ("mean", "variance", "skewness", "kurtosis")]
    np.testing.assert_allclose(got, [1, 2, 8**0.5, 12], rtol=0.05)


@pytest.mark.parametrize("cycle", [{"hp_filter": 1600}, {"bandpass_filter": (6, 32)}])
def test_filtered_moments(cycle):
    """x² is an AR(1) with the root ρ² and the variance 2 Var(x)², as far as second moments go."""
    squared = dsge.Model("x y", ["x = 0.8*x(-1) + e", "y = x^2"], "e", stderr={"e": 0.6}).solve(order=2)
    twin = dsge.Model("y", ["y = 0.64*y(-1) + e"], "e", stderr={"e": (2 * (1 - 0.64**2)) ** 0.5}).solve()
    expected, simulated = twin.moments(**cycle), squared.simulated_moments(random_seed=0, **cycle)
    for field in ("variance", "autocorrelation"):
        np.testing.assert_allclose(squared.moments(**cycle)[field].sel(variable=["y"]), expected[field], rtol=1e-7)
    assert simulated["variance"].sel(variable="y") == pytest.approx(expected["variance"].item(), rel=0.05)


def test_unit_roots_spoil_only_what_they_reach():
    equations = ["x = 0.5*x(-1) + e", "p = p(-1) + x + x^2", "dp = p - p(-1)", "z = 0.5*z(-1) + x*p(-1)", "w = z(-1)"]
    with pytest.warns(dsge.DSGEWarning, match="p, z.* w, so those moments are NaN"):
        moments = dsge.Model("x p dp z w", equations, "e", stderr={"e": 0.75**0.5}).solve(order=2).moments()
    np.testing.assert_allclose(moments["mean"], [0, np.nan, 1, np.nan, np.nan], atol=1e-12)
    np.testing.assert_allclose(moments["variance"], [1, np.nan, 3, np.nan, np.nan])


@pytest.mark.parametrize("order", [2, 3, 5])
def test_a_pruned_path_is_the_taylor_expansion_of_the_exact_one(order):
    shocks, series = np.array([0.3, -0.1, 0.2, 0.4, 0, 0]), np.polynomial.Polynomial([0, 0.25])
    expected = []
    for shock in shocks:
        series = (0.9 * series + 0.5 * series**2 + np.polynomial.Polynomial([0, shock])).cutdeg(order)
        expected.append(series(1))
    path = QUADRATIC.solve(order=order).simulate(shocks={"e": shocks}, initial={"x": 0.25})
    np.testing.assert_allclose(path.sel(variable="x"), expected)


def test_an_unpruned_path_explodes_and_says_so():
    solution = QUADRATIC.solve(order=2)
    path = solution.simulate(shocks={"e": [0.1, 0, 0]}, pruning=False).values.ravel()
    np.testing.assert_allclose(path[1:], 0.9 * path[:-1] + 0.5 * path[:-1] ** 2)
    with pytest.raises(dsge.DSGEError, match=r"explodes in period \d+\. Use pruning=True"):
        solution.simulate(500, pruning=False, random_seed=0)
    assert np.isfinite(solution.simulate(500, random_seed=0)).all()


@pytest.mark.parametrize("pruning", [True, False])
def test_the_stochastic_steady_state_is_a_rest_point(rbc, pruning):
    solution = rbc.solve(order=3)
    rest = solution.stochastic_steady_state(pruning)
    assert abs(rest - solution.steady_state).max() > 1e-5
    for periods, initial in ((3, "stochastic_steady_state"), (2000, None)):
        path = solution.simulate(periods, shocks={}, initial=initial, pruning=pruning)
        np.testing.assert_allclose(path[-1], rest, atol=1e-11)


def test_drift_leaves_no_stochastic_steady_state():
    solution = dsge.Model("p x", ["x = e", "p = p(-1) + x(+1)^2"], "e", stderr={"e": 0.1}).solve(order=2)
    with pytest.raises(dsge.DSGEError, match="no stochastic steady state"):
        solution.stochastic_steady_state()
    with pytest.raises(dsge.DSGEError, match="without an ergodic mean"):
        solution.irf(initial="ergodic_mean")


@pytest.mark.parametrize("order", [2, 3])
def test_generalised_responses_against_exact_sums(order):
    solution = FORGETFUL.solve(order=order)
    nodes, weights = gauss_hermite(3, 0.3)
    picks = np.array(list(product(range(3), repeat=5)))
    expected = np.zeros((3, 3))
    simulator = solution._simulator(True)
    for sign, impulse in ((1, -0.5), (-1, 0)):
        shocks = nodes[picks] + impulse * (np.arange(5) == 2)
        paths = simulator(np.tile(simulator.state(), (len(picks), 1)), shocks[..., None])[0]
        expected += sign * np.tensordot(weights[picks].prod(axis=1), paths[:, 2:, :3], 1)
    np.testing.assert_allclose(solution.irf(3, size=-0.5).sel(shock="e"), expected, atol=1e-12)
    drawn = solution.irf(3, size=-0.5, replications=2000, burn_in=2, random_seed=0)
    np.testing.assert_allclose(drawn.sel(shock="e"), expected, atol=0.03)


def test_responses_depend_on_the_state():
    solution = QUADRATIC.solve(order=2)
    for initial, level in (({"x": 0.3}, 0.3), ("steady_state", 0)):
        response = solution.irf(2, initial=initial).values.ravel()
        np.testing.assert_allclose(response, [0.2, 0.18 + 0.5 * 0.04 + 0.2 * 0.9 * level])
    paths = [solution.simulate(4, {"e": [e]}, {"x": 0.1}, pruning=False) for e in (0.2, 0)]
    response = solution.irf(4, initial={"x": 0.1}, future_shocks=False, pruning=False)
    np.testing.assert_allclose(response.sel(shock="e"), paths[0] - paths[1])


def test_a_path_can_start_at_the_ergodic_mean():
    solution = QUADRATIC.solve(order=3)
    mean = 0.5 * 0.04 / 0.19 / 0.1
    assert solution.ergodic_mean().item() == pytest.approx(mean)
    assert solution.simulate(shocks={"e": [0]}, initial="ergodic_mean").item() == pytest.approx(0.9 * mean)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.simulate(initial="mean"), "one of steady_state"),
        (lambda s: s.simulate(pruning="no"), "True or False"),
        (lambda s: s.irf(initial={"x": 0}, burn_in=5), "cannot be combined"),
        (lambda s: s.irf(replications=0), "whole number"),
        (lambda s: s.product_moments([]), "lists of"),
        (lambda s: s.simulate(10), "does not determine a distribution"),
    ],
)
def test_bad_input(call, message):
    skewed = {"e^3": 0.001} if "distribution" in message else None
    with pytest.raises(dsge.DSGEError, match=message):
        call(QUADRATIC.solve(order=2, shock_moments=skewed))
