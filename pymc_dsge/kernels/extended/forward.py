"""The filters' pass over the sample.

The extended filter linearises the observables at the prediction ẑ, and the next states at the updated mean. The
iterated filter moves the first point until it is the updated mean, which is Gauss–Newton for the mode of z.
"""

import numpy as np

from pymc_dsge.kernels import status
from pymc_dsge.kernels.dynamic.path import NOISE, advance
from pymc_dsge.kernels.dynamic.workspace import Work, restore
from pymc_dsge.kernels.extended.policy import TOO_SHORT, Filter, linearize
from pymc_dsge.kernels.extended.update import carry, prior_of, update
from pymc_dsge.kernels.kalman.gain import rounding_floor
from pymc_dsge.kernels.sealed import Matrices, Matrix, Vector, sealed_kernel

MAX_ITERATIONS = 50

# By period: the states' mean and covariance before it, and 1 if its iteration settled. Then, for the observables and
# for the next states in turn: the point, the local there, and the path.
Trace = tuple[Matrix, Matrices, Vector, Matrix, Matrices, Matrices]


@sealed_kernel
def _move(plan: Filter, work: Work, coefficients: Matrix, target: Vector, point: Vector, local: Matrix) -> int:
    for j in range(point.size):
        point[j] = target[j]
    return linearize(plan, work, coefficients, point, local)


@sealed_kernel
def _find_mode(
    plan: Filter,
    work: Work,
    coefficients: Matrix,
    prior: Vector,
    covariance: Matrix,
    errors: Matrix,
    row: Vector,
    floor: Vector,
    point: Vector,
    local: Matrix,
) -> int:
    """Move `point` and its `local` to the fixed point of the update. Aitken's factor damps an iteration that swings."""
    states, observed = plan.path.states, plan.stack[plan.path.states.size :]
    last, scale, length, previous = np.zeros(point.size), np.ones(point.size), 1.0, np.inf
    for j in range(states.size):
        scale[j] += abs(work.levels[states[j]])
    for _ in range(MAX_ITERATIONS):
        density, mean = update(observed, local, point, prior, covariance, errors, row, floor)[:2]
        size, along, squared = 0.0, 0.0, 0.0
        for j in range(point.size):
            move = (mean[j] - point[j]) / scale[j]
            along, squared = along + last[j] * (last[j] - move), squared + (last[j] - move) ** 2
            size, last[j] = max(size, abs(move)), move
        if np.isnan(density):
            return status.SINGULAR
        if size <= plan.tolerance or 0.9 * previous < size < NOISE / 100:
            return status.OK
        if squared > 0 and (length != 1.0 or size > 0.3 * previous):
            length = min(max(length * along / squared, 0.01), 4.0)
        previous, share = size, length
        for j in range(point.size):
            point[j] += length * last[j] * scale[j]
        while True:
            outcome = linearize(plan, work, coefficients, point, local)
            if outcome == status.OK:
                break
            if outcome == TOO_SHORT or length < 0.01 * share:
                return outcome
            length /= 2
            for j in range(point.size):
                point[j] -= length * last[j] * scale[j]
    return status.NOT_CONVERGED


@sealed_kernel
def filter_forwards(
    plan: Filter,
    work: Work,
    coefficients: Matrix,
    start: Matrix,
    shocks: Matrix,
    errors: Matrix,
    data: Matrix,
    trace: Trace,
) -> tuple[int, int, float]:
    """A status, the period that it concerns, and the log likelihood. `data` are deviations from the steady state.

    A period whose iteration does not settle, as when the mode lies on a kink, takes the extended filter's step.
    """
    means, covariances, settled, points, locals_, paths = trace
    states, observed = plan.path.states, plan.stack[plan.path.states.size :]
    floor, value, dynamic = np.zeros(observed.size), 0.0, plan.factors.shape[0] == 0
    restore(start, covariances[0])
    for t in range(data.shape[0]):
        first, second, outcome = 2 * t, 2 * t + 1, status.NOT_CONVERGED
        point, local = points[first], locals_[first]
        prior, covariance = prior_of(means[t], covariances[t], shocks)
        if dynamic:
            advance(plan.path, work)
        if plan.iterated:
            outcome = _move(plan, work, coefficients, prior, point, local)
            if outcome == status.OK:
                outcome = _find_mode(plan, work, coefficients, prior, covariance, errors, data[t], floor, point, local)
            settled[t] = outcome == status.OK
        if outcome > status.OK:
            outcome = _move(plan, work, coefficients, prior, point, local)
        if outcome != status.OK:
            return outcome, t, value
        restore(work.path[: paths.shape[1]], paths[first])
        density, mean, remaining, _, joint = update(observed, local, point, prior, covariance, errors, data[t], floor)[
            :5
        ]
        if not abs(density) < np.inf:
            return status.SINGULAR if np.isnan(density) else status.NON_FINITE, t, value
        if t == 0:
            floor = rounding_floor(joint, point.size)
        if settled[t]:
            restore(points[first:second], points[second:])
            restore(local, locals_[second])
        else:
            outcome = _move(plan, work, coefficients, mean, points[second], locals_[second])
            if outcome != status.OK:
                return outcome, t, value
            restore(work.path[: paths.shape[1]], paths[second])
        carry(states, locals_[second], remaining, means[t + 1], covariances[t + 1])
        if t >= plan.presample:
            value += density
    return status.OK, data.shape[0], value
