import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import pymc_dsge as dsge
from pymc_dsge.core.options import CHOICES

MODEL = dsge.Model(
    "x z y one",
    ["x = 1 + rho*x(-1) + e", "z = a*z(-1) + b*z(-2) + u", "y = x + z", "one = 1"],
    "e u",
    {"rho": 0.9, "a": 0.5, "b": 0.2},
    stderr={"e": 2, "u": 1},
)
X_VARIANCE, Z_VARIANCE = 4 / 0.19, 0.8 / (1.2 * (0.64 - 0.25))


def test_given_shocks_hit_from_the_first_period():
    path = MODEL.solve().simulate(periods=3, shocks=pd.DataFrame({"e": [1.0, 2.0]}))
    np.testing.assert_allclose(path.sel(variable="x"), 10 + np.array([1, 2.9, 2.61]))
    assert path.dims == ("time", "variable")
    assert path.time.values.tolist() == [1, 2, 3]


def test_dated_shocks_date_the_path():
    shocks = pd.DataFrame({"u": [1.0, 0, 0]}, pd.period_range("2000Q1", periods=3, freq="Q"))
    assert MODEL.solve().simulate(4, shocks).indexes["time"][-1] == pd.Timestamp("2000-10-01")


@pytest.mark.parametrize(("initial", "first"), [({"z": 1}, 0.7), ({"z": [3, 1]}, 1.1), (pd.Series({"z": 1.0}), 0.7)])
def test_initial_values_reach_long_lags(initial, first):
    path = MODEL.solve().simulate(shocks={"e": [0]}, initial=initial)
    np.testing.assert_allclose(path[0], [10, first, 10 + first, 1])


def test_histval_on_request():
    solution = dsge.parse("var z; varexo e; model; z = 0.5*z(-2) + e; end; histval; z(-1) = 4; z(0) = 2; end;").solve()
    np.testing.assert_allclose(solution.simulate(shocks=np.zeros((2, 1)), initial="histval")[:, 0], [2, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shocks": {"ee": [1]}}, "Did you mean 'e'"),
        ({"shocks": {"e": [np.nan]}}, "finite"),
        ({"shocks": {"e": [1, 2]}, "periods": 1}, "more than periods"),
        ({"periods": 0}, "at least 1"),
        ({"initial": {"w": 1}}, "'w'"),
    ],
)
def test_bad_simulation_arguments(arguments, message):
    with pytest.raises(dsge.DSGEError, match=message):
        MODEL.solve().simulate(**arguments)


def test_responses_orthogonalise_in_declaration_order():
    impact = MODEL.solve({"corr_e_u": 0.6}).irf(1).sel(variable=["x", "z"])[0]
    np.testing.assert_allclose(impact, [[2, 0], [0.6, 0.8]], atol=1e-15)


@pytest.mark.parametrize("lyapunov", CHOICES["lyapunov"])
def test_moments_have_their_closed_forms(lyapunov):
    moments = MODEL.solve(lyapunov=lyapunov).moments(lags=2)
    np.testing.assert_allclose(moments["variance"], [X_VARIANCE, Z_VARIANCE, X_VARIANCE + Z_VARIANCE, 0], rtol=1e-12)
    np.testing.assert_allclose(moments["autocorrelation"].sel(variable=["x", "z"]), [[0.9, 0.625], [0.81, 0.5125]])
    assert np.isnan(moments["correlation"].sel(variable="one")).all()


def test_moments_match_a_long_seeded_simulation():
    solution = MODEL.solve({"corr_e_u": -0.7, "rho": 0.5})
    path, moments = solution.simulate(100_000, random_seed=1).values[:, :2], solution.moments()
    np.testing.assert_allclose(np.cov(path[1:].T, path[:-1].T)[:2, 2:], moments["autocovariance"][0, :2, :2], atol=0.06)
    np.testing.assert_array_equal(solution.simulate(5, random_seed=1).values[:, :2], path[:5])


