"""Detrending of equations written with ``trend_var`` and deflators."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.graph import Graph, Kind, Leaf


class Factor(NamedTuple):
    node: int
    logarithmic: bool


def detrend(
    graph: Graph, residuals: Sequence[int], deflators: Mapping[int, Factor], growth: Sequence[Factor], level: float = 1
) -> list[int]:
    """Write each trending variable as its stationary part times its deflator.

    Today's trends are one; with another `level` they are unrelated powers of it, to test that they cancel.
    """

    def inflate(variable: int, leaf: Leaf) -> int | None:
        if leaf[:2] != (Kind.VARIABLE, variable):
            return None
        node, logarithmic = deflators[variable]
        return graph.apply(op.ADD if logarithmic else op.MUL, graph.leaf(*leaf), graph.shift(node, leaf.shift))

    def grow(leaf: Leaf) -> int | None:
        if leaf.kind != Kind.TREND:
            return None
        factor, logarithmic = growth[leaf.number]
        today = level ** (1 + leaf.number / math.pi)
        node = graph.constant(math.log(today) if logarithmic else today)
        for date in range(1, leaf.shift + 1):
            node = graph.apply(op.ADD if logarithmic else op.MUL, node, graph.shift(factor, date))
        for date in range(leaf.shift + 1, 1):
            node = graph.apply(op.SUB if logarithmic else op.DIV, node, graph.shift(factor, date))
        return node

    # A deflator may hold trending variables declared before it, so the last goes first.
    for variable in reversed(list(deflators)):
        residuals = graph.substitute(residuals, partial(inflate, variable))
    return graph.substitute(residuals, grow) if growth else list(residuals)
