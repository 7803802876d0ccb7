"""The fixed-gain filter over a stretch of periods in which the same series are observed, and its adjoint.

Every period is filtered with the gain K of one base covariance P*, so the time loop is ãₜ = Φ ãₜ₋₁ + K yₜ with
Φ = A − K C. What that leaves out is a Gaussian random effect in the state: its covariance is P − P* at the start, and
each period adds G, the change that one ordinary step would make to P*. The effect is integrated out exactly by merging
periods in pairs, then pairs of pairs, at a cost of O(n³ log T + n² T). Nothing waits for the gain to converge.

The result depends neither on P* nor on ã, so the adjoint holds both constant. With as many shocks as observables,
P* = 0 is a fixed point of the Riccati equation: G = 0, and merging blocks inverts no matrix.

A poor base, above all one with an explosive Φ, makes large terms cancel. The filter measures them and declines.
"""

import numpy as np

from pymc_dsge.kernels.fortran import routine
from pymc_dsge.kernels.kalman.blocks import CERTAIN, GENERAL, PHI, PRIOR, G, J, Record, merge, merge_adjoint
from pymc_dsge.kernels.kalman.gain import add, condition, condition_adjoint, predict_covariance, symmetrize
from pymc_dsge.kernels.kalman.products import transposed
from pymc_dsge.kernels.linalg import TRANSPOSED, assign, gemm
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel

# The rounding error in the log likelihood is about 1e-16 times the terms that cancel: the products G J in a merge, and
# the squared errors that the random effect later explains.
MAX_PRODUCT, MAX_PRODUCT_FROM_ZERO = 1e5, 1e6
MAX_CANCELLED = 1e4
# Doubling a long block doubles its information J under a unit root. Much more means an explosive Φ, which costs the
# gradient twice as many digits as the value.
MAX_GROWTH = 50.0
LONG_BLOCK = 16

_dgemv = routine("blas", "dgemv")


@sealed_kernel
def fixed_gain(
    loading: Matrix,
    noise: Matrix,
    data: Matrix,
    floor: Vector,
    from_zero: bool,
    means: Matrix,
    covariance: Matrix,
    scores: Matrix,
    gain: Matrix,
    spread: Matrix,
    records: list[Record],
) -> float:
    """The log likelihood of `data`, or NaN if it would be inaccurate. The base is zero or else `covariance`.

    On entry `means[0]` and `covariance` describe the state before the stretch; on success `means[-1]` and
    `covariance` describe the state after it. The other rows and arrays, and the new `records`, are for the adjoint.
    """
    (periods, observables), states = data.shape, covariance.shape[0]
    base, prior, block = np.zeros((states, states)), np.zeros((3, states, states)), np.empty((3, states, states))
    add(1.0, covariance, base if not from_zero else prior[G])
    joint = np.empty(noise.shape)
    predict_covariance(loading, noise, base, spread, joint)
    value = periods * condition(joint, data[0], floor, gain, block[G])
    if np.isnan(value):
        return np.nan
    add(-1.0, block[G] if from_zero else base, block[G])

    observed, weighted, phi = loading[states:], np.empty((observables, states)), block[PHI]
    assign(loading[:states], phi)
    gemm(-1.0, gain[:, :states].T, observed, 1.0, phi)
    gemm(1.0, gain[:, states:], observed, 0.0, weighted)
    gemm(1.0, observed.T, weighted, 0.0, block[J])
    symmetrize(block[J])

    errors, rows = np.empty(data.shape), np.zeros((periods, 2 * states))
    for i in range(data.size):
        errors.flat[i] = 0.0 if np.isnan(data.flat[i]) else data.flat[i]
    gemm(1.0, errors, gain[:, :states], 0.0, means[1:])
    for t in range(periods if states else 0):
        _dgemv((TRANSPOSED, states, states, 1.0, phi, states, means[t], 1, 1.0, means[t + 1], 1))
    gemm(-1.0, means[:periods], transposed(observed), 1.0, errors)
    gemm(1.0, errors, gain[:, states:], 0.0, scores)
    gemm(1.0, scores, observed, 0.0, rows[:, states:])
    cancelled = 0.0
    for i in range(data.size):
        cancelled += errors.flat[i] * scores.flat[i]
    value -= 0.5 * cancelled

    # An odd block joins those at the front, and the others pair up. The prior comes last if that saves inversions.
    front, front_rows = np.zeros((3, states, states)) if from_zero else prior, np.zeros((1, 2 * states))
    for j in range(states if from_zero else 0):
        front[PHI, j, j] = 1.0
    pair_kind, front_kind = (CERTAIN, CERTAIN) if from_zero else (GENERAL, PRIOR)
    information, widest, span = 0.0, 0.0, 1
    while span <= periods:
        count = periods // span
        previous, information = information, 0.0
        for j in range(states):
            information += covariance[j, j] * block[J, j, j]
        if span > LONG_BLOCK and information > MAX_GROWTH * max(previous, 1e-12):
            return np.nan
        if count % 2:
            merged, front_rows, work, middle, gained, size = merge(front, block, front_rows, rows[:1], front_kind)
            records.append((front, block, work, middle))
            front, value, widest = merged, value + gained, widest + size
        if count > 1:
            left, right = rows[count % 2 :: 2], rows[count % 2 + 1 :: 2]
            merged, rows, work, middle, gained, size = merge(block, block, left, right, pair_kind)
            records.append((block, block, work, middle))
            block, value, widest = merged, value + gained, widest + size
        span *= 2
    if from_zero:
        merged, front_rows, work, middle, gained, widest = merge(
            prior, front, np.zeros((1, 2 * states)), front_rows, PRIOR
        )
        records.append((prior, front, work, middle))
        front, value = merged, value + gained
    limit = MAX_PRODUCT_FROM_ZERO if from_zero else MAX_PRODUCT
    if not (widest < limit and cancelled < MAX_CANCELLED * max(data.size, abs(value))):
        return np.nan
    for i in range(states):
        means[periods, i] += front_rows[0, i]
        for j in range(states):
            covariance[i, j] = base[i, j] + front[G, i, j]
    return value