def test_variance_decompositions():
    solution = MODEL.solve()
    share = solution.variance_decomposition().sel(variable="y", shock="e")
    assert share == pytest.approx(X_VARIANCE / (X_VARIANCE + Z_VARIANCE))
    conditional = solution.variance_decomposition([1, 2, 500]).sel(variable="y", shock="e")
    np.testing.assert_allclose(conditional, [0.8, 7.24 / 8.49, share])


def hp_gain(frequency):
    return 1 - 1 / (1 + 4 * 1600 * (1 - np.cos(frequency)) ** 2)


def ar1_density(frequency, rho):
    return 4 / (2 * np.pi * abs(1 - rho * np.exp(1j * frequency)) ** 2)


@pytest.mark.parametrize("rho", [0.9, -0.9995])
@pytest.mark.parametrize(
    ("option", "gain", "band"),
    [({"hp_filter": 1600}, hp_gain, (0, np.pi)), ({"bandpass_filter": (6, 32)}, np.sign, (np.pi / 16, np.pi / 3))],
)
def test_filtered_moments_match_adaptive_quadrature(rho, option, gain, band):
    def covariance(lag):
        return quad(lambda w: 2 * np.cos(lag * w) * gain(w) ** 2 * ar1_density(w, rho), *band, limit=500)[0]

    solution = MODEL.solve({"rho": rho})
    moments = solution.moments(**option)
    assert moments["variance"][0] == pytest.approx(covariance(0), rel=1e-8)
    assert moments["autocovariance"][2, 0, 0] == pytest.approx(covariance(3), rel=1e-7)
    share = solution.variance_decomposition(**option).sel(variable="y", shock="e")
    assert share == pytest.approx(covariance(0) / moments["variance"][2].item())


def test_spectrum_of_an_autoregression():
    spectrum = MODEL.solve().spectrum(9, hp_filter=1600).sel(variable="x")
    grid = np.linspace(0, np.pi, 9)
    np.testing.assert_allclose(spectrum, ar1_density(grid, 0.9) * hp_gain(grid) ** 2)


def test_a_unit_root_spoils_only_its_own_variables():
    equations = ["p = p(-1) + g", "g = 0.5*g(-1) + e", "w = p + u", "gap = w - p", "growth = w - w(-1)"]
    solution = dsge.Model("p g w gap growth", equations, "e u", stderr={"e": 1, "u": 3}).solve()
    with pytest.warns(dsge.DSGEWarning, match="makes p, w non-stationary"):
        moments = solution.moments()
    np.testing.assert_allclose(moments["variance"], [np.nan, 4 / 3, np.nan, 9, 4 / 3 + 18])
    cycle = quad(lambda w: hp_gain(w) ** 2 * ar1_density(w, 0.5) * ar1_density(w, 1) * np.pi / 4, 0, np.pi)[0]
    assert solution.moments(hp_filter=1600)["variance"][0] == pytest.approx(cycle)


@pytest.mark.parametrize("option", [{"hp_filter": True}, {"bandpass_filter": (32, 6)}, {"lags": -1}])
def test_bad_moment_options(option):
    with pytest.raises(dsge.DSGEError, match=next(iter(option))):
        MODEL.solve().moments(**option)


def test_a_model_without_states_or_shocks():
    solution = dsge.Model("y", ["y = 0.5*y(+1) + 1"]).solve()
    assert solution.moments(hp_filter=1600)["variance"] == solution.moments()["variance"] == 0
    np.testing.assert_allclose(solution.simulate(2), 2)


def test_the_moments_of_higher_orders_exist_at_the_first():
    solution = MODEL.solve()
    third = solution.product_moments([[("x", 0), ("x", 0), ("y", -1)]])
    np.testing.assert_allclose(third, 10**3 + 10 * X_VARIANCE * (1 + 2 * 0.9))
    for rest in (solution.ergodic_mean(), solution.stochastic_steady_state()):
        np.testing.assert_allclose(rest, [10, 0, 10, 1], atol=1e-12)
    simulated = solution.simulated_moments(50_000, random_seed=0).sel(variable="z")
    np.testing.assert_allclose([simulated["variance"], simulated["kurtosis"]], [Z_VARIANCE, 0], atol=0.06)
