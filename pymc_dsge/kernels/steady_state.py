"""The steady state: a closed form, and numerical roots for what it leaves open. The adjoint is implicit."""

import numpy as np

from pymc_dsge.kernels import status
from pymc_dsge.kernels.dogleg import RANK_TOLERANCE, block_of, jacobian_of, row_weights, solve_block, weigh_rows
from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.linalg import basic_solution, least_squares, lu_factor
from pymc_dsge.kernels.tape import all_finite, backpropagate, execute, gather, run, scatter_add
from pymc_dsge.kernels.zoom import zoom_of
from pymc_dsge.symbolic.plans import SteadyPlan

ROOT_TOLERANCE = 1e-8
# Dynare's tolerance, for values that the user gave, perhaps with few digits.
GIVEN_TOLERANCE = 1e-5
BY_BLOCKS, PINNED, WHOLE, BALANCED, HOMOTOPY = range(5)
MAX_ZOOMS = 4


@kernel
def _worst_residual(plan: SteadyPlan, registers: Floats, zoom: Floats) -> float:
    """The largest residual, zoomed, or else less the rounding error that levels of this size bring."""
    outputs, count = plan.tape.outputs, plan.variable_count
    first = count + plan.tape.input_count - plan.guess.size
    worst = level = 0.0
    for i in range(outputs.size):
        size, factor = abs(registers[outputs[i]]), zoom[outputs[i]]
        if (i < count or i >= first) and not size < np.inf:
            return np.inf
        if i < count:
            level = max(level, size)
        elif i >= first:
            worst = max(worst, size * factor if factor > 1 else size - min(1e-14 * level, 1e-4))
    return worst


@kernel
def _follow_homotopy(plan: SteadyPlan, theta: Floats, registers: Floats, zoom: Floats) -> None:
    """Track the root of r(u; θ₀ + λ(θ − θ₀)) = (1 − λ) r(guess; θ₀) from λ = 0 to 1. θ₀ is the anchor, if any."""
    whole = block_of(plan.blocks, plan.blocks.starts.shape[0] - 2)
    origin = plan.anchor if plan.anchor.size else theta
    start, last = gather(run(plan.tape, origin, plan.guess), whole[2]), plan.guess.copy()
    target, reached, stride = np.empty(start.size), 0.0, 0.25
    for _ in range(60):
        share = min(reached + stride, 1.0)
        for i in range(theta.size):
            registers[i] = theta[i] if share == 1 else origin[i] + share * (theta[i] - origin[i])
        for i in range(last.size):
            registers[theta.size + i] = last[i]
        for i in range(start.size):
            target[i] = (1 - share) * start[i]
        if solve_block(whole, registers, target, zoom, start.size > 0) < GIVEN_TOLERANCE:
            reached, stride, last = share, 2 * stride, gather(registers, whole[1])
            execute(plan.tape.code, registers)
            zoom = zoom_of(plan.tape, registers, last.size)
        else:
            stride /= 4
        if reached == 1 or stride < 1e-3:
            break
    for i in range(theta.size):
        registers[i] = theta[i]


@kernel
def _search(plan: SteadyPlan, theta: Floats, registers: Floats, zoom: Floats, method: int) -> None:
    count, zeros = plan.blocks.starts.shape[0] - 1, np.zeros(plan.variable_count)
    if method == HOMOTOPY:
        _follow_homotopy(plan, theta, registers, zoom)
    else:
        first = 0 if method == BY_BLOCKS else count - 2 if method == PINNED else count - 1
        for number in range(first, count - 2 if method == BY_BLOCKS else first + 1):
            solve_block(block_of(plan.blocks, number), registers, zeros, zoom, method == BALANCED)
    execute(plan.tape.code, registers)


@kernel
def _collapsed(plan: SteadyPlan, registers: Floats) -> bool:
    """Whether the search has slid into a pole at zero, such as c = k = y = 0, where residuals vanish without a root."""
    first, vanished = plan.tape.input_count - plan.guess.size, False
    for j in range(plan.guess.size):
        vanished |= abs(registers[first + j]) < min(1e-8, 1e-6 * abs(plan.guess[j]))
    steepest = 0.0
    for register in plan.blocks.slopes[:, 2]:
        steepest = max(steepest, abs(registers[register]))
    return vanished and steepest > 1e10


