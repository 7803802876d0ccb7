"""Sparse LU factors of the stacked Jacobian."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pymc_dsge.core.foresight.stacked import Point, Stacked
from pymc_dsge.kernels.jit import Floats


class Factors:
    def __init__(self, stacked: Stacked, point: Point) -> None:
        self.scale, self.sizes = point.scale, 1 + abs(point.path[stacked.unknown]).ravel()
        entries = point.slopes * self.sizes[stacked.columns] / self.scale[stacked.rows]
        self.matrix = sparse.csc_array((entries, (stacked.rows, stacked.columns)), shape=(stacked.count,) * 2)
        self.matrix.eliminate_zeros()
        self.singular = False
        try:
            self._lu = splu(self.matrix)
        except RuntimeError:
            self.singular = True
            self._lu = splu(sparse.csc_array(self.matrix.T @ self.matrix + 1e-10 * sparse.eye_array(stacked.count)))

    def step(self, residuals: Floats) -> Floats:
        side = -residuals / self.scale
        return self.sizes * self._lu.solve(self.matrix.T @ side if self.singular else side)

    def sensitivity(self) -> Floats:
        """Each unknown's relative response to residuals of one, with arbitrary signs."""
        return abs(self._lu.solve(np.random.default_rng(0).choice([-1.0, 1.0], self.sizes.size)))
