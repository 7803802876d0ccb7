"""The recursions of the Kalman smoother.

Let ρₜ be the derivative of the log likelihood in the predicted stack, and −Ωₜ its second derivative. Anything whose
prediction error has covariance X with the stack's is revised by X ρₜ, and its variance falls by X Ωₜ X′. With
R = [I, −K], both come from the adjoint of a filter step:

    ρₜ = R′ M′ ρₜ₊₁ + (0, f),    Ωₜ = R′ M′ Ωₜ₊₁ M R + diag(0, F⁻¹).
"""

import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.kalman.gain import condition, condition_adjoint, predict_covariance, rounding_floor
from pymc_dsge.kernels.kalman.ordinary import predict_mean, update_mean, update_mean_adjoint
from pymc_dsge.kernels.kalman.start import first_covariance
from pymc_dsge.kernels.linalg import assign, copy, gemm, product


@kernel
def first_period(
    loading: Floats, noise: Floats, errors: Floats, wide: Ints, diffuse: bool
) -> tuple[bool, Floats, Floats, Floats, Floats]:
    """Whether the start exists; P and the unit roots' basis before it; its covariance of the stack, and the floor."""
    joint = np.empty(noise.shape)
    exists, covariance, basis, _, _ = first_covariance(
        loading, noise, errors, wide, diffuse, np.empty(loading.shape), joint
    )
    return exists, covariance, basis, joint, rounding_floor(joint, loading.shape[1])


@kernel
def filter_forwards(
    loading: Floats, noise: Floats, prediction: Floats, joint: Floats, data: Floats, floor: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Each period's log density, filtered mean and covariance, gain and score. It overwrites its first prediction."""
    (periods, observables), (size, states) = data.shape, loading.shape
    densities, means, covariances = np.zeros(periods), np.zeros((periods, states)), np.zeros((periods, states, states))
    gains, scores, spread = np.zeros((periods, observables, size)), np.zeros(data.shape), np.empty(loading.shape)
    for t in range(periods):
        densities[t] = condition(joint, data[t], floor, gains[t], covariances[t])
        densities[t] += update_mean(gains[t], prediction, data[t], means[t], scores[t])
        predict_covariance(loading, noise, covariances[t], spread, joint)
        predict_mean(loading, means[t], prediction)
    return densities, means, covariances, gains, scores


@kernel
def smooth_backwards(loading: Floats, gains: Floats, scores: Floats, variances: bool) -> tuple[Floats, Floats]:
    """ρ and, if `variances` are wanted, Ω. Each has one more period, of zeros, after the last."""
    (periods, observables), (size, states) = scores.shape, loading.shape
    pulls, precisions = np.zeros((periods + 1, size)), np.zeros((periods + 1 if variances else 0, size, size))
    transposed, pull, seed = copy(loading.T), np.empty(states), np.empty((observables, size))
    precision = np.empty((states, states))
    for t in range(periods - 1, -1, -1):
        predict_mean(transposed, pulls[t + 1], pull)
        update_mean_adjoint(gains[t], scores[t], 1.0, pull, pulls[t], seed)
        if variances:
            seed.fill(0.0)
            assign(gains[t, :, states:], seed[:, states:])
            gemm(1.0, transposed, product(precisions[t + 1], loading), 0.0, precision)
            condition_adjoint(gains[t], seed, precision, precisions[t])
    return pulls, precisions
