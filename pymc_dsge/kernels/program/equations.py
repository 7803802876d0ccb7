"""The instructions that solve equations."""

import numpy as np

from pymc_dsge.kernels.fortran import routine
from pymc_dsge.kernels.program.primitives import multiply, peak, place
from pymc_dsge.kernels.sealed import Indices, Vector, sealed_kernel

# 2³² terms of the series. A root of modulus one cannot pass for a stable one by rounding error.
MAX_DOUBLINGS = 32

_dgesv = routine("lapack", "dgesv")


@sealed_kernel
def invert(size: int, matrix: Vector, inverse: Vector) -> None:
    """NaN if the matrix is singular. Rows are equilibrated, so the equations' units do not choose the pivots."""
    factors, solved = np.empty(size * size), np.zeros(size * size)
    pivots, info = np.empty(size, np.int32), np.zeros(1, np.int32)
    for i in range(size):
        solved[i * size + i] = 1 / peak(matrix[i * size : (i + 1) * size])
        for j in range(size):
            factors[j * size + i] = matrix[i * size + j] * solved[i * size + i]
    _dgesv((size, size, factors, size, pivots, solved, size, info))
    for i in range(size):
        for j in range(size):
            inverse[i * size + j] = solved[j * size + i] if info[0] == 0 else np.nan


@sealed_kernel
def _square(matrix: Vector, size: int) -> Vector:
    result = np.zeros(size * size)
    multiply(1.0, (size, size, size), matrix, (0, size, 1), matrix, (0, size, 1), result, (0, size, 1))
    return result


@sealed_kernel
def sum_series(row: Indices, memory: Vector, x: Vector, transposed: bool, tolerance: float) -> None:
    """x ← Σ Aᵏ x (B ⊗ … ⊗ B)ᵏ by doubling, or the same in A′ and B′; NaN if that diverges.

    Each product takes the tensor's first axis and puts it last, so a Kronecker product is never formed.
    """
    rows, size, modes = row[5], row[6], row[7]
    left, right = memory[row[3] : row[3] + rows * rows], memory[row[4] : row[4] + size * size]
    left_place, right_place = ((0, rows, 1), (0, 1, size)) if transposed else ((0, 1, rows), (0, size, 1))
    scratch = np.empty((min(modes, 2), x.size))
    for _ in range(MAX_DOUBLINGS):
        remainder = peak(left) * peak(right) ** float(modes)
        if remainder < tolerance:
            return
        if not remainder < 1e100:
            break
        source = x if modes else x.copy()
        for mode in range(modes + 1):
            target = x if mode == modes else scratch[mode % 2]
            if mode < modes:
                target.fill(0.0)
            factor, at, inner = (right, right_place, size) if mode else (left, left_place, rows)
            rest = x.size // inner
            multiply(1.0, (rest, inner, inner), source, (0, 1, rest), factor, at, target, (0, inner, 1))
            source = target
        left, right = _square(left, rows), _square(right, size)
    x.fill(np.nan)


@sealed_kernel
def unknowns(row: Indices) -> int:
    """The number of entries in the solution of a Stein equation."""
    total = row[5]
    for _ in range(row[7]):
        total *= row[6]
    return total


@sealed_kernel
def solve_stein(row: Indices, memory: Vector, tolerance: float) -> None:
    solution = memory[row[1] : row[1] + unknowns(row)]
    place(memory[row[2] : row[2] + solution.size], solution)
    sum_series(row, memory, solution, False, tolerance)
