import pickle

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import pymc_dsge as dsge
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.ops.pruned_moments import moments, product_moments
from pymc_dsge.ops.rule import decision_rule
from pymc_dsge.ops.simulation import simulate
from pymc_dsge.solutions.perturbation import solve_perturbation
from tests.oracles import central_differences

POINT = {"alpha": 0.3, "beta": 0.97, "habit": 0.4, "rho": 0.8, "stderr_e_a": 0.04, "stderr_e_n": 0.03}
POINT["corr_e_a_e_n"] = 0.3
VALUES = np.array(list(POINT.values()))
PRODUCTS = [[("c", 0)], [("c", 0), ("iv", -3)], [("n", 0), ("n", 0)], [("iv", 1), ("c", 0), ("n", -2)]]
DRAWS = np.random.default_rng(0).standard_normal((30, 2))

TRENDING = """
var y x dy; varexo e u; parameters rho b; rho = 0.6; b = 0.5;
model; y = y(-1) + b*x + x^2 + u; x = rho*x(-1) + e; dy = y - y(-1); end;
steady_state_model; y = 0; x = 0; dy = 0; end;
shocks; var e; stderr 0.3; var u; stderr 0.1; end;
"""


@pytest.fixture(scope="module")
def model():
    return dsge.library.load("rbc_habit")


def compiled(model, names, order, build, **options):
    """Functions of the parameters' values: what `build` makes of the rule, and its gradient under some weights."""
    values, weights = pt.vector("values"), pt.vector("weights")
    params, mode = {name: values[k] for k, name in enumerate(names)}, "FAST_COMPILE"
    output = build(decision_rule(model, params, order, **options)).ravel()
    gradient = pytensor.grad(None, values, known_grads={output: weights})
    return pytensor.function([values], output, mode=mode), pytensor.function([values, weights], gradient, mode=mode)


