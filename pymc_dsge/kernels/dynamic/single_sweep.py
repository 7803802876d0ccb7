"""Mennuni and Stepanchuk's sweep, taken a fixed number of times.

An auxiliary path leads from the state to the steady state. Going back along it, the nonlinear equations are solved
at each point with next period's variables given by the last local rule, and linearised there for the next rule.
"""

import numpy as np

from pymc_dsge.kernels.dynamic.path import converge
from pymc_dsge.kernels.dynamic.workspace import PathPlan, Plan, Work, new_workspace, restore
from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel


@sealed_kernel
def _extrapolate(value: Vector, rule: Matrix, anchor: Vector, point: Vector, result: Vector) -> None:
    """`result` ← value + rule′ (point − anchor), where the shocks that `point` lacks are zero."""
    for i in range(result.size):
        result[i] = value[i]
    for j in range(anchor.size):
        gap = (point[j] if j < point.size else 0.0) - anchor[j]
        for i in range(result.size):
            result[i] += gap * rule[j, i]


@sealed_kernel
def _solve_locally(plan: Plan, local: Work, anchor: Vector, point: Vector, tolerance: float) -> bool:
    """Replace the local solution at `anchor`, which `local` holds, by that at `point`; and `anchor` by `point`."""
    count, value, rule = plan.states.size, local.path[1], local.rules[1]
    _extrapolate(value, rule, anchor, point[:0], local.intercept)
    restore(rule, local.rules[2])
    _extrapolate(value, rule, anchor, point, value)
    for j in range(point.size):
        anchor[j] = point[j]
        if j < count:
            local.path[0, plan.states[j]] = local.levels[plan.states[j]] + point[j]
        else:
            local.shocks[j - count] = point[j]
    return converge(plan, local, tolerance)


@kernel
def fixed_sweeps(
    plan: PathPlan,
    levels: Floats,
    theta: Floats,
    response: Floats,
    target: Floats,
    horizon: int,
    sweeps: int,
    jump: int,
    substeps: int,
    tolerance: float,
) -> tuple[int, Floats, Floats]:
    """0 or the period without a local solution; y in period 1 for z = `target`; and its rule.

    A sweep visits every `jump`-th point, in `substeps` equal moves. The first auxiliary path follows the steady
    state's rule, and later ones the rules of the sweep before.
    """
    count, size, visits = plan.states.size, levels.size, (horizon - 1) // jump + 1
    # Rules that no later sweep needs are not kept.
    kept = visits if sweeps > 1 else 1
    anchors, values, rules = np.zeros((kept, target.size)), np.empty((kept, size)), np.empty((kept, target.size, size))
    for k in range(kept):
        restore(response, rules[k])
        for i in range(size):
            values[k, i] = levels[i]
    points, point, between, current = np.zeros((visits, target.size)), target.copy(), target.copy(), np.empty(size)
    for _ in range(sweeps):
        for t in range(horizon):
            for j in range(target.size):
                point[j] = target[j] if t == 0 else current[plan.states[j]] - levels[plan.states[j]] if j < count else 0
                if t % jump == 0:
                    points[t // jump, j] = point[j]
            k = min((t + jump - 1) // jump, kept - 1)
            _extrapolate(values[k], rules[k], anchors[k], point, current)
        local, anchor = new_workspace(plan, levels, theta, response, 1), np.zeros(target.size)
        for k in range(visits - 1, -1, -1):
            for left in range(substeps - 1, -1, -1):
                for j in range(target.size):
                    between[j] = points[k, j] + (anchor[j] - points[k, j]) * left / (left + 1)
                if not _solve_locally(plan, local, anchor, between, tolerance):
                    return k * jump + 1, current, rules[0]
            if k < kept:
                restore(points[k : k + 1], anchors[k : k + 1])
                restore(local.path[1:2], values[k : k + 1])
                restore(local.rules[1], rules[k])
    return 0, values[0], rules[0]
