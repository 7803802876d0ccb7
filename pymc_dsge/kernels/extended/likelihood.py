"""The extended filters' log likelihood from a solution's arrays, and its adjoint."""

import numpy as np

from pymc_dsge.kernels import status
from pymc_dsge.kernels.dynamic.adjoint import run_back
from pymc_dsge.kernels.dynamic.path import LONGEST_HORIZON, is_at_rest, longer_horizon, natural_horizon
from pymc_dsge.kernels.dynamic.workspace import new_workspace
from pymc_dsge.kernels.extended.backward import filter_backwards
from pymc_dsge.kernels.extended.forward import filter_forwards
from pymc_dsge.kernels.extended.policy import TOO_SHORT, ExtendedPlan, Filter, new_totals
from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.kalman.start import stationary_covariance, stationary_covariance_adjoint
from pymc_dsge.kernels.linalg import assign, copy, gemm, largest, product
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel


@sealed_kernel
def _arrange(
    plan: Filter, levels: Vector, transition: Matrix, impact: Matrix, shocks: Matrix, data: Matrix
) -> tuple[Matrix, Matrix, Matrix, Matrix, Matrix]:
    """The rule by entry of z; the stack's loadings on states and on shocks, and its noise; the data's deviations."""
    stack, states = plan.stack, transition.shape[1]
    response, deviations = np.empty((states + impact.shape[1], levels.size)), np.empty(data.shape)
    assign(transition.T, response[:states])
    assign(impact.T, response[states:])
    loading, pushes = np.empty((stack.size, states)), np.empty((stack.size, impact.shape[1]))
    for i in range(stack.size):
        assign(transition[stack[i] : stack[i] + 1], loading[i : i + 1])
        assign(impact[stack[i] : stack[i] + 1], pushes[i : i + 1])
    for t in range(data.shape[0]):
        for i in range(min(data.shape[1], stack.size - states)):
            deviations[t, i] = data[t, i] - levels[stack[states + i]]
    return response, loading, pushes, product(product(pushes, shocks), pushes.T), deviations


@kernel
def extended_log_likelihood(
    plan: ExtendedPlan,
    levels: Floats,
    theta: Floats,
    transition: Floats,
    impact: Floats,
    coefficients: Floats,
    shocks: Floats,
    errors: Floats,
    data: Floats,
) -> tuple[float, Floats, Floats, Floats, Floats, Floats, Floats, int, int]:
    """The value, −∞ on failure; the `Trace`; a status; and the period that it concerns, from 0.

    `coefficients` are the polynomial's, by variable and monomial. The states start from the first-order rule's
    stationary distribution, or with `known_start` exactly at the steady state.
    """
    response, loading, _, noise, deviations = _arrange(plan, levels, transition, impact, shocks, data)
    (count, size), states, periods = response.shape, transition.shape[1], data.shape[0]
    finite = largest(response) + largest(noise) + largest(errors) + largest(coefficients) < np.inf
    finite = finite and data.shape[1] == plan.stack.size - states
    for i in range(data.size):
        finite = finite and not abs(data.flat[i]) > 1e100
    outcome, period, value, start = TOO_SHORT if finite else status.NON_FINITE, 0, 0.0, np.zeros((states, states))
    if finite and not plan.known_start:
        exists, start = stationary_covariance(loading, noise, False)[:2]
        outcome = outcome if exists else status.NON_STATIONARY
    dynamic, horizon = outcome == TOO_SHORT and plan.factors.shape[0] == 0, 1
    if dynamic and not is_at_rest(plan.path, new_workspace(plan.path, levels, theta, response, 1)):
        outcome = status.NO_STEADY_STATE
    elif dynamic:
        horizon = plan.horizon if plan.horizon else natural_horizon(plan.path, levels, theta, response, plan.tolerance)
    while True:
        means, covariances = np.zeros((periods + 1, states)), np.empty((periods + 1, states, states))
        settled, points = np.zeros(periods), np.zeros((2 * periods, count))
        locals_ = np.empty((2 * periods, count + 1, size))
        paths = np.empty((2 * periods, horizon + 2 if dynamic else 0, size))
        if outcome == TOO_SHORT:
            work = new_workspace(plan.path, levels, theta, response, horizon)
            trace = (means, covariances, settled, points, locals_, paths)
            outcome, period, value = filter_forwards(
                plan, work, copy(coefficients.T), start, shocks, errors, deviations, trace
            )
        if outcome != TOO_SHORT or horizon == LONGEST_HORIZON:
            value = value if outcome == status.OK else -np.inf
            return value, means, covariances, settled, points, locals_, paths, outcome, period
        horizon = longer_horizon(horizon)


@kernel
def extended_log_likelihood_adjoint(
    plan: ExtendedPlan,
    levels: Floats,
    theta: Floats,
    transition: Floats,
    impact: Floats,
    coefficients: Floats,
    shocks: Floats,
    errors: Floats,
    data: Floats,
    value: Floats,
    means: Floats,
    covariances: Floats,
    settled: Floats,
    points: Floats,
    locals_: Floats,
    paths: Floats,
    value_bar: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Zero where the filter failed."""
    levels_bar, theta_bar, data_bar = np.zeros(levels.size), np.zeros(theta.size), np.zeros(data.shape)
    transition_bar, impact_bar = np.zeros(transition.shape), np.zeros(impact.shape)
    coefficients_bar = np.zeros(coefficients.shape)
    shocks_bar, errors_bar = np.zeros(shocks.shape), np.zeros(errors.shape)
    bars = (levels_bar, theta_bar, transition_bar, impact_bar, coefficients_bar, shocks_bar, errors_bar, data_bar)
    if not value.item() > -np.inf:
        return bars
    response, loading, pushes, noise, deviations = _arrange(plan, levels, transition, impact, shocks, data)
    stack, states, rows = plan.stack, transition.shape[1], copy(coefficients.T)
    work = new_workspace(plan.path, levels, theta, response, max(paths.shape[1] - 2, 1))
    trace, totals = (means, covariances, settled, points, locals_, paths), new_totals(work, rows)
    start_bar = filter_backwards(
        plan, work, rows, shocks, errors, deviations, trace, value_bar.item(), totals, shocks_bar, errors_bar, data_bar
    )
    weights, response_bar, rows_bar = totals
    run_back(plan.path.code[: plan.path.fixed], work.registers[0], weights)
    steady = 3 * levels.size + impact.shape[1]
    for i in range(levels.size):
        levels_bar[i] = weights[steady + i]
    for i in range(theta.size):
        theta_bar[i] = weights[steady + levels.size + i]
    for t in range(data.shape[0]):
        for i in range(data.shape[1]):
            levels_bar[stack[states + i]] -= data_bar[t, i]
    assign(rows_bar.T, coefficients_bar)
    assign(response_bar[:states].T, transition_bar)
    if not plan.known_start:
        start = stationary_covariance(loading, noise, False)
        loading_bar, noise_bar = np.zeros(loading.shape), np.zeros(noise.shape)
        stationary_covariance_adjoint(
            loading, noise, start, start_bar, np.zeros(start[2].shape), loading_bar, noise_bar
        )
        half = product(noise_bar, pushes)
        gemm(1.0, pushes.T, half, 1.0, shocks_bar)
        pushes_bar = product(half, shocks)
        for i in range(states):
            for j in range(states):
                transition_bar[stack[i], j] += loading_bar[i, j]
            for j in range(impact.shape[1]):
                impact_bar[stack[i], j] += 2 * pushes_bar[i, j]
    return bars
