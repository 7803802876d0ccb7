"""The generalised Schur solution: slower than cyclic reduction, but it counts the roots."""

import numpy as np

from pymc_dsge.kernels import status
from pymc_dsge.kernels.fortran import routine
from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.linalg import PLAIN, assign, copy, identity, largest, lu_factor, lu_solve
from pymc_dsge.kernels.linearization import Linearization

VECTORS = ord("V")
_dgges = routine("lapack", "dgges")
_dtgsen = routine("lapack", "dtgsen")


@kernel
def _eliminate(equations: Floats, column: int, row: int) -> bool:
    """One step of Gaussian elimination below `row`; False if the column has no pivot."""
    best = row
    for i in range(row, equations.shape[0]):
        if abs(equations[i, column]) > abs(equations[best, column]):
            best = i
    if not abs(equations[best, column]) > 1e-14:
        return False
    for j in range(equations.shape[1]):
        equations[row, j], equations[best, j] = equations[best, j], equations[row, j]
    for i in range(row + 1, equations.shape[0]):
        factor = equations[i, column] / equations[row, column]
        if factor != 0:
            for j in range(equations.shape[1]):
                equations[i, j] -= factor * equations[row, j]
    return True


@kernel
def pencil(linear: Linearization, states: Ints, forward: Ints) -> tuple[Floats, Floats, bool]:
    """D and E in D (s_t, f_t+1) = E (s_t−1, f_t), and whether the static variables could be eliminated."""
    n, count, size = linear.current.shape[0], states.size, states.size + forward.size
    equations, place = np.empty((n, n + size)), np.zeros((n, 2), np.int64)
    assign(linear.current, equations[:, :n])
    assign(linear.lag, equations[:, n : n + count])
    assign(linear.lead, equations[:, n + count :])
    for k in range(size):
        place[states[k] if k < count else forward[k - count], int(k >= count)] = k + 1
    d, e, static = np.zeros((size, size)), np.zeros((size, size)), 0
    for j in range(n):
        if place[j, 0] == 0 and place[j, 1] == 0:
            if not _eliminate(equations, j, static):
                return d, e, False
            static += 1
    for i in range(n - static):
        row = equations[static + i]
        for k in range(count):
            d[i, k], e[i, k] = row[states[k]], -row[n + k]
        for k in range(count, size):
            d[i, k] = row[n + k]
            e[i, k] = 0.0 if place[forward[k - count], 0] else -row[forward[k - count]]
    i = n - static
    for j in range(n):
        if place[j, 0] and place[j, 1]:
            d[i, place[j, 0] - 1] = e[i, place[j, 1] - 1] = 1.0
            i += 1
    return d, e, True


@kernel
def solve_qz(
    linear: Linearization, states: Ints, forward: Ints, criterium: float, zero_threshold: float
) -> tuple[Floats, Floats, int]:
    """The policy f_t = X s_t−1; the roots, as rows of real and imaginary numerators and denominators; a status."""
    d, e, regular = pencil(linear, states, forward)
    count, n = states.size, d.shape[0]
    policy, roots = np.zeros((forward.size, count)), np.zeros((3, n))
    if not regular or n == 0:
        return policy, roots, status.OK if regular else status.SINGULAR
    s, t, z, work = copy(e.T), copy(d.T), np.empty((n, n)), np.empty(80 * n + 16)
    stable, found, info = np.zeros(n, np.int32), np.zeros(2, np.int32), np.zeros(1, np.int32)
    real, imaginary, denominator = roots[0], roots[1], roots[2]
    problem, answer = (n, s, n, t, n), (real, imaginary, denominator, z, 1, z, n)
    _dgges((PLAIN, VECTORS, PLAIN, 0) + problem + (found,) + answer + (work, work.size, stable, info))  # noqa: RUF005
    if info[0] != 0:
        return policy, roots, status.NOT_CONVERGED
    inside = 0
    for k in range(n):
        modulus = np.hypot(real[k], imaginary[k])
        if modulus < zero_threshold and abs(denominator[k]) < zero_threshold:
            return policy, roots, status.SINGULAR
        stable[k] = modulus < criterium * abs(denominator[k])
        inside += stable[k]
    if inside != count:
        return policy, roots, status.INDETERMINATE if inside > count else status.NO_STABLE_SOLUTION
    _dtgsen((0, 0, 1, stable) + problem + answer + (found, 0.0, 0.0, work, work, work.size, found[1:], 1, info))  # noqa: RUF005
    if info[0] != 0:
        return policy, roots, status.NOT_CONVERGED
    # Fortran's columns are our rows: z[:count] spans the stable subspace.
    factors, pivots, ratio = lu_factor(z[:count, :count])
    if not (ratio > 0 and largest(lu_solve(factors, pivots, identity(count), False)) < 1e11):
        return policy, roots, status.RANK_FAILURE
    return copy(lu_solve(factors, pivots, z[:count, count:], False).T), roots, status.OK
