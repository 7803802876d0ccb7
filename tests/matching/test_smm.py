import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import pymc_dsge as dsge
from tests.matching.toys import EXACTLY_IDENTIFYING, TRUTH, data, evaluated, file_terms, model

pytestmark = pytest.mark.filterwarnings("error::pymc_dsge.DSGEWarning")


def fit(**options):
    return dsge.smm(model(), data(), **options)


def numbers(mapping):
    return np.array(list(mapping.values()))


@pytest.mark.parametrize("bounded", [False, True])
def test_the_path_is_the_draws_after_the_burn_in(bounded):
    draws = np.random.default_rng(1).standard_normal((10 + 600, 2))
    options = {"draws": draws, "burnin": 10, "simulation_multiple": 1.5, "bounded_shock_support": bounded}
    y = 1 + lfilter([0.5], [1, -0.5], draws[:, 0].clip(-2, 2) if bounded else draws[:, 0])[10:]
    expected = file_terms(data().iloc[:0].assign(y=y).y).mean(axis=0)
    assert_allclose(evaluated(None, dsge.smm, **options).moments["model"], expected, rtol=1e-12)


def test_the_seed_fixes_the_draws():
    assert fit().params == fit().params != fit(random_seed=1).params
    assert fit(bounded_shock_support=True).params["stderr_e"] > 1.02 * fit().params["stderr_e"]


def test_simulation_noise_raises_the_variance_and_lowers_j():
    found = fit(simulation_multiple=2)
    slopes, weights = found.jacobian.to_numpy(), found.weighting_matrix.to_numpy()
    assert_allclose(found.covariance, 1.5 * np.linalg.inv(slopes.T @ weights @ slopes) / 400, rtol=1e-7)
    assert found.j_statistic == pytest.approx(400 * found.objective / 1.5)


def test_a_long_simulation_gives_gmm():
    exact = dsge.gmm(model(), data(), moments=EXACTLY_IDENTIFYING)
    simulated = fit(moments=EXACTLY_IDENTIFYING, simulation_multiple=100)
    assert (abs(numbers(simulated.params) - numbers(exact.params)) < 0.35 * numbers(exact.stderr)).all()


@pytest.mark.parametrize("pruning", [True, False])
def test_any_order_simulates_like_the_solution(pruning):
    growth, draws = dsge.library.load("brock_mirman"), np.random.default_rng(0).standard_normal((50, 1))
    path = growth.solve({"stderr_e": 0.2}, order=4).simulate(shocks={"e": 0.2 * draws[:, 0]}, pruning=pruning)
    options = {"draws": draws, "burnin": 0, "simulation_multiple": 1, "order": 4, "pruning": pruning}
    start = {"params": {"stderr_e": 0.1}, "estimate": ["stderr_e"]}
    found = dsge.smm(growth, path.to_pandas(), moments=["y^2"], **start, **options)
    assert found.params["stderr_e"] == pytest.approx(0.2, rel=1e-9)


def test_an_explosive_path_is_explained():
    wild = dsge.parse("var y; varexo e; model; y = 0.5*y(-1) + y(-1)^2 + e; end; shocks; var e = 1; end; varobs y;")
    with pytest.raises(dsge.DSGEError, match="pruning=True"):
        dsge.smm(wild, data(), moments=["y"], estimate=["stderr_e"], order=2, pruning=False)


def test_a_random_walk_has_cycles_but_no_moments():
    walk = {"params": TRUTH | {"rho": 1.0}}
    with pytest.raises(dsge.DSGEError, match="y has a unit root"):
        evaluated(["var(y)"], dsge.smm, **walk)
    # The HP cycle of a random walk has 1.67 times the variance of its steps.
    cycle = evaluated(["var(hp(y))"], dsge.smm, simulation_multiple=50, **walk).moments["model"]
    assert cycle.item() == pytest.approx(1.67 * 0.25, rel=0.05)


def test_functions_that_return_series_equal_the_products():
    functions = {"a": lambda s: s["y"], "b": lambda s: pt.sqr(s["y"]), "c": lambda s: s["y"][1:] * s["y"][:-1]}
    written, products = fit(moments=functions | {"d": "y*y(2)"}, observables=["y"]), fit()
    assert_allclose(numbers(written.params), numbers(products.params), rtol=1e-7)
    assert_allclose(written.covariance, products.covariance, rtol=1e-6)


def test_a_function_of_the_whole_sample_gets_a_simulated_variance():
    def mean(series):
        return series["y"].mean()

    moments = evaluated([mean, "var(y)"], dsge.smm, replications=400).moments
    assert moments["stderr"].sel(moment="mean") == pytest.approx(0.5 / (1 - 0.5) / np.sqrt(400), rel=0.1)
    with pytest.raises(dsge.DSGEError, match="return a series"):
        evaluated([mean], dsge.smm, variance="newey_west")


def test_a_numpy_function_falls_back_to_numerical_derivatives():
    options = {"replications": 50, "params": TRUTH, "observables": ["y"]}
    with pytest.warns(dsge.DSGEWarning, match="'slope' has no exact gradient"):
        found = fit(
            moments={"m": "y", "v": "var(y)", "slope": lambda s: np.polyfit(s["y"][:-1], s["y"][1:], 1)[0]}, **options
        )
    exact = fit(moments=EXACTLY_IDENTIFYING, variance="simulated", **options)
    assert_allclose(numbers(found.params), numbers(exact.params), atol=0.01)
    assert_allclose(numbers(found.stderr), numbers(exact.stderr), rtol=0.05)


def test_a_step_function_is_not_taken_for_a_constant():
    with pytest.warns(dsge.DSGEWarning, match="share.*zero derivative"):
        evaluated({"v": "var(y)", "share": lambda s: s["y"] < 0.5}, dsge.smm)


def test_the_hp_filter_passes_over_gaps():
    y = data().y.to_numpy(copy=True)[:40]
    y[[0, 17]] = np.nan
    seen, second = np.diag(~np.isnan(y)).astype(float), np.diff(np.eye(40), 2, axis=0)
    trend = np.linalg.solve(seen + 50 * second.T @ second, np.nan_to_num(y))
    assert_allclose(dsge.ops.hp_cycle(y, 50).eval(mode="FAST_COMPILE"), y - trend, atol=1e-10)
