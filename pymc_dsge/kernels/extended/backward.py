"""The adjoint of the filters' pass.

The iterated filter's point solves z = Φ(z), where Φ is the update under the linearisation at z. Its derivative is P W,
with P the updated covariance and W = Σᵢ scoreᵢ ∇²hᵢ. So the cotangent z̄ of the point acts as the cotangent
λ = (I − W P)⁻¹ z̄ of the updated mean, however many iterations found it.
"""

import numpy as np

from pymc_dsge.kernels.dynamic.workspace import Work, restore
from pymc_dsge.kernels.extended.forward import Trace
from pymc_dsge.kernels.extended.policy import Filter, Totals, linearize_adjoint, new_totals, recall
from pymc_dsge.kernels.extended.update import carry_adjoint, prior_of, update, update_adjoint
from pymc_dsge.kernels.kalman.gain import symmetrize
from pymc_dsge.kernels.kalman.ordinary import predict_mean
from pymc_dsge.kernels.linalg import accumulate, assign
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel


@sealed_kernel
def _quadratic(matrix: Matrix, vector: Vector) -> float:
    total = 0.0
    for i in range(vector.size):
        for j in range(vector.size):
            total += vector[i] * matrix[i, j] * vector[j]
    return total


@sealed_kernel
def _through_fixed_point(
    plan: Filter,
    work: Work,
    coefficients: Matrix,
    point: Vector,
    covariance: Matrix,
    remaining: Matrix,
    score: Vector,
    residual: Vector,
    scratch: Totals,
) -> Vector:
    """λ for z̄ = `residual`, by conjugate gradients: I − W P is symmetric in the inner product of P."""
    observed, count = plan.stack[plan.path.states.size :], point.size
    solution, direction, spread = np.zeros(count), np.zeros(count), np.empty(count)
    local_bar = np.zeros((count + 1, work.levels.size))
    small, before = 1e-22 * _quadratic(covariance, residual), np.inf
    for _ in range(2 * count):
        size = _quadratic(remaining, residual)
        if not size > small:
            break
        for j in range(count):
            direction[j] = residual[j] + size / before * direction[j]
        predict_mean(remaining, direction, spread)
        for j in range(count):
            for i in range(observed.size):
                local_bar[j, observed[i]] = spread[j] * score[i]
        image, curvature = linearize_adjoint(plan, work, coefficients, point, local_bar, False, scratch), 0.0
        for j in range(count):
            image[j] = direction[j] - image[j]
            curvature += spread[j] * image[j]
        if not curvature > 0:
            break
        for j in range(count):
            solution[j] += size / curvature * direction[j]
            residual[j] -= size / curvature * image[j]
        before = size
    # What is left is in the null space of P, where the operator is the identity.
    for j in range(count):
        solution[j] += residual[j]
    return solution


@sealed_kernel
def filter_backwards(
    plan: Filter,
    work: Work,
    coefficients: Matrix,
    shocks: Matrix,
    errors: Matrix,
    data: Matrix,
    trace: Trace,
    weight: float,
    totals: Totals,
    shocks_bar: Matrix,
    errors_bar: Matrix,
    data_bar: Matrix,
) -> Matrix:
    """Add to the cotangents, for `weight` on the log likelihood. Return that of the first covariance of the states."""
    means, covariances, settled, points, locals_, paths = trace
    states, observed, count = plan.path.states, plan.stack[plan.path.states.size :], points.shape[1]
    floor, nothing, scratch = np.zeros(observed.size), np.zeros(count), new_totals(work, coefficients)
    mean_bar, covariance_bar = np.zeros(states.size), np.zeros((states.size, states.size))
    for t in range(data.shape[0] - 1, -1, -1):
        first, second, counted = 2 * t, 2 * t + 1, weight if t >= plan.presample else 0.0
        prior, covariance = prior_of(means[t], covariances[t], shocks)
        step = update(observed, locals_[first], points[first], prior, covariance, errors, data[t], floor)
        local_bar, remaining_bar = carry_adjoint(states, locals_[second], step[2], mean_bar, covariance_bar)
        recall(plan, work, points[second], paths[first if settled[t] else second])
        if settled[t]:
            trial = np.empty(local_bar.shape)
            restore(local_bar, trial)
            direct = update_adjoint(observed, step, counted, nothing, remaining_bar, trial)[0]
            point_bar = linearize_adjoint(plan, work, coefficients, points[first], trial, False, scratch)
            for j in range(count):
                point_bar[j] += direct[j]
            updated_bar = _through_fixed_point(
                plan, work, coefficients, points[first], covariance, step[2], step[3], point_bar, scratch
            )
        else:
            updated_bar = linearize_adjoint(plan, work, coefficients, points[second], local_bar, True, totals)
            local_bar = np.zeros(local_bar.shape)
            recall(plan, work, points[first], paths[first])
        direct, prior_bar, spread_bar, noise_bar, prediction_bar = update_adjoint(
            observed, step, counted, updated_bar, remaining_bar, local_bar
        )
        point_bar = linearize_adjoint(plan, work, coefficients, points[first], local_bar, True, totals)
        for j in range(states.size):
            mean_bar[j] = prior_bar[j] + (0.0 if settled[t] else point_bar[j] + direct[j])
        for i in range(observed.size):
            data_bar[t, i] = -prediction_bar[count + i]
        symmetrize(spread_bar)
        assign(spread_bar[: states.size, : states.size], covariance_bar)
        accumulate(1.0, spread_bar[states.size :, states.size :], shocks_bar)
        accumulate(1.0, noise_bar[count:, count:], errors_bar)
    return covariance_bar
