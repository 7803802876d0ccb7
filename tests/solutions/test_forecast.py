import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pymc_dsge as dsge
from pymc_dsge.solutions.forecast import forecast
from tests.solutions.observed_models import AR, TREND, ar, growth, growth_data, series, trend

pytestmark = pytest.mark.filterwarnings("ignore:The data.*:pymc_dsge.DSGEWarning")
keynes = dsge.library.load("new_keynesian")
NOISY = {"stderr_inflation": 0.8, "stderr_interest_rate": 0.4, "corr_e_g_e_u": 0.4}


def dense(params, data, periods, conditions):
    """The future given the data and the conditions, from the joint normal of one long path."""
    moments = keynes.solve(params).moments(lags=len(data) + periods)
    blocks = np.concatenate([moments["covariance"].values[None], moments["autocovariance"].values])
    dates = range(len(data) + periods)
    joint = np.block([[blocks[t - s] if t >= s else blocks[s - t].T for s in dates] for t in dates])
    mean, count = np.tile(moments["mean"], len(dates)), len(keynes.variables)
    known = [
        (t, name, value, params.get(f"stderr_{name}", 0) ** 2)
        for name in data
        for t, value in enumerate(data[name])
        if not np.isnan(value)
    ]
    known += [(len(data) + h, name, value, 0) for (name, h), value in conditions.items()]
    rows = [t * count + keynes.variables.index(name) for t, name, _, _ in known]
    _, _, values, noise = zip(*known, strict=True)
    gain = np.linalg.solve(joint[np.ix_(rows, rows)] + np.diag(noise), joint[rows]).T
    found = mean + gain @ (values - mean[rows]), (joint - gain @ joint[rows]).diagonal()
    return [entry.reshape(-1, count)[len(data) :] for entry in found]


@given(
    st.dictionaries(st.tuples(st.sampled_from(["y", "interest_rate"]), st.integers(0, 3)), st.floats(-2, 5), max_size=5)
)
def test_forecasts_are_those_of_the_dense_normal(conditions):
    data = dsge.library.us_data("2005Q1").copy()
    data.iloc[-1, 0] = data.iloc[3, 1] = np.nan
    paths = {name: [conditions.get((name, h), np.nan) for h in range(4)] for name, _ in conditions}
    got = forecast(keynes.compiled, data, NOISY, periods=5, conditions=paths or None)
    mean, variance = dense(NOISY, data, 5, conditions)
    np.testing.assert_allclose(got["mean"], mean, atol=1e-8)
    np.testing.assert_allclose(got["variance"], variance, atol=1e-8)


def test_an_autoregression_has_its_closed_form_on_the_following_dates():
    data, ahead = series(), np.arange(1, 7)
    got = forecast(ar.compiled, data, periods=6, probs=0.95).sel(variable="y")
    mean, variance = 2 + 0.7**ahead * (data["y"].iloc[-1] - 2), 0.25 * (1 - 0.49**ahead) / 0.51
    assert got.indexes["time"].equals(pd.date_range("2000", periods=6, freq="QS"))
    np.testing.assert_allclose(got["mean"], mean)
    np.testing.assert_allclose(got["upper"].sel(prob=0.95), mean + 1.959963985 * np.sqrt(variance))
    np.testing.assert_allclose(got["lower"].sel(prob=0.95), mean - 1.959963985 * np.sqrt(variance))
    np.testing.assert_allclose(got["history"], data["y"])


@pytest.mark.parametrize(
    "options",
    [
        {"init": "wide", "first_obs": 4},
        {"init": "diffuse"},
        {"loglinear": True},
        {"loglinear": True, "observation_trends": {"k": "g"}, "first_obs": 3},
        {"prefilter": True, "observation_trends": {"y": 1e-4}},
    ],
)
def test_a_forecast_is_the_smoother_over_missing_data(options):
    data, params = growth_data(), {"stderr_y": 0.003, "stderr_k": 0.002}
    got = forecast(growth.compiled, data, params, periods=5, **options)
    padded = growth.smooth(data.reindex(pd.period_range("2000Q1", periods=45, freq="Q")), params, **options)
    future = padded.sel(time=got["time"])
    np.testing.assert_allclose(got["mean"], future["smoothed"], atol=1e-10)
    np.testing.assert_allclose(got["variance"], future["smoothed_variance"], atol=1e-12)


