from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize, stats

from pymc_dsge.bayes.ascent import ascend
from pymc_dsge.bayes.mode import find_mode
from pymc_dsge.bayes.mode_check import mode_check
from pymc_dsge.data.storage import open_result
from pymc_dsge.errors import DSGEError, DSGEWarning
from tests.bayes.toys import file_priors, with_potential

pytestmark = [pytest.mark.filterwarnings("error::pymc_dsge.errors.DSGEWarning"), pytest.mark.usefixtures("no_compiler")]
DATA = np.random.default_rng(0).normal(1.0, 0.02, 40)


@given(st.integers(0, 1000))
@example(406)  # Newton's direction leads over the cliff.
def test_ascent_crosses_badly_scaled_valleys_beside_a_cliff(seed):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-3, 2, 4)

    def objective(point):
        x = point / scale
        return (-optimize.rosen(x), -optimize.rosen_der(x) / scale) if x[2] < 1.3 else (-np.inf, 0 * x)

    peak = ascend(objective, scale * rng.uniform(0, 1.2, 4))
    assert peak.converged
    maxima = [[1, 1, 1, 1], [-0.77566, 0.61309, 0.38206, 0.14597]]
    assert abs(peak.point / scale - maxima).max(axis=1).min() < 1e-3


def test_mode_and_curvature_are_those_of_the_untransformed_density():
    """A beta-binomial and a gamma-Poisson posterior."""
    rows = ["p, beta_pdf, 0.5, 0.22360679774997896", "rate, gamma_pdf, 2, 1"]
    block = with_potential(rows, lambda p, rate: 7 * pt.log(p) + 3 * pt.log1p(-p) + 20 * pt.log(rate) - 5 * rate)
    mode = find_mode(model=block, random_seed=0, starts=2)
    p, rate = 8 / 12, 23 / 7
    errors = {"p": (8 / p**2 + 4 / (1 - p) ** 2) ** -0.5, "rate": rate / np.sqrt(23)}
    likelihood = 7 * np.log(p) + 3 * np.log(1 - p) + 20 * np.log(rate) - 5 * rate
    logp = likelihood + stats.beta(2, 2).logpdf(p) + stats.gamma(4, scale=0.5).logpdf(rate)
    assert mode.params == pytest.approx({"p": p, "rate": rate}, rel=1e-5)
    assert mode.stderr == pytest.approx(errors, rel=1e-4)
    assert (mode.logp, mode.log_likelihood) == pytest.approx((logp, likelihood), abs=1e-4)
    assert mode.laplace == pytest.approx(logp + np.log(2 * np.pi * errors["p"] * errors["rate"]), abs=1e-4)
    assert list(mode.summary()["prior"]) == ["beta", "gamma"]

    slices = mode_check(mode, model=block, points=5, width=3).sel(parameter="p")
    grid = slices["value"].to_numpy()
    assert grid[0] == pytest.approx(p - 3 * errors["p"], rel=1e-4) and 0.999 < grid[-1] < 1
    np.testing.assert_allclose(np.diff(slices["log_posterior"]), np.diff(stats.beta(9, 5).logpdf(grid)), rtol=1e-6)
    np.testing.assert_allclose(np.diff(slices["log_likelihood"]), np.diff(stats.beta(8, 4).logpdf(grid)), rtol=1e-6)


def test_laplace_is_exact_for_a_normal_model_and_a_mode_can_be_stored(tmp_path):
    design, y = np.array([[1.0, 0.5], [1.0, -1.0], [0.0, 2.0]]), np.array([1.0, 0.0, 2.0])
    with pm.Model(coords={"country": ["US", "EA"]}):
        pm.Normal("y", design @ pm.Normal("b", dims="country") + pm.Normal("c"), observed=y)
        mode = find_mode(random_seed=0, starts=1)
    full = np.column_stack([design, np.ones(3)])
    covariance = np.linalg.inv(full.T @ full + np.eye(3))
    assert mode.laplace == pytest.approx(stats.multivariate_normal(cov=full @ full.T + np.eye(3)).logpdf(y))
    np.testing.assert_allclose(mode.covariance.loc[["b[US]", "b[EA]", "c"]], covariance, atol=1e-7)
    np.testing.assert_allclose(mode.params["b"], (covariance @ full.T @ y)[:2], atol=1e-5)

    again = open_result(mode.save(tmp_path / "mode.nc"))
    assert (repr(again), again.params["c"], again.notes) == (repr(mode), mode.params["c"], ())
    np.testing.assert_array_equal(again.stderr["b"], mode.stderr["b"])
    pd.testing.assert_frame_equal(again.modes, mode.modes)


def test_maximum_likelihood():
    with pm.Model():
        p = file_priors(["mu, 0", "sigma, 1, 0, inf"])
        pm.Normal("y", p["mu"], p["sigma"], observed=DATA)
        fit = find_mode(random_seed=0, starts=2)
    assert fit.params == pytest.approx({"mu": DATA.mean(), "sigma": DATA.std()}, rel=1e-5)
    assert fit.stderr == pytest.approx({"mu": DATA.std() / 40**0.5, "sigma": DATA.std() / 80**0.5}, rel=1e-4)
    assert fit.logp == pytest.approx(stats.norm(DATA.mean(), DATA.std()).logpdf(DATA).sum())
    assert "Maximum likelihood" in str(fit.summary())


