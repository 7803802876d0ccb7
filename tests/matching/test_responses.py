import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pymc_dsge as dsge
from tests.matching.toys import model

pytestmark = pytest.mark.filterwarnings("error::pymc_dsge.DSGEWarning")
ESTIMATE = {"estimate": ["rho", "stderr_e"]}


def responses():
    return model().solve().irf(6).sel(variable="y", shock="e")


def test_correlated_shocks_are_recovered_from_scattered_responses():
    truth = {"rho": 0.7, "b": -0.3, "stderr_e": 0.8, "stderr_u": 0.3, "corr_e_u": 0.4}
    target = model().solve(truth).irf(8).isel(time=[0, 2, 7], shock=[1, 0]).transpose("shock", ...).copy()
    target.loc[{"variable": "x"}] = np.nan
    fit = dsge.match_irfs(model(), target, estimate=list(truth))
    assert fit.converged and fit.params == pytest.approx(truth, rel=1e-7)
    assert np.isnan(fit.stderr["rho"]) and "need the responses' stderr" in repr(fit)


@pytest.mark.parametrize("size", [None, -0.1])
def test_higher_orders_respond_from_the_stochastic_steady_state(size):
    rbc = dsge.library.load("rbc_habit")
    target = rbc.solve(order=3).irf(5, size=size, initial="stochastic_steady_state", future_shocks=False)
    moments = dsge.match_irfs(rbc, target, order=3, size=size, optimizer=None, estimate=["rho"]).moments
    assert_allclose(moments["model"], moments["data"], atol=1e-9)


def test_standard_errors_use_the_covariance_of_the_responses():
    noise = 0.02 * np.random.default_rng(0).standard_normal((300, 6)).cumsum(axis=1)
    draws, covariance = responses() + xr.DataArray(noise, dims=("draw", "time")), np.cov(noise.T)
    lags = np.arange(6)
    slopes = np.column_stack([0.5 * lags * 0.5 ** (lags - 1.0), 0.5**lags])
    weighted = slopes.T / covariance.diagonal()
    response = np.linalg.solve(weighted @ slopes, weighted)
    for given in (draws, covariance):
        fit = dsge.match_irfs(model(), responses(), covariance=given, **ESTIMATE)
        assert_allclose(fit.covariance, response @ covariance @ response.T, rtol=1e-6)
    independent = dsge.match_irfs(model(), responses(), stderr=draws.std("draw", ddof=1), **ESTIMATE)
    assert_allclose(independent.covariance, np.linalg.inv(weighted @ slopes), rtol=1e-6)
    assert np.isnan(independent.j_statistic) and fit.j_dof == 4


def test_weights_act():
    target = responses() + 0.1 * (responses().time == 1)
    weights = xr.where(target.time == 1, 1e-9, xr.ones_like(target))
    assert dsge.match_irfs(model(), target, weights=weights, **ESTIMATE).params["rho"] == pytest.approx(0.5, 1e-6)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x.assign_coords(time=x.time - 1), {}, "count periods from 1"),
        (lambda x: x.assign_coords(shock="v"), {}, "no shock 'v'"),
        (lambda x: x.values, {}, "must be a DataArray"),
        (lambda x: x, {"stderr": 0.0}, "positive"),
        (lambda x: x, {"weighting": "optimal"}, "Pass stderr"),
    ],
)
def test_bad_responses_are_named(change, options, message):
    with pytest.raises(dsge.DSGEError, match=message):
        dsge.match_irfs(model(), change(responses()), **ESTIMATE, **options)
