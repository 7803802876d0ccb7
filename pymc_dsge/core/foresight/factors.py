"""Sparse LU factors of the stacked Jacobian.

Periods are eliminated in turn, as in block-tridiagonal elimination, but each block stays sparse: within a period
every variable is paired with the equation that it matters most to, and the pairs are put in minimum-degree order.
General-purpose orderings know nothing of periods, and fill in up to fifty times as much.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from pymc_dsge.core.foresight.stacked import Point, Stacked
from pymc_dsge.kernels.jit import Floats, Ints

# The planned pivot is kept unless another is this much larger. `Factors` checks what that does to accuracy.
PIVOT_THRESHOLD = 1e-3
BACKWARD_ERROR = 1e-10
RIDGE = 1e-7
# Rounding error, magnified this much, reaches the fourth digit of a path.
ILL_CONDITIONED = 1e12


class Ordering(NamedTuple):
    """The place of each residual, and of each unknown, in the matrix that is factored."""

    rows: Ints
    columns: Ints


def elimination_order(stacked: Stacked, point: Point) -> Ordering:
    n = stacked.equations.size
    (period, equation), (date, variable) = np.divmod(stacked.rows, n), np.divmod(stacked.columns, n)
    sizes = abs(_scaled(stacked, point)) * np.where(date == period, 1.0, 1e-6) * (period < stacked.periods)
    weights = np.bincount(variable * n + equation, sizes, n * n).reshape(n, n)
    partner = linear_sum_assignment(-np.log(weights + 1e-200))[1]
    pattern = sparse.csc_array((weights[:, partner].T > 0) + 2.0 * n * np.eye(n))
    place = splu(pattern, permc_spec="MMD_AT_PLUS_A").perm_c
    first = np.arange(0, stacked.count, n)[:, None]
    # A terminal condition's equations are in the variables' order.
    rows = np.where(first < stacked.periods * n, place[np.argsort(partner)], place)
    return Ordering((first + rows).ravel(), (first + place).ravel())


def _sizes(stacked: Stacked, point: Point) -> Floats:
    return 1 + abs(point.path[stacked.unknown]).ravel()


def _scaled(stacked: Stacked, point: Point) -> Floats:
    return point.slopes * _sizes(stacked, point)[stacked.columns] / point.scale[stacked.rows]


def _factor_in_order(matrix: sparse.csc_array) -> Any:
    return splu(matrix, "NATURAL", PIVOT_THRESHOLD, options={"SymmetricMode": True})


def _with_ridge(matrix: sparse.csc_array) -> sparse.csc_array:
    """A x + δ r = b and A′ r − δ x = 0, interleaved. That is (A′A + δ²) x = A′ b, without the fill of A′A."""
    pieces = (matrix, [[1, 0], [0, 0]]), (matrix.T, [[0, 0], [0, 1]])
    ridge = sparse.kron(sparse.identity(matrix.shape[0]), [[0, RIDGE], [-RIDGE, 0]], "csc")
    return sparse.csc_array(sum((sparse.kron(part, corner, "csc") for part, corner in pieces), ridge))


class Factors:
    """Of the Jacobian with scaled rows and columns. If it is `singular`, steps are the shortest that do best."""

    def __init__(self, stacked: Stacked, point: Point, ordering: Ordering) -> None:
        self._scale, self._sizes, self._ordering = point.scale, _sizes(stacked, point), ordering
        places = ordering.rows[stacked.rows].astype(np.int32), ordering.columns[stacked.columns].astype(np.int32)
        self._matrix = matrix = sparse.csc_array((_scaled(stacked, point), places), shape=(stacked.count,) * 2)
        matrix.eliminate_zeros()
        self._probe = np.random.default_rng(0).uniform(-1, 1, stacked.count)
        self._lu = self._factor()
        self.singular = self._lu is None
        if self.singular:
            self._lu = _factor_in_order(_with_ridge(matrix))

    def _factor(self) -> Any:
        matrix = self._matrix
        if not matrix.diagonal().all() and structural_rank(matrix.T) < matrix.shape[0]:
            return None
        try:
            lu = _factor_in_order(matrix)
            solution = lu.solve(self._probe)
            if abs(matrix @ solution - self._probe).max() < min(BACKWARD_ERROR * abs(solution).max(), 1e-3):
                return lu
        except RuntimeError:
            pass
        try:
            return splu(matrix)
        except RuntimeError:
            return None

    def _solve(self, side: Floats) -> Floats:
        solution = self._lu.solve(np.kron(side, [1, 0]))[::2] if self.singular else self._lu.solve(side)
        return solution[self._ordering.columns]

    def step(self, residuals: Floats) -> Floats:
        """Newton's step, −J⁻¹ F."""
        side = np.empty_like(residuals)
        side[self._ordering.rows] = -residuals / self._scale
        return self._sizes * self._solve(side)

    @property
    def regular(self) -> bool:
        return not self.singular and bool(self.sensitivity().max() < ILL_CONDITIONED)

    def sensitivity(self) -> Floats:
        """Each unknown's relative response to arbitrary scaled residuals, or its part in A's null space."""
        if self.singular:
            return abs(self._lu.solve(np.kron(self._probe, [0, 1]))[::2][self._ordering.columns])
        return abs(self._solve(self._probe))
