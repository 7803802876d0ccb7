"""The sealed kernels as Python calls them, and the residuals of many paths at once."""

import numpy as np

from pymc_dsge.kernels.dynamic.local import same_branch, sweep_back
from pymc_dsge.kernels.dynamic.path import advance, aim, is_at_rest, natural_horizon, travel
from pymc_dsge.kernels.dynamic.workspace import PathPlan, Workspace, new_workspace, run_code
from pymc_dsge.kernels.jit import Floats, kernel


@kernel
def horizon_for(plan: PathPlan, levels: Floats, theta: Floats, response: Floats, tolerance: float) -> int:
    """0 if the steady state does not solve the dynamic equations."""
    at_rest = is_at_rest(plan, new_workspace(plan, levels, theta, response, 1))
    return natural_horizon(plan, levels, theta, response, tolerance) if at_rest else 0


@kernel
def workspace_at_rest(plan: PathPlan, levels: Floats, theta: Floats, response: Floats, horizon: int) -> Workspace:
    return new_workspace(plan, levels, theta, response, horizon)


@kernel
def linearize_path(plan: PathPlan, work: Workspace) -> int:
    return sweep_back(plan, work)


@kernel
def move_to(plan: PathPlan, work: Workspace, target: Floats, later: bool, tolerance: float) -> float:
    """`travel`, a period after the path at hand if `later`."""
    if later:
        advance(plan, work)
    return travel(plan, work, target, tolerance)


@kernel
def first_obstacle(plan: PathPlan, work: Workspace, target: Floats) -> int:
    """Push a path towards `target` without solving. Return the period in which it leaves the model's domain, or 0."""
    share, period = 2.0**-12, 0
    while share <= 1 and not period:
        aim(plan, work, target, share)
        share, period = 2 * share, sweep_back(plan, work)
    return period


@kernel
def path_residuals(plan: PathPlan, steady: Floats, paths: Floats, shocks: Floats, residuals: Floats) -> None:
    """Fill `residuals` by path, period and equation; NaN beyond a pole. `steady` are the steady state's registers."""
    point, size, code = steady.copy(), paths.shape[2], plan.code[plan.fixed : plan.values]
    for b in range(paths.shape[0]):
        path = paths[b]
        for t in range(residuals.shape[1]):
            for i in range(3 * size):
                point[i] = path.flat[t * size + i]
            for j in range(plan.shock_count):
                point[3 * size + j] = steady[3 * size + j] + (shocks[b, j] if t == 0 else 0.0)
            run_code(code, point)
            valid = same_branch(plan.poles, point, steady)
            for i in range(size):
                residuals[b, t, i] = point[plan.residuals[i]] if valid else np.nan
