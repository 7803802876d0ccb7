import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import pymc_dsge as dsge
from pymc_dsge.bayes import analysis
from pymc_dsge.bayes.priors import priors
from pymc_dsge.solutions.decomposition import shock_decomposition
from pymc_dsge.solutions.forecast import forecast
from tests.bayes.analysis.economies import QUIET, as_draws, countries
from tests.solutions.observed_models import AR, ar, growth, growth_data, series

keynes = dsge.library.load("new_keynesian")


def test_each_draw_is_the_result_at_its_parameters():
    idata, data = as_draws(kappa=[[0.1, 0.2], [0.3, 0.05]], stderr_e_g=[[0.1, 0.2], [0.3, 0.4]]), dsge.library.us_data()
    shared, params = {"model": keynes, "data": data, **QUIET}, {"kappa": 0.3, "stderr_e_g": 0.3}
    solution, two, groups = keynes.solve(params), ["pi", "y"], {"demand": ["e_g", "e_r"]}
    path = {"conditions": {"r": [0, 0]}, "controlled": "e_r"}
    pairs = [
        (analysis.posterior_irf(idata, 5, shocks="e_g", **shared), solution.irf(5, "e_g")),
        (analysis.posterior_irf(idata, size=2, variables=two, **shared), solution.irf(size=2).sel(variable=two)),
        (
            analysis.posterior_moments(idata, hp_filter=1600, variables=two, **shared),
            solution.moments(hp_filter=1600).sel(variable=two, other=two),
        ),
        (analysis.posterior_variance_decomposition(idata, [1, 4], **shared), solution.variance_decomposition([1, 4])),
        (
            analysis.posterior_smooth(idata, state_uncertainty=False, **shared),
            keynes.smooth(data, params)[["smoothed", "shocks", "measurement_errors"]],
        ),
        (
            analysis.posterior_shock_decomposition(idata, groups=groups, **shared),
            shock_decomposition(keynes.compiled, data, params, groups=groups, variables=keynes.observables),
        ),
        (
            analysis.posterior_forecast(idata, **path, **shared)["mean"],
            forecast(keynes.compiled, data, params, **path)["mean"],
        ),
    ]
    for got, expected in pairs:
        assert all(array.dims[:2] == ("chain", "draw") for array in xr.merge([got], compat="equals").values())
        xr.testing.assert_allclose(got.sel(chain=1, draw=0, drop=True), expected, atol=1e-10)


def test_responses_follow_the_units_and_the_order_asked_for():
    idata, shared = as_draws(rho=[[0.5]]), {"model": growth, **QUIET}
    solution = growth.solve({"rho": 0.5})
    logs = analysis.posterior_irf(idata, loglinear=True, **shared)[0, 0]
    np.testing.assert_allclose(logs, solution.irf() / solution.steady_state, atol=1e-14)
    means = analysis.posterior_moments(idata, order=2, **shared)["mean"][0, 0]
    np.testing.assert_allclose(means, growth.solve({"rho": 0.5}, order=2).moments()["mean"])
    second = analysis.posterior_irf(idata, 4, order=2, **shared)[0, 0]
    np.testing.assert_allclose(second, growth.solve({"rho": 0.5}, order=2).irf(4), atol=1e-14)


@pytest.mark.parametrize("stored", [["centre", "odds", "scale"], ["odds", "size"]])
def test_parameters_may_be_any_function_of_the_free_variables(stored):
    block, idata = countries()
    posterior = idata["posterior"]
    with block:
        got = analysis.posterior_irf(xr.Dataset({name: posterior[name] for name in stored}), 2, name="uk", **QUIET)
        with pytest.raises(dsge.DSGEError, match="several DSGE variables: us, uk"):
            analysis.posterior_irf(idata)
        with pytest.raises(dsge.DSGEError, match="draws lack scale"):
            analysis.posterior_irf(xr.Dataset({"odds": posterior["odds"]}), name="us")
    expected = posterior["size"] * special.expit(posterior["odds"].sel(country="uk"))
    np.testing.assert_allclose(got.sel(time=2).squeeze(), expected)


