"""Paths of a polynomial decision rule, pruned or not."""

import numpy as np
from numba import uint64

from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.program.primitives import Code
from pymc_dsge.kernels.sealed import Indices, Matrix, Vector, sealed_kernel
from pymc_dsge.symbolic.program import SimulationPlan


@sealed_kernel
def monomial_values(starts: Indices, products: Code, state: Vector, shocks: Vector, values: Vector) -> None:
    """`state` has the parts one after another."""
    lagged = state.size // (starts.size - 1)
    values.fill(0.0)
    for part in range(starts.size - 1):
        for i in range(lagged):
            values[starts[part] + i] = state[part * lagged + i]
    for i in range(shocks.size):
        values[lagged + i] = shocks[i]
    values[lagged + shocks.size] = 1.0
    for k in range(len(products)):
        values[uint64(products[k, 0])] += values[uint64(products[k, 1])] * values[uint64(products[k, 2])]


@sealed_kernel
def advance(
    starts: Indices, products: Code, rows: Indices, rule: Matrix, states: Matrix, shocks: Matrix, path: Matrix
) -> None:
    """Add the deviations to `path`. The state starts in the first row of `states`, and wraps around them."""
    lagged, values = rows.size - path.shape[1], np.empty(starts[-1])
    for t in range(len(shocks)):
        monomial_values(starts, products, states[t % len(states)], shocks[t], values)
        following = (t + 1) % len(states)
        for part in range(starts.size - 1):
            start = starts[part]
            for i in range(rows.size):
                row, total = uint64(rows[i]), 0.0
                for j in range(starts[part + 1] - start):
                    total += rule[row, j] * values[uint64(start + j)]
                if i < lagged:
                    states[following, part * lagged + i] = total
                else:
                    path[t, i - lagged] += total


@kernel
def simulate_paths(plan: SimulationPlan, rule: Floats, states: Floats, shocks: Floats) -> Floats:
    """Deviations by path, period and variable. Each row of `states` starts a path, and is left at its end."""
    paths = np.zeros((len(shocks), shocks.shape[1], plan.rows.size - plan.lagged))
    for k in range(len(shocks)):
        advance(plan.starts, plan.products, plan.rows, rule, states[k : k + 1], shocks[k], paths[k])
    return paths
