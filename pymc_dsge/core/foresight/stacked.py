"""The stacked system F(y_1, …, y_T) = 0."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pymc_dsge.core.foresight.equations import PeriodEquations
from pymc_dsge.kernels.jit import Floats

STEEPEST = 1e8


class Terminal(NamedTuple):
    """Equations for the periods after T: `matrix` times the flattened path is `offset`."""

    matrix: sparse.coo_array
    offset: Floats


class Point(NamedTuple):
    """A path with its residuals, the entries of their Jacobian, and the size against which each residual is judged."""

    path: Floats
    residuals: Floats
    slopes: Floats
    scale: Floats

    @property
    def errors(self) -> Floats:
        return np.nan_to_num(abs(self.residuals) / self.scale, nan=np.inf, posinf=np.inf)


class Stacked:
    """A path has `lags` rows of history, `periods` rows, and `leads` terminal rows, which `terminal` makes unknown."""

    def __init__(
        self, equations: PeriodEquations, periods: int, steady: Floats, theta: Floats, terminal: Terminal | None = None
    ) -> None:
        self.equations, self.periods, self.steady, self.theta = equations, periods, steady, theta
        self.terminal = terminal
        n, lags, function = equations.size, equations.lags, equations.function
        width, free = n + len(equations.written.system.shocks), periods + (equations.leads if terminal else 0)
        self.unknown, self.count = (slice(lags, lags + free), slice(n)), free * n
        time = np.arange(periods)[:, None]
        self._read = (time + lags + function.shifts) * width + function.columns
        equation, variable, shift = equations.entries.T
        rows, date = (time * n + equation).ravel(), (time + shift).ravel()
        variable = np.tile(variable, periods)
        if terminal:
            rows = np.concatenate([rows, periods * n + terminal.matrix.row])
            date = np.concatenate([date, terminal.matrix.col // width - lags])
            variable = np.concatenate([variable, terminal.matrix.col % width])
        self._inside = np.flatnonzero((date >= 0) & (date < free) & (variable < n))
        self.rows, self.columns = rows[self._inside], (date * n + variable)[self._inside]

    def at(self, path: Floats, target: Floats | float = 0.0) -> Point:
        """The point for F − `target`."""
        values = self.equations.function(path.ravel()[self._read], self.steady, self.theta)
        residuals, slopes = (part.ravel() for part in np.split(values, [self.equations.size], axis=1))
        if self.terminal:
            residuals = np.concatenate([residuals, self.terminal.matrix @ path.ravel() - self.terminal.offset])
            slopes = np.concatenate([slopes, self.terminal.matrix.data])
        slopes = slopes[self._inside]
        if not np.isfinite(slopes).all():
            # As from the idle branch of a max. Slopes only steer the search; residuals alone end it.
            slopes = np.nan_to_num(slopes, nan=0.0, posinf=STEEPEST, neginf=-STEEPEST)
        return Point(path, residuals - target, slopes, self._scale(path, slopes))

    def _scale(self, path: Floats, slopes: Floats) -> Floats:
        """How far each residual moves if all variables move by 1 + |y|.

        The cap keeps a pole, such as that of 1/c at zero, from passing for a root.
        """
        sizes = abs(slopes)
        relative = np.bincount(self.rows, sizes * abs(path[self.unknown]).ravel()[self.columns], self.count)
        scale = np.minimum(relative + np.bincount(self.rows, sizes, self.count), 1e4 * (1 + relative))
        return np.where((scale > 0) & (scale < np.inf), scale, 1.0)

    def moved(self, path: Floats, step: Floats) -> Floats:
        path = path.copy()
        path[self.unknown] += step.reshape(-1, self.equations.size)
        return path
