"""The covariance half of a filter step, which the ordinary and the fixed-gain filter share.

With S = M P M′ + W and F = S_yy, the gain is K = S_xy F⁻¹ and the next covariance is S_xx − K S_yx. `gain` holds
[K′, F⁻¹], with zeros for missing observations so that no shape ever changes.
"""

import math

import numpy as np

from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.kalman.products import transposed
from pymc_dsge.kernels.linalg import gemm
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel

LOG_TWO_PI = math.log(2 * math.pi)
# An observable whose variance the others explain up to this share is a combination of them.
COLLINEAR = 1e-12


@sealed_kernel
def symmetrize(a: Matrix) -> None:
    for i in range(a.shape[0]):
        for j in range(i):
            a[i, j] = a[j, i] = 0.5 * (a[i, j] + a[j, i])


@sealed_kernel
def add(scale: float, source: Matrix, target: Matrix) -> None:
    """target ← target + scale · source. Unlike `accumulate`, it takes contiguous arrays and so vectorises."""
    for i in range(source.size):
        target.flat[i] += scale * source.flat[i]


@sealed_kernel
def predict_covariance(loading: Matrix, noise: Matrix, covariance: Matrix, spread: Matrix, joint: Matrix) -> None:
    """spread ← M P and joint ← M P M′ + W."""
    for i in range(noise.size):
        joint.flat[i] = noise.flat[i]
    gemm(1.0, loading, covariance, 0.0, spread)
    gemm(1.0, spread, transposed(loading), 1.0, joint)


@sealed_kernel
def rounding_floor(first: Matrix, states: int) -> Floats:
    """For each observable, the variance that is only rounding error left over from the first period's."""
    floor, widest = np.empty(first.shape[0] - states), 0.0
    for i in range(states, first.shape[0]):
        widest = max(widest, first[i, i])
    for i in range(floor.size):
        floor[i] = max(1e-14 * first[states + i, states + i], 1e-28 * widest)
    return floor


@sealed_kernel
def condition(joint: Matrix, row: Vector, floor: Vector, gain: Matrix, covariance: Matrix) -> float:
    """Fill `gain` and `covariance` for the entries of `row` that are not NaN. Return −½ log det 2πF, NaN if singular.

    Gauss–Jordan elimination turns [S_yx, F] into [K′, F⁻¹]. Its pivot rows are those of a Cholesky factor, and the
    covariance is updated from them, which loses fewer digits than a product with F⁻¹.
    """
    observables, size = gain.shape
    states = size - observables
    roots = np.zeros((observables, states))
    for i in range(observables):
        for j in range(size):
            gain[i, j] = joint[states + i, j]
    for i in range(observables):
        if np.isnan(row[i]):
            for j in range(size):
                gain[i, j] = 0.0
            for j in range(observables):
                gain[j, states + i] = 0.0
    constant = 0.0
    for k in range(observables):
        if np.isnan(row[k]):
            continue
        column = states + k
        pivot = gain[k, column]
        if not max(floor[k], COLLINEAR * joint[column, column]) < pivot < np.inf:
            return np.nan
        constant -= 0.5 * (LOG_TWO_PI + math.log(pivot))
        inverse, inverse_root = 1.0 / pivot, 1.0 / math.sqrt(pivot)
        for j in range(states):
            roots[k, j] = gain[k, j] * inverse_root
        gain[k, column] = 1.0
        for j in range(size):
            gain[k, j] *= inverse
        for i in range(observables):
            factor = gain[i, column]
            if i != k and factor != 0.0:
                gain[i, column] = 0.0
                for j in range(size):
                    gain[i, j] -= factor * gain[k, j]
    for i in range(states):
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = joint[i, j]
    gemm(-1.0, roots.T, roots, 1.0, covariance)
    return constant


@sealed_kernel
def condition_adjoint(gain: Matrix, gain_bar: Matrix, covariance_bar: Matrix, joint_bar: Matrix) -> None:
    """joint_bar ← S̄. `gain_bar` holds [F⁻¹ K̄′, F̄] and is overwritten.

    S̄_xx = P̄,  S̄_yx = ½ F⁻¹ K̄′ − K′ P̄,  S̄_yy = F̄ − (F⁻¹ K̄′ − K′ P̄) K, made symmetric.
    """
    observables, size = gain.shape
    states = size - observables
    for i in range(states):
        for j in range(i + 1):
            joint_bar[i, j] = joint_bar[j, i] = 0.5 * (covariance_bar[i, j] + covariance_bar[j, i])
    gemm(-1.0, gain[:, :states], joint_bar[:states, :states], 0.0, joint_bar[states:, :states])
    for i in range(observables):
        for j in range(states):
            direct, through_gain = joint_bar[states + i, j], gain_bar[i, j]
            joint_bar[states + i, j] = joint_bar[j, states + i] = direct + 0.5 * through_gain
            gain_bar[i, j] = direct + through_gain
    gemm(-1.0, gain_bar[:, :states], gain[:, :states].T, 1.0, gain_bar[:, states:])
    for i in range(observables):
        for j in range(observables):
            joint_bar[states + i, states + j] = 0.5 * (gain_bar[i, states + j] + gain_bar[j, states + i])
