"""The linearised model  lag · s_t−1 + current · y_t + lead · f_t+1 + shock · e_t = 0.

s are the states and f the forward-looking variables, both subsets of y.
"""

from typing import NamedTuple

import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.linalg import copy, product
from pymc_dsge.symbolic.plans import CURRENT, LAG, LEAD, SHOCK, FirstOrderPlan


class Linearization(NamedTuple):
    """The Jacobian with equation i multiplied by `weights[i]`, and variable j measured in `units[j]`."""

    lag: Floats
    current: Floats
    lead: Floats
    shock: Floats
    weights: Floats
    units: Floats


@kernel
def linearize(plan: FirstOrderPlan, slopes: Floats, size: int) -> Linearization:
    """Equilibrate, so that no rank decision depends on the user's units; but rounding error is not blown up."""
    entries, weights, units = plan.entries, np.zeros(size), np.zeros(size)
    for k in range(slopes.size):
        if entries[k, 1] != SHOCK:
            weights[entries[k, 0]] = max(weights[entries[k, 0]], abs(slopes[k]))
    for i in range(size):
        weights[i] = 1 / max(weights[i], 1e-12)
    for k in range(slopes.size):
        if entries[k, 1] != SHOCK:
            units[entries[k, 2]] = max(units[entries[k, 2]], abs(slopes[k]) * weights[entries[k, 0]])
    for j in range(size):
        units[j] = 1 / max(units[j], 1e-8)
    lag, current = np.zeros((size, plan.states.size)), np.zeros((size, size))
    lead, shock = np.zeros((size, plan.forward.size)), np.zeros((size, plan.shock_count))
    for k in range(slopes.size):
        row, date, variable, column = entries[k, 0], entries[k, 1], entries[k, 2], entries[k, 3]
        slope = slopes[k] * weights[row]
        if date == LAG:
            lag[row, column] = slope * units[variable]
        elif date == CURRENT:
            current[row, column] = slope * units[variable]
        elif date == LEAD:
            lead[row, column] = slope * units[variable]
        else:
            shock[row, column] = slope
    return Linearization(lag, current, lead, shock, weights, units)


@kernel
def take_rows(matrix: Floats, rows: Ints) -> Floats:
    taken = np.empty((rows.size, matrix.shape[1]))
    for i in range(rows.size):
        for j in range(matrix.shape[1]):
            taken[i, j] = matrix[rows[i], j]
    return taken


@kernel
def with_expectations(linear: Linearization, states: Ints, policy: Floats) -> Floats:
    """The coefficient on y_t once E_t f_t+1 = policy · s_t is substituted."""
    total, expected = copy(linear.current), product(linear.lead, policy)
    for i in range(total.shape[0]):
        for j in range(states.size):
            total[i, states[j]] += expected[i, j]
    return total
