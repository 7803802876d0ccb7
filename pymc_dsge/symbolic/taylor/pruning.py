"""What the simulation kernel is told: which products make up a rule's monomials, order by order."""

from collections.abc import Sequence

import numpy as np

from pymc_dsge.symbolic.monomials import column_count, columns, monomials, rank
from pymc_dsge.symbolic.program import SimulationPlan
from pymc_dsge.symbolic.tape import integers


def simulation_plan(
    states: Sequence[int], shocks: int, order: int, rows: Sequence[int], pruning: bool
) -> SimulationPlan:
    """Pruning keeps the state as a sum of parts of each order, and drops products whose orders add to more."""
    inputs = len(states) + shocks
    widths = [column_count(inputs, part) for part in (range(1, order + 1) if pruning else [order])]
    starts, products = np.cumsum([0, *widths]), [np.empty((0, 3), np.int64)]
    for degree in range(2, order + 1):
        table = monomials(inputs + 1, degree)
        own, last = columns(inputs, degree).start + np.arange(len(table)), table[:, -1]
        parent = columns(inputs, degree - 1).start + rank(table[:, :-1])
        pairs = [(a + b + 1, a, b) for a in range(order) for b in range(degree - 2, order - 1 - a)]
        for part, a, b in pairs if pruning else [(0, 0, 0)]:
            triples = np.column_stack([starts[part] + own, starts[a] + last, starts[b] + parent])
            products.append(triples[last < len(states)] if a else triples)
    return SimulationPlan(integers(starts), np.concatenate(products), integers([*states, *rows]), len(states))
