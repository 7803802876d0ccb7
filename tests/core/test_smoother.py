import numpy as np
import pytest
from scipy.linalg import block_diag

from pymc_dsge.core.diffuse_smoother import FILTERED, PREDICTED, SMOOTHED
from pymc_dsge.core.simulation_smoother import draw_targets, observe
from pymc_dsge.core.smoother import estimate
from pymc_dsge.core.state_space import StateSpace
from tests.kernels.kalman.systems import covariance

PERIODS = 9
TRANSITIONS = {
    "stable": [[0.8, 0.1, 0.0], [0.0, 0.5, 0.2], [0.3, 0.0, -0.4]],
    "walk": [[1.0, 0.0, 0.3], [0.0, 0.5, 0.2], [0.0, 0.0, -0.4]],
    "trend": [[1.0, 1.0, 0.0], [0.0, 1.0, 0.2], [0.0, 0.0, -0.4]],
}


def example(kind, noisy=True):
    """Six variables, of which the first three are states; one state and one other are observed."""
    rng = np.random.default_rng(0)
    transition, impact = np.vstack([TRANSITIONS[kind], rng.normal(size=(3, 3))]), 0.4 * rng.normal(size=(6, 3))
    shocks, errors = covariance(rng, 3), 0.3 * noisy * covariance(rng, 2)
    data = rng.normal(size=(PERIODS, 2))
    data[0, 0] = data[1] = data[5, 1] = np.nan
    return StateSpace(np.zeros(6), transition, impact, shocks, errors, np.arange(3), np.array([2, 4])), data


def dense_covariance(space, init, unit_roots, kappa):
    """Of the 11 targets of every period, from their responses to the first period's and to later sources."""
    sources = block_diag(np.vstack([space.impact, np.eye(3)]), np.eye(2))
    fresh = sources @ block_diag(space.shocks, space.errors) @ sources.T
    step = np.zeros((11, 11))
    step[:6, :3] = space.transition
    first = fresh.copy()
    if init == "wide":
        first[:6, :6] = 10 * np.eye(6)
    else:
        for _ in range(200):
            first[:unit_roots] = first[:, :unit_roots] = 0
            first = step @ first @ step.T + fresh
        first += kappa * step[:, :unit_roots] @ step[:, :unit_roots].T
    response = np.linalg.inv(np.eye(11 * PERIODS) - np.kron(np.eye(PERIODS, k=-1), step))
    return response @ block_diag(first, *[fresh] * (PERIODS - 1)) @ response.T


def dense_moments(space, joint, data, known):
    """Mean and covariance of all targets given the first `known` periods."""
    seen = ~np.isnan(data) & (np.arange(PERIODS) < known)[:, None]
    design = np.kron(np.eye(PERIODS), observe(space, np.eye(11)).T)[seen.ravel()]
    gain = np.linalg.solve(design @ joint @ design.T, design @ joint).T
    return gain @ data[seen], joint - gain @ design @ joint


CASES = [
    ("stable", "stationary", 0),
    ("stable", "diffuse", 0),
    ("walk", "wide", 0),
    ("walk", "diffuse", 1),
    ("trend", "diffuse", 2),
]


@pytest.mark.parametrize(("kind", "init", "unit_roots"), CASES)
@pytest.mark.parametrize("noisy", [True, False])
def test_equals_dense_conditioning(kind, init, unit_roots, noisy):
    space, data = example(kind, noisy)
    got, joint = estimate(space, data, init), dense_covariance(space, init, unit_roots, 1e7)
    wider = dense_covariance(space, init, unit_roots, 2e7)
    tolerance = 1e-4 if unit_roots else 1e-10
    for t in range(PERIODS):
        for which, known in ((PREDICTED, t), (FILTERED, t + 1), (SMOOTHED, PERIODS)):
            mean, spread = dense_moments(space, joint, data, known)
            mean, variance = mean.reshape(PERIODS, 11)[t], spread.diagonal().reshape(PERIODS, 11)[t]
            finite = dense_moments(space, wider, data, known)[1].diagonal()[11 * t :][:11] < variance + 1
            np.testing.assert_array_equal(np.isfinite(got.variances[which, t]), finite)
            np.testing.assert_allclose(got.means[which, t, finite], mean[finite], tolerance, tolerance)
            np.testing.assert_allclose(got.variances[which, t, finite], variance[finite], tolerance, tolerance)
    np.testing.assert_allclose(got.final_covariance, spread[-11:-8, -11:-8], tolerance, tolerance)
    np.testing.assert_allclose(estimate(space, data, init, variances=False).means, got.means, 1e-12, 1e-12)


@pytest.mark.parametrize("init", ["stationary", "diffuse"])
def test_level_that_no_observable_reveals_has_infinite_variance(init):
    space, data = example("walk")
    space.transition[4, 0] = 0.0
    got = estimate(space, data, init)
    assert np.isinf(got.variances[..., [0, 3, 5]]).all()
    mean, spread = dense_moments(space, dense_covariance(space, init, 1, 0.0), data, PERIODS)
    np.testing.assert_allclose(got.means[SMOOTHED, :, 6:], mean.reshape(PERIODS, 11)[:, 6:], atol=1e-10)
    np.testing.assert_allclose(got.variances[SMOOTHED, :, 1], spread.diagonal()[1::11], atol=1e-10)


@pytest.mark.parametrize(("kind", "init", "unit_roots"), [CASES[0], CASES[2], CASES[4]])
def test_draws_have_the_joint_distribution(kind, init, unit_roots):
    space, data = example(kind)
    draws = draw_targets(space, data, init, 1000, np.random.default_rng(2))
    np.testing.assert_allclose(np.where(np.isnan(data), 0, observe(space, draws) - data), 0, atol=1e-9)
    mean, spread = dense_moments(space, dense_covariance(space, init, unit_roots, 1e7), data, PERIODS)
    draws, scale = draws.reshape(1000, -1), np.sqrt(spread.diagonal())
    assert np.abs((draws.mean(0) - mean) / scale).max() < 4 / np.sqrt(1000)
    assert np.abs((np.cov(draws.T) - spread) / np.outer(scale, scale)).max() < 5 * np.sqrt(2 / 1000)
