"""One period's Kalman algebra under a linearisation of the policy, and its adjoint.

Given the past, z ~ N(ẑ, Σ) with ẑ = (mean, 0). Linearised at `point`, the observables are h + H (z − point) plus
errors, so the stack (z, observables) loads on z by [I; H], and an ordinary filter step conditions it.
"""

import numpy as np

from pymc_dsge.kernels.kalman.gain import condition, condition_adjoint, predict_covariance
from pymc_dsge.kernels.kalman.ordinary import predict_adjoint, predict_mean, update_mean, update_mean_adjoint
from pymc_dsge.kernels.linalg import assign, product
from pymc_dsge.kernels.sealed import Indices, Matrix, Vector, sealed_kernel

# The log density; the mean and covariance of z given the data; the score F⁻¹ v; the stack's covariance; and for the
# adjoint the loading, ẑ − point, the loading times Σ, and the gain.
Update = tuple[float, Vector, Matrix, Vector, Matrix, Matrix, Vector, Matrix, Matrix]


@sealed_kernel
def rows_of(local: Matrix, variables: Indices) -> Matrix:
    """The Jacobian of some variables."""
    jacobian = np.empty((variables.size, local.shape[0] - 1))
    for i in range(variables.size):
        for j in range(local.shape[0] - 1):
            jacobian[i, j] = local[j, variables[i]]
    return jacobian


@sealed_kernel
def prior_of(mean: Vector, covariance: Matrix, shocks: Matrix) -> tuple[Vector, Matrix]:
    """ẑ and Σ."""
    count = mean.size + shocks.shape[0]
    prior, spread = np.zeros(count), np.zeros((count, count))
    for j in range(mean.size):
        prior[j] = mean[j]
    assign(covariance, spread[: mean.size, : mean.size])
    assign(shocks, spread[mean.size :, mean.size :])
    return prior, spread


@sealed_kernel
def update(
    observed: Indices,
    local: Matrix,
    point: Vector,
    prior: Vector,
    covariance: Matrix,
    errors: Matrix,
    row: Vector,
    floor: Vector,
) -> Update:
    """The density is NaN if the observables' covariance is singular."""
    count, size = prior.size, prior.size + observed.size
    loading, noise, offset = np.zeros((size, count)), np.zeros((size, size)), np.empty(count)
    for j in range(count):
        loading[j, j], offset[j] = 1.0, prior[j] - point[j]
    assign(rows_of(local, observed), loading[count:])
    assign(errors, noise[count:, count:])
    prediction, spread, joint = np.empty(size), np.empty((size, count)), np.empty((size, size))
    predict_mean(loading, offset, prediction)
    for i in range(size):
        prediction[i] += point[i] if i < count else local[count, observed[i - count]]
    predict_covariance(loading, noise, covariance, spread, joint)
    gain, score = np.empty((observed.size, size)), np.empty(observed.size)
    mean, remaining = np.empty(count), np.empty((count, count))
    density = condition(joint, row, floor, gain, remaining) + update_mean(gain, prediction, row, mean, score)
    return density, mean, remaining, score, joint, loading, offset, spread, gain


@sealed_kernel
def update_adjoint(
    observed: Indices, step: Update, weight: float, mean_bar: Vector, remaining_bar: Matrix, local_bar: Matrix
) -> tuple[Vector, Vector, Matrix, Matrix, Vector]:
    """The cotangents of the point, ẑ, Σ, the stack's covariance and its prediction. Adds to `local_bar`."""
    _, _, _, score, joint, loading, offset, spread, gain = step
    size, count = loading.shape
    prediction_bar, gain_bar, joint_bar = np.empty(size), np.empty(gain.shape), np.empty(joint.shape)
    update_mean_adjoint(gain, score, weight, mean_bar, prediction_bar, gain_bar)
    condition_adjoint(gain, gain_bar, remaining_bar, joint_bar)
    loading_bar, noise_bar = np.zeros(loading.shape), np.zeros(joint.shape)
    point_bar, prior_bar, covariance_bar = np.empty(count), np.empty(count), np.empty((count, count))
    predict_adjoint(
        loading, offset, spread, prediction_bar, joint_bar, loading_bar, noise_bar, prior_bar, covariance_bar
    )
    for j in range(count):
        point_bar[j] = prediction_bar[j] - prior_bar[j]
    for i in range(observed.size):
        local_bar[count, observed[i]] += prediction_bar[count + i]
        for j in range(count):
            local_bar[j, observed[i]] += loading_bar[count + i, j]
    return point_bar, prior_bar, covariance_bar, noise_bar, prediction_bar


@sealed_kernel
def carry(states: Indices, local: Matrix, remaining: Matrix, mean: Vector, covariance: Matrix) -> None:
    """Fill the next states' mean g_s and covariance J P J′, for a linearisation at the updated mean."""
    jacobian = rows_of(local, states)
    for j in range(states.size):
        mean[j] = local[local.shape[0] - 1, states[j]]
    assign(product(product(jacobian, remaining), jacobian.T), covariance)


@sealed_kernel
def carry_adjoint(
    states: Indices, local: Matrix, remaining: Matrix, mean_bar: Vector, covariance_bar: Matrix
) -> tuple[Matrix, Matrix]:
    """The cotangents of `local` and of P, for a symmetric `covariance_bar`."""
    jacobian, local_bar = rows_of(local, states), np.zeros(local.shape)
    half = product(covariance_bar, jacobian)
    jacobian_bar = product(half, remaining)
    for i in range(states.size):
        local_bar[remaining.shape[0], states[i]] = mean_bar[i]
        for j in range(remaining.shape[0]):
            local_bar[j, states[i]] = 2 * jacobian_bar[i, j]
    return local_bar, product(jacobian.T, half)
