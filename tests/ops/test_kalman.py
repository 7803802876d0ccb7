import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import pymc_dsge as dsge
from pymc_dsge.ops.kalman import KalmanGradient, KalmanLogLikelihood, kalman_log_likelihood
from tests.solutions.observed_models import COINTEGRATED, ar, growth, growth_data, series, trend

pytestmark = pytest.mark.filterwarnings("ignore:The series .* trends")

POINT = {"alpha": 0.34, "rho": 0.75, "g": 0.001, "stderr_e": 0.03, "corr_e_u": 0.2}
NOISE = {"stderr_y": 0.004, "stderr_k": 0.002, "corr_y_k": -0.4}


def value_and_gradient(model, names, data, mode="FAST_COMPILE", **options):
    x = pt.dvector()
    value = kalman_log_likelihood(model, {name: x[i] for i, name in enumerate(names)}, data, **options)
    return pytensor.function([x], [value, pt.grad(value, x)], mode=mode)


def assert_gradient(model, point, data, **options):
    value, gradient = value_and_gradient(model, point, data, **options)(list(point.values()))
    assert value == pytest.approx(model.log_likelihood(data, point, **options), rel=1e-12)
    for name, slope in zip(point, gradient, strict=True):
        step = 1e-5 * point[name]
        up, down = (model.log_likelihood(data, point | {name: point[name] + h}, **options) for h in (step, -step))
        assert slope == pytest.approx((up - down) / (2 * step), rel=1e-5, abs=1e-5), name


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"loglinear": True, "init": "wide", "presample": 2},
        {"loglinear": True, "observation_trends": {"y": "g*alpha"}, "first_obs": 3},
        {"prefilter": True, "observation_trends": {"k": "g"}},
    ],
)
@pytest.mark.parametrize("noise", [{}, NOISE])
def test_gradient_in_the_parameters(options, noise):
    data = growth_data()
    data.iloc[-2:, 0] = np.nan
    assert_gradient(growth, POINT | noise, data, **options)


def test_gradient_under_unit_roots():
    point = {"rho": 0.5, "stderr_e": 0.3, "stderr_u": 0.6}
    assert_gradient(trend, point, series(), init="diffuse")
    cointegrated, data = dsge.parse(COINTEGRATED.format(root=1)), series().assign(c=series(seed=1)["y"])
    assert_gradient(cointegrated, point | {"b": 0.5, "g": 0.01}, data, init="diffuse")
    assert_gradient(trend, point, series().diff().rename(columns={"y": "dy"}), observables=["dy"])


def test_op_has_a_derivative_at_a_variance_of_zero():
    rule, variance = dsge.ops.decision_rule(ar, {}), pt.dscalar()
    inputs = (rule.levels, rule.transition, rule.impact, rule.shock_covariance, variance[None, None], [0.0])
    value = KalmanLogLikelihood(ar)(*inputs, series().to_numpy())
    function = pytensor.function([variance], [value, pt.grad(value, variance)], mode="FAST_COMPILE")
    assert function(0.0)[1] == pytest.approx((function(1e-8)[0] - function(0.0)[0]) / 1e-8, rel=1e-4)


def test_gradient_in_the_data():
    data, values = pt.dmatrix(), growth_data().to_numpy().copy()
    values[5, 1] = np.nan
    value = kalman_log_likelihood(growth, NOISE, data, loglinear=True, prefilter=True, first_obs=2)
    function = pytensor.function([data], [value, pt.grad(3 * value, data)], mode="FAST_COMPILE")
    step = 1e-7 * np.random.default_rng(0).normal(size=values.shape)
    change = 3 * (function(values + step)[0] - function(values - step)[0]) / 2
    assert np.sum(function(values)[1] * step) == pytest.approx(change, rel=1e-5)
    assert function(-values)[0] == function(np.ones((9, 3)))[0] == -np.inf


@pytest.mark.parametrize(
    "bad", [{"rho": 1.2}, {"rho": 0.9}, {"alpha": -1}, {"stderr_e": 0}, {"stderr_e": -1}, {"rho": np.nan}]
)
def test_outside_the_domain(bad):
    value, gradient = value_and_gradient(growth, POINT, growth_data())(list((POINT | bad).values()))
    assert value == -np.inf
    assert not gradient.any()
    with pytest.raises(dsge.DSGEError):
        growth.log_likelihood(growth_data(), POINT | bad)


def test_compiled_graph_filters_once():
    function = value_and_gradient(growth, POINT, growth_data(), mode="NUMBA")
    kinds = [type(node.op) for node in function.maker.fgraph.apply_nodes]
    assert (kinds.count(KalmanGradient), kinds.count(KalmanLogLikelihood)) == (1, 0)
    want = value_and_gradient(growth, POINT, growth_data())(list(POINT.values()))
    np.testing.assert_allclose(np.hstack(function(list(POINT.values()))), np.hstack(want), rtol=1e-12)