def test_a_saved_file_needs_only_the_model_and_the_data(tmp_path):
    block, idata = countries()
    expected = analysis.posterior_forecast(idata, name="uk", model=block, random_seed=1, **QUIET)
    dsge.save(analysis.record_parameters(idata, block), tmp_path / "draws.nc")
    series(seed=1).to_csv(tmp_path / "data.csv", index_label="date")
    script = f"""
import sys, pymc_dsge as dsge
from pymc_dsge.bayes.analysis import posterior_forecast
folder, model = sys.argv[1], dsge.parse({AR!r})
draws = dsge.open_result(folder + "/draws.nc")
forecast = posterior_forecast(draws, name="uk", model=model, data=folder + "/data.csv", random_seed=1)
dsge.save(forecast, folder + "/out.nc")
"""
    subprocess.run([sys.executable, "-c", script, str(tmp_path)], check=True, capture_output=True)
    xr.testing.assert_allclose(dsge.open_result(tmp_path / "out.nc"), expected)
    assert len(expected["past"]) == 38


def test_draws_without_a_record_are_matched_by_name_and_strangers_are_reported():
    idata = as_draws(rho=[[0.5]], odds=[[1.0]], **{"uk::rho": [[0.25]]})
    with pytest.warns(dsge.DSGEWarning, match="odds are not parameters"):
        assert analysis.posterior_irf(idata, 2, model=ar, name="uk", **QUIET).values.ravel()[1] == pytest.approx(0.125)
    given = {"stderr_e": 3 * idata["posterior"]["odds"]}
    assert analysis.posterior_irf(idata, 2, model=ar, params=given, **QUIET).values.ravel()[1] == pytest.approx(1.5)
    with pytest.raises(dsge.DSGEError, match="None of the draws"):
        analysis.posterior_irf(as_draws(odds=[[1.0]]), model=ar)


def test_thinning_keeps_chains_and_labels():
    rho = np.linspace(0, 0.9, 200).reshape(2, 100)
    got = analysis.posterior_irf(as_draws(rho=rho), 2, model=ar, size=1, draws=9, **QUIET).sel(time=2).squeeze()
    assert got["draw"].values.tolist() == [24, 49, 74, 99]
    np.testing.assert_allclose(got, rho[:, 24::25])


def test_draws_outside_the_domain_are_nan_and_counted():
    idata = as_draws(phi_pi=[[1.5, 0.5, 2.0], [0.2, 1.5, 1.5]], stderr_e_g=[[1, 1, 1], [1, 1, -1]])
    with pytest.warns(dsge.DSGEWarning, match=r"3 of 6 draws.*2 without a unique.*chain 0, draw 1.*indeterminate"):
        got = analysis.posterior_forecast(idata, model=keynes, data=dsge.library.us_data(), **QUIET)
    failed = [[False, True, False], [True, False, True]]
    assert got["paths"].isnull().all(["time", "variable"]).values.tolist() == failed
    assert got["paths"].isnull().any(["time", "variable"]).values.tolist() == failed
    assert got["history"].notnull().all()
    with pytest.raises(dsge.DeterminacyError, match="All 1 draws fail"):
        analysis.posterior_irf(as_draws(phi_pi=[[0.5]]), model=keynes, **QUIET)


def test_an_executor_gives_the_serial_result():
    idata = as_draws(rho=np.linspace(0, 0.8, 60).reshape(2, 30))
    shared = {"model": growth, "data": growth_data(), "params": {"stderr_y": 0.01}, "random_seed": 3, **QUIET}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        for function in (analysis.posterior_smooth, analysis.posterior_forecast, analysis.posterior_irf):
            xr.testing.assert_identical(function(idata, executor=executor, **shared), function(idata, **shared))


