"""One period of the ordinary Kalman filter, and its adjoint.

With the prediction m = M a of the stack and the error v = y − m_y, the score is f = F⁻¹ v, the next mean is m_x + K v,
and the log density is −½ (log det 2πF + v′ f).
"""

import numpy as np

from pymc_dsge.kernels.kalman.gain import add
from pymc_dsge.kernels.linalg import gemm
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel


@sealed_kernel
def predict_mean(loading: Matrix, mean: Vector, prediction: Vector) -> None:
    for i in range(prediction.size):
        total = 0.0
        for j in range(mean.size):
            total += loading[i, j] * mean[j]
        prediction[i] = total


@sealed_kernel
def update_mean(gain: Matrix, prediction: Vector, row: Vector, mean: Vector, score: Vector) -> float:
    """Fill `mean` and `score`, and return −½ v′ F⁻¹ v."""
    states, total = mean.size, 0.0
    for j in range(states):
        mean[j] = prediction[j]
    for i in range(score.size):
        score[i] = 0.0
    for i in range(score.size):
        if not np.isnan(row[i]):
            error = row[i] - prediction[states + i]
            for j in range(states):
                mean[j] += error * gain[i, j]
            for j in range(score.size):
                score[j] += error * gain[i, states + j]
    for i in range(score.size):
        if not np.isnan(row[i]):
            total -= 0.5 * (row[i] - prediction[states + i]) * score[i]
    return total


@sealed_kernel
def update_mean_adjoint(
    gain: Matrix, score: Vector, weight: float, mean_bar: Vector, prediction_bar: Vector, gain_bar: Matrix
) -> None:
    """Fill m̄ = (ā, w f − K′ ā) and `gain_bar`. The `weight` w of the period's density is zero in the presample."""
    states = mean_bar.size
    for j in range(states):
        prediction_bar[j] = mean_bar[j]
    for i in range(score.size):
        total = weight * score[i]
        for j in range(states):
            total -= gain[i, j] * mean_bar[j]
            gain_bar[i, j] = score[i] * mean_bar[j]
        prediction_bar[states + i] = total
        for j in range(score.size):
            gain_bar[i, states + j] = 0.5 * weight * (score[i] * score[j] - gain[i, states + j])


@sealed_kernel
def predict_adjoint(
    loading: Matrix,
    mean: Vector,
    spread: Matrix,
    prediction_bar: Vector,
    joint_bar: Matrix,
    loading_bar: Matrix,
    noise_bar: Matrix,
    mean_bar: Vector,
    covariance_bar: Matrix,
) -> None:
    """M̄ += m̄ a′ + 2 S̄ M P,  W̄ += S̄,  ā ← M′ m̄,  P̄ ← M′ S̄ M."""
    for j in range(mean.size):
        mean_bar[j] = 0.0
    for i in range(prediction_bar.size):
        entry = prediction_bar[i]
        for j in range(mean.size):
            loading_bar[i, j] += entry * mean[j]
            mean_bar[j] += entry * loading[i, j]
    add(1.0, joint_bar, noise_bar)
    half = np.empty(loading.shape)
    gemm(2.0, joint_bar, spread, 1.0, loading_bar)
    gemm(1.0, joint_bar, loading, 0.0, half)
    gemm(1.0, loading.T, half, 0.0, covariance_bar)
