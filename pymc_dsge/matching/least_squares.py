"""Bounded least squares: SciPy's trust region, in turns with undamped Gauss–Newton steps.

Means are known far more precisely than variances, so the objective has narrow, curved valleys. A trust region crawls
along one for hundreds of iterations, whereas a full step leaves it and the next one comes down further along.
"""

from typing import Any

import numpy as np
from scipy import optimize

from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.problem import Objective

EVALUATIONS_PER_TURN = 15
STEPS_UPHILL = 3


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


def _leap(objective: Objective, point: Floats, last: int) -> Floats:
    """The best point on a path of full steps, which is given up after a few that do not improve on it."""
    unknowns, best, lowest, uphill = objective.unknowns, point, objective(point), 0
    while uphill < STEPS_UPHILL and objective.evaluations < last:
        # At a bound a standard deviation's slope vanishes, and a root may be one, so no step goes all the way.
        reach = unknowns.scales(point) / 2
        room = [(0.7 * (bound - point)).clip(-reach, reach) for bound in unknowns.box]
        step, gain = gauss_newton_step(objective, point, room, 1e-4)
        if gain < 1e-6 or not np.isfinite(value := objective(point + step)):
            break
        point, uphill = point + step, 0 if value < 0.999 * lowest else uphill + 1
        if value < lowest:
            best, lowest = point, value
    return best


def least_squares(objective: Objective, point: Floats, max_nfev: int, **options: Any) -> Any:
    last = objective.evaluations + max_nfev
    while True:
        point = _leap(objective, point, last - 1)
        size = np.sqrt(objective(point)) or 1.0
        result = optimize.least_squares(
            lambda x, size=size: objective.residuals(x) / size,
            point,
            lambda x, size=size: objective.jacobian(x) / size,
            objective.unknowns.box,
            max_nfev=max(1, min(EVALUATIONS_PER_TURN, last - objective.evaluations)),
            **options,
        )
        if result.status != 0 or objective.evaluations >= last - 1 or np.array_equal(result.x, point):
            result.success |= objective.evaluations < last - 1
            result.message = result.message if result.status or not result.success else "No step lowers the objective."
            return result
        point = result.x
