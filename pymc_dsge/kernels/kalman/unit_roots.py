"""The subspace in which the states do not return to their mean, and its derivative."""

import math

import numpy as np

from pymc_dsge.kernels.doubling import solve_stein
from pymc_dsge.kernels.fortran import routine
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.linalg import PLAIN, copy, gemm, identity, lu_factor, lu_solve, product
from pymc_dsge.kernels.sealed import Matrix, sealed_kernel

# A root of this modulus or more counts as a unit root, as in Dynare.
UNIT_ROOT = 1 - 1e-6
VECTORS = ord("V")

_dgees = routine("lapack", "dgees")
_dtrsen = routine("lapack", "dtrsen")


@sealed_kernel
def unit_root_basis(transition: Matrix) -> Floats:
    """Orthonormal columns Z that span the invariant subspace of the unit roots; none if LAPACK fails."""
    n = transition.shape[0]
    schur, vectors, real, imaginary = copy(transition.T), np.empty((n, n)), np.empty(n), np.empty(n)
    work, chosen = np.empty(40 * n), np.zeros(n, np.int32)
    count, info, spare = np.zeros(1, np.int32), np.zeros(1, np.int32), np.zeros(1, np.int32)
    # Unsorted, so the third argument, a function that selects roots, is never called.
    _dgees((VECTORS, PLAIN, 0, n, schur, n, count, real, imaginary, vectors, n, work, work.size, chosen, info))
    if info[0] == 0:
        for i in range(n):
            chosen[i] = math.hypot(real[i], imaginary[i]) >= UNIT_ROOT
        _dtrsen((PLAIN, VECTORS, chosen, n, schur, n, vectors, n, real, imaginary, count, 0.0, 0.0, work, n, spare, 1, info))  # fmt: skip  # noqa: E501
    return copy(vectors[: count[0] if info[0] == 0 else 0].T)


@sealed_kernel
def unit_root_basis_adjoint(
    transition: Matrix, basis: Matrix, projector: Matrix, basis_bar: Matrix, transition_bar: Matrix
) -> None:
    """Add to Ā. The basis turns by Y, where Y R = Π A Y + Π dA Z with R = Z′ A Z and Π = I − Z Z′."""
    factors, pivots, _ = lu_factor(product(basis.T, product(transition, basis)))
    inverse = lu_solve(factors, pivots, identity(basis.shape[1]), True)
    turn_bar, _ = solve_stein(product(transition.T, projector), inverse, product(projector, basis_bar))
    gemm(1.0, product(product(projector, turn_bar), inverse), basis.T, 1.0, transition_bar)
