"""Random state spaces, and their likelihood as one dense Gaussian density."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from pymc_dsge.kernels.kalman.likelihood import kalman_log_likelihood
from pymc_dsge.kernels.kalman.sweep import SHORTEST_STRETCH

NEVER = 10**9


class System(NamedTuple):
    loading: np.ndarray
    impact: np.ndarray
    shocks: np.ndarray
    errors: np.ndarray
    data: np.ndarray


def covariance(rng, size):
    root = rng.normal(size=(size, size + 3))
    return root @ root.T / (size + 3)


def with_data(rng, loading, impact, shocks, errors, periods):
    states = loading.shape[1]
    state, rows = np.zeros(states), []
    for _ in range(periods):
        stack = loading @ state + impact @ rng.multivariate_normal(np.zeros(len(shocks)), shocks)
        state = stack[:states]
        rows.append(stack[states:] + rng.multivariate_normal(np.zeros(len(errors)), errors))
    return System(loading, impact, shocks, errors, np.array(rows))


def random_system(seed, states=4, observables=2, shocks=3, periods=60, noisy=True, radius=0.9):
    rng = np.random.default_rng(seed)
    loading = rng.normal(size=(states + observables, states))
    if states:
        loading[:states] *= radius / np.abs(np.linalg.eigvals(loading[:states])).max()
    errors = 0.2 * covariance(rng, observables) * noisy
    impact = rng.normal(size=(states + observables, shocks))
    return with_data(rng, loading, impact, covariance(rng, shocks), errors, periods)


def run(system, wide=(), diffuse=None, presample=0, shortest=SHORTEST_STRETCH, gradient=True, idle=True):
    arrays = map(np.ascontiguousarray, system)
    return kalman_log_likelihood(*arrays, np.array(wide, np.int64), diffuse, presample, shortest, gradient, idle)


def noise_of(system):
    states = system.loading.shape[1]
    return system.impact @ system.shocks @ system.impact.T + linalg.block_diag(
        np.zeros((states, states)), system.errors
    )


def first_covariance(system):
    states, noise = system.loading.shape[1], noise_of(system)
    start = (
        linalg.solve_discrete_lyapunov(system.loading[:states], noise[:states, :states]) if states else noise[:0, :0]
    )
    return system.loading @ start @ system.loading.T + noise


def dense_log_likelihood(system, first=None):
    """The density of all observations at once, given the covariance of the first period's stack."""
    (size, states), periods = system.loading.shape, len(system.data)
    step = np.hstack([system.loading, np.zeros((size, size - states))])
    response = np.linalg.inv(np.eye(periods * size) - np.kron(np.eye(periods, k=-1), step))
    sources = linalg.block_diag(
        first_covariance(system) if first is None else first, *[noise_of(system)] * (periods - 1)
    )
    seen = ~np.isnan(system.data)
    rows = response.reshape(periods, size, -1)[:, states:][seen]
    root = np.linalg.cholesky(rows @ sources @ rows.T)
    return (
        stats.norm.logpdf(linalg.solve_triangular(root, system.data[seen], lower=True)).sum()
        - np.log(root.diagonal()).sum()
    )


def assert_gradient(system, fields=System._fields, rtol=2e-5, **options):
    """Each derivative against a central difference along a random direction."""
    rng = np.random.default_rng(0)
    derivatives = dict(zip(System._fields, run(system, **options)[3], strict=True))
    for field in fields:
        point = getattr(system, field)
        direction = rng.normal(size=point.shape)
        if field in ("shocks", "errors"):
            direction += direction.T
        up, down = (
            run(system._replace(**{field: point + step * direction}), **options | {"shortest": NEVER})[1]
            for step in (1e-6, -1e-6)
        )
        np.testing.assert_allclose(
            np.sum(derivatives[field] * direction), (up - down) / 2e-6, rtol, 1e-5, err_msg=field
        )