def assert_exact_gradient(value, gradient, point):
    slopes = central_differences(value, point, 1e-5)
    scales = abs(slopes).max(axis=1)
    weights = np.random.default_rng(1).standard_normal(len(slopes)) / (scales + 1e-3 * scales.max())
    np.testing.assert_allclose(gradient(point, weights), weights @ slopes, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_rule_matches_the_solution_and_differences(model, order):
    value, gradient = compiled(model, POINT, order, lambda rule: rule.coefficients)
    expected = solve_perturbation(model.compiled, POINT, order, SolverOptions()).polynomial.coefficients
    np.testing.assert_allclose(value(VALUES), expected.ravel(), atol=1e-10)
    assert_exact_gradient(value, gradient, VALUES)


@pytest.mark.parametrize("derivative", [(2, 0), (0, 2), (1, 2)])
def test_derivative_tensors(model, derivative):
    value, gradient = compiled(model, POINT, 3, lambda rule: rule.derivative(*derivative))
    expected = model.solve(POINT, 3).tensor(*derivative)
    np.testing.assert_allclose(value(VALUES), expected.ravel(), atol=1e-10)
    assert_exact_gradient(value, gradient, VALUES)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_moments(model, order):
    names = ["iv", "c"]
    value, gradient = compiled(model, POINT, order, lambda rule: pt.join(0, *map(pt.flatten, moments(rule, names, 2))))
    expected = solve_perturbation(model.compiled, POINT, order, SolverOptions()).moments(lags=2)
    expected = expected.sel(variable=names, other=names)
    pieces = [expected[field].values.ravel() for field in ("mean", "covariance", "autocovariance")]
    np.testing.assert_allclose(value(VALUES), np.concatenate(pieces), rtol=1e-9)
    assert_exact_gradient(value, gradient, VALUES)


@pytest.mark.parametrize("order", [1, 2])
def test_product_moments(model, order):
    value, gradient = compiled(model, POINT, order, lambda rule: product_moments(rule, PRODUCTS))
    expected = solve_perturbation(model.compiled, POINT, order, SolverOptions()).product_moments(PRODUCTS)
    np.testing.assert_allclose(value(VALUES), expected, rtol=1e-9)
    assert_exact_gradient(value, gradient, VALUES)


@pytest.mark.parametrize(("order", "pruning"), [(1, True), (2, True), (2, False), (3, True), (3, False), (4, True)])
def test_simulation(model, order, pruning):
    value, gradient = compiled(model, POINT, order, lambda rule: simulate(rule, DRAWS, ["n", "k"], pruning))
    solution = solve_perturbation(model.compiled, POINT, order, SolverOptions())
    expected = solution.simulate(shocks=DRAWS @ np.linalg.cholesky(solution.rule.shock_covariance).T, pruning=pruning)
    np.testing.assert_allclose(value(VALUES), expected.sel(variable=["n", "k"]).values.ravel(), rtol=1e-9)
    assert_exact_gradient(value, gradient, VALUES)


def test_simulation_gradient_in_the_draws_with_a_silent_shock(model):
    draws = pt.vector("draws")
    total = simulate(decision_rule(model, {"stderr_e_a": 0}, 2), draws.reshape((3, 2)), "iv").sum()
    function = pytensor.function([draws], [total, pytensor.grad(total, draws)], mode="FAST_COMPILE")
    point = DRAWS[:3].ravel()
    assert function(point)[1][1::2].all()
    np.testing.assert_allclose(function(point)[1], central_differences(lambda x: function(x)[0], point), atol=1e-7)


@pytest.mark.parametrize("order", [1, 2])
def test_growth_rates_have_moments_beside_a_unit_root(order):
    model, point = dsge.parse(TRENDING), np.array([0.5, 0.7])
    value, gradient = compiled(model, ["rho", "b"], order, lambda rule: moments(rule, "dy").covariance)
    variance = 0.09 / (1 - 0.5**2)
    assert value(point)[0] == pytest.approx(0.7**2 * variance + 0.01 + (order == 2) * 2 * variance**2)
    assert_exact_gradient(value, gradient, point)
    assert np.isnan(moments(decision_rule(model, order=order), "y").covariance.eval(mode="FAST_COMPILE")).all()


@pytest.mark.parametrize(
    "options",
    [
        {"solver": "qz", "sylvester": "direct", "lyapunov": "schur"},
        {"solver": "aim", "sylvester": "fixed_point", "lyapunov": "fixed_point"},
        {"solver": "logarithmic_reduction"},
    ],
)
def test_other_solvers(model, options):
    default, other = (compiled(model, POINT, 2, lambda r: product_moments(r, PRODUCTS), **o) for o in ({}, options))
    np.testing.assert_allclose(other[0](VALUES), default[0](VALUES), rtol=1e-9)
    np.testing.assert_allclose(other[1](VALUES, np.ones(4)), default[1](VALUES, np.ones(4)), rtol=1e-8)
    assert np.isnan(other[0](4 * VALUES)).all()
    if options.get("lyapunov") != "fixed_point":
        assert np.isnan(other[0](np.where(VALUES == 0.8, 1 + 1e-7, VALUES))).all()


def test_failure_is_nan_with_a_zero_gradient(model):
    def build(rule):
        return pt.join(0, product_moments(rule, PRODUCTS), simulate(rule, DRAWS, "c").ravel())

    value, gradient = compiled(model, ["rho"], 2, build)
    assert np.isnan(value([1.2])).all()
    assert not gradient([1.2], np.full(34, np.nan)).any()
    exploding = simulate(decision_rule(model, {"stderr_e_a": 5}, 3), DRAWS, pruning=False)
    assert np.isnan(exploding.eval(mode="FAST_COMPILE")).all()


def test_numba_graph_needs_no_python_and_pickles(model, recwarn):
    def build(rule):
        return product_moments(rule, PRODUCTS[1:2]) + simulate(rule, DRAWS, "c").sum()

    rho = pt.scalar("rho")
    output = build(decision_rule(model, {"rho": rho}, 2)).sum()
    rho, *outputs = pickle.loads(pickle.dumps([rho, output, pytensor.grad(output, rho)]))
    fast, plain = (pytensor.function([rho], outputs, mode=mode)(0.8) for mode in ("NUMBA", "FAST_COMPILE"))
    np.testing.assert_allclose(fast, plain, rtol=1e-10)
    assert not [warning for warning in recwarn if "object mode" in str(warning.message)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rule: product_moments(rule, ["c*c"]), "lists of"),
        (lambda rule: product_moments(rule, [[("cc", 0)]]), "Did you mean 'c'"),
        (lambda rule: product_moments(rule, [[("c", 0)] * 7]), "too large"),
        (lambda rule: moments(rule, lags=-1), "whole number"),
        (lambda rule: moments(rule.compiled), "Expected a rule"),
        (lambda rule: simulate(rule, DRAWS[:, :1]), "each of the 2 shocks"),
        (lambda rule: rule.derivative(3), "orders 1 to 2"),
        (lambda rule: decision_rule(rule.compiled, order=0), "whole number"),
    ],
)
def test_bad_input(model, call, message):
    with pytest.raises(dsge.DSGEError, match=message):
        call(decision_rule(model, order=2))
