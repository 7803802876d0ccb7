"""The Kalman log likelihood of raw data under a decision rule: logs, means and trends, and their adjoint."""

import math
from typing import NamedTuple

import numpy as np

from pymc_dsge.kernels import status
from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.kalman.likelihood import kalman_log_likelihood
from pymc_dsge.kernels.sealed import Matrix, sealed_kernel

# A steady state below this has no logarithm: a solver returns zero as a small number of either sign.
SMALLEST_LEVEL = 1e-9


class FilterPlan(NamedTuple):
    """`stack` has the rows of the states, then of the observables, and `wide` is the same or empty.

    The first `logged` variables, all the declared ones or none, are in logs. `first_period` is the first row's value
    of the trends' clock. The rest are as in `kalman_log_likelihood`.
    """

    stack: Ints
    wide: Ints
    diffuse: bool | None
    logged: int
    log_data: bool
    demean: bool
    first_period: int
    presample: int
    shortest: int
    gradient: bool
    idle: bool


@kernel
def log_scales(plan: FilterPlan, levels: Floats) -> Floats:
    """What turns each deviation into a log deviation. NaN if a declared variable has no logarithm."""
    scales = np.empty(levels.size)
    for i in range(levels.size):
        positive = plan.logged > 0 and levels[i] > SMALLEST_LEVEL
        scales[i] = 1.0 / levels[i] if positive else np.nan if i < plan.logged else 1.0
    return scales


@sealed_kernel
def _demean(values: Matrix, data: Matrix) -> None:
    """Remove each column's mean over the periods in which `data` has a value. It is its own adjoint."""
    for i in range(data.shape[1]):
        total, count = 0.0, 0
        for t in range(data.shape[0]):
            if not np.isnan(data[t, i]):
                total, count = total + values[t, i], count + 1
        for t in range(data.shape[0]):
            if not np.isnan(data[t, i]):
                values[t, i] -= total / count


@kernel
def deviations(plan: FilterPlan, levels: Floats, slopes: Floats, data: Floats) -> Floats:
    """The data less the steady state and the trends. Infinite, not missing, where a logarithm does not exist."""
    result, states = np.empty(data.shape), plan.stack.size - data.shape[1]
    for i in range(data.shape[1]):
        level = levels[plan.stack[states + i]]
        mean = math.log(level) if plan.logged else level
        for t in range(data.shape[0]):
            value = math.log(data[t, i]) if plan.log_data else data[t, i]
            result[t, i] = value - mean - slopes[i] * (plan.first_period + t)
    if plan.demean:
        _demean(result, data)
    for i in range(data.size):
        if np.isnan(result.flat[i]) and not np.isnan(data.flat[i]):
            result.flat[i] = np.inf
    return result


@kernel
def log_likelihood(
    plan: FilterPlan,
    levels: Floats,
    transition: Floats,
    impact: Floats,
    shocks: Floats,
    errors: Floats,
    slopes: Floats,
    data: Floats,
) -> tuple[float, Floats, Floats, Floats, Floats, Floats, Floats, Floats, int]:
    """The value, its derivative in each array, and a status. Failure gives −∞ and derivatives of zero."""
    stack, states, scales = plan.stack, transition.shape[1], log_scales(plan, levels)
    levels_bar, transition_bar, impact_bar = np.zeros(levels.size), np.zeros(transition.shape), np.zeros(impact.shape)
    slopes_bar, valid = np.zeros(slopes.size), data.shape[1] == slopes.size
    for i in range(levels.size):
        valid = valid and not np.isnan(scales[i])
    outcome = status.NON_FINITE
    if valid:
        loading, response = np.empty((stack.size, states)), np.empty((stack.size, impact.shape[1]))
        for i in range(stack.size):
            for j in range(states):
                loading[i, j] = transition[stack[i], j] * scales[stack[i]] / scales[stack[j]]
            for j in range(impact.shape[1]):
                response[i, j] = impact[stack[i], j] * scales[stack[i]]
        outcome, value, _, (loading_bar, response_bar, shocks_bar, errors_bar, data_bar) = kalman_log_likelihood(
            loading, response, shocks, errors, deviations(plan, levels, slopes, data),
            plan.wide, plan.diffuse, plan.presample, plan.shortest, plan.gradient, plan.idle,
        )  # fmt: skip
    if outcome != status.OK:
        value, shocks_bar, errors_bar = -np.inf, np.zeros(shocks.shape), np.zeros(errors.shape)
        data_bar = np.zeros(data.shape)
    elif plan.gradient:
        log_scales_bar = np.zeros(levels.size)
        for i in range(stack.size):
            for j in range(states):
                transition_bar[stack[i], j] += loading_bar[i, j] * scales[stack[i]] / scales[stack[j]]
                log_scales_bar[stack[i]] += loading_bar[i, j] * loading[i, j]
                log_scales_bar[stack[j]] -= loading_bar[i, j] * loading[i, j]
            for j in range(impact.shape[1]):
                impact_bar[stack[i], j] += response_bar[i, j] * scales[stack[i]]
                log_scales_bar[stack[i]] += response_bar[i, j] * response[i, j]
        for i in range(levels.size):
            if plan.logged and levels[i] > SMALLEST_LEVEL:
                levels_bar[i] = -log_scales_bar[i] * scales[i]
        if plan.demean:
            _demean(data_bar, data)
        for t in range(data.shape[0]):
            for i in range(data.shape[1]):
                levels_bar[stack[states + i]] -= data_bar[t, i] * scales[stack[states + i]]
                slopes_bar[i] -= data_bar[t, i] * (plan.first_period + t)
                if plan.log_data and not np.isnan(data[t, i]):
                    data_bar[t, i] /= data[t, i]
    return value, levels_bar, transition_bar, impact_bar, shocks_bar, errors_bar, slopes_bar, data_bar, outcome
