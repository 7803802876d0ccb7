"""The exact diffuse filter for the first periods, and its adjoint.

The stack has covariance S + κ D D′ with κ → ∞. D starts as M Z R⁻¹ N, where Z spans the unit roots, R = Z′ A Z, and N
makes Z N orthonormal over the states that carry over to the stack, which is Dynare's scale. An observable i whose row
d of D is not zero is spent on one diffuse direction. In the limit, with k = D d / d′d and Γ = I − k eᵢ′,

    m ← m + k (yᵢ − mᵢ),    S ← Γ S Γ′,    D ← Γ D,

and its log density, without the term in log κ, is −½ log 2π d′d. The period's other observables take an ordinary step.
"""

import math

import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.kalman.gain import LOG_TWO_PI, condition, condition_adjoint, predict_covariance
from pymc_dsge.kernels.kalman.ordinary import predict_adjoint, predict_mean, update_mean, update_mean_adjoint
from pymc_dsge.kernels.kalman.products import invert
from pymc_dsge.kernels.kalman.start import loading_tolerance
from pymc_dsge.kernels.linalg import accumulate, assign, copy, gemm, identity, largest, product

NO_EFFECT = 1e-10

# The period and the row of each observation spent, and D just before it; then D of the states before each period.
Schedule = tuple[Ints, Ints, Floats, Floats]
# Per period: densities, means, covariances, gains, scores and spreads.
# Per observation spent: k, its row of S, and its error.
Trace = tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]


@kernel
def _first_directions(loading: Floats, basis: Floats) -> tuple[Floats, Floats, Floats]:
    """R⁻¹, N by Gram–Schmidt, and Z N with zeros for the states that nothing in the stack depends on."""
    (states, rank), live = basis.shape, copy(basis)
    inverse, scale = product(basis.T, product(loading[:states], basis)), identity(rank)
    invert(inverse)
    for i in range(states):
        if largest(loading[:, i : i + 1]) < NO_EFFECT:
            live[i].fill(0.0)
    for j in range(rank):
        for k in range(j + 1):
            overlap = product(live[:, k : k + 1].T, live[:, j : j + 1])[0, 0]
            step = -overlap if k < j else 1.0 / math.sqrt(overlap) - 1.0
            accumulate(step, live[:, k : k + 1], live[:, j : j + 1])
            accumulate(step, scale[:, k : k + 1], scale[:, j : j + 1])
    return inverse, scale, live


@kernel
def diffuse_schedule(loading: Floats, basis: Floats, data: Floats) -> Schedule:
    """Which observations are spent. That depends on where the data are missing, but not on their values."""
    (size, states), rank = loading.shape, basis.shape[1]
    periods, rows = np.empty(rank, np.int64), np.empty(rank, np.int64)
    before, history = np.empty((rank, size, rank)), np.empty((data.shape[0], states, rank))
    inverse, normalizer, _ = _first_directions(loading, basis)
    directions, spent, scale, tolerances = product(basis, product(inverse, normalizer)), 0, 1.0, np.empty(size)
    for i in range(states, size):
        tolerances[i] = loading_tolerance(loading, i)
    for t in range(data.shape[0]):
        if spent == rank:
            break
        assign(directions[:states], history[t])
        scale = max(scale, largest(history[t]))
        directions = product(loading, history[t])
        for _ in range(size - states):
            # The observable that loads most, for the sake of accuracy.
            best, best_share = -1, 1.0
            for i in range(states, size):
                share = largest(directions[i : i + 1]) / (scale * tolerances[i])
                if share > best_share and not np.isnan(data[t, i - states]):
                    best, best_share = i, share
            if best < 0 or spent == rank:
                break
            periods[spent], rows[spent] = t, best
            assign(directions, before[spent])
            row = before[spent, best : best + 1]
            gemm(-1.0 / product(row, row.T)[0, 0], product(directions, row.T), row, 1.0, directions)
            spent += 1
    return periods[:spent], rows[:spent], before[:spent], history[: periods[spent - 1] + 1 if spent else 0]


@kernel
def diffuse_filter(
    loading: Floats, noise: Floats, schedule: Schedule, prediction: Floats, joint: Floats, data: Floats, floor: Floats
) -> Trace:
    """Carry `prediction` and `joint` from the first period to the first after the diffuse ones.

    The density of a period with a singular covariance is NaN.
    """
    periods, rows, before, history = schedule
    (size, states), length, observables = loading.shape, history.shape[0], data.shape[1]
    means, spreads = np.zeros((length, states)), np.zeros((length, size, states))
    gains, scores, densities = np.zeros((length, observables, size)), np.zeros((length, observables)), np.zeros(length)
    pulls, columns, errors = np.empty((rows.size, size)), np.empty((rows.size, size)), np.empty(rows.size)
    covariances, rest = np.zeros((length, states, states)), copy(data[:length])
    for t in range(length):
        for s in range(rows.size):
            if periods[s] != t:
                continue
            row = rows[s]
            moments = product(before[s], before[s, row : row + 1].T)
            densities[t] -= 0.5 * (LOG_TWO_PI + math.log(moments[row, 0]))
            errors[s], rest[t, row - states] = data[t, row - states] - prediction[row], np.nan
            for i in range(size):
                pulls[s, i], columns[s, i] = moments[i, 0] / moments[row, 0], joint[row, i]
                prediction[i] += pulls[s, i] * errors[s]
            for i in range(size):
                for j in range(size):
                    joint[i, j] += pulls[s, i] * (pulls[s, j] * columns[s, row] - columns[s, j])
                    joint[i, j] -= columns[s, i] * pulls[s, j]
        densities[t] += condition(joint, rest[t], floor, gains[t], covariances[t])
        densities[t] += update_mean(gains[t], prediction, rest[t], means[t], scores[t])
        predict_covariance(loading, noise, covariances[t], spreads[t], joint)
        predict_mean(loading, means[t], prediction)
    return densities, means, covariances, gains, scores, spreads, pulls, columns, errors


