"""The Stein equation X = A X B + C by doubling. The Lyapunov equation is the case B = A′."""

import numpy as np

from pymc_dsge.kernels.jit import INPUT, Floats, typed_kernel
from pymc_dsge.kernels.linalg import copy, gemm, largest

# 2⁴⁰ terms of the series: enough for a spectral radius of 1 − 1e-10.
MAX_DOUBLINGS = 40


@typed_kernel(INPUT, INPUT, INPUT)
def solve_stein(a: Floats, b: Floats, c: Floats) -> tuple[Floats, bool]:
    """X = Σ Aᵏ C Bᵏ, and whether the series converged.

    It stops when the powers of A and B vanish, not the terms, so a root that C does not excite still fails it.
    The adjoint is the same equation in A′ and B′.
    """
    x, left, right = copy(c), copy(a), copy(b)
    half, spare_left, spare_right = np.empty(x.shape), np.empty(left.shape), np.empty(right.shape)
    for _ in range(MAX_DOUBLINGS):
        size = largest(left) * largest(right)
        if size < 1e-18:
            return x, largest(x) < np.inf
        if not size < 1e100:
            break
        gemm(1.0, left, x, 0.0, half)
        gemm(1.0, half, right, 1.0, x)
        gemm(1.0, left, left, 0.0, spare_left)
        gemm(1.0, right, right, 0.0, spare_right)
        left, spare_left, right, spare_right = spare_left, left, spare_right, right
    return x, False
