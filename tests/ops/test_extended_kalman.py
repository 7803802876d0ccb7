import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import pymc_dsge as dsge
from pymc_dsge.ops import ExtendedLogLikelihood, kalman_log_likelihood
from tests.oracles import central_differences
from tests.solutions.nonlinear_models import GROWTH, POINT, growth_data

DATA = growth_data(12, missing=True)


def compiled(model, names, data, mode="FAST_COMPILE", **options):
    values = pt.vector(shape=(len(names),))
    value = kalman_log_likelihood(model, {name: values[i] for i, name in enumerate(names)}, data, **options)
    return pytensor.function([values], [value, pytensor.grad(value, values)], mode=mode)


def check_gradient(model, point, data, rtol=2e-6, **options):
    def number(values):
        return model.log_likelihood(data, dict(zip(point, values, strict=True)), **options)

    values = np.array(list(point.values()))
    value, gradient = compiled(model, list(point), data, **options)(values)
    assert value == pytest.approx(number(values), rel=1e-10)
    np.testing.assert_allclose(gradient, central_differences(number, values, 1e-5), rtol=rtol, atol=1e-5)


@pytest.mark.parametrize("order", [2, 3, "dynamic"])
@pytest.mark.parametrize("filter", ["ekf", "iekf"])
def test_gradients_match_differences(filter, order):
    check_gradient(GROWTH, POINT, DATA, filter=filter, order=order, presample=2)


@pytest.mark.parametrize("filter", ["ekf", "iekf"])
def test_the_closing_rule_and_trends_are_differentiated(filter):
    """On so short a horizon the linear rule matters."""
    options = {"horizon": 2, "observation_trends": {"c": "delta/100"}, "init": "steady_state"}
    check_gradient(GROWTH, POINT, DATA, filter=filter, **options)


def test_gradient_through_a_sudden_stop():
    model = dsge.library.load("sudden_stops", {"POWER": 4})
    path = model.solve({"leverage": 0.195}, order="dynamic").simulate(
        shocks={"eA": [0.0, -0.03, -0.02, 0.01], "eR": [0.0, -0.01, 0.01, 0.0]}
    )
    assert path.sel(variable="mu").max() > 0.005
    point = {"leverage": 0.195, "a": 2.7, "sigma": 2.1, "penalty": 2e4, "stderr_current_account": 0.002}
    check_gradient(model, point, path.to_pandas(), 1e-4, filter="iekf", init="steady_state", horizon=40)


def test_gradient_in_the_data():
    data, values = pt.matrix(), DATA.to_numpy()[:5]
    value = kalman_log_likelihood(GROWTH, POINT, data, filter="iekf", order=2)
    function = pytensor.function([data], [value, pytensor.grad(value, data)], mode="FAST_COMPILE")
    seen = ~np.isnan(values)

    def number(entries):
        moved = values.copy()
        moved[seen] = entries
        return function(moved)[0]

    gradient = function(values)[1]
    np.testing.assert_allclose(gradient[seen], central_differences(number, values[seen]), rtol=1e-5)
    assert not gradient[~seen].any()


@pytest.mark.parametrize("order", [2, "dynamic"])
def test_a_bad_draw_is_minus_infinity_with_a_zero_gradient(order):
    function = compiled(GROWTH, ["rho", "stderr_e"], DATA, filter="iekf", order=order)
    for values in ([1.2, 0.05], [0.8, -1.0], [np.nan, 0.05]):
        value, gradient = function(values)
        assert value == -np.inf and not gradient.any()
    value, gradient = compiled(GROWTH, ["rho"], -50 * DATA, filter="ekf")([0.8])
    assert value == -np.inf and not gradient.any()


def test_the_distribution_runs_in_numba():
    with pm.Model() as block:
        rho = pm.Beta("rho", 8, 2, default_transform=None)
        dsge.DSGE("economy", GROWTH, POINT | {"rho": rho}, observed=DATA, filter="iekf")
    value, rho = block.observedlogp, block.value_vars[0]
    outputs = pickle.loads(pickle.dumps(([rho], [value, pytensor.grad(value, rho)])))
    result = pytensor.function(*outputs, mode="NUMBA")(POINT["rho"])
    expected = compiled(GROWTH, list(POINT), DATA, filter="iekf")(list(POINT.values()))
    np.testing.assert_allclose(result, [expected[0], expected[1][list(POINT).index("rho")]], rtol=1e-9)


@pytest.mark.parametrize("order", [2, "dynamic"])
def test_draws_come_from_the_nonlinear_solution(order):
    """From the steady state, c is lognormal in the first period; or at second order, quadratic in the shock."""
    model, size = dsge.library.load("one_country"), 0.4
    options = {"filter": "ekf", "order": order, "init": "steady_state", "nobs": 1}
    variable = dsge.DSGE.dist(model, {"stderr_e": size}, **options)
    draws = pm.draw(variable, 150, random_seed=1, mode="FAST_COMPILE").ravel() / float(model.solve().steady_state[0])
    shocks = np.log(draws) if order == "dynamic" else np.sqrt(2 * draws - 1) - 1
    assert abs(shocks.mean()) < 0.1 and shocks.std() == pytest.approx(size, rel=0.2)
    assert ((draws - draws.mean()) ** 3).mean() > 0.5 * draws.std() ** 3


def test_the_op_by_itself():
    rule = dsge.ops.decision_rule(GROWTH, POINT, order=2, observables=GROWTH.observables)
    arrays = (rule.levels, rule.theta, rule.transition, rule.impact, rule.coefficients)
    value = ExtendedLogLikelihood(GROWTH, order=2)(*arrays, rule.shock_covariance, rule.error_covariance, DATA.values)[
        0
    ]
    expected = GROWTH.log_likelihood(DATA, POINT, filter="iekf", order=2)
    assert value.eval(mode="FAST_COMPILE") == pytest.approx(expected)
    with pytest.raises(dsge.DSGEError, match="filter='ekf' or 'iekf'"):
        ExtendedLogLikelihood(GROWTH, filter="kalman")
    with pytest.raises(dsge.DSGEError, match="ExtendedLogLikelihood"):
        dsge.ops.KalmanLogLikelihood(GROWTH, filter="ekf")