def test_a_start_on_a_bound_can_leave_it():
    block = with_potential(["a, 0, 0, 1"], lambda a: -((a - 0.4) ** 2))
    assert find_mode(model=block, starts=1, initial={"a": 0.0}).params["a"] == pytest.approx(0.4, abs=1e-4)


@pytest.mark.parametrize(
    ("log_likelihood", "message", "params", "stderr_b"),
    [
        (lambda a, b: -((a - 2) ** 2) - 2 * (b - a / 2) ** 2, "a is at its upper bound 1", {"a": 1, "b": 0.5}, 0.5),
        (lambda a, b: -a - 2 * (b - 0.5) ** 2, "a is at its lower bound 0", {"a": 0, "b": 0.5}, 0.5),
        (lambda a, b: -2 * (b - 0.5) ** 2, "does not change with a", {"b": 0.5}, 0.5),
        (lambda a, b: -50 * (a + b - 1.1) ** 2, "flat along a combination of (a, b|b, a)", {}, np.nan),
        (
            lambda a, b: pt.switch(a < 0.7, 5 * a - 2 * (b - 0.5) ** 2, -np.inf),
            "change in a .* edge of the region",
            {"a": 0.7, "b": 0.5},
            0.5,
        ),
        (
            lambda a, b: pt.switch(a + b < 1, -9 * (a - 1) ** 2 - 9 * (b - 0.6) ** 2, -np.inf),
            "change in a, b .* edge of the region",
            {"a": 0.7, "b": 0.3},
            np.nan,
        ),
    ],
)
def test_irregular_modes_are_explained_by_parameter(log_likelihood, message, params, stderr_b):
    block = with_potential(["a, 0.2, 0, 1", "b, 0.3, 0, 1"], log_likelihood)
    with pytest.warns(DSGEWarning, match=message):
        mode = find_mode(model=block, starts=1)
    assert {name: mode.params[name] for name in params} == pytest.approx(params, abs=2e-3)
    assert mode.stderr == pytest.approx({"a": np.nan, "b": stderr_b}, nan_ok=True, rel=1e-3)
    assert np.isnan(mode.laplace) and mode.summary()["note"]["a"]


def test_a_saddle_is_not_called_a_maximum():
    block = with_potential(["a, 0", "b, 0"], lambda a, b: a**2 - a**4 - b**2)
    with pytest.warns(DSGEWarning, match="curves upwards along a combination of a\\."):
        assert np.isnan(find_mode(model=block, starts=1).stderr["a"])


def test_a_pole_of_the_prior_is_not_a_mode():
    rows = ["rho, beta_pdf, 0.129, 0.223"]
    mode = find_mode(model=with_potential(rows, lambda rho: -15 * (rho - 0.8) ** 2), random_seed=0)
    assert 0.6 < mode.params["rho"] < 0.8 and "pole at a bound of rho" in mode.notes[0]
    with pytest.warns(DSGEWarning, match="grows without limit as rho approaches its lower bound 0"):
        find_mode(model=with_potential(rows, lambda rho: -rho), starts=1)


def test_distinct_modes_are_reported_and_an_executor_changes_nothing():
    block = with_potential(["a, -1, -9, 9, normal_pdf, 0.2, 1"], lambda a: -10 * (a**2 - 1) ** 2)
    mode = find_mode(model=block, random_seed=1)
    np.testing.assert_allclose(mode.modes["a"], [1, -1], atol=0.02)
    assert mode.modes["starts"].sum() == 6 and "2 distinct modes" in mode.notes[0]
    with ThreadPoolExecutor(2) as executor:
        pd.testing.assert_frame_equal(find_mode(model=block, random_seed=1, executor=executor).modes, mode.modes)


def test_new_data_and_new_terms_are_noticed():
    with pm.Model():
        mean = pm.Flat("mean")
        pm.Normal("y", mean, observed=pm.Data("values", [1.0, 2.0]))
        assert find_mode(starts=1).params["mean"] == pytest.approx(1.5)
        pm.set_data({"values": [1.0, 2.0, 6.0]})
        assert find_mode(starts=1).params["mean"] == pytest.approx(3)
        pm.Normal("z", mean, observed=7.0)
        assert find_mode(starts=1).params["mean"] == pytest.approx(4)


def test_misuse_is_named():
    block = with_potential(["alpha, beta_pdf, 0.5, 0.1"], lambda alpha: pt.log(alpha - 2))
    for options, message in [
        ({"initial": {"alpah": 0.5}}, "Did you mean 'alpha'"),
        ({"initial": {"alpha": 2.0}}, "alpha is outside the bounds"),
        ({"starts": 0}, "at least 1"),
        ({}, "(?s)not finite at the initial values, nor at any of 506 draws.*'data' has log density nan"),
    ]:
        with pytest.raises(DSGEError, match=message):
            find_mode(model=block, **options)
    with pytest.raises(DSGEError, match="needs a PyMC model"):
        find_mode()
    with pm.Model():
        with pytest.raises(DSGEError, match="no free parameters"):
            find_mode()
        pm.Bernoulli("regime", 0.5)
        with pytest.raises(DSGEError, match="continuous parameters are supported, not regime"):
            find_mode()
