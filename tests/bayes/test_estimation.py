"""DSGE models with PyMC's own tools and priors."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_dsge as dsge
from tests.bayes.toys import BETA, DATA, MODEL, RHO, forward_looking, log_likelihood, quadrature, simulated

pytestmark = [pytest.mark.usefixtures("no_compiler"), pytest.mark.filterwarnings("ignore::pymc_dsge.DSGEWarning")]
QUIET = {"progressbar": False, "random_seed": 1}


@pytest.fixture(scope="module")
def model():
    return dsge.parse(MODEL)


def test_the_mode_is_the_highest_point_on_a_grid():
    grid, probability, _ = quadrature()
    mode = dsge.find_mode(starts=2, random_seed=1, model=forward_looking())
    assert mode.params == pytest.approx({name: at.flat[probability.argmax()] for name, at in grid.items()}, abs=0.01)


def test_pymcs_own_sampler_and_optimiser(model):
    data, grid = DATA, np.linspace(0.4, 0.99, 99)
    with pm.Model():
        rho = dsge.priors(dsge.parse(MODEL.replace("beta, gamma_pdf, 0.8, 0.4;", "")))
        dsge.DSGE("economy", model, rho, observed=data)
        idata = pm.sample(150, tune=100, chains=1, nuts_sampler="pymc", compute_convergence_checks=False, **QUIET)
        mode = pm.find_MAP(progressbar=False)
    kernel = np.exp(log_likelihood(data, 0.5, grid)) * RHO.pdf(grid)
    assert float(idata.posterior["rho"].mean()) == pytest.approx(grid @ kernel / kernel.sum(), abs=0.03)
    assert mode["rho"] == pytest.approx(grid[kernel.argmax()], abs=0.005)


def test_no_finite_start_gives_the_models_own_diagnosis(model):
    with pm.Model():
        dsge.DSGE("economy", model, {"beta": pm.Uniform("beta", 1.5, 2)}, observed=DATA)
        with pytest.raises(dsge.DSGEError, match=r"(?is)not finite at the initial values.*'economy'.*indetermina"):
            dsge.sample()


def test_a_start_is_found_when_the_initial_values_have_no_solution(model):
    with pm.Model():
        dsge.DSGE("economy", model, {"beta": pm.Uniform("beta", 0, 3), "rho": 0.7}, observed=DATA)
        assert 0 < dsge.find_mode(starts=1, random_seed=0).params["beta"] < 1


def test_joint_and_hierarchical_priors_and_one_on_an_implied_quantity(model):
    samples, covariance = {"us": DATA, "ea": simulated(0.4, 2)}, np.array([[0.5, 0.2], [0.2, 0.5]])
    with pm.Model(coords={"country": list(samples)}):
        beta = dsge.priors(dsge.parse(MODEL.replace("rho, 0.5, 0.4, 1, beta_pdf, 0.5, 0.2;", "")))["beta"]
        odds = pm.MvNormal("odds", pm.Normal("centre") * np.ones(2), covariance, dims="country")
        for i, (country, data) in enumerate(samples.items()):
            dsge.DSGE(country, model, {"beta": beta, "rho": pm.math.sigmoid(odds[i])}, observed=data)
        impact = dsge.ops.decision_rule(model, {"beta": beta, "rho": pm.math.sigmoid(odds[0])}).impact[0, 0]
        pm.Potential("belief", pm.logp(pm.Normal.dist(1.5, 0.125), impact))
        mode = dsge.find_mode(starts=1)

    def log_posterior(point):
        beta, centre, odds = point[0], point[1], point[2:]
        rho = 1 / (1 + np.exp(-odds))
        prior = (
            BETA.logpdf(beta)
            + stats.norm.logpdf(centre)
            + stats.multivariate_normal.logpdf(odds, [centre] * 2, covariance)
        )
        belief = stats.norm.logpdf(1 / (1 - beta * rho[0]), 1.5, 0.125)
        return (
            prior + belief + sum(log_likelihood(data, beta, r) for data, r in zip(samples.values(), rho, strict=True))
        )

    point = np.array([mode.params["beta"], mode.params["centre"], *mode.params["odds"]])
    assert mode.logp == pytest.approx(log_posterior(point))
    slopes = [(log_posterior(point + step) - log_posterior(point - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(slopes, 0, atol=1e-3)
