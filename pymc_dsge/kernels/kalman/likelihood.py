"""The Kalman log likelihood from the matrices of the state space, with its gradient in the same call."""

import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.kalman.diffuse import diffuse_filter, diffuse_filter_adjoint, diffuse_schedule
from pymc_dsge.kernels.kalman.gain import rounding_floor, symmetrize
from pymc_dsge.kernels.kalman.start import first_covariance, stationary_covariance_adjoint
from pymc_dsge.kernels.kalman.sweep import sweep
from pymc_dsge.kernels.linalg import accumulate, gemm, largest, product
from pymc_dsge.kernels.status import NON_FINITE, NON_STATIONARY, OK, SINGULAR

Gradient = tuple[Floats, Floats, Floats, Floats, Floats]


@kernel
def kalman_log_likelihood(
    loading: Floats,
    impact: Floats,
    shocks: Floats,
    errors: Floats,
    data: Floats,
    wide: Ints,
    diffuse: bool | None,
    presample: int,
    shortest: int,
    gradient: bool,
    idle: bool,
) -> tuple[int, float, int, Gradient]:
    """A status, the log likelihood, the number of fixed-gain periods, and the derivatives of the first five arguments.

    `impact` is [B; D], and `shocks` and `errors` are the covariances of e and of the measurement errors. The start is
    wide if `wide` labels the variables of the stack, diffuse unless `diffuse` is None, and otherwise stationary: with
    None, the diffuse filter is not even compiled. The derivatives mean nothing unless the status is OK. Without
    `idle` they may be wrong in the rows and columns of variances that are zero, which a standard deviation's ignores.
    """
    size, states = loading.shape
    loading_bar, noise_bar, data_bar = np.zeros(loading.shape), np.zeros((size, size)), np.zeros(data.shape)
    impact_bar, shocks_bar, errors_bar = np.zeros(impact.shape), np.zeros(shocks.shape), np.zeros(errors.shape)
    derivatives = (loading_bar, impact_bar, shocks_bar, errors_bar, data_bar)
    scaled = product(impact, shocks)
    noise = product(scaled, impact.T)
    accumulate(1.0, errors, noise[states:, states:])
    symmetrize(noise)
    finite = largest(loading) + largest(noise) < np.inf
    for i in range(data.size):
        finite = finite and not abs(data.flat[i]) > 1e150
    if not finite:
        return NON_FINITE, np.nan, 0, derivatives
    sources = 0
    for i in range(shocks.shape[0]):
        sources += shocks[i, i] != 0.0
    for i in range(errors.shape[0]):
        sources += errors[i, i] != 0.0

    prediction, joint, spread = np.zeros(size), np.empty((size, size)), np.empty(loading.shape)
    start = first_covariance(loading, noise, errors, wide, diffuse is not None, spread, joint)
    if not start[0]:
        return NON_STATIONARY, np.nan, 0, derivatives
    floor, value, skip, basis_bar = rounding_floor(joint, states), 0.0, 0, np.zeros(start[2].shape)
    if diffuse is not None:
        schedule = diffuse_schedule(loading, start[2], data)
        trace = diffuse_filter(loading, noise, schedule, prediction, joint, data, floor)
        skip = trace[0].size
        for t in range(skip):
            if t >= presample or np.isnan(trace[0][t]):
                value += trace[0][t]
    rest, fixed = sweep(
        loading, noise, prediction, joint, data[skip:], floor, presample - skip, sources, shortest, gradient, idle,
        loading_bar, noise_bar, data_bar[skip:],
    )  # fmt: skip
    value += rest
    if not abs(value) < np.inf:
        return SINGULAR if np.isnan(value) else NON_FINITE, np.nan, fixed, derivatives
    if not gradient:
        return OK, value, fixed, derivatives

    if diffuse is not None:
        diffuse_filter_adjoint(
            loading,
            start[2],
            schedule,
            trace,
            presample,
            prediction,
            joint,
            loading_bar,
            noise_bar,
            data_bar,
            basis_bar,
        )
    if wide.size:
        accumulate(1.0, joint[states:, states:], errors_bar)
    else:
        accumulate(1.0, joint, noise_bar)
        gemm(2.0, joint, spread, 1.0, loading_bar)
        covariance_bar = product(loading.T, product(joint, loading))
        stationary_covariance_adjoint(loading, noise, start, covariance_bar, basis_bar, loading_bar, noise_bar)
    accumulate(1.0, noise_bar[states:, states:], errors_bar)
    gemm(2.0, noise_bar, scaled, 0.0, impact_bar)
    gemm(1.0, impact.T, product(noise_bar, impact), 0.0, shocks_bar)
    finite = largest(loading_bar) + largest(impact_bar) + largest(shocks_bar) < np.inf
    return OK if finite else NON_FINITE, value, fixed, derivatives
