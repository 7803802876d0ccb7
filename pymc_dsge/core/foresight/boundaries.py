"""A file's experiment, by Dynare's conventions: where the path starts, where it ends, and the shocks on the way."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Self

import numpy as np

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.foresight.equations import PeriodEquations
from pymc_dsge.errors import DSGEError, SteadyStateError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.language.specification import Boundary


class Boundaries:
    """`start` and `end` are rows of a path, and `theta` holds after period 0."""

    def __init__(self, compiled: CompiledModel, equations: PeriodEquations, theta: Floats) -> None:
        self._compiled, self._equations, self.theta = compiled, equations, theta
        self.start = self.end = np.zeros(len(equations.columns) + len(equations.written.expected))

    @classmethod
    def at_rest(cls, compiled: CompiledModel, equations: PeriodEquations, theta: Floats) -> Self:
        """Both ends in the steady state that `Model.solve` finds."""
        levels, theta = compiled.steady_state.solve(theta)
        ends = cls(compiled, equations, theta)
        ends.start = ends.end = np.concatenate([levels[: equations.size], theta[compiled.system.shock_level(0) :]])
        return ends

    @classmethod
    def of_file(cls, compiled: CompiledModel, equations: PeriodEquations, theta: Floats) -> Self:
        """From ``initval`` and ``endval``. In a file with no deterministic experiment, those are only guesses."""
        spec = compiled.specification
        if not (spec.periods or spec.endval or spec.history or spec.shock_paths):
            return cls.at_rest(compiled, equations, theta)
        ends = cls(compiled, equations, theta)
        # Dynare evaluates a closed form again when it sets up the simulation, with or without `steady`.
        settled = bool(spec.steady_state_model) or compiled.steady_state.function is not None
        ends.start = ends.end = ends._read(spec.initval, ends.start, settled and not spec.endval)
        if spec.endval:
            ends.end = ends._read(spec.endval, ends.start, settled)
        ends.theta = ends._with_levels(ends.theta, ends.end)
        if unset := compiled.steady_state.unset(ends.theta):
            raise unset
        return ends

    def move_end(self, final: Mapping[str, float], needed: bool) -> None:
        """New exogenous levels lead to their steady state, if it is `needed` or exists. Variables' levels override."""
        compiled, end = self._compiled, self._overlay(self.end, final)
        if not set(final) <= set(compiled.variables):
            try:
                end = self._overlay(self.steady_state(end), final)
            except SteadyStateError:
                if needed and not set(compiled.variables) <= set(final):
                    raise
        self.end, self.theta = end, self._with_levels(self.theta, end)

    def _read(self, block: Boundary, earlier: Floats, settled: bool) -> Floats:
        row = self._overlay(earlier, block.values)
        if settled:
            return self.steady_state(row)
        if block.steady_parameters is None:
            return row
        # A parameter that the file changes after `steady` had its old value there.
        now = self._compiled.specification.parameter_values
        old = {name: x for name, x in block.steady_parameters.items() if x != now[name] and not math.isnan(x)}
        return self.steady_state(row, old)

    def _overlay(self, row: Floats, values: Mapping[str, float]) -> Floats:
        row, equations = row.copy(), self._equations
        for name, value in values.items():
            row[equations.columns[name]] = value
        declared = len(self._compiled.variables)
        # Each pass settles one more level of nested expectations.
        for _ in equations.written.expected:
            inside = equations.expectations
            row[declared : equations.size] = inside(row[None, inside.columns], row, self.theta)[0]
        return row

    def _with_levels(self, theta: Floats, row: Floats) -> Floats:
        return np.concatenate([theta[: self._compiled.system.shock_level(0)], row[self._equations.size :]])

    def steady_state(self, row: Floats, old: Mapping[str, float] | None = None) -> Floats:
        """The steady state at this row's exogenous levels, sought from its variables."""
        compiled, n = self._compiled, self._equations.size
        changed = np.array([name in (old or {}) for name in compiled.system.theta_names], dtype=bool)
        theta = self._with_levels(self.theta, row)
        theta[changed] = [old[name] for name in compiled.system.theta_names if old and name in old]
        levels, theta = compiled.steady_state.solve(theta, dict(zip(compiled.variables, row.tolist(), strict=False)))
        self.theta = np.where(changed, self.theta, theta)
        return np.concatenate([levels[:n], row[n:]])

    def rests(self) -> list[Floats]:
        """Rows from which a search may start."""
        rows = [self.end, self.start]
        with suppress(SteadyStateError):
            guess = dict(zip(self._compiled.variables, self.end.tolist(), strict=False))
            levels, _ = self._compiled.steady_state.solve(self.theta, guess)
            rows.append(np.concatenate([levels[: self._equations.size], self.end[self._equations.size :]]))
        return rows

    def path(self, periods: int) -> Floats:
        """The start until period 0, and the end from then on."""
        equations = self._equations
        return np.repeat([self.start, self.end], [equations.lags, periods + equations.leads], axis=0)


def write_history(path: Floats, equations: PeriodEquations, history: Mapping[tuple[str, int], float]) -> None:
    for (name, date), value in history.items():
        if date > -equations.lags:
            path[equations.lags - 1 + date, equations.columns[name]] = value


def write_shock_paths(path: Floats, equations: PeriodEquations, periods: int) -> None:
    """The file's ``shocks`` and ``mshocks`` blocks, in order."""
    spec = equations.written.system.specification
    for shock in spec.shock_paths:
        if shock.last > periods:
            raise DSGEError(
                f"{spec.source} sets '{shock.name}' in period {shock.last}, but the simulation has {periods} periods. "
                "Ask for more periods."
            )
        span = path[equations.lags - 1 + shock.first : equations.lags + shock.last, equations.columns[shock.name]]
        span[:] = span * shock.value if shock.multiplicative else shock.value
