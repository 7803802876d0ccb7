import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose

import pymc_dsge as dsge
from tests.matching.toys import data, model
from tests.oracles import central_differences


def density(sample, mode="FAST_COMPILE", **options):
    """Of rho and stderr_e, under flat priors."""
    with pm.Model() as block:
        x = pm.Flat("x", shape=2)
        dsge.quasi_likelihood("moments", model(), {"mu": 1.0, "rho": x[0], "stderr_e": x[1]}, sample, **options)
    function = block.compile_fn([block.logp(), block.dlogp()], mode=mode)
    return lambda point: function({"x": np.array(point, float)})


@pytest.mark.parametrize(
    ("method", "size", "mode"), [("gmm", 400, "NUMBA"), ("smm", 400 / (1 + 1 / 7), "FAST_COMPILE")]
)
def test_the_term_is_the_scaled_objective(method, size, mode):
    options = {"moments": ["w", "var(y)", "corr(y, w)", "y*y(-1)", "y"], "order": 2, "weighting": "optimal"}
    logp, at = density(data(), mode, method=method, **options), {"mu": 1.0, "rho": 0.4, "stderr_e": 0.6}
    fit = getattr(dsge, method)(model(), data(), params=at, optimizer=None, **options)
    value, gradient = logp([0.4, 0.6])
    assert value == pytest.approx(-size / 2 * fit.objective)
    assert_allclose(gradient, central_differences(lambda x: logp(x)[0], [0.4, 0.6]), rtol=1e-6)
    for outside in ([1.5, 0.6], [0.4, -1.0]):
        value, gradient = logp(outside)
        assert value == -np.inf and not gradient.any()


def test_responses_give_a_gaussian_density():
    responses = model().solve().irf(4).sel(variable="y", shock="e")
    value, _ = density(responses, method="irf", stderr=0.1)([0.3, 0.5])
    assert value == pytest.approx(-0.5 * (((responses.values - 0.5 * 0.3 ** np.arange(4)) / 0.1) ** 2).sum())


def test_it_needs_a_model_and_one_stage():
    with pytest.raises(dsge.DSGEError, match=r"pm\.Model"):
        dsge.quasi_likelihood("q", model(), {}, data())
    with pytest.raises(dsge.DSGEError, match="one weighting matrix"):
        density(data(), weighting=["diagonal", "optimal"])