def test_conditions_are_in_the_units_of_the_result():
    options = {"loglinear": True, "prefilter": True, "observation_trends": {"k": "g"}, "periods": 4}
    free = forecast(growth.compiled, growth_data(), **options)
    same = forecast(growth.compiled, growth_data(), conditions={"k": free["mean"].sel(variable="k")}, **options)
    np.testing.assert_allclose(same["mean"], free["mean"], atol=1e-12)
    np.testing.assert_allclose(same["shocks"], 0, atol=1e-12)


def test_bands_have_their_nominal_coverage():
    """Short, noisy samples, so that leaving out the uncertainty about the state or the errors would fail."""
    rng, params, count = np.random.default_rng(0), {"rho": 0.9, "stderr_y": 1.0}, 500
    states = np.empty((count, 7))
    states[:, 0] = rng.normal(size=count) * 0.5 / np.sqrt(0.19)
    for t in range(6):
        states[:, t + 1] = 0.9 * states[:, t] + 0.5 * rng.normal(size=count)
    measured, inside = 2 + states + rng.normal(size=states.shape), []
    for i, row in enumerate(measured):
        got = forecast(ar.compiled, row[:4], params, periods=3, probs=0.8, measurement_error=bool(i % 2))
        outcome = row[4:] if i % 2 else 2 + states[i, 4:]
        inside.append((got["lower"].values.ravel() < outcome) & (outcome < got["upper"].values.ravel()))
    for half in (inside[::2], inside[1::2]):
        np.testing.assert_allclose(np.mean(half, axis=0), 0.8, atol=3 * np.sqrt(0.16 / 250))


@pytest.mark.parametrize("controlled", [None, ["e_r", "e_g"], {"interest_rate": "e_r"}])
def test_drawn_paths_have_the_stated_moments(controlled):
    options = {"conditions": {"interest_rate": [3, np.nan, 2]}, "controlled": controlled, "measurement_error": True}
    got = forecast(keynes.compiled, dsge.library.us_data(), NOISY, periods=4, draws=20000, random_seed=1, **options)
    np.testing.assert_allclose(got["paths"].var("draw"), got["variance"], rtol=0.04, atol=1e-12)
    assert (abs(got["paths"].mean("draw") - got["mean"]) <= 4 * np.sqrt(got["variance"] / 20000) + 1e-10).all()


def test_paired_shocks_solve_period_by_period():
    """Dynare's recursion: each shock sets its variable in the periods where that is fixed, and is otherwise zero."""
    conditions, pairs = {"r": [0.2, np.nan, 0.1], "y": [1.0]}, {"r": "e_r", "y": "e_g"}
    solution, params = keynes.solve(), {"stderr_e_r": 0.0}
    shocks = pd.DataFrame(0.0, range(4), keynes.shocks)
    for t, names in ((0, ["r", "y"]), (2, ["r"])):
        free = solution.simulate(shocks=shocks).sel(variable=names)[t].values
        impact = solution.impact.sel(variable=names, shock=[pairs[name] for name in names])
        shocks.loc[t, impact["shock"].values] = np.linalg.solve(impact, [conditions[n][t] for n in names] - free)
    got = forecast(keynes.compiled, None, params, periods=4, conditions=conditions, controlled=pairs)
    np.testing.assert_allclose(got["shocks"], shocks, atol=1e-12)
    np.testing.assert_allclose(got["mean"], solution.simulate(shocks=shocks), atol=1e-12)


def test_paired_shocks_give_dynares_conditional_forecast():
    """Dynare 5.3 from the steady state, with its random draws set to zero.

    It pairs controlled_varexo=(e_r, e_u) with the variables in their order of declaration.
    """
    conditions, pairs = {"interest_rate": [2, 2, 2], "inflation": [4]}, {"inflation": "e_r", "interest_rate": "e_u"}
    got = keynes.forecast(periods=5, conditions=conditions, controlled=pairs)["mean"].sel(variable="y")
    np.testing.assert_allclose(got, [1.501009125, 1.534815561, 1.534815561, 1.201098692, 0.8650275408], rtol=1e-8)


