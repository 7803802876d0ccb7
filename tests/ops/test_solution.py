import pickle

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import pymc_dsge as dsge
from tests.oracles import central_differences

GROWTH = """
var c k a n; varexo e u; parameters alpha beta rho sigma psi ybar;
alpha = 0.3; beta = 0.98; rho = 0.9; sigma = 1.5; psi = 1.2; ybar = 1/beta;
model;
#y = exp(a)*k(-1)^alpha*n^(1 - alpha);
c^-sigma = beta*c(+2)^-sigma*(alpha*exp(a(+1))*(k/n(+1))^(alpha - 1) + 0.9);
psi*n*exp(u(-1))*c^sigma = (1 - alpha)*y/n*(c/steady_state(c))^0.1;
c + k = ybar*y + 0.9*k(-1);
a = rho*a(-1) - 0.1*a(-2) + e;
end;
initval; c = 1; k = 3; n = 1; end;
shocks; var e; stderr 0.01; var u; stderr rho/50; end;
"""
CALIBRATED = (
    GROWTH
    + """
steady_state_model;
n = 0.8; a = 0; k = n*(alpha/(1/beta - 0.9))^(1/(1 - alpha)); y = k^alpha*n^(1 - alpha);
c = ybar*y - 0.1*k; psi = (1 - alpha)*y/n^2/c^sigma;
end;
"""
)
PARTIAL = GROWTH + "steady_state_model; a = 0; k = n*(alpha/(1/beta - 0.9))^(1/(1 - alpha)); end;"
UNIT_ROOT = (
    GROWTH.replace("c + k =", "b = b(-1) + e; c*b^0.1 + k =")
    .replace("var c", "var b c")
    .replace("c = 1;", "c = 1; b = 2;")
)
POINT = {"alpha": 0.33, "beta": 0.97, "rho": 0.8, "sigma": 2.0, "stderr_e": 0.02, "corr_u_e": 0.3, "stderr_c": 0.1}


def summary(model, values):
    """A scalar that depends on every output."""
    rule = dsge.ops.decision_rule(model, {name: values[i] for i, name in enumerate(POINT)}, observables=["c"])
    parts = [rule.levels, rule.transition.T, rule.impact, 1e3 * rule.shock_covariance, rule.error_covariance]
    weights = np.random.default_rng(0)
    return rule["psi*k/c"] + sum((part * weights.normal(size=part.type.shape)).sum() for part in parts)


def compiled(model, mode):
    values = pt.vector(shape=(len(POINT),))
    total = summary(model, values)
    return pytensor.function([values], [total, pytensor.grad(total, values)], mode=mode)


@pytest.mark.parametrize(
    "text", [GROWTH, CALIBRATED, PARTIAL, UNIT_ROOT], ids=["numerical", "closed", "partial", "unit"]
)
def test_gradient_matches_differences(text):
    function, point = compiled(dsge.parse(text, follow=True), "FAST_COMPILE"), list(POINT.values())
    expected = central_differences(lambda values: function(values)[0], point)
    assert (abs(expected) > 1e-3).all()
    np.testing.assert_allclose(function(point)[1], expected, rtol=1e-5)


def test_numba_agrees_with_python_and_both_fail_quietly():
    model = dsge.parse(GROWTH, follow=True)
    slow, fast = compiled(model, "FAST_COMPILE"), compiled(model, "NUMBA")
    for ours, theirs in zip(fast(list(POINT.values())), slow(list(POINT.values())), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)
    for bad in ({"rho": 1.5}, {"beta": -1.0}, {"stderr_e": -1.0}, {"corr_u_e": 1.1}, {"alpha": np.nan}):
        assert np.isnan(fast(list((POINT | bad).values()))[0])


def test_ops_give_the_numbers_of_solve_and_survive_pickling():
    model = pickle.loads(pickle.dumps(dsge.parse(CALIBRATED)))
    rule = dsge.ops.decision_rule(model, {"alpha": 0.35})
    impact, psi = pickle.loads(pickle.dumps((rule.impact, rule["psi"])))
    solution = model.solve({"alpha": 0.35})
    np.testing.assert_array_equal(impact.eval(mode="FAST_COMPILE")[:4], solution.impact)
    assert psi.eval(mode="FAST_COMPILE") == solution.parameters["psi"] != 1.2
    assert impact.owner.op == rule.impact.owner.op


@pytest.mark.parametrize(("value", "message"), [(np.ones(2), "scalar"), ("one", "number")])
def test_values_must_be_scalars(value, message):
    with pytest.raises(dsge.DSGEError, match=message):
        dsge.ops.steady_state(dsge.parse(GROWTH), {"alpha": value})
