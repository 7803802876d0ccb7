"""The deterministic path from a state: sweeps repeated to a tolerance, which is Newton's method on all periods."""

import numpy as np

from pymc_dsge.kernels.dynamic.local import spill, sweep_back, sweep_forward
from pymc_dsge.kernels.dynamic.workspace import Plan, Work, new_workspace, rest, restore
from pymc_dsge.kernels.jit import kernel
from pymc_dsge.kernels.sealed import Indices, Matrix, Vector, sealed_kernel

MAX_SWEEPS = 60
MAX_HALVINGS = 12
MAX_STAGES = 60
SHORTEST_STAGE = 1e-3
LONGEST_HORIZON = 4000
# A relative distance from the steady state at which its linear rule may be infeasible.
FAR = 0.05
# How far, relative to 1 + |y|, a steady state may be from a solution of the dynamic equations.
AT_REST = 1e-5
# Steps this small that no longer shrink are rounding error.
NOISE = 1e-7


@sealed_kernel
def follow_rule(plan: Plan, work: Work, previous: Vector, current: Vector) -> None:
    """`current` ← the closing rule at the states in `previous`."""
    last = work.path.shape[0] - 1
    for i in range(current.size):
        current[i] = work.intercept[i]
    for j in range(plan.states.size):
        gap = previous[plan.states[j]] - work.levels[plan.states[j]]
        for i in range(current.size):
            current[i] += gap * work.rules[last, j, i]


@sealed_kernel
def converge(plan: Plan, work: Work, tolerance: float) -> bool:
    """Repeat the sweeps from the path at hand. A step that leaves the model's domain is halved."""
    path, before, last = work.path, np.empty(work.path.shape), work.path.shape[0] - 1
    follow_rule(plan, work, path[last - 1], path[last])
    previous, halvings = np.inf, 0
    for sweep in range(MAX_SWEEPS):
        if sweep_back(plan, work):
            if sweep == 0 or halvings == MAX_HALVINGS:
                return False
            halvings += 1
            for i in range(path.size):
                path.flat[i] = 0.5 * (path.flat[i] + before.flat[i])
            continue
        restore(path, before)
        size = sweep_forward(plan, work)
        if size <= tolerance or 0.9 * previous < size < NOISE:
            return True
        if not size < 1e6:
            break
        previous = size
    return False


@sealed_kernel
def aim(plan: Plan, work: Work, target: Vector, share: float) -> None:
    """Move z = (s_0 − s̄, e_1) by `share` of the way to `target`, and the path by its linear response."""
    path, step, states = work.path, work.step, plan.states
    for i in range(step.size):
        step.flat[i] = 0.0
    for j in range(target.size):
        if j < states.size:
            change = share * (work.levels[states[j]] + target[j] - path[0, states[j]])
            path[0, states[j]] += change
        else:
            change = share * (target[j] - work.shocks[j - states.size])
            work.shocks[j - states.size] += change
        for i in range(path.shape[1]):
            step[1, i] += change * work.rules[1, j, i]
    sweep_forward(plan, work)


@sealed_kernel
def _solve_path(plan: Plan, work: Work, target: Vector, tolerance: float) -> bool:
    """Go from the solved path at hand to that of z = `target`, in stages if one step fails.

    After a failure the workspace holds the path of the last stage that was reached.
    """
    path, shocks = np.empty(work.path.shape), np.empty(work.shocks.size)
    left, stage = 1.0, 1.0
    for _ in range(MAX_STAGES):
        restore(work.path, path)
        for j in range(shocks.size):
            shocks[j] = work.shocks[j]
        aim(plan, work, target, stage / left)
        if converge(plan, work, tolerance):
            if stage == left:
                return True
            left -= stage
            stage = min(2 * stage, left)
            continue
        restore(path, work.path)
        for j in range(shocks.size):
            work.shocks[j] = shocks[j]
        stage /= 2
        if sweep_back(plan, work) or stage < SHORTEST_STAGE:
            break
    return False


@sealed_kernel
def advance(plan: Plan, work: Work) -> None:
    """Let a period pass without shocks. The rest of the path still solves the model; the rules are a period old."""
    path, last = work.path, work.path.shape[0] - 1
    for i in range(path.size - path.shape[1]):
        path.flat[i] = path.flat[i + path.shape[1]]
    follow_rule(plan, work, path[last - 1], path[last])
    for j in range(work.shocks.size):
        work.shocks[j] = 0.0


@sealed_kernel
def _truncation_error(plan: Plan, work: Work) -> float:
    """What closing the path with the linear rule does to period 1: that rule's error in period H, carried back."""
    horizon, news, size = work.path.shape[0] - 2, np.empty(work.levels.size), 0.0
    if plan.linear:
        return size
    follow_rule(plan, work, work.path[horizon - 1], news)
    for i in range(news.size):
        news[i] -= work.path[horizon, i]
    for t in range(horizon, 0, -1):
        size = spill(plan, work, t, news)
    return size


@sealed_kernel
def _distance(states: Indices, levels: Vector, point: Vector) -> float:
    gap = 0.0
    for j in states:
        gap = max(gap, abs(point[j] - levels[j]) / (1.0 + abs(levels[j])))
    return gap


@sealed_kernel
def travel(plan: Plan, work: Work, target: Vector, tolerance: float) -> float:
    """Solve for z = `target`, and return the truncation error.

    Without a solution it is NaN; or infinity if the path ended while still on its way back, where the linear rule
    may be outside the model's domain. The straight line from the state at hand may be infeasible, so a second try
    starts from the steady state.
    """
    for attempt in range(2):
        if attempt:
            rest(work)
        if _solve_path(plan, work, target, tolerance):
            return _truncation_error(plan, work)
    horizon = work.path.shape[0] - 2
    end = _distance(plan.states, work.levels, work.path[horizon])
    return np.inf if FAR < end < 0.999 * _distance(plan.states, work.levels, work.path[horizon // 2]) else np.nan


@sealed_kernel
def is_at_rest(plan: Plan, work: Work) -> bool:
    """Whether the steady state solves the dynamic equations, as one that was never checked need not."""
    if sweep_back(plan, work):
        return False
    for i in range(work.levels.size):
        if not abs(work.step[work.path.shape[0] - 2, i]) <= AT_REST * (1.0 + abs(work.levels[i])):
            return False
    return True


@sealed_kernel
def natural_horizon(plan: Plan, levels: Vector, theta: Vector, response: Matrix, tolerance: float) -> int:
    """The first H with ‖Aᴴ‖² ‖Sᴴ‖ below the tolerance, on probes of unit relative size.

    States decay by A, the linear rule's error is of their square, and it reaches the present through S = −M⁻¹ lead.
    """
    if plan.linear:
        return 1
    work = new_workspace(plan, levels, theta, response, 1)
    if sweep_back(plan, work):
        return 2
    state, later, news = np.empty(levels.size), np.empty(levels.size), np.empty(levels.size)
    for i in range(levels.size):
        news[i] = (1.0 + abs(levels[i])) * np.sin(1.0 + i * i)
        state[i] = levels[i] + news[i]
    for horizon in range(2, LONGEST_HORIZON):
        follow_rule(plan, work, state, later)
        state, later = later, state
        if not _distance(plan.states, levels, state) ** 2 * spill(plan, work, 1, news) > tolerance:
            return horizon
    return LONGEST_HORIZON


@kernel
def longer_horizon(horizon: int) -> int:
    return min(horizon + max(horizon // 2, 4), LONGEST_HORIZON)