def test_smoothed_draws_have_the_smoothers_mean_and_variance():
    data, params = series(8), {"stderr_y": 0.5}
    got = analysis.posterior_smooth(
        as_draws(stderr_y=np.full((1, 800), 0.5)), model=ar, data=data, random_seed=1, **QUIET
    )
    exact = ar.smooth(data, params)
    for name in got:
        error = (got[name].mean(["chain", "draw"]) - exact[name]) / np.sqrt(exact[f"{name}_variance"] / 800)
        assert abs(error).max() < 3.5
        np.testing.assert_allclose(got[name].var(["chain", "draw"]), exact[f"{name}_variance"], rtol=0.18)


def test_forecasts_carry_parameter_state_and_shock_uncertainty():
    """With a normal prior on the mean, the exact posterior and predictive distributions are normal."""
    data, dates = series(4), np.arange(7)
    known = 0.25 / 0.51 * 0.7 ** abs(dates[:, None] - dates) + np.diag(dates < 4) * 0.6**2
    joint, y = known + 2.0**2, data["y"].to_numpy()
    weights = np.linalg.solve(joint[:4, :4], np.column_stack([np.full(4, 4.0), joint[:4, 4:]]))
    means, spread = weights.T @ y, np.sqrt(4 - 4 * weights[:, 0].sum())
    mu = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, means[0], spread)
    shared = {"model": ar, "data": data, "params": {"stderr_y": 0.6}, "draws": None, "random_seed": 0, **QUIET}
    got = analysis.posterior_forecast(as_draws(mu=mu.reshape(2, -1)), 3, **shared)["paths"].values.reshape(-1, 3)
    variances = (joint[4:, 4:] - joint[4:, :4] @ weights[:, 1:]).diagonal()
    np.testing.assert_allclose(got.var(axis=0), variances, rtol=0.08)
    for scores in ((got - means[1:]) / np.sqrt(variances)).T:
        assert stats.kstest(scores, "norm").pvalue > 0.01


def test_after_an_extended_filter_the_nonlinear_solution_is_used():
    """The second-order solution of this model is exact, and with exact data its last state is known."""
    model = dsge.parse("""
        var x y; varexo e; parameters rho;
        model; x = rho*x(-1) + e; y = 1 + x + 0.5*x(-1)^2; end;
        shocks; var e; stderr 0.3; end;
        varobs x;""")
    idata, x = as_draws(rho=[[0.5, 0.8]]), np.array([0.1, -0.2, 0.4, 0.6])
    shared = {"model": model, "data": x, "filter": "ekf", "order": 2, **QUIET}
    smoothed = analysis.posterior_smooth(idata, **shared)["smoothed"].sel(variable="y")
    np.testing.assert_allclose(smoothed[0, :, 1:], [1 + x[1:] + 0.5 * x[:-1] ** 2] * 2, atol=1e-7)
    got = analysis.posterior_forecast(idata, 3, **shared).sel(chain=0, draw=1)
    states = np.append(0.6, got["paths"].sel(variable="x"))
    np.testing.assert_allclose(states[1:], 0.8 * states[:-1] + got["shocks"][:, 0], atol=1e-7)
    np.testing.assert_allclose(got["paths"].sel(variable="y"), 1 + states[1:] + 0.5 * states[:-1] ** 2, atol=1e-7)
    with pm.Model():
        dsge.DSGE("economy", model, {"rho": pm.Uniform("rho")}, observed=x, filter="ekf", order=2)
        means = analysis.posterior_moments(idata, **QUIET)["mean"].sel(variable="y")
        np.testing.assert_allclose(means[0], 1 + 0.5 * 0.09 / np.array([0.75, 0.36]))
        with pytest.raises(dsge.DSGEError, match="need the first-order solution"):
            analysis.posterior_shock_decomposition(idata)
        assert "contributions" in analysis.posterior_shock_decomposition(idata, filter="kalman", **QUIET)
    with pm.Model():
        dsge.DSGE("economy", model, {"rho": pm.Uniform("rho")}, observed=x)
        switched = analysis.posterior_smooth(idata, filter="ekf", **QUIET)["smoothed"].sel(variable="y")
        np.testing.assert_allclose(switched[..., 1:], smoothed[..., 1:], atol=1e-7)


