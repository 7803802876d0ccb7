import numpy as np
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

import pymc_dsge as dsge
from tests.solutions.observed_models import ar, growth, growth_data, series, trend


def test_shocks_of_an_autoregression_are_its_residuals():
    data = series()
    got, y = ar.smooth(data), data["y"].to_numpy()
    assert got["shocks"].dims == ("time", "shock")
    assert got.indexes["time"].equals(data.index)
    np.testing.assert_allclose(got["predicted"][1:, 0], 2 + 0.7 * (y[:-1] - 2))
    np.testing.assert_allclose(got["predicted_variance"][1:, 0], 0.25)
    np.testing.assert_allclose(got["shocks"][1:, 0], y[1:] - got["predicted"][1:, 0])
    np.testing.assert_allclose(got["shocks_variance"][1:], 0, atol=1e-14)


@pytest.mark.parametrize(
    "options",
    [
        {"presample": 3},
        {"init": "wide", "first_obs": 4},
        {"loglinear": True},
        {"loglinear": True, "prefilter": True, "observation_trends": {"k": "g"}, "nobs": 30},
    ],
)
def test_variables_and_errors_add_up_to_the_data(options):
    data, params = growth_data(), {"stderr_y": 0.003, "stderr_k": 0.002, "corr_y_k": 0.5, "corr_e_u": -0.3}
    data.iloc[7, 0] = np.nan
    got = growth.smooth(data, params, draws=2, random_seed=0, **options)
    want = (np.log(data) if "loglinear" in options else data).to_timestamp().loc[got.indexes["time"]].to_numpy()
    for suffix in ("", "_draws"):
        total = got[f"smoothed{suffix}"].sel(variable=["y", "k"]).values + got[f"measurement_errors{suffix}"].values
        np.testing.assert_allclose(np.where(np.isnan(want), 0, total - want), 0, atol=1e-9)
    assert got["log_density"].sum() == pytest.approx(growth.log_likelihood(data, params, **options), rel=1e-10)
    assert list(got["variable"].values) == growth.variables


def test_diffuse_smoother_matches_statsmodels():
    data = series()
    data.iloc[[0, 9]] = np.nan
    peer = UnobservedComponents(data["y"].to_numpy(), "llevel", autoregressive=1, use_exact_diffuse=True)
    want = peer.smooth([0.3**2, 0.4**2, 0.7**2, 0.6])
    got = trend.smooth(data, {"stderr_y": 0.3}, init="diffuse").sel(variable=["level", "cycle"])
    np.testing.assert_allclose(got["smoothed"], want.smoothed_state.T, atol=1e-9)
    np.testing.assert_allclose(got["smoothed_variance"], want.smoothed_state_cov.diagonal(), atol=1e-9)
    np.testing.assert_allclose(got["filtered"][1:], want.filtered_state.T[1:], atol=1e-9)
    np.testing.assert_allclose(got["log_density"], want.llf_obs, atol=1e-9)
    assert np.isinf(got["filtered_variance"][0, 0])


def test_model_without_states():
    model = dsge.Model("y", ["y = 2 + e"], "e", stderr={"e": 1.0, "y": 1.0}, observables="y")
    got = model.smooth(series(), draws=1)
    np.testing.assert_allclose(got["shocks"][:, 0], (series()["y"] - 2) / 2)
    np.testing.assert_allclose(got["smoothed_variance"], 0.5)


def test_draws_follow_the_seed():
    first, again, other = (trend.smooth(series(), init="diffuse", draws=2, random_seed=seed) for seed in (1, 1, 2))
    assert first.identical(again)
    assert not first["smoothed_draws"].equals(other["smoothed_draws"])


def test_failures_are_explained():
    with pytest.raises(dsge.DSGEError, match="init='diffuse'"):
        trend.smooth(series())
    with pytest.raises(dsge.DSGEError, match="Stochastic singularity"):
        growth.smooth(growth_data(), {"stderr_u": 0})
    with pytest.raises(dsge.DSGEError, match="draws must be"):
        ar.smooth(series(), draws=-1)
