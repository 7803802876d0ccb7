"""Matrix operations that the filters repeat often enough to need in their cheapest form."""

import math

import numpy as np

from pymc_dsge.kernels.fortran import routine
from pymc_dsge.kernels.linalg import gemm
from pymc_dsge.kernels.sealed import Matrix, Strided, sealed_kernel
from pymc_dsge.kernels.tiles import TILES_PAY

# Up to this size BLAS multiplies without packing its operands, unless the right one is a transpose.
SMALL = 64
PANEL = 48

_dgetrf = routine("lapack", "dgetrf")
_dgetri = routine("lapack", "dgetri")


@sealed_kernel
def transposed(a: Strided) -> Strided:
    """a′ for use as a right factor: a copy where that is faster than a view."""
    rows, columns = a.shape
    if TILES_PAY or max(rows, columns) > SMALL:
        return a.T
    result = np.empty((columns, rows))
    for j in range(columns):
        for i in range(rows):
            result[j, i] = a[i, j]
    return result[::1]


@sealed_kernel
def add_symmetric_product(alpha: float, a: Strided, b: Strided, c: Matrix) -> None:
    """c ← c + α a b, where both terms are symmetric. Only the lower triangle is read or computed, then mirrored."""
    size = c.shape[0]
    step = PANEL if size > SMALL else SMALL
    for first in range(0, size, step):
        end = min(first + step, size)
        gemm(alpha, a[first:end], b[:, :end], 1.0, c[first:end, :end])
    for i in range(size):
        for j in range(i):
            c[j, i] = c[i, j]


@sealed_kernel
def invert(a: Matrix) -> float:
    """a ← a⁻¹. Returns log |det a|, which is not finite if `a` is singular."""
    size, total = a.shape[0], 0.0
    pivots, info, work = np.empty(size, np.int32), np.empty(1, np.int32), np.empty(64 * size)
    if size:
        _dgetrf((size, size, a, size, pivots, info))
        for i in range(size):
            total += math.log(abs(a[i, i]))
        _dgetri((size, a, size, pivots, work, work.size, info))
    return total
