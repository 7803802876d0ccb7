import numpy as np
import pytest

import pymc_dsge as dsge
from pymc_dsge.solutions.decomposition import shock_decomposition
from tests.solutions.observed_models import ar, growth, growth_data, series, trend

keynes = dsge.library.load("new_keynesian")


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (growth, {"presample": 3}),
        (growth, {"init": "wide", "first_obs": 4}),
        (growth, {"loglinear": True, "prefilter": True, "observation_trends": {"k": "g"}, "nobs": 30}),
        (growth, {"nobs": 1}),
        (trend, {"init": "diffuse"}),
    ],
)
def test_the_parts_add_up_to_the_smoothed_series(model, options):
    data = (growth_data() if model is growth else series()).copy()
    data.iloc[5:8, 0] = np.nan
    params = {"stderr_y": 0.003, "corr_e_u": -0.3}
    got, smoothed = shock_decomposition(model.compiled, data, params, **options), model.smooth(data, params, **options)
    np.testing.assert_allclose(got["baseline"] + got["contributions"].sum("shock"), smoothed["smoothed"], atol=1e-11)
    np.testing.assert_allclose(got["smoothed"], smoothed["smoothed"], atol=1e-11)


def test_the_initial_conditions_of_an_autoregression_decay_at_its_root():
    data = series()
    got = shock_decomposition(ar.compiled, data)["contributions"].sel(variable="y", shock="initial conditions")
    np.testing.assert_allclose(got, (data["y"].iloc[0] - 2) * 0.7 ** np.arange(2, 42))


def test_the_parts_are_dynares():
    """Dynare 5.3's shock_decomposition in periods 1 and 10."""
    first = [-0.3487928676, -0.6722177875, -0.296648254, -5.067541146]
    tenth = [0.8430850443, -0.003951157257, -0.06137371744, -0.232528957]
    got = keynes.shock_decomposition(dsge.library.us_data())["contributions"].sel(variable="y")
    np.testing.assert_allclose(got[[0, 9]], [first, tenth], rtol=1e-8)


def test_a_group_is_the_path_of_its_smoothed_shocks_alone():
    data, solution = dsge.library.us_data(), keynes.solve()
    got = shock_decomposition(keynes.compiled, data, groups={"demand": ["e_g", "e_r"]}, variables=["y", "inflation"])
    assert got["shock"].values.tolist() == ["demand", "other shocks", "initial conditions"]
    for group, shocks in (("demand", ["e_g", "e_r"]), ("other shocks", ["e_u"])):
        path = solution.simulate(shocks=keynes.smooth(data)["shocks"].sel(shock=shocks)) - solution.steady_state
        expected = path.sel(variable=["y", "inflation"])
        np.testing.assert_allclose(got["contributions"].sel(shock=group), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("groups", "message"),
    [({"a": "e_g", "b": ["e_g"]}, "more than one group"), ({"a": ["e_x"]}, "not a shock"), (["e_g"], "must map")],
)
def test_bad_groups_are_named(groups, message):
    with pytest.raises(dsge.DSGEError, match=message):
        shock_decomposition(keynes.compiled, dsge.library.us_data(), groups=groups)
