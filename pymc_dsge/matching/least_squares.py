"""Bounded least squares: steps that follow a curved valley, in turns with SciPy's trust region.

Means are known far more precisely than variances, so the objective has narrow, curved valleys, along which straight
steps crawl. An evaluation is much cheaper than a Jacobian, so each step is corrected back onto the valley's floor.
"""

from typing import Any

import numpy as np
from scipy import optimize

from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.problem import Objective

EVALUATIONS_PER_TURN = 15
CORRECTIONS = 8


def gauss_newton_step(objective: Objective, point: Floats, room: list[Floats], ridge: float) -> tuple[Floats, float]:
    """The step within `room` that is best for the linearised residuals, and the share of the objective that it saves.

    `ridge` charges for its length, in each parameter's own scale.
    """
    residuals, scales = objective.residuals(point), objective.unknowns.scales(point)
    size = np.linalg.norm(residuals)
    if size == 0:
        return 0 * point, 0.0
    slopes = np.vstack([objective.jacobian(point) * scales / size, ridge * np.eye(len(point))])
    low, high = room[0] / scales, room[1] / scales
    limits = low, np.maximum(high, low + 1e-300)
    found = optimize.lsq_linear(slopes, np.concatenate([-residuals / size, 0 * point]), limits, method="bvls")
    return found.x * scales, 1 - 2 * found.cost


def _corrected(objective: Objective, point: Floats, step: Floats, room: list[Floats], ridge: float) -> Floats:
    """The step, bent until the residuals at its end are those that the linearisation promised."""
    residuals, jacobian, scales = (
        objective.residuals(point),
        objective.jacobian(point),
        objective.unknowns.scales(point),
    )
    promised, size = residuals + jacobian @ step, np.linalg.norm(residuals)
    free = scales * ((step - room[0] > 1e-12 * scales) & (room[1] - step > 1e-12 * scales))
    inverse = np.linalg.pinv(np.vstack([jacobian * free / size, ridge * np.eye(len(point))]))[:, : len(residuals)]
    best, lowest = step, np.inf
    for _ in range(CORRECTIONS):
        if not (value := objective(point + step)) < lowest:
            break
        best, lowest = step, value
        if value < 0.9 * promised @ promised + 0.1 * size**2:
            break
        step = (step + free * (inverse @ (promised - objective.residuals(point + step))) / size).clip(*room)
    return best


def _follow_valley(objective: Objective, point: Floats, last: int) -> Floats:
    """Levenberg and Marquardt's method with corrected steps, for as long as they gain much."""
    unknowns, ridge = objective.unknowns, 1e-2
    while objective.evaluations + CORRECTIONS + 2 < last and ridge < 1e4:
        # At a bound a standard deviation's slope vanishes, and a root may be one, so no step goes all the way.
        reach, value = unknowns.scales(point) / 2, objective(point)
        room = [(0.8 * (bound - point)).clip(-reach, reach) for bound in unknowns.box]
        step, gain = gauss_newton_step(objective, point, room, ridge)
        if gain < 1e-10:
            break
        trial = point + _corrected(objective, point, step, room, ridge)
        success = (1 - objective(trial) / value) / gain
        point = trial if success > 0 else point
        ridge *= 0.5 if success > 0.75 else 1.0 if success > 0.3 else 1.5 if success > 0 else 3.0
        if objective(point) < 1e-25:
            break
    return point


def least_squares(objective: Objective, point: Floats, max_nfev: int, **options: Any) -> Any:
    last = objective.evaluations + max_nfev
    while True:
        before, point = objective(point), _follow_valley(objective, point, last - 1)
        size = np.sqrt(objective(point)) or 1.0
        result = optimize.least_squares(
            lambda x, size=size: objective.residuals(x) / size,
            point,
            lambda x, size=size: objective.jacobian(x) / size,
            objective.unknowns.box,
            max_nfev=max(1, min(EVALUATIONS_PER_TURN, last - objective.evaluations)),
            **options,
        )
        stalled = objective(result.x) >= (1 - (options["ftol"] or 0)) * before
        if result.status != 0 or stalled or objective.evaluations >= last - 1:
            result.success |= objective.evaluations < last - 1
            result.message = result.message if result.status or not result.success else "No step lowers the objective."
            return result
        point = result.x
