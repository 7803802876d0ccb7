"""A thin layer over BLAS and LAPACK.

Array expressions and `numpy.linalg` take numba seconds each to compile, and raise on bad input. These compile once
and report failure in their return value. Matrices may be slices or transposes, as long as one stride is a unit.
"""

import numpy as np
from numba import types
from numpy.typing import NDArray

from pymc_dsge.kernels.fortran import routine
from pymc_dsge.kernels.jit import INPUT, OUTPUT, Floats, typed_kernel
from pymc_dsge.kernels.tiles import LANES, SCRATCH, TILES_PAY, small_gemm

ROWS = types.Array(types.float64, 2, "C")
PIVOTS = types.Array(types.int32, 1, "C")
PLAIN, TRANSPOSED = ord("N"), ord("T")
# Up to this size LAPACK spends longer setting up than plain loops do solving.
SMALL = 64

_dgemm = routine("blas", "dgemm")
_dgetrf = routine("lapack", "dgetrf")
_dgetrs = routine("lapack", "dgetrs")
_dgelsy = routine("lapack", "dgelsy")


@typed_kernel(INPUT, inline=True)
def _layout(a: Floats) -> tuple[int, int]:
    """How Fortran must read `a` to see its transpose, and the leading dimension."""
    if a.strides[1] == 8 and (a.strides[0] >= 8 * a.shape[1] or a.shape[0] == 1):
        return PLAIN, max(a.strides[0] // 8, a.shape[1], 1)
    if a.shape[1] == 1:
        return PLAIN, max(a.strides[0] // 8, 1)
    return TRANSPOSED, max(a.strides[1] // 8, a.shape[0], 1)


@typed_kernel(types.float64, INPUT, INPUT, types.float64, OUTPUT, allocates=False)
def gemm(alpha: float, a: Floats, b: Floats, beta: float, c: Floats) -> None:
    """c ← α a b + β c. The rows of `c` must be contiguous."""
    if TILES_PAY and c.shape[1] >= LANES and b.size <= SCRATCH:
        small_gemm(alpha, a, b, beta, c)
    elif c.size > 0:
        (read_a, lead_a), (read_b, lead_b), lead_c = _layout(a), _layout(b), _layout(c)[1]
        _dgemm((read_b, read_a, c.shape[1], c.shape[0], a.shape[1], alpha, b, lead_b, a, lead_a, beta, c, lead_c))


@typed_kernel(INPUT, INPUT)
def product(a: Floats, b: Floats) -> Floats:
    c = np.empty((a.shape[0], b.shape[1]))
    gemm(1.0, a, b, 0.0, c)
    return c


@typed_kernel(INPUT, OUTPUT)
def assign(source: Floats, target: Floats) -> None:
    """target ← source. Slice assignment does the same, but compiles a broadcasting error message each time."""
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@typed_kernel(types.float64, INPUT, OUTPUT)
def accumulate(alpha: float, source: Floats, target: Floats) -> None:
    """target ← target + α source."""
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] += alpha * source[i, j]


@typed_kernel(INPUT)
def copy(a: Floats) -> Floats:
    """A copy with contiguous rows."""
    result = np.empty(a.shape)
    assign(a, result)
    return result


@typed_kernel(types.int64)
def identity(size: int) -> Floats:
    result = np.zeros((size, size))
    for i in range(size):
        result[i, i] = 1.0
    return result


@typed_kernel(INPUT)
def largest(a: Floats) -> float:
    """The largest magnitude in `a`; infinity if any entry is not finite."""
    # Magnitudes order like their bits, NaN above infinity; and an integer maximum has no branch to mispredict.
    bits = np.int64(0)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            entry = np.float64(abs(a[i, j])).view(np.int64)
            bits = entry if entry > bits else bits
    size = float(np.int64(bits).view(np.float64))
    return np.inf if np.isnan(size) else size


@typed_kernel(ROWS, PIVOTS)
def _factor_small(columns: Floats, pivots: NDArray[np.int32]) -> None:
    """What dgetrf does, skipping zeros."""
    size, length = columns.shape
    for k in range(size):
        best = k
        for i in range(k + 1, length):
            if abs(columns[k, i]) > abs(columns[k, best]):
                best = i
        pivots[k] = best + 1
        if best != k:
            for j in range(size):
                columns[j, k], columns[j, best] = columns[j, best], columns[j, k]
        inverse = 1 / columns[k, k] if columns[k, k] != 0 else 1.0
        below = range(np.uint64(k + 1), np.uint64(length))  # Unsigned indices never wrap, so they vectorise.
        for i in below:
            columns[k, i] *= inverse
        for j in range(np.uint64(k + 1), np.uint64(size)):
            above = columns[j, k]
            if above != 0:
                for i in below:
                    columns[j, i] -= above * columns[k, i]


@typed_kernel(INPUT, ROWS, types.boolean)
def _substitute_small(factors: Floats, x: Floats, unit_lower: bool) -> None:
    """x ← U⁻¹ L⁻¹ x for the two triangles of `factors`, skipping zeros. One of them has a unit diagonal."""
    size, width = x.shape
    for step in range(2 * size):
        lower = step < size
        k = step if lower else 2 * size - 1 - step
        if lower != unit_lower:
            inverse = 1 / factors[k, k]
            for j in range(width):
                x[k, j] *= inverse
        for i in range(k + 1 if lower else 0, size if lower else k):
            factor = factors[i, k]
            if factor != 0:
                for j in range(width):
                    x[i, j] -= factor * x[k, j]


@typed_kernel(PIVOTS, ROWS, types.boolean)
def _permute(pivots: NDArray[np.int32], x: Floats, backwards: bool) -> None:
    for step in range(pivots.size):
        k = pivots.size - 1 - step if backwards else step
        other = pivots[k] - 1
        if other != k:
            for j in range(x.shape[1]):
                x[k, j], x[other, j] = x[other, j], x[k, j]


@typed_kernel(INPUT)
def lu_factor(a: Floats) -> tuple[Floats, NDArray[np.int32], float]:
    """LU factors and pivots for `lu_solve`, and the smallest pivot over the largest: zero when `a` is singular.

    Of a tall `a` it factors as many rows as there are columns, for `basic_solution`.
    """
    length, size = a.shape
    factors, pivots, info = copy(a.T), np.empty(size, np.int32), np.zeros(1, np.int32)
    if size == 0:
        return factors, pivots, 1.0
    if size <= SMALL:
        _factor_small(factors, pivots)
    else:
        _dgetrf((length, size, factors, length, pivots, info))
    low, high = np.inf, 0.0
    for i in range(size):
        pivot = abs(factors[i, i])
        if not 0.0 < pivot < np.inf:
            return factors, pivots, 0.0
        low, high = min(low, pivot), max(high, pivot)
    return factors, pivots, low / high


@typed_kernel(INPUT, PIVOTS, INPUT, types.boolean)
def lu_solve(factors: Floats, pivots: NDArray[np.int32], b: Floats, transposed: bool) -> Floats:
    """x with a x = b, or a′ x = b."""
    if factors.shape[0] <= SMALL:
        x = copy(b)
        if transposed:
            _substitute_small(factors, x, False)
        _permute(pivots, x, transposed)
        if not transposed:
            _substitute_small(factors.T, x, True)
        return x
    size, columns, info = factors.shape[0], copy(b.T), np.zeros(1, np.int32)
    if columns.size > 0:
        _dgetrs((TRANSPOSED if transposed else PLAIN, size, b.shape[1], factors, size, pivots, columns, size, info))
    return copy(columns.T)


@typed_kernel(INPUT, PIVOTS, INPUT)
def basic_solution(factors: Floats, pivots: NDArray[np.int32], b: Floats) -> Floats:
    """An x with a′ x = b for a tall or square a. It is zero in the rows that `lu_factor` passed over."""
    size, length = factors.shape
    x = np.zeros((length, b.shape[1]))
    assign(b, x[:size])
    _substitute_small(factors, x[:size], False)
    _permute(pivots, x, True)
    return x


@typed_kernel(INPUT, INPUT, types.float64)
def least_squares(a: Floats, b: Floats, tolerance: float) -> tuple[Floats, int]:
    """The shortest x that minimises ‖a x − b‖, and the rank of `a` at that relative tolerance."""
    rows, unknowns, sides = a.shape[0], a.shape[1], b.shape[1]
    lead = max(rows, unknowns, 1)
    factors, columns = copy(a.T), np.zeros((sides, lead))
    assign(b.T, columns[:, :rows])
    work = np.empty(70 * (lead + sides + 1))
    pivots, rank, info = np.zeros(unknowns, np.int32), np.zeros(1, np.int32), np.zeros(1, np.int32)
    if a.size > 0:
        _dgelsy((rows, unknowns, sides, factors, rows, columns, lead, pivots, tolerance, rank, work, work.size, info))
    return copy(columns[:, :unknowns].T), int(rank[0])