@kernel
def _search_and_zoom(plan: SteadyPlan, theta: Floats, registers: Floats, zoom: Floats, method: int) -> float:
    """Search, and go on while the search has only made an equation's terms small. Return the worst residual."""
    for _ in range(MAX_ZOOMS):
        _search(plan, theta, registers, zoom, method)
        before, zoom, shrunk = zoom, zoom_of(plan.tape, registers, plan.guess.size), False
        for register in plan.blocks.residuals:
            shrunk |= zoom[register] > 10 * before[register]
        if not shrunk:
            break
        method = min(method, BALANCED)
    return np.inf if _collapsed(plan, registers) else _worst_residual(plan, registers, zoom)


@kernel
def solve_steady_state(plan: SteadyPlan, theta: Floats) -> tuple[Floats, Floats, Floats, int]:
    """The levels, θ with the parameters that the closed form sets, and the unknowns.

    On failure the first two are NaN, and the unknowns are those that came closest.
    """
    best = run(plan.tape, theta, plan.guess)
    zoom = zoom_of(plan.tape, best, plan.guess.size)
    worst = _worst_residual(plan, best, zoom)
    tolerance = GIVEN_TOLERANCE if worst < GIVEN_TOLERANCE else ROOT_TOLERANCE
    if not plan.checked:
        tolerance = np.inf
    elif plan.guess.size > 0 and worst > 1e-15:
        for method in range(HOMOTOPY + 1):
            registers = run(plan.tape, theta, plan.guess)
            reached = _search_and_zoom(plan, theta, registers, zoom, method)
            if reached < worst:
                best, worst = registers, reached
            # A guess that is already close may still be no root, so only a search's own result ends the loop.
            if reached < ROOT_TOLERANCE and (method > BY_BLOCKS or plan.blocks.starts.shape[0] > 3):
                break
    levels = gather(best, plan.tape.outputs[: plan.variable_count])
    updated = gather(best, plan.tape.outputs[plan.variable_count : plan.variable_count + theta.size])
    solved = worst < tolerance or (not plan.checked and all_finite(levels))
    if not solved:
        levels.fill(np.nan)
        updated.fill(np.nan)
    unknowns = best[theta.size : plan.tape.input_count].copy()
    return levels, updated, unknowns, status.OK if solved else status.NO_STEADY_STATE


@kernel
def _multipliers(jacobian: Floats, wanted: Floats) -> Floats:
    """λ with J′ λ = ū. A partial closed form leaves more equations than unknowns; any independent set will do."""
    if jacobian.shape[0] >= jacobian.shape[1]:
        factors, pivots, ratio = lu_factor(jacobian)
        if ratio > RANK_TOLERANCE:
            return basic_solution(factors, pivots, wanted)
    return least_squares(jacobian.T, wanted, RANK_TOLERANCE)[0]


@kernel
def steady_state_adjoint(
    plan: SteadyPlan,
    theta: Floats,
    levels: Floats,
    updated: Floats,
    unknowns: Floats,
    levels_bar: Floats,
    updated_bar: Floats,
) -> tuple[Floats]:
    """θ̄ = ∂(outputs)/∂θ′ · weights − ∂r/∂θ′ λ, where ∂r/∂u′ λ = ū."""
    if not all_finite(levels):
        return (np.zeros(theta.size),)
    registers, outputs = run(plan.tape, theta, unknowns), plan.tape.outputs
    adjoints = np.zeros(registers.size)
    scatter_add(levels_bar, outputs[: levels.size], adjoints)
    scatter_add(updated_bar, outputs[levels.size : levels.size + theta.size], adjoints)
    backpropagate(plan.tape.code, registers, adjoints)
    if unknowns.size > 0 and plan.checked:
        block = block_of(plan.blocks, plan.blocks.starts.shape[0] - 3)
        change = np.zeros(unknowns.size)
        for i in range(unknowns.size):
            change[i] = unknowns[i] - plan.guess[i]
        for register in block[1]:
            change[register - theta.size] = 0.0
        for i in range(unknowns.size):
            if change[i] != 0:  # A pinned unknown had to move: the whole system was solved.
                block = block_of(plan.blocks, plan.blocks.starts.shape[0] - 2)
        zoom = zoom_of(plan.tape, registers, unknowns.size)
        jacobian, wanted = jacobian_of(block, registers, zoom), np.empty((block[1].size, 1))
        for j in range(block[1].size):
            wanted[j, 0] = adjoints[block[1][j]]
        balance = row_weights(jacobian)
        multipliers = _multipliers(weigh_rows(balance, jacobian), wanted)
        for i in range(balance.size):
            adjoints[block[2][i]] -= zoom[block[2][i]] * balance[i] * multipliers[i, 0]
        backpropagate(block[0], registers, adjoints)
    return (adjoints[: theta.size].copy(),)
