"""Newton's method on the stacked system."""

from typing import NamedTuple

import numpy as np

from pymc_dsge.core.foresight.factors import Factors, Ordering, elimination_order
from pymc_dsge.core.foresight.stacked import Point, Stacked
from pymc_dsge.kernels.jit import Floats

HALVINGS = 20
PATIENCE = 8
# Old factors serve while each step divides the residuals by this much.
CONTRACTION = 8.0


class Outcome(NamedTuple):
    """The solution, or else the closest point that was met."""

    point: Point
    converged: bool


class Newton:
    """Keeps its last `factors`, which often serve the next, nearby problem too."""

    def __init__(self, stacked: Stacked, tolerance: float, iterations: int) -> None:
        self.stacked, self.tolerance, self.iterations = stacked, tolerance, iterations
        self.factors: Factors | None = None
        self._ordering: Ordering | None = None

    def factor(self, point: Point) -> Factors:
        self._ordering = self._ordering or elimination_order(self.stacked, point)
        self.factors = Factors(self.stacked, point, self._ordering)
        return self.factors

    def solve(self, path: Floats, damped: bool, target: Floats | float = 0.0, patience: int = PATIENCE) -> Outcome:
        """Unless `damped`, residuals may rise for a while: the way across a kink often leads uphill."""
        point = best = self.stacked.at(path, target)
        weights, waited = 1 / point.scale, 0
        for _ in range(self.iterations):
            point = self._coast(point, target)
            if not self.tolerance < point.errors.max() < np.inf or waited == patience:
                break
            better = self._search(point, self.factor(point).step(point.residuals), damped, target)
            if better is None:
                break
            point = better
            best, waited = (point, 0) if _norm(point, weights) < _norm(best, weights) else (best, waited + 1)
        if point.errors.max() <= self.tolerance:
            return Outcome(self._coast(point, target), True)
        return Outcome(min(best, point, key=lambda candidate: _norm(candidate, weights)), False)

    def _coast(self, point: Point, target: Floats | float) -> Point:
        """Step with the old factors for as long as that pays, which takes a solution down to rounding error."""
        while self.factors and 1e-15 < point.errors.max() < np.inf:
            trial = self.stacked.at(self.stacked.moved(point.path, self.factors.step(point.residuals)), target)
            if not CONTRACTION * _norm(trial, 1 / point.scale) < _norm(point, 1 / point.scale):
                break
            if point.errors.max() <= self.tolerance < trial.errors.max():
                break
            point = trial
        return point

    def _search(self, point: Point, step: Floats, damped: bool, target: Floats | float) -> Point | None:
        """The first of the whole step, half of it, and so on, that stays in the domain and, if `damped`, descends."""
        weights = 1 / point.scale
        height = _norm(point, weights) if damped else np.inf
        for length in 0.5 ** np.arange(HALVINGS):
            trial = self.stacked.at(self.stacked.moved(point.path, length * step), target)
            if _norm(trial, weights) < (1 - 1e-4 * length) * height and np.isfinite(trial.path).all():
                return trial
        return None


def _norm(point: Point, weights: Floats) -> float:
    return float(np.nan_to_num(np.linalg.norm(weights * point.residuals), nan=np.inf, posinf=np.inf))
