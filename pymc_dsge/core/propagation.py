"""Paths of a first-order rule, in deviations from the steady state."""

import numpy as np

from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.kernels.jit import Floats, Ints


def shock_factor(covariance: Floats) -> Floats:
    """The lower-triangular L with L L′ = covariance, also when that is singular.

    As in Dynare, the common part of correlated shocks goes to the one declared first.
    """
    rest, factor = covariance.copy(), np.zeros_like(covariance)
    for k in range(len(rest)):
        if rest[k, k] > 1e-14 * covariance[k, k]:
            factor[k:, k] = rest[k:, k] / np.sqrt(rest[k, k])
            if factor[k + 1 :, k].any():
                rest -= np.outer(factor[:, k], factor[:, k])
    return factor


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
