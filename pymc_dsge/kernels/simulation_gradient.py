"""A path from the steady state under standard normal draws, with its adjoint."""

import numpy as np
from numba import uint64

from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.program.primitives import Code, multiply, peak
from pymc_dsge.kernels.sealed import Indices, Matrix, sealed_kernel
from pymc_dsge.kernels.simulation import advance, monomial_values
from pymc_dsge.symbolic.program import SimulationPlan

# Past this a path has exploded, and its powers would overflow.
EXPLODED = 1e50


@sealed_kernel
def _scale(covariance: Matrix, draws: Matrix) -> tuple[Matrix, Matrix]:
    """The Cholesky factor, with a zero column for each shock that the earlier ones determine; and the shocks."""
    n = len(covariance)
    factor, shocks = np.zeros((n, n)), np.zeros((len(draws), n))
    for j in range(n):
        for i in range(j, n):
            rest = covariance[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i == j and rest <= 1e-14 * covariance[j, j]:
                break
            factor[i, j] = np.sqrt(rest) if i == j else rest / factor[j, j]
    a, b, c = draws.reshape(draws.size), factor.reshape(n * n), shocks.reshape(shocks.size)
    multiply(1.0, (len(draws), n, n), a, (0, n, 1), b, (0, 1, n), c, (0, n, 1))
    return factor, shocks


@sealed_kernel
def _scale_adjoint(factor: Matrix, draws: Matrix, shocks_bar: Matrix) -> tuple[Matrix, Matrix]:
    n = len(factor)
    factor_bar, covariance_bar, draws_bar = np.zeros((n, n)), np.zeros((n, n)), np.zeros(draws.shape)
    for t in range(len(draws)):
        for i in range(n):
            for j in range(i + 1):
                factor_bar[i, j] += shocks_bar[t, i] * draws[t, j]
                draws_bar[t, j] += shocks_bar[t, i] * factor[i, j]
    for j in range(n - 1, -1, -1):
        if factor[j, j] > 0:
            for i in range(n - 1, j - 1, -1):
                rest_bar = factor_bar[i, j] / factor[j, j] * (0.5 if i == j else 1.0)
                if i > j:
                    factor_bar[j, j] -= rest_bar * factor[i, j]
                covariance_bar[i, j] = rest_bar
                for k in range(j):
                    factor_bar[i, k] -= rest_bar * factor[j, k]
                    factor_bar[j, k] -= rest_bar * factor[i, k]
    return covariance_bar, draws_bar


@sealed_kernel
def _retreat(
    starts: Indices, products: Code, rows: Indices, rule: Matrix, states: Matrix, shocks: Matrix, path_bar: Matrix
) -> tuple[Matrix, Matrix]:
    """The adjoint of `advance`, in the rule and the shocks."""
    lagged, rule_bar, shocks_bar = rows.size - path_bar.shape[1], np.zeros(rule.shape), np.empty(shocks.shape)
    values, values_bar, later_bar = np.empty(starts[-1]), np.zeros(starts[-1]), np.zeros(starts[-1])
    for t in range(len(shocks) - 1, -1, -1):
        monomial_values(starts, products, states[t], shocks[t], values)
        values_bar, later_bar = later_bar, values_bar
        values_bar.fill(0.0)
        for part in range(starts.size - 1):
            start = starts[part]
            for i in range(rows.size):
                row, weight = uint64(rows[i]), later_bar[start + i] if i < lagged else path_bar[t, i - lagged]
                if weight != 0:
                    for j in range(starts[part + 1] - start):
                        rule_bar[row, j] += weight * values[uint64(start + j)]
                        values_bar[uint64(start + j)] += weight * rule[row, j]
        for k in range(len(products) - 1, -1, -1):
            weight, a, b = values_bar[uint64(products[k, 0])], uint64(products[k, 1]), uint64(products[k, 2])
            values_bar[a] += weight * values[b]
            values_bar[b] += weight * values[a]
        for i in range(shocks.shape[1]):
            shocks_bar[t, i] = values_bar[lagged + i]
    return rule_bar, shocks_bar


@kernel
def simulate(
    plan: SimulationPlan, levels: Floats, rule: Floats, covariance: Floats, draws: Floats
) -> tuple[Floats, Floats]:
    """Levels by period and variable, all NaN if the path explodes; and the state before each period."""
    path = np.empty((len(draws), plan.rows.size - plan.lagged))
    states = np.zeros((len(draws) + 1, plan.lagged * (plan.starts.size - 1)))
    for t in range(len(path)):
        for i in range(path.shape[1]):
            path[t, i] = levels[plan.rows[plan.lagged + i]]
    fits = draws.shape[1] == len(covariance)
    if fits:
        advance(plan.starts, plan.products, plan.rows, rule, states, _scale(covariance, draws)[1], path)
    if not (fits and peak(path.reshape(path.size)) < EXPLODED):
        path.reshape(path.size).fill(np.nan)
    return path, states


@kernel
def simulate_adjoint(
    plan: SimulationPlan,
    levels: Floats,
    rule: Floats,
    covariance: Floats,
    draws: Floats,
    path: Floats,
    states: Floats,
    path_bar: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    levels_bar = np.zeros(levels.size)
    if not peak(path.reshape(path.size)) < np.inf:
        return levels_bar, np.zeros(rule.shape), np.zeros(covariance.shape), np.zeros(draws.shape)
    for t in range(len(path)):
        for i in range(path.shape[1]):
            levels_bar[plan.rows[plan.lagged + i]] += path_bar[t, i]
    factor, shocks = _scale(covariance, draws)
    rule_bar, shocks_bar = _retreat(plan.starts, plan.products, plan.rows, rule, states, shocks, path_bar)
    covariance_bar, draws_bar = _scale_adjoint(factor, draws, shocks_bar)
    return levels_bar, rule_bar, covariance_bar, draws_bar
