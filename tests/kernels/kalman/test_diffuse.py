import numpy as np
import pytest
from scipy import linalg
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from pymc_dsge.kernels import status
from tests.kernels.kalman.systems import (
    assert_gradient,
    dense_log_likelihood,
    noise_of,
    random_system,
    run,
    with_data,
)

ROOTS = {
    "walk": [[1.0]],
    "two walks": [[1.0, 0.0], [0.0, 1.0]],
    "trend": [[1.0, 1.0], [0.0, 1.0]],
    "season": [[-1.0, -1.0, -1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
}


def integrated(kind, observables=2, periods=40):
    """Unit roots beside two stationary states. The observables are Z xₜ plus independent errors."""
    rng = np.random.default_rng(1)
    transition = linalg.block_diag(ROOTS[kind], [[0.7, 0.2], [0.0, -0.4]])
    design = np.vstack([np.eye(len(transition)), rng.normal(size=(observables, len(transition)))])
    shocks, errors = np.diag(rng.uniform(0.2, 1, len(transition))), np.diag(rng.uniform(0.1, 0.3, observables))
    system = with_data(rng, design @ transition, design, shocks, errors, periods)
    system.data[0, 0] = system.data[2] = np.nan
    return system._replace(data=system.data + 3)


def turned(system, angle):
    """The same roots in other coordinates."""
    states = system.loading.shape[1]
    turn = np.eye(len(system.loading))
    turn[:states, :states] += angle * np.random.default_rng(2).normal(size=(states, states))
    transition = (turn @ system.loading)[:states] @ np.linalg.inv(turn[:states, :states])
    return system._replace(loading=np.vstack([transition, (1 + angle) * system.loading[states:]]))


@pytest.mark.parametrize("kind", ROOTS)
@pytest.mark.parametrize("observables", [1, 3])
def test_matches_statsmodels(kind, observables):
    system, rank = integrated(kind, observables), len(ROOTS[kind])
    states = rank + 2
    peer = KalmanFilter(k_endog=observables, k_states=states, tolerance=0)
    peer.bind(system.data.copy())
    peer["design"], peer["obs_cov"], peer["state_cov"] = system.impact[states:], system.errors, system.shocks
    peer["transition"], peer["selection"] = system.loading[:states], np.eye(states)
    start = Initialization(states)
    start.set((0, rank), "diffuse")
    start.set((rank, states), "stationary")
    peer.initialize(start)
    densities = peer.loglikeobs()
    assert run(system, diffuse=True)[1] == pytest.approx(densities.sum(), rel=1e-9)
    assert run(system, diffuse=True, presample=2)[1] == pytest.approx(densities[2:].sum(), rel=1e-9)


@pytest.mark.parametrize("kind", ROOTS)
@pytest.mark.parametrize("presample", [0, 2])
def test_gradient(kind, presample):
    options = {"diffuse": True, "presample": presample}
    up, system, down = (turned(integrated(kind), 0.2 + step) for step in (1e-6, 0, -1e-6))
    assert_gradient(system, ("impact", "shocks", "errors", "data"), **options)
    slope = np.sum(run(system, **options)[3][0] * (up.loading - down.loading))
    assert slope == pytest.approx(run(up, **options)[1] - run(down, **options)[1], rel=1e-5)


def test_is_the_limit_of_a_wide_prior():
    system = turned(integrated("walk"), 0.3)._replace(errors=np.array([[0.3, 0.1], [0.1, 0.2]]))
    values, vectors = np.linalg.eig(system.loading[:3])
    direction = system.loading @ vectors[:, np.abs(values).argmax()]
    finite = noise_of(system)
    for _ in range(60):
        finite = system.loading @ finite[:3, :3] @ system.loading.T + noise_of(system)
    want = dense_log_likelihood(system, finite + 1e7 * np.outer(direction, direction)) + 0.5 * np.log(1e7)
    assert run(system, diffuse=True)[1] == pytest.approx(want, abs=1e-4)


def test_changes_nothing_in_a_stationary_system():
    for states in (0, 3):
        system = random_system(0, states)
        assert run(system, diffuse=True)[1] == pytest.approx(run(system)[1], rel=1e-12)


def test_sample_that_ends_while_diffuse():
    system = integrated("trend", observables=1)
    system = system._replace(data=system.data[:4])
    assert run(system, diffuse=True)[0] == status.OK
    assert_gradient(system, ("impact", "shocks", "errors", "data"), diffuse=True)
