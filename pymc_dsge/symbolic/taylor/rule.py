"""The program that finds the decision rule y = g(s, e, σ) of any order, one degree after another.

With u = σ ε for next period's shocks, the model is E f(s, g(s, e, σ), g(g_s(s, e, σ), u, σ), e) = 0. Its terms of
degree k are linear in g_k:

    M g_k(s, e, σ) + lead · E g_k(h s + R e, u, σ) + known terms = 0,

where M is the slope in y with first-order expectations put in. For each power of σ that is a Sylvester equation in
the forward-looking variables' response to the states, from which everything else follows.
"""

from typing import NamedTuple

import numpy as np

from pymc_dsge.symbolic.monomials import Table, column_count, columns, count, monomials, product_table
from pymc_dsge.symbolic.program import Program
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.taylor.builder import Builder
from pymc_dsge.symbolic.taylor.expansion import Expansion
from pymc_dsge.symbolic.taylor.polynomials import compose, fold, unfold
from pymc_dsge.symbolic.taylor.shocks import Shocks
from pymc_dsge.symbolic.taylor.tensor import Tensor


class Task(NamedTuple):
    """The shocks have cumulants up to `depth`. If `rebased`, B and its inverse are further inputs, and G and the
    result are in terms of ŝ, where s = B ŝ.
    """

    order: int
    differentiable: bool
    depth: int = 2
    rebased: bool = False


def _risk_block(variables: int, degree: int, risk: int) -> slice:
    """Among the monomials of one degree in `variables` and σ, those with this power of σ."""
    block, start = columns(variables, degree - risk, risk), columns(variables, degree).start
    return slice(block.start - start, block.stop - start)


