import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pymc as pm
import pytest

import pymc_dsge as dsge
from pymc_dsge.bayes.comparison import compare_models
from pymc_dsge.bayes.integrals import FittedNormal, bridge, harmonic_mean
from pymc_dsge.bayes.marginal import marginal_density
from pymc_dsge.data.storage import open_result, save
from pymc_dsge.errors import DSGEError, DSGEWarning
from tests.bayes.toys import BETA, RHO, quadrature, with_potential


@pytest.fixture(scope="module")
def found(block, nuts_run):
    return marginal_density(nuts_run, model=block, random_seed=0)


def test_all_three_estimates_agree_with_quadrature(found):
    exact = quadrature()[2]
    assert abs(float(found) - exact) < 3 * found.stderr < 0.05
    assert list(found.by_truncation.values()) == pytest.approx([exact] * 9, abs=0.25)
    assert found.harmonic_mean == pytest.approx(exact, abs=0.1)
    assert found.laplace == pytest.approx(exact, abs=0.15)


def test_prior_mass_lost_to_bounds_and_holes_can_be_restored(block, nuts_run, found):
    with ThreadPoolExecutor(2) as executor:
        scaled = marginal_density(nuts_run, model=block, random_seed=0, renormalize=True, executor=executor)
    assert found.prior_mass == pytest.approx(RHO.sf(0.4) * BETA.cdf(1), abs=0.03)
    for name in ("bridge", "harmonic_mean", "laplace"):
        assert getattr(scaled, name) == pytest.approx(getattr(found, name) - np.log(found.prior_mass), abs=1e-12)
    assert scaled.stderr > found.stderr


def test_estimates_are_unbiased_beside_a_cliff_and_the_standard_error_is_right():
    """q = exp(−u²/2) for u > 0, sampled with every draw repeated, so that half of them are effective."""
    rng, estimates = np.random.default_rng(0), []
    for _ in range(150):
        fit, draws = abs(rng.standard_normal((2, 2, 250, 1))).repeat(2, axis=2)
        normal = FittedNormal(fit.reshape(-1, 1))
        both = draws, normal.draw(1000, rng)
        samples = [normal.compare(u, np.where(u > 0, -(u**2) / 2, -np.inf)[..., 0]) for u in both]
        estimates.append([*bridge(*samples), harmonic_mean(*samples, 1, 0.95)])
    bridged, errors, harmonic = np.transpose(estimates)
    assert [bridged.mean(), harmonic.mean()] == pytest.approx([np.log(np.pi / 2) / 2] * 2, abs=0.006)
    assert errors.mean() == pytest.approx(bridged.std(), rel=0.2)


def test_a_result_can_be_stored(found, tmp_path):
    assert open_result(save(found, tmp_path / "density.nc")) == found
    assert f"{found.bridge:.3f}" in repr(found)


def test_comparison_table():
    densities = {"small": -100.0, "large": -100 + np.log(20), "wrong": -2000.0, "near": -100 + np.log(19)}
    table = compare_models(densities, prior={"small": 4, "large": 1, "wrong": 4, "near": 1})
    assert list(table.frame.index) == ["large", "near", "small", "wrong"]
    np.testing.assert_allclose(table["Bayes factor"], [1, 20 / 19, 20, np.inf])
    np.testing.assert_allclose(table["posterior odds"], [1, 20 / 19, 5, np.inf])
    np.testing.assert_allclose(table["probability"], np.array([20, 19, 4, 0]) / 43)
    assert list(table["evidence against"]) == ["", "barely worth mentioning", "substantial", "decisive"]


def test_misuse_is_named(block, nuts_run, found, no_compiler):
    with pytest.warns(DSGEWarning, match="different data"):
        table = compare_models({"a": found, "b": replace(found, _data="other")}, method="laplace")
    assert table["log density"]["a"] == found.laplace
    other = with_potential(["rho, beta_pdf, 0.5, 0.1", "beta, gamma_pdf, 1, 1"], lambda rho, beta: -rho * beta)
    for call, message in [
        (lambda: marginal_density(nuts_run, model=other), "not from this PyMC model"),
        (lambda: marginal_density(nuts_run, model=with_potential(["rho, 0.5"], lambda rho: -rho)), "proper priors"),
        (lambda: marginal_density(nuts_run, model=block, truncations=[1.5]), "between 0 and 1"),
        (lambda: marginal_density(nuts_run, model=block, renormalize="no"), "True or False"),
        (lambda: marginal_density(nuts_run, model=block, random_seed=-1), "random_seed must"),
        (lambda: compare_models({"a": 1.0}), "at least two"),
        (lambda: compare_models({"a": 1.0, "b": np.nan}), "'b' is nan"),
        (lambda: compare_models({"a": 1.0, "b": nuts_run}), r"marginal_density\(\)"),
        (lambda: compare_models({"a": 1.0, "b": 2.0}, prior={"a": 1}), "for each of a, b"),
    ]:
        with pytest.raises(DSGEError, match=message):
            call()


def test_only_densities_of_the_same_numbers_are_compared(no_compiler, tmp_path):
    model = dsge.Model("y", ["y = 5 + e"], "e", stderr={"e": 1}, observables="y")
    data = np.array([4.0, 5.5, 6.0, 4.5, 5.25])

    def mode(prior=pm.HalfNormal, observed=data, **options):
        with pm.Model():
            dsge.DSGE("economy", model, {"stderr_e": prior("size")}, observed=observed, **options)
            return open_result(dsge.find_mode(starts=1).save(tmp_path / "mode.nc"))

    later = mode(first_obs=2)
    with warnings.catch_warnings(action="error", category=DSGEWarning):
        assert compare_models({"a": later, "b": mode(presample=1)})["probability"]["a"] == pytest.approx(0.5)
    with pytest.warns(DSGEWarning, match="different data"):
        compare_models({"a": later, "b": mode(first_obs=2, loglinear=True)})
    with pytest.raises(DSGEError, match="proper priors for size"):
        compare_models({"a": later, "b": mode(pm.HalfFlat)})
