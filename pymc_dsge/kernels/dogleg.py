"""Powell's dogleg trust region on one block of equations, square or not."""

import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.linalg import copy, largest, least_squares, lu_factor, lu_solve, product
from pymc_dsge.kernels.tape import execute, gather
from pymc_dsge.symbolic.plans import Blocks

MAX_ITERATIONS = 200
RANK_TOLERANCE = 1e-12


@kernel
def block_of(blocks: Blocks, number: int) -> tuple[Ints, Ints, Ints, Ints]:
    """One block's code, unknowns, residuals and slopes."""
    low, high = blocks.starts[number], blocks.starts[number + 1]
    return (
        blocks.code[low[0] : high[0]],
        blocks.unknowns[low[1] : high[1]],
        blocks.residuals[low[2] : high[2]],
        blocks.slopes[low[3] : high[3]],
    )


@kernel
def jacobian_of(block: tuple[Ints, Ints, Ints, Ints], registers: Floats, zoom: Floats) -> Floats:
    _, unknowns, residuals, slopes = block
    jacobian = np.zeros((residuals.size, unknowns.size))
    for k in range(slopes.shape[0]):
        jacobian[slopes[k, 0], slopes[k, 1]] = registers[slopes[k, 2]] * zoom[residuals[slopes[k, 0]]]
    return jacobian


@kernel
def row_weights(matrix: Floats) -> Floats:
    """What brings each row's largest entry to one. A row of mere rounding error is not blown up."""
    weights = np.empty(matrix.shape[0])
    for i in range(weights.size):
        weights[i] = 1 / max(largest(matrix[i : i + 1]), 1e-4)
    return weights


@kernel
def weigh_rows(weights: Floats, matrix: Floats) -> Floats:
    weighted = copy(matrix)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            weighted[i, j] *= weights[i]
    return weighted


@kernel
def solve_linear(a: Floats, b: Floats) -> Floats:
    """a⁻¹ b, or the shortest least-squares solution when `a` is not square or is singular, as under a unit root."""
    if a.shape[0] == a.shape[1]:
        factors, pivots, ratio = lu_factor(a)
        if ratio > RANK_TOLERANCE:
            return lu_solve(factors, pivots, b, False)
    return least_squares(a, b, RANK_TOLERANCE)[0]


@kernel
def _dot(a: Floats, b: Floats, weights: Floats) -> float:
    total = 0.0
    for i in range(weights.size):
        total += a[i, 0] * b[i, 0] * weights[i] ** 2
    return total


@kernel
def _shortfall(block: tuple[Ints, Ints, Ints, Ints], registers: Floats, target: Floats, zoom: Floats) -> Floats:
    execute(block[0], registers)
    gap = np.empty((block[2].size, 1))
    for i in range(gap.shape[0]):
        gap[i, 0] = (target[i] - registers[block[2][i]]) * zoom[block[2][i]]
    return gap


@kernel
def _dogleg(newton: Floats, cauchy: Floats, scale: Floats, radius: float) -> tuple[float, float]:
    """The weights on the two steps at which the path from 0 through `cauchy` to `newton` leaves the region."""
    nn, cc, nc = _dot(newton, newton, scale), _dot(cauchy, cauchy, scale), _dot(newton, cauchy, scale)
    if nn <= radius**2:
        return 1.0, 0.0
    if cc >= radius**2:
        return 0.0, radius / np.sqrt(cc)
    a, b = nn - 2 * nc + cc, nc - cc
    share = (np.sqrt(b * b - a * (cc - radius**2)) - b) / a
    return share, 1 - share


@kernel
def _steps(jacobian: Floats, gap: Floats, weights: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The Gauss–Newton step, and the best step of steepest descent."""
    balance = row_weights(jacobian)
    newton = solve_linear(weigh_rows(balance, jacobian), weigh_rows(balance, gap))
    descent = product(jacobian.T, weigh_rows(weights, weigh_rows(weights, gap)))
    for j in range(scale.size):
        descent[j, 0] /= scale[j] ** 2
    image = product(jacobian, descent)
    length = _dot(descent, descent, scale) / max(_dot(image, image, weights), 1e-300)
    for j in range(scale.size):
        descent[j, 0] *= length
    return newton, descent


@kernel
def solve_block(
    block: tuple[Ints, Ints, Ints, Ints], registers: Floats, target: Floats, zoom: Floats, balanced: bool
) -> float:
    """Move the unknowns, in `registers`, until the residuals equal `target`; return the largest gap left.

    It goes on to rounding error, since gradients assume an exact root. `balanced` weighs the equations by their slopes.
    Each equation is multiplied by its register's `zoom`.
    """
    unknowns, gap = block[1], _shortfall(block, registers, target, zoom)
    jacobian, scale, radius = jacobian_of(block, registers, zoom), np.empty(unknowns.size), 1.0
    weights, step, moved = row_weights(jacobian), np.empty((unknowns.size, 1)), True
    newton = cauchy = step
    if not balanced:
        weights.fill(1.0)
    for _ in range(MAX_ITERATIONS):
        if not (1e-15 < largest(gap) < np.inf and largest(jacobian) < np.inf and radius > 1e-15):
            break
        start = gather(registers, unknowns)
        if moved:
            for j in range(scale.size):
                scale[j] = 1 / max(abs(start[j]), 1.0)
            newton, cauchy = _steps(jacobian, gap, weights, scale)
        on_newton, on_cauchy = _dogleg(newton, cauchy, scale, radius)
        for j in range(scale.size):
            step[j, 0] = on_newton * newton[j, 0] + on_cauchy * cauchy[j, 0]
            registers[unknowns[j]] = start[j] + step[j, 0]
        image, trial = product(jacobian, step), _shortfall(block, registers, target, zoom)
        trial_jacobian, length = jacobian_of(block, registers, zoom), np.sqrt(_dot(step, step, scale))
        promised = 2 * _dot(gap, image, weights) - _dot(image, image, weights)
        gained = _dot(gap, gap, weights) - _dot(trial, trial, weights)
        moved = gained > 1e-4 * abs(promised) and largest(trial_jacobian) < np.inf
        if moved:
            gap, jacobian = trial, trial_jacobian
        else:
            for j in range(scale.size):
                registers[unknowns[j]] = start[j]
        if not length > 1e-13:
            break
        radius = max(radius, 2 * length) if moved and gained > 0.25 * promised else 0.4 * length
    return largest(gap)