class _Recursion:
    """Polynomials by degree: `rule` and `carried` in (s, e, σ), `expected` in (s, σ), the others in (s, e, σ, u).

    `expected` is E g for the forward-looking variables. `carried` is next period's (s, σ), `arguments` its (s, u, σ).
    """

    def __init__(self, builder: Builder, system: DynamicSystem, expansion: Expansion, task: Task) -> None:
        self.builder, self.expansion = builder, expansion
        self.size, self.states, self.forward = system.size, system.states, system.forward
        self.lagged, self.inputs = len(system.states), len(system.states) + len(system.shocks)
        self.wide = self.inputs + 1 + len(system.shocks)
        self.leaves = self.inputs + self.size + len(self.forward)
        self.coefficients = builder.input(len(expansion.tape.outputs))
        self.rule = {1: _first_degree(builder, system)}
        self.shocks = Shocks(builder, len(system.shocks), task.depth)
        self.moments = self.shocks.moments(task.order)
        self.basis = [builder.input(self.lagged, self.lagged) for _ in range(2 * task.rebased)]
        self.ahead = {1: builder.take(self.rule[1], self.forward)}
        self.expected: dict[int, Tensor] = {}
        self.carried: dict[int, Tensor] = {}
        self.arguments: dict[int, Tensor] = {}
        self.factors: dict[int, Tensor] = {}
        self.inverse, self.spill = self._first_order_system()

    def _slopes(self, first: int, size: int) -> Tensor:
        """The Jacobian in `size` atoms, from the `first` on."""
        rows, atoms, picks = self.expansion.equations.T
        kept = (atoms >= first) & (atoms < first + size)
        places = rows[kept] * size + atoms[kept] - first
        flat = self.builder.mix(self.coefficients, 0, self.size * size, targets=places, sources=picks[kept])
        return flat.reshape(self.size, size)

    def _first_order_system(self) -> tuple[Tensor, Tensor]:
        """M⁻¹, and −M⁻¹ lead: how expectations spill into today's variables."""
        builder = self.builder
        current, lead = self._slopes(self.inputs, self.size), self._slopes(self.inputs + self.size, len(self.forward))
        through_states = builder.multiply(lead, self.ahead[1][:, : self.lagged])
        if self.basis:
            through_states = builder.multiply(through_states, self.basis[1])
        inverse = builder.inverse(builder.mix(through_states, 1, self.size, targets=self.states, into=current))
        return inverse, builder.multiply(inverse, lead, -1)

    def _convolve(self, degree: int, into: Tensor, rows: Table, products: Table, picks: Table, weights: Tensor) -> None:
        left, right = self.expansion.products[products].T
        terms, lowest = np.column_stack([rows, left, right, picks]), self.expansion.lowest
        for part in range(1, degree):
            kept = terms[(lowest[left] <= part) & (lowest[right] <= degree - part)]
            if len(kept):
                table = product_table(self.wide, part, degree - part)
                self.builder.convolve(into, self.factors[part], self.factors[degree - part], table, kept, weights)

    def propagate(self, degree: int) -> None:
        """Carry the rule's terms of this degree through next period's variables, the atoms and the factors."""
        builder, lagged, inputs, width = self.builder, self.lagged, self.inputs, count(self.wide, degree)
        rule, products = self.rule[degree], np.arange(len(self.expansion.products))
        states = builder.take(rule, self.states)
        if self.basis:
            states = builder.multiply(self.basis[1], states)
        carried, arguments = builder.zeros(lagged + 1, rule.shape[1]), builder.zeros(inputs + 1, width)
        atoms = builder.zeros(self.leaves + len(products), width)
        builder.add(carried[:lagged], states)
        builder.add(arguments[:lagged, : rule.shape[1]], states)
        builder.add(atoms[inputs : inputs + self.size, : rule.shape[1]], rule)
        if degree == 1:
            unit = np.eye(self.wide)
            builder.add(carried[lagged:, inputs:], builder.constant([[1]]))
            builder.add(arguments[lagged:], builder.constant(unit[[*range(inputs + 1, self.wide), inputs]]))
            builder.add(atoms[:lagged, :lagged], self.basis[0] if self.basis else builder.constant(np.eye(lagged)))
            builder.add(atoms[lagged:inputs], builder.constant(unit[lagged:inputs]))
        self.carried[degree], self.arguments[degree] = carried, arguments
        for part in range(1, degree + 1):
            compose(builder, self.ahead[part], part, self.arguments, degree, atoms[inputs + self.size : self.leaves])
        self._convolve(degree, atoms[self.leaves :], products, products, 0 * products, builder.constant([1]))
        rows, sources, picks = self.expansion.factors.T
        self.factors[degree] = builder.mix(
            atoms, 0, len(self.expansion.lowest), targets=rows, sources=sources, weights=self.coefficients, picks=picks
        )

    def _known_terms(self, degree: int) -> Tensor:
        """−M⁻¹ times what the lower degrees contribute to the equations."""
        builder, equations, width = self.builder, self.expansion.equations, count(self.inputs + 1, degree)
        rows, atoms, picks = equations[equations[:, 1] >= self.leaves].T
        nonlinear, rows = np.unique(rows, return_inverse=True)
        residuals = builder.zeros(len(nonlinear), count(self.wide, degree))
        self._convolve(degree, residuals, rows, atoms - self.leaves, picks, self.coefficients)
        image = np.minimum(np.arange(self.wide), self.inputs)
        sources, targets, picks = self.shocks.expectation(monomials(self.wide, degree), self.inputs + 1, image)
        residuals = builder.mix(
            residuals, 1, width, targets=targets, sources=sources, weights=self.moments, picks=picks
        )
        known = builder.multiply(builder.mix(self.inverse, 1, len(nonlinear), sources=nonlinear), residuals, -1)
        if self.expected:
            ahead = builder.zeros(len(self.forward), width)
            for part, expected in self.expected.items():
                compose(builder, expected, part, self.carried, degree, ahead)
            builder.multiply(self.spill, ahead, into=known)
        return known

    def solve(self, degree: int) -> None:
        builder, lagged, inputs, forward = self.builder, self.lagged, self.inputs, self.forward
        rule = self._known_terms(degree)
        known = builder.take(rule, forward)
        ahead = self.ahead[degree] = builder.zeros(*known.shape)
        expected = self.expected[degree] = builder.zeros(len(forward), count(lagged + 1, degree))
        step, feedback = self.carried[1][:lagged, :inputs], builder.take(self.spill, forward)
        image = np.minimum(np.arange(inputs + 1), lagged)
        sources, targets, picks = self.shocks.expectation(monomials(inputs + 1, degree), lagged, image)
        final = self.rule[degree] = builder.copy(rule)
        for risk in filter(self.shocks.can_have, range(degree + 1)):
            block, own, rest = _risk_block(inputs, degree, risk), _risk_block(lagged, degree, risk), degree - risk
            # Terms in next period's shocks, at lower powers of σ, have become terms in this power.
            kept = (sources < block.start) & (targets >= own.start) & (targets < own.stop)
            places = {"targets": targets[kept] - own.start, "sources": sources[kept], "picks": picks[kept]}
            forcing = builder.copy(known[:, block][:, : count(lagged, rest)])
            builder.mix(ahead, 1, forcing.shape[1], weights=self.moments, into=forcing, **places)
            solved = builder.stein(feedback, step[:, :lagged], unfold(builder, forcing, lagged, rest))
            builder.add(expected[:, own], fold(builder, solved, lagged))
            following = builder.zeros(len(forward), count(inputs, rest))
            compose(builder, expected[:, own], rest, {1: step}, rest, following)
            builder.add(final[:, block], builder.multiply(self.spill, following))
            builder.add(ahead[:, block], builder.multiply(feedback, following, into=builder.copy(known[:, block])))


def rule_program(system: DynamicSystem, expansion: Expansion, task: Task, tolerance: float) -> Program:
    """From the expansion's coefficients, G, R, the shocks' covariance and their cumulants to the rule's coefficients.

    The result has a row for each variable, and the `monomials.columns`.
    """
    builder, order = Builder(task.differentiable), task.order
    recursion = _Recursion(builder, system, expansion, task)
    for degree in range(2, order + 1) if len(expansion.products) else ():
        recursion.propagate(degree - 1)
        recursion.solve(degree)
    result = builder.zeros(system.size, column_count(recursion.inputs, order))
    for degree, rule in recursion.rule.items():
        builder.add(result[:, columns(recursion.inputs, degree).start :][:, : rule.shape[1]], rule)
    return builder.finish(result, tolerance)


def linear_program(system: DynamicSystem) -> Program:
    """`rule_program` for order 1, which needs no expansion: the steady state stands in for its coefficients."""
    builder, shocks = Builder(differentiable=True), len(system.shocks)
    builder.input(system.size)
    rule = _first_degree(builder, system)
    builder.input(shocks, shocks)
    return builder.finish(rule, 0.0)


def _first_degree(builder: Builder, system: DynamicSystem) -> Tensor:
    """Two inputs, G and R, side by side. There is no first-order term in σ."""
    lagged, shocks = len(system.states), len(system.shocks)
    rule = builder.zeros(system.size, lagged + shocks + 1)
    builder.add(rule[:, :lagged], builder.input(system.size, lagged))
    builder.add(rule[:, lagged:-1], builder.input(system.size, shocks))
    return rule
