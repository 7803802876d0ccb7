"""The equations with their own leads and lags, evaluated on paths."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pymc_dsge.errors import DSGEError, ModelSyntaxError
from pymc_dsge.kernels.batch import evaluate_rows
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.language import parse_expression
from pymc_dsge.language.syntax import Apply, Expression, Symbol
from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.graph import Kind, Leaf
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.tape import integers, record

INEQUALITIES = ("<", "<=", ">", ">=")


class Bound(NamedTuple):
    """One side of an ``mcp`` tag. `gap` is the node of the variable minus its bound."""

    equation: int
    gap: int
    lower: bool


class WrittenEquations:
    """The user's equations, then one for each ``expectation()``, whose value is a variable after the declared ones.

    A path has a row for each period, and a column for each of these `size` variables, then for each shock's level.
    """

    def __init__(self, system: DynamicSystem) -> None:
        self.system, self.graph = system, system.graph
        declared = len(system.declared)
        read = [leaf for leaf in self.graph.leaves_of(system.written) if leaf.kind in (Kind.VARIABLE, Kind.STEADY)]
        self.size = max([declared, *(leaf.number + 1 for leaf in read)])
        self.expected = system.auxiliaries.definitions[: self.size - declared]
        self.residuals = system.written + [
            self.graph.apply(op.SUB, self.graph.leaf(Kind.VARIABLE, number), definition)
            for number, definition in enumerate(self.expected, declared)
        ]

    def column(self, leaf: Leaf) -> int:
        return leaf.number + (self.size if leaf.kind == Kind.SHOCK else 0)

    def copied(self, variable: int) -> tuple[int, int] | None:
        """The column of a path that a variable of the canonical form repeats, and its date, 0 or earlier."""
        if variable < self.size:
            return variable, 0
        leaf = self.graph.leaves.get(self.system.auxiliaries.definitions[variable - len(self.system.declared)])
        if leaf is None or leaf.kind > Kind.SHOCK or leaf.shift > 0:
            return None
        source = (self.column(leaf), 0) if leaf.kind == Kind.SHOCK else self.copied(leaf.number)
        return source and (source[0], source[1] + leaf.shift)

    def describe(self, equation: int, brief: bool = False) -> str:
        if (extra := equation - len(self.system.declared)) < 0:
            return self.system.describe(equation, brief=brief)
        return f"the equation of expectation() number {extra + 1}"

    @cached_property
    def bounds(self) -> list[Bound]:
        """What the ``mcp`` tags say."""
        bounds = []
        for number, equation in enumerate(self.system.equations):
            if "mcp" in equation.tags:
                try:
                    sides = self._sides(parse_expression(equation.tags["mcp"], self.system.specification))
                except DSGEError as error:
                    raise ModelSyntaxError(f"The mcp tag of {self.describe(number)} cannot be read. {error}") from None
                bounds += [Bound(number, gap, lower) for gap, lower in sides]
        return bounds

    def _sides(self, condition: Expression) -> list[tuple[int, bool]]:
        terms, rising = list[Expression](), list[bool]()
        while isinstance(condition, Apply) and condition.function in INEQUALITIES:
            terms.insert(0, condition.arguments[1])
            rising.insert(0, condition.function.startswith("<"))
            condition = condition.arguments[0]
        terms.insert(0, condition)
        names = [isinstance(term, Symbol) and term.name in self.system.declared and not term.shift for term in terms]
        place = names.index(True) if any(names) else -1
        if place < 0 or len(set(rising)) != 1 or place > 1 or len(terms) - place > 2:
            raise ModelSyntaxError("It must bound one endogenous variable, as in 'i > 0' or '0 < share < 1'.")
        variable = self.graph.leaf(Kind.VARIABLE, self.system.declared.index(terms[place].name))  # type: ignore[union-attr]
        return [
            (self.graph.apply(op.SUB, variable, self.system(term)), (side < place) == rising[0])
            for side, term in enumerate(terms)
            if side != place
        ]


class PathFunction:
    """Nodes as a function of a path. It reads `columns` at the dates `shifts`."""

    def __init__(self, equations: WrittenEquations, roots: Sequence[int]) -> None:
        dated = [leaf for leaf in equations.graph.leaves_of(roots) if leaf.kind <= Kind.SHOCK]
        places = {leaf: place for place, leaf in enumerate(dated)}
        starts = {Kind.STEADY: len(dated), Kind.PARAMETER: len(dated) + equations.size}

        def slot(leaf: Leaf) -> int:
            return places[leaf] if leaf in places else starts[leaf.kind] + leaf.number

        self._size = equations.size
        self._tape = record(equations.graph, roots, slot, starts[Kind.PARAMETER] + len(equations.system.theta_names))
        self.columns = integers([equations.column(leaf) for leaf in dated])
        self.shifts = integers([leaf.shift for leaf in dated])
        self.lags, self.leads = -int(self.shifts.min(initial=0)), int(self.shifts.max(initial=0))

    def __call__(self, values: Floats, steady: Floats, theta: Floats) -> Floats:
        """A row of results for each row of `values`, which has what `columns` and `shifts` name."""
        return evaluate_rows(self._tape, np.ascontiguousarray(values), np.concatenate([steady[: self._size], theta]))
