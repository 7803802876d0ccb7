"""Paths of a first-order rule, in deviations from the steady state."""

import numpy as np

from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.kernels.jit import Floats, Ints


def propagate(rule: FirstOrderRule, states: Ints, shocks: Floats, start: Floats | None = None) -> Floats:
    """y_t = G s_t−1 + R e_t from s_0 = `start`. `shocks` is period × shock × experiment, the result likewise."""
    state = np.zeros((len(shocks), len(states), shocks.shape[2]))
    if start is not None:
        state[0] = start
    memory, pushes = rule.transition[states], rule.impact[states] @ shocks
    for t in range(len(shocks) - 1):
        state[t + 1] = memory @ state[t] + pushes[t]
    return rule.transition @ state + rule.impact @ shocks


def impulse_responses(rule: FirstOrderRule, states: Ints, impulses: Floats, periods: int) -> Floats:
    """Period × variable × impulse, for the columns of `impulses` in the first period."""
    shocks = np.zeros((periods, *impulses.shape))
    shocks[0] = impulses
    return propagate(rule, states, shocks)
