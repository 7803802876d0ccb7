import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pymc_dsge as dsge
from pymc_dsge.errors import DSGEWarning
from tests.solutions.observed_models import AR, COINTEGRATED, GROWTH, ar, growth, growth_data, series, trend


def ar_densities(y, rho=0.7, mu=2.0, first_variance=None):
    first = norm.logpdf(y[0], mu, np.sqrt(first_variance or 0.25 / (1 - rho**2)))
    return np.r_[first, norm.logpdf(y[1:], mu + rho * (y[:-1] - mu), 0.5)]


Y = series()["y"].to_numpy()


@pytest.mark.parametrize(
    ("options", "densities"),
    [
        ({}, ar_densities(Y)),
        ({"presample": 3}, ar_densities(Y)[3:]),
        ({"first_obs": 5, "nobs": 30}, ar_densities(Y[4:34])),
        ({"init": "wide"}, ar_densities(Y, first_variance=10)),
        ({"init": "diffuse"}, ar_densities(Y)),
        ({"prefilter": True, "first_obs": 3}, ar_densities(Y[2:] - Y[2:].mean(), mu=0)),
        ({"observation_trends": {"y": "g/20"}, "first_obs": 3}, ar_densities(Y[2:] - 0.005 * np.arange(3, 41))),
        ({"observation_trends": {"y": -1e-3}}, ar_densities(Y + 1e-3 * np.arange(1, 41))),
    ],
)
def test_options_against_a_closed_form(options, densities):
    assert ar.log_likelihood(series(), **options) == pytest.approx(densities.sum(), rel=1e-12)


def test_trends_come_from_the_file_and_can_be_turned_off():
    model = dsge.parse(AR + "observation_trends; y(2*g); end;")
    trending = series().add(0.6 * np.arange(1, 41), axis=0)
    assert model.log_likelihood(trending, {"g": 0.3}) == pytest.approx(ar_densities(Y).sum())
    assert model.log_likelihood(series(), observation_trends={}) == pytest.approx(ar_densities(Y).sum())


@pytest.mark.parametrize("init", ["stationary", "wide"])
def test_loglinear_is_the_model_written_in_logs(init):
    in_logs = dsge.parse("""
        var c k y a; varexo e u;
        model;
          exp(u - c) = 0.96*0.33*exp(y(+1) - k - c(+1));
          y = a + 0.33*k(-1);
          exp(k) = exp(y) - exp(c);
          a = 0.8*a(-1) + 0.1*a(-2) + e;
        end;
        initval; k = -1.7; y = -0.6; c = -1; end;
        shocks; var e; stderr 0.02; var u; stderr 0.03; end;
        varobs y k;
    """)
    data, noise = growth_data(), {"stderr_y": 0.01}
    want = in_logs.log_likelihood(np.log(data), noise, init=init)
    assert growth.log_likelihood(data, noise, loglinear=True, init=init) == pytest.approx(want, rel=1e-8)
    assert growth.log_likelihood(np.log(data), noise, loglinear=True, logdata=True, init=init) == pytest.approx(want)


def test_growth_rates_of_a_unit_root_have_the_diffuse_likelihood_of_its_levels():
    levels = series()
    changes = levels.diff().iloc[1:].rename(columns={"y": "dy"})
    want = trend.log_likelihood(levels, init="diffuse", presample=1)
    assert trend.log_likelihood(changes, observables=["dy"]) == pytest.approx(want, rel=1e-10)


@pytest.mark.filterwarnings("ignore::pymc_dsge.DSGEWarning")
@pytest.mark.parametrize(
    ("root", "options", "dynare"),
    [
        (1, {"init": "diffuse", "first_obs": 3}, -248.0098),
        (1, {"init": "wide"}, -254.8897),
        (0.9, {"prefilter": True, "first_obs": 4, "presample": 2}, -56.5227),
    ],
)
def test_matches_dynare(root, options, dynare):
    walks = 0.3 * np.random.default_rng(0).normal(size=(2, 40)).cumsum(axis=1).T
    got = dsge.parse(COINTEGRATED.format(root=root)).log_likelihood(walks, **options)
    assert got == pytest.approx(dynare, abs=5e-5)


def test_more_series_than_shocks_are_fine_if_never_seen_together():
    data = growth_data()
    data.iloc[::2, 0] = data.iloc[1::2, 1] = np.nan
    assert np.isfinite(growth.log_likelihood(data, {"stderr_u": 0}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"presamples": 2}, "no filter option 'presamples'. Did you mean 'presample'"),
        ({"lik_init": 2}, "Did you mean 'init'"),
        ({"init": 2}, "no init=2"),
        ({"filter": "particle"}, "no filter='particle'"),
        ({"order": 2}, "order=2"),
        ({"first_obs": 0}, "first_obs must be"),
        ({"nobs": 2.5}, "nobs must be"),
        ({"first_obs": 11, "nobs": 31}, "needs 41 rows, but the data have 40"),
        ({"presample": 40}, "leaves none"),
        ({"prefilter": "no"}, "prefilter must be"),
        ({"observables": ["z"]}, "'z' is not an endogenous variable"),
        ({"observables": ["y", "y"]}, "twice"),
        ({"observables": []}, "no observables"),
        ({"observation_trends": {"x": 1}}, "'x', which is not observed"),
        ({"observation_trends": {"y": "1/(g - 0.1)"}}, "trend of 'y' is inf"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(dsge.DSGEError, match=message):
        ar.log_likelihood(series(), **options)


def test_failures_name_their_cause():
    with pytest.raises(dsge.DSGEError, match=r"root of modulus 1,.* of y .*init='diffuse'"):
        trend.log_likelihood(series().assign(cycle=0.0), observables=["y", "cycle"])
    with pytest.raises(dsge.DSGEError, match=r"Stochastic singularity: 2 series .* zero: stderr_u"):
        growth.log_likelihood(growth_data(), {"stderr_u": 0})
    three_shocks = dsge.parse(GROWTH.replace("varexo e u;", "varexo e u w;").replace("+ e;", "+ e + w;"))
    with pytest.raises(dsge.DSGEError, match="a combination of y, k, c without error"):
        three_shocks.log_likelihood(growth_data().assign(c=0.4), {"stderr_w": 0.01}, observables="y k c")
    with pytest.raises(dsge.SteadyStateError, match="not positive: y = -1"):
        ar.log_likelihood(series(), {"mu": -1}, loglinear=True)
    with pytest.raises(dsge.DataError, match=r"'y' is -.* at 1990.*logdata=True"):
        ar.log_likelihood(-series(), loglinear=True)
    with pytest.raises(dsge.DataError, match="Columns found: x"):
        ar.log_likelihood(pd.DataFrame({"x": Y}))
    with pytest.raises(dsge.DataError, match="not finite"):
        ar.log_likelihood(series() * 1e200)


def test_warnings():
    with pytest.warns(DSGEWarning, match="mean of 'y' is far"):
        ar.log_likelihood(series() + 100)
    with pytest.warns(DSGEWarning, match="logdata"):
        ar.log_likelihood(series(), logdata=True)