@sealed_kernel
def fixed_gain_adjoint(
    loading: Matrix,
    from_zero: bool,
    means: Matrix,
    scores: Matrix,
    gain: Matrix,
    spread: Matrix,
    records: list[Record],
    loading_bar: Matrix,
    noise_bar: Matrix,
    data_bar: Matrix,
    mean_bar: Vector,
    covariance_bar: Matrix,
) -> None:
    """Carry `mean_bar` and `covariance_bar` from the end of the stretch to its start, using up its `records`."""
    (periods, observables), states = scores.shape, mean_bar.size
    front_bar, front_rows_bar = np.zeros((3, states, states)), np.zeros((1, 2 * states))
    add(1.0, covariance_bar, front_bar[G])
    symmetrize(front_bar[G])
    for j in range(states):
        front_rows_bar[0, j] = mean_bar[j]
    prior_bar, prior_rows_bar = np.zeros((3, states, states)), np.empty((1, 2 * states))
    if from_zero:
        merged_bar, front_bar = front_bar, np.zeros((3, states, states))
        merged_rows_bar, front_rows_bar = front_rows_bar, np.empty((1, 2 * states))
        merge_adjoint(
            records.pop(), PRIOR, merged_bar, merged_rows_bar, prior_bar, front_bar, prior_rows_bar, front_rows_bar
        )
    block_bar, rows_bar, span = front_bar, front_rows_bar, 1
    pair_kind, front_kind = (CERTAIN, CERTAIN) if from_zero else (GENERAL, PRIOR)
    while 2 * span <= periods:
        span *= 2
    while span:
        count = periods // span
        merged_bar, block_bar = block_bar, np.zeros((3, states, states))
        merged_rows_bar, rows_bar = rows_bar, np.empty((count, 2 * states))
        if count > 1:
            left, right = rows_bar[count % 2 :: 2], rows_bar[count % 2 + 1 :: 2]
            merge_adjoint(records.pop(), pair_kind, merged_bar, merged_rows_bar, block_bar, block_bar, left, right)
        if count % 2:
            merged_bar, front_bar = front_bar, np.zeros((3, states, states))
            merged_rows_bar, front_rows_bar = front_rows_bar, np.empty((1, 2 * states))
            merge_adjoint(
                records.pop(),
                front_kind,
                merged_bar,
                merged_rows_bar,
                front_bar,
                block_bar,
                front_rows_bar,
                rows_bar[:1],
            )
        span //= 2
    if not from_zero:
        prior_bar, prior_rows_bar = front_bar, front_rows_bar
    assign(prior_bar[G], covariance_bar)
    for j in range(states):
        mean_bar[j] = prior_rows_bar[0, j]

    # One period has Φ = A − K C, J = C′F⁻¹C, b = A ã + K v and η = C′F⁻¹v, where v = y − C ã.
    shift_bar, pull_bar, starts = rows_bar[:, :states], rows_bar[:, states:], means[:periods]
    weighted, half = np.empty((observables, states)), np.empty((observables, states))
    gain_bar, joint_bar = np.empty(gain.shape), np.empty(noise_bar.shape)
    gemm(1.0, gain[:, states:], loading[states:], 0.0, weighted)
    gemm(1.0, weighted, block_bar[J], 0.0, half)
    gemm(1.0, pull_bar, transposed(weighted), 0.0, data_bar)
    add(-0.5, scores, data_bar)
    assign(gain, gain_bar)
    gemm(-1.0, data_bar.T, scores, -0.5 * periods, gain_bar[:, states:])
    gemm(-1.0, half, weighted.T, 1.0, gain_bar[:, states:])
    gemm(1.0, scores.T, shift_bar, 0.0, gain_bar[:, :states])
    gemm(-1.0, weighted, block_bar[PHI].T, 1.0, gain_bar[:, :states])
    add(-0.5, scores, data_bar)
    gemm(1.0, shift_bar, transposed(gain[:, :states]), 1.0, data_bar)

    add(1.0, block_bar[PHI], loading_bar[:states])
    gemm(1.0, shift_bar.T, starts, 1.0, loading_bar[:states])
    add(2.0, half, loading_bar[states:])
    gemm(-1.0, gain[:, :states], block_bar[PHI], 1.0, loading_bar[states:])
    gemm(1.0, scores.T, pull_bar, 1.0, loading_bar[states:])
    gemm(-1.0, data_bar.T, starts, 1.0, loading_bar[states:])
    condition_adjoint(gain, gain_bar, block_bar[G], joint_bar)
    gemm(2.0, joint_bar, spread, 1.0, loading_bar)
    add(1.0, joint_bar, noise_bar)