@kernel
def _spend_adjoint(
    row: int,
    directions: Floats,
    pull: Floats,
    column: Floats,
    error: float,
    weight: float,
    prediction_bar: Floats,
    joint_bar: Floats,
    directions_bar: Floats,
) -> float:
    """Carry m̄, S̄ and D̄ back over one observation spent, and return the derivative with respect to it."""
    size, rank = directions.shape
    pull_bar, turned, norm = np.empty(size), np.zeros(size), 0.0
    error_bar = curvature = along = 0.0
    for i in range(size):
        pull_bar[i] = prediction_bar[i] * error
        for j in range(size):
            turned[i] += joint_bar[i, j] * pull[j]
            pull_bar[i] += 2.0 * joint_bar[i, j] * (pull[j] * column[row] - column[j])
        for j in range(rank):
            pull_bar[i] -= directions_bar[i, j] * directions[row, j]
        error_bar += prediction_bar[i] * pull[i]
        curvature += turned[i] * pull[i]
        along += pull_bar[i] * pull[i]
    prediction_bar[row] -= error_bar
    for i in range(size):
        joint_bar[i, row] -= turned[i]
        joint_bar[row, i] -= turned[i]
    joint_bar[row, row] += curvature
    for j in range(rank):
        norm += directions[row, j] ** 2
    for j in range(rank):
        row_bar = -(weight + 2.0 * along) * directions[row, j] / norm
        for i in range(size):
            row_bar += pull_bar[i] * directions[i, j] / norm - pull[i] * directions_bar[i, j]
            directions_bar[i, j] += pull_bar[i] * directions[row, j] / norm
        directions_bar[row, j] += row_bar
    return error_bar


@kernel
def diffuse_filter_adjoint(
    loading: Floats,
    basis: Floats,
    schedule: Schedule,
    trace: Trace,
    presample: int,
    prediction_bar: Floats,
    joint_bar: Floats,
    loading_bar: Floats,
    noise_bar: Floats,
    data_bar: Floats,
    basis_bar: Floats,
) -> None:
    """Carry m̄ and S̄ back to the first period, add to M̄ and W̄, and fill ȳ and Z̄, which must start at zero."""
    periods, rows, before, history = schedule
    _, means, _, gains, scores, spreads, pulls, columns, errors = trace
    (size, states), observables = loading.shape, scores.shape[1]
    mean_bar, covariance_bar, gain_bar = np.empty(states), np.empty((states, states)), np.empty((observables, size))
    for t in range(history.shape[0] - 1, -1, -1):
        weight = 1.0 if t >= presample else 0.0
        predict_adjoint(
            loading, means[t], spreads[t], prediction_bar, joint_bar, loading_bar, noise_bar, mean_bar, covariance_bar
        )
        update_mean_adjoint(gains[t], scores[t], weight, mean_bar, prediction_bar, gain_bar)
        condition_adjoint(gains[t], gain_bar, covariance_bar, joint_bar)
        for i in range(observables):
            data_bar[t, i] = -prediction_bar[states + i]
        directions_bar = np.zeros((size, basis_bar.shape[1]))
        assign(basis_bar, directions_bar[:states])
        for s in range(rows.size - 1, -1, -1):
            if periods[s] == t:
                data_bar[t, rows[s] - states] = _spend_adjoint(
                    rows[s], before[s], pulls[s], columns[s], errors[s], weight,
                    prediction_bar, joint_bar, directions_bar,
                )  # fmt: skip
        gemm(1.0, directions_bar, history[t].T, 1.0, loading_bar)
        gemm(1.0, loading.T, directions_bar, 0.0, basis_bar)
    if history.shape[0]:
        # Back through Z R⁻¹ N. Only N N′ matters, which is the inverse of the Gram matrix of Z's live rows.
        inverse, scale, live = _first_directions(loading, basis)
        through_scale = product(product(live, product(history[0].T, basis_bar)), scale.T)
        assign(product(basis_bar, product(inverse, scale).T), basis_bar)
        turned = product(basis, product(product(basis, inverse).T, basis_bar))
        gemm(-1.0, turned, basis.T, 1.0, loading_bar[:states])
        gemm(-1.0, loading[:states].T, turned, 1.0, basis_bar)
        accumulate(-1.0, through_scale, basis_bar)
