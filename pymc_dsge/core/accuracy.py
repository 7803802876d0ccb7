"""Euler-equation errors: E_t f(y_t−1, y_t, y_t+1, …, e_t), with the future that a solution's own rule implies."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.core.written import PathFunction, WrittenEquations
from pymc_dsge.kernels.jit import Floats, Ints
from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.derivatives import gradients
from pymc_dsge.symbolic.graph import ZERO, Graph, Kind, Leaf
from pymc_dsge.symbolic.tape import integers

Step: TypeAlias = Callable[[Floats, Floats], Floats]
BATCH_ENTRIES = 500_000
NEGLIGIBLE = 1e-9


def additive_terms(graph: Graph, root: int) -> list[int]:
    terms, pending = [], [root]
    while pending:
        node = pending.pop()
        if graph.operation[node] in (op.ADD, op.SUB, op.NEG):
            pending += {graph.left[node], graph.right[node]}
        else:
            terms.append(node)
    return terms


class ExpectedResiduals:
    """The written equations under a rule. A lead of h periods is integrated over the shocks of all h periods.

    The canonical form would instead read the rule's own approximation to an auxiliary variable, and so move part of
    an equation's error into another one. `unit` is the variable in which errors are measured, if any.
    """

    def __init__(self, compiled: CompiledModel, rule: FirstOrderRule, step: Step, unit: int | None = None) -> None:
        self.equations = equations = WrittenEquations(compiled.system)
        self._step, self._levels, self._theta, self._unit = step, rule.levels, rule.theta, unit
        first = compiled.system.shock_level(0)
        self._shock_levels = rule.theta[first : first + len(compiled.shocks)]
        graph, residuals = equations.graph, equations.residuals
        if unit is None:
            measures = [additive_terms(graph, residual) for residual in residuals]
        else:
            slopes = gradients(graph, residuals, [Kind.VARIABLE])
            level = graph.leaf(Kind.VARIABLE, unit)
            measures = [[graph.apply(op.MUL, level, row.get(Leaf(Kind.VARIABLE, unit), ZERO))] for row in slopes]
        self.measurable = np.array([unit is None or terms != [ZERO] for terms in measures])
        self._starts = np.cumsum([0, *map(len, measures[:-1])])
        gaps = [bound.gap for bound in equations.bounds]
        self._function = PathFunction(equations, residuals + gaps + [term for terms in measures for term in terms])
        self._sources = self._locate(compiled.system.size)
        self.leads = self._function.leads

    def _locate(self, size: int) -> list[tuple[Ints, Ints]]:
        """For dates −1, 0, 1, …: the function's inputs of that date, and their places among variables and shocks."""
        equations, function = self.equations, self._function
        holder = {equations.copied(variable): variable for variable in range(size)}
        dated = zip(function.columns.tolist(), function.shifts.tolist(), strict=True)
        places = integers(
            [
                holder[column, shift + 1]
                if shift < 0
                else column + (size - equations.size) * (column >= equations.size)
                for column, shift in dated
            ]
        )
        groups = (np.flatnonzero(np.maximum(function.shifts, -1) == date) for date in range(-1, function.leads + 1))
        return [(inputs, places[inputs]) for inputs in groups]

    def _evaluate(self, dates: list[Floats]) -> Floats:
        values = np.empty((len(dates[0]), len(self._function.columns)))
        for known, (inputs, places) in zip(dates, self._sources, strict=True):
            values[:, inputs] = known[:, places]
        return self._function(values, self._levels, self._theta)

    def _expect(self, previous: Floats, shocks: Floats, current: Floats, futures: Floats, weights: Floats) -> Floats:
        count, nodes = len(previous), len(weights)
        levels = np.repeat(current, nodes, axis=0)
        dates = [np.repeat(previous, nodes, 0), np.hstack([levels, np.repeat(shocks + self._shock_levels, nodes, 0)])]
        for lead in range(self.leads):
            draws = np.tile(futures[:, lead], (count, 1))
            levels = np.asarray(self._step(levels, draws))
            dates.append(np.hstack([levels, draws + self._shock_levels]))
        return weights @ self._evaluate(dates).reshape(count, nodes, -1)

    def _scale(self, means: Floats) -> Floats:
        measures = means[:, self.equations.size + len(self.equations.bounds) :]
        return np.maximum.reduceat(abs(measures), self._starts, axis=1)

    def __call__(
        self, previous: Floats, shocks: Floats, current: Floats, futures: Floats, weights: Floats
    ) -> tuple[Floats, Floats]:
        """Residuals by point and equation, and their scales. `futures` is node × lead × shock."""
        room = max(1, BATCH_ENTRIES // previous.shape[1])
        points = max(1, room // len(weights))
        parts = []
        for start in range(0, len(previous), points):
            known = [array[start : start + points] for array in (previous, shocks, current)]
            nodes = (slice(first, first + room) for first in range(0, len(weights), room))
            parts.append(np.sum([self._expect(known[0], known[1], known[2], futures[n], weights[n]) for n in nodes], 0))
        means = np.vstack(parts)
        residuals, scale = means[:, : self.equations.size].copy(), self._scale(means)
        for place, bound in enumerate(self.equations.bounds, self.equations.size):
            closer = np.minimum if bound.lower else np.maximum
            residuals[:, bound.equation] = closer(residuals[:, bound.equation], means[:, place])
        if self._unit is None:
            # An equation whose terms all vanish in the steady state is written in deviations already.
            rest = np.concatenate([self._levels, self._shock_levels])[None]
            at_rest = self._scale(self._evaluate([rest] * len(self._sources)))
            scale = np.where((at_rest > NEGLIGIBLE) | (at_rest > 0.01 * scale.max(axis=0)), scale, 1.0)
        return residuals, scale