def test_without_data_it_starts_from_the_steady_state_or_initial():
    solution, zero = growth.solve(), pd.DataFrame({"e": np.zeros(5)})
    np.testing.assert_allclose(forecast(growth.compiled)["mean"], np.tile(solution.steady_state, (12, 1)))
    initial = {"k": [0.17, 0.2], "a": [1.1, 1.05]}
    got = forecast(growth.compiled, periods=5, initial=initial)
    np.testing.assert_allclose(got["mean"], solution.simulate(shocks=zero, initial=initial))
    np.testing.assert_allclose(got["variance"], (solution.irf(5) ** 2).sum("shock").cumsum("time"))
    logs = forecast(growth.compiled, periods=1, initial=initial, loglinear=True)["mean"].sel(time=1)
    level = 0.8 * np.log(1.05) + 0.1 * np.log(1.1)
    np.testing.assert_allclose(logs.sel(variable=["a", "y"]), [level, level + 0.33 * np.log(0.2)])


def test_a_model_without_observables_can_be_forecast():
    got = forecast(dsge.parse(AR.replace("varobs y;", "")).compiled, periods=2, initial={"y": 3})
    np.testing.assert_allclose(got["mean"].values.ravel(), [2.7, 2.49])


def test_a_model_without_states_can_be_forecast_and_decomposed():
    model = dsge.Model("y", ["y = 2 + e"], "e", stderr={"e": 0.5}, observables="y")
    got = model.forecast(series(), periods=2, conditions={"y": [3]})
    np.testing.assert_allclose([got["mean"][:, 0], got["variance"][:, 0]], [[3, 2], [0, 0.25]])
    np.testing.assert_allclose(model.shock_decomposition(series())["contributions"][:, 0, 0], series()["y"] - 2)


def test_conditions_can_be_dated_and_may_repeat_each_other():
    data = dsge.library.us_data()
    listed = forecast(keynes.compiled, data, conditions={"interest_rate": [np.nan, 3]})
    for conditions in (
        {"interest_rate": {"2008Q2": 3}},
        pd.DataFrame({"interest_rate": [3]}, pd.to_datetime(["2008-04-01"])),
        pd.Series([3], pd.period_range("2008Q2", periods=1), name="interest_rate"),
        {"interest_rate": [None, 3], "r": [None, -0.5]},
    ):
        got = forecast(keynes.compiled, data, conditions=conditions)
        np.testing.assert_allclose(got["mean"], listed["mean"], atol=1e-10)
        np.testing.assert_allclose(got["variance"], listed["variance"], atol=1e-10)


def test_a_level_that_the_data_do_not_reveal_has_infinite_variance():
    data = series().rename(columns={"y": "dy"}) - 2
    options = {"observables": ["dy"], "init": "diffuse", "draws": 2}
    got = forecast(trend.compiled, data, **options)
    assert np.isinf(got["variance"]).all("time").values.tolist() == [True, False, True, False]
    assert got["paths"].sel(variable="y").isnull().all()
    with pytest.raises(dsge.DSGEError, match="do not reveal the level of 'y'"):
        forecast(trend.compiled, data, conditions={"y": 1}, **options)


def test_announced_shocks_are_not_ignored_silently():
    text = TREND.replace("parameters", "varexo_det tax; parameters").replace("+ u;", "+ u + tax;")
    with pytest.warns(dsge.DSGEWarning, match="tax"):
        forecast(dsge.parse(text + "shocks; var tax; periods 2; values 1; end;").compiled)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"conditions": {"g": [1]}, "controlled": "e_r"}, "controlled shocks cannot set 'g' in period 1"),
        ({"conditions": {"r": [1], "y": [1]}, "controlled": "e_r"}, "cannot set"),
        ({"conditions": {"r": [1], "interest_rate": [1]}}, "cannot set"),
        ({"conditions": {"r": [1]}, "controlled": {"y": "e_r"}}, "pair each variable"),
        ({"conditions": {"r": [1] * 13}}, "more than periods=12"),
        ({"conditions": {"r": {0: 1}}}, "not one period of the forecast"),
        ({"conditions": {"r": [np.nan]}}, "fixes no value"),
        ({"conditions": {"r": ["high"]}}, "must be numbers"),
        ({"conditions": {"inflaton": [1]}}, "Did you mean 'inflation'"),
        ({"controlled": "e_r"}, "there are none"),
        ({"probs": 90}, "between 0 and 1"),
        ({"periods": 0}, "whole number"),
        ({"prefilter": True}, "has none"),
        ({"data": dsge.library.us_data(), "initial": {"r": 0}}, "not from both"),
    ],
)
def test_bad_requests_are_named(arguments, message):
    with pytest.raises(dsge.DSGEError, match=message):
        forecast(keynes.compiled, **arguments)
