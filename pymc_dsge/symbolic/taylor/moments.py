"""Programs for the moments of a pruned solution.

Their inputs are the steady state, the rule's coefficients, the shocks' covariance and their higher cumulants.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pymc_dsge.symbolic.monomials import column_count
from pymc_dsge.symbolic.program import Program
from pymc_dsge.symbolic.taylor.builder import Builder
from pymc_dsge.symbolic.taylor.cumulants import Cumulants, Leg, first_groups
from pymc_dsge.symbolic.taylor.shocks import Shocks
from pymc_dsge.symbolic.taylor.tensor import Tensor

Factor = tuple[int, int]
"""A place among the chosen rows, and a date."""

# h to the power 2¹⁹ keeps roots within about 1e-6 of one, and purification then rounds its roots to zero or one.
SQUARINGS, PURIFICATIONS = 19, 10


class Layout(NamedTuple):
    """A rule has `size` rows, of which `states` are the states and `rows` are wanted. Cumulants go up to `depth`.

    With `unit_roots` the program splits those off, and checks that the wanted rows do not load on them.
    """

    size: int
    states: tuple[int, ...]
    shocks: int
    order: int
    rows: tuple[int, ...]
    depth: int = 2
    unit_roots: bool = False


def _unit_root_projector(builder: Builder, transition: Tensor) -> Tensor:
    """The limit of hᵏ, from products alone so that it has a gradient. P ← 3P² − 2P³ removes the rounding error."""
    for _ in range(SQUARINGS):
        transition = builder.multiply(transition, transition)
    for _ in range(PURIFICATIONS):
        square = builder.multiply(transition, transition)
        transition = builder.multiply(square, transition, -2, into=builder.copy(square, 3))
    return transition


class _Moments:
    def __init__(self, layout: Layout, differentiable: bool) -> None:
        self.builder = builder = Builder(differentiable)
        lagged, self.checks = len(layout.states), None
        levels = builder.input(layout.size)
        rule = builder.input(layout.size, column_count(lagged + layout.shocks, layout.order))
        shocks = Shocks(builder, layout.shocks, layout.depth)
        states, outcomes = builder.take(rule, layout.states), builder.take(rule, layout.rows)
        if layout.unit_roots:
            projector = _unit_root_projector(builder, states[:, :lagged])
            states = builder.multiply(projector, states, -1, into=builder.copy(states))
            self.checks = builder.multiply(outcomes[:, :lagged], projector)
        self.cumulants = Cumulants(builder, states, outcomes, shocks, layout.order)
        self.mean, shift = builder.take(levels, layout.rows), self.cumulants.of_outcomes([0])
        if shift is not None:
            builder.add(self.mean, shift)

    def cumulant(self, dates: Sequence[int]) -> Tensor | None:
        return self.mean if len(dates) == 1 else self.cumulants.of_outcomes(dates)


def covariance_program(layout: Layout, lags: int, tolerance: float, differentiable: bool) -> Program:
    """A matrix: the means, then for h = 0 … `lags` the rows of Cov(y_t, y_t−h). With `lags` = −1, the means alone."""
    moments, size = _Moments(layout, differentiable), len(layout.rows)
    result = moments.builder.zeros(1 + (lags + 1) * size, size)
    moments.builder.add(result[:1], moments.mean.reshape(1, size))
    for lag in range(lags + 1):
        covariance = moments.cumulant([0, -lag])
        if covariance is not None:
            moments.builder.add(result[1 + lag * size :][:size], covariance)
    return moments.builder.finish(result, tolerance, moments.checks)


def _partitions(items: tuple[Leg, ...]) -> Iterator[tuple[tuple[Leg, ...], ...]]:
    if not items:
        yield ()
    for group, rest in first_groups(items):
        yield from ((group, *others) for others in _partitions(rest))


def product_program(
    layout: Layout, products: Sequence[Sequence[Factor]], tolerance: float, differentiable: bool
) -> Program:
    """A vector: E Π y for each product, the sum over its factors' partitions of the product of their cumulants."""
    moments = _Moments(layout, differentiable)
    builder, size = moments.builder, len(layout.rows)
    pieces, starts, end = [builder.constant([1])], {}, 1
    owners, terms = [], []
    for owner, factors in enumerate(products):
        for partition in _partitions(tuple(sorted((date, row, owner) for row, date in factors))):
            places = []
            for group in partition:
                dates = tuple(date - group[-1][0] for date, _, _ in group)
                if dates not in starts:
                    cumulant, starts[dates] = moments.cumulant(dates), end
                    pieces.append(builder.zeros(*[size] * len(dates)) if cumulant is None else cumulant)
                    end += size ** len(dates)
                places.append(starts[dates] + np.ravel_multi_index([row for _, row, _ in group], [size] * len(dates)))
            owners.append(owner)
            terms.append(places)
    pool, start = builder.zeros(end), 0
    for piece in pieces:
        builder.add(pool[start:][: math.prod(piece.shape)].reshape(*piece.shape), piece)
        start += piece.size
    values = builder.constant(np.ones(len(terms)))
    for position in range(max(map(len, terms))):
        picks = [places[position] if position < len(places) else 0 for places in terms]
        values = builder.mix(values, 0, len(terms), weights=pool, picks=picks)
    return builder.finish(builder.mix(values, 0, len(products), targets=owners), tolerance, moments.checks)
