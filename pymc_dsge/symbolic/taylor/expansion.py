"""A model's equations as sums and products of Taylor series: Taylor-mode differentiation, prepared once.

An atom is a dated variable, a shock, or the product of two factors. Every factor and every equation, less its value
at the steady state, is a sparse linear form in the atoms. No atom has a constant term, so a product's terms of degree
k need only its factors' terms of lower degree.
"""

import math
from functools import cache
from typing import NamedTuple

from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.derivatives import gradients
from pymc_dsge.symbolic.graph import ONE, ZERO, Graph, Kind, Leaf
from pymc_dsge.symbolic.monomials import Table
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.tape import Tape, integers

Form = dict[int, int]
FIRST, SECOND = Leaf(Kind.UNKNOWN, -1), Leaf(Kind.UNKNOWN, -2)


class Expansion(NamedTuple):
    """Atoms are numbered: lagged states, shocks, all variables, leads of the forward ones, then the products.

    A row of `equations` or `factors` is a term of a form: (the form, the atom, the coefficient's place among the
    outputs of `tape`). A row of `products` is its two factors, and `lowest` has each factor's lowest degree.
    """

    tape: Tape
    equations: Table
    factors: Table
    products: Table
    lowest: Table


class _Expander:
    def __init__(self, system: DynamicSystem, order: int) -> None:
        self.graph, self.order = system.graph, order
        leaves = [Leaf(Kind.VARIABLE, state, -1) for state in system.states]
        leaves += [Leaf(Kind.SHOCK, shock) for shock in range(len(system.shocks))]
        leaves += [Leaf(Kind.VARIABLE, variable) for variable in range(system.size)]
        leaves += [Leaf(Kind.VARIABLE, variable, 1) for variable in system.forward]
        self.forms: dict[int, Form] = {self.graph.leaf(*leaf): {atom: ONE} for atom, leaf in enumerate(leaves)}
        self.degrees = [1] * len(leaves)
        self.factors: dict[tuple[tuple[int, int], ...], int] = {}
        self.products: dict[tuple[int, ...], int] = {}
        self.slopes = cache(lambda node: gradients(self.graph, [node], (Kind.UNKNOWN,))[0])

    def form(self, node: int) -> Form:
        """The arguments' forms must be known, but for one or two levels."""
        if node not in self.forms:
            self.forms[node] = self._expand(node) if self.graph.operation[node] >= 0 else {}
        return self.forms[node]

    def lowest(self, form: Form) -> int:
        return min(self.degrees[atom] for atom in form)

    def _sum(self, *terms: tuple[int, Form]) -> Form:
        total: Form = {}
        for weight, form in terms:
            for atom, coefficient in form.items():
                term = self.graph.apply(op.MUL, weight, coefficient)
                total[atom] = self.graph.apply(op.ADD, total[atom], term) if atom in total else term
        return {atom: coefficient for atom, coefficient in total.items() if coefficient != ZERO}

    def _product(self, a: Form, b: Form) -> Form:
        if not (a and b) or self.lowest(a) + self.lowest(b) > self.order:
            return {}
        pair = tuple(sorted(self.factors.setdefault(tuple(sorted(f.items())), len(self.factors)) for f in (a, b)))
        if pair not in self.products:
            self.products[pair] = len(self.degrees)
            self.degrees.append(self.lowest(a) + self.lowest(b))
        return {self.products[pair]: ONE}

    def _expand(self, node: int) -> Form:
        graph, apply = self.graph, self.graph.apply
        operation, a, b = graph.operation[node], graph.left[node], graph.right[node]
        first, second = self.form(a), self.form(b) if operation < op.NEG else {}
        if not (first or second):
            return {}
        match operation:
            case op.ADD | op.SUB:
                return self._sum((ONE, first), (ONE if operation == op.ADD else graph.constant(-1), second))
            case op.MUL:
                return self._sum((b, first), (a, second), (ONE, self._product(first, second)))
            case op.DIV:
                return self.form(apply(op.MUL, a, apply(op.POW, b, graph.constant(-1))))
            case op.POW if second:
                return self.form(apply(op.EXP, apply(op.MUL, b, apply(op.LOG, a))))
            case op.MAX | op.MIN:
                slopes = self.slopes(apply(operation, graph.leaf(*FIRST), graph.leaf(*SECOND)))
                return self._sum(*zip(self._at([slopes[FIRST], slopes[SECOND]], a, b), (first, second), strict=True))
            case op.LESS | op.LESS_EQUAL | op.EQUAL:
                return {}
        terms: list[tuple[int, Form]] = []
        power = first
        for coefficient in self._at(self._series(operation, b), a, b):
            power = self._product(power, first) if terms else first
            terms.append((coefficient, power))
        return self._sum(*terms)

    def _series(self, operation: int, exponent: int) -> list[int]:
        """φ⁽ʲ⁾(x)/j! for j = 1 … order, up to the first that vanishes."""
        graph, x = self.graph, self.graph.leaf(*FIRST)
        derivative = _first_derivative(graph, operation, x)
        if derivative is None:
            function = graph.apply(operation, x, exponent if operation == op.POW else None)
            derivative = self.slopes(function).get(FIRST, ZERO)
        series: list[int] = []
        while derivative != ZERO:
            series.append(graph.apply(op.DIV, derivative, graph.constant(math.factorial(len(series) + 1))))
            derivative = self.slopes(derivative).get(FIRST, ZERO) if len(series) < self.order else ZERO
        return series

    def _at(self, nodes: list[int], a: int, b: int) -> list[int]:
        return self.graph.substitute(nodes, {FIRST: a, SECOND: b}.get)


def _first_derivative(graph: Graph, operation: int, x: int) -> int | None:
    """As a power where that is possible, since further derivatives of a quotient keep growing."""
    if operation in (op.LOG, op.SQRT):
        height, exponent = (1, -1) if operation == op.LOG else (0.5, -0.5)
        return graph.apply(op.MUL, graph.constant(height), graph.apply(op.POW, x, graph.constant(exponent)))
    return None


def expand(system: DynamicSystem, order: int) -> Expansion:
    expander = _Expander(system, order)
    for node in system.graph.ancestors(system.residuals):
        expander.form(node)
    places: dict[int, int] = {}

    def terms(forms: list[Form]) -> Table:
        rows = [(row, *term) for row, form in enumerate(forms) for term in form.items()]
        return integers([(row, atom, places.setdefault(node, len(places))) for row, atom, node in rows], 3)

    factors = [dict(factor) for factor in expander.factors]
    tables = terms([expander.form(residual) for residual in system.residuals]), terms(factors)
    lowest = integers([expander.lowest(factor) for factor in factors])
    return Expansion(system.steady_tape(list(places)), *tables, integers(list(expander.products), 2), lowest)