def test_prior_draws_are_made_if_there_are_none():
    model = dsge.parse(AR + "estimated_params; rho, beta_pdf, 0.3, 0.1; end;")
    with pm.Model() as block:
        dsge.DSGE("economy", model, priors(model), nobs=10)
    for source in (block, model):
        rho = analysis.posterior_irf(periods=2, size=1, group="prior", model=source, draws=300, random_seed=0, **QUIET)
        assert stats.kstest(rho.sel(time=2).values.ravel(), stats.beta(6, 14).cdf).pvalue > 0.01
    with block, pytest.warns(dsge.DSGEWarning, match="ignore the potentials tight"):
        pm.Potential("tight", -(block["rho"] ** 2))
        analysis.posterior_irf(group="prior", draws=1, **QUIET)


def test_a_predictive_check_flags_only_what_the_model_misses():
    data, idata = series(200), as_draws(rho=np.full((1, 200), 0.7), stderr_e=np.full((1, 200), 0.6 * np.sqrt(0.51)))
    data.iloc[10] = np.nan
    shared = {"model": ar, "data": data, "random_seed": 0, "presample": 2, **QUIET}
    got = analysis.predictive_check(idata, **shared)
    assert got["p_value"].sel(statistic="autocorr(y)") == 1
    assert (abs(got["p_value"].sel(statistic=["mean(y)", "std(y)"]) - 0.5) < 0.45).all()
    np.testing.assert_allclose(got["observed"][:2], [data["y"][2:].mean(), data["y"][2:].std(ddof=0)])
    np.testing.assert_allclose(got["replicated"].sel(statistic="autocorr(y)").mean(), 0.68, atol=0.02)
    own = analysis.predictive_check(idata, {"top": pd.DataFrame.max, "gaps": lambda d: d["y"].isna().sum()}, **shared)
    assert own["observed"].to_series().to_dict() == {"top(y)": data["y"][2:].max(), "gaps": 1}
    assert (own["replicated"].sel(statistic="gaps") == 1).all()


def test_a_predictive_check_sees_what_the_likelihood_sees():
    data = growth_data()
    options = {"loglinear": True, "prefilter": True, "model": growth, "data": data, **QUIET}
    got = analysis.predictive_check(as_draws(rho=[[0.8]]), **options)["observed"].to_series()
    assert "mean(y)" not in got
    assert got["std(k)"] == pytest.approx(np.log(data["k"]).std(ddof=0))
    assert got["corr(y, k)"] == pytest.approx(np.log(data).corr().iloc[0, 1])
    changes = analysis.predictive_check(as_draws(rho=[[0.8]]), differences=True, **options)["observed"].to_series()
    assert changes["mean(y)"] == pytest.approx(np.log(data["y"]).diff().mean())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "pass model="),
        ({"model": ar}, "need data"),
        ({"model": ar, "data": series(), "drawz": 3}, "drawz"),
        ({"model": ar, "data": series(), "draws": 0}, "whole number"),
        ({"model": ar, "data": series(), "variables": "x"}, "no variable 'x'"),
        ({"model": ar, "data": series(), "group": "warmup"}, "no draws of the warmup"),
        ({"model": ar, "data": series(), "params": {"mu": [1, 2]}}, "must be a number"),
    ],
)
def test_bad_requests_are_named(arguments, message):
    with pytest.raises(dsge.DSGEError, match=message):
        analysis.posterior_smooth(as_draws(rho=[[0.5]]), **arguments)
