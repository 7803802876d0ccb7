"""The adjoint of the policy and its Jacobian, at a converged path.

The Jacobian is the end of the recursion G_t = −M_t⁻¹ lag_t, whose adjoint runs forwards in time and leaves weights on
the model's first derivatives: the tape carries them back, which is where second derivatives enter. The path then
follows by the implicit function theorem, with the transposes of the two sweeps.
"""

import numpy as np

from pymc_dsge.kernels.dynamic.workspace import Plan, Table, Work, restore
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel
from pymc_dsge.kernels.tape import backpropagate
from pymc_dsge.symbolic.plans import CURRENT, LEAD


@sealed_kernel
def run_back(code: Table, registers: Vector, weights: Vector) -> None:
    backpropagate(code, registers, weights)


@sealed_kernel
def _rules_adjoint(
    plan: Plan, work: Work, jacobian_bar: Matrix, point_bar: Vector, weights: Vector, response_bar: Matrix
) -> None:
    """Add the path's cotangent to `work.step`. With Λ = −M′⁻¹ Ḡ: the weights on lag are Λ, and on M, Λ G′."""
    entries, states, rules, path_bar, code = plan.entries, plan.states, work.rules, work.step, plan.code[plan.fixed :]
    size, rule_bar = path_bar.shape[1], np.empty(jacobian_bar.shape)
    multipliers, total_bar = np.empty(jacobian_bar.shape), np.empty((size, size))
    restore(jacobian_bar, rule_bar)
    for t in range(1, path_bar.shape[0] - 1):
        point, inverse, columns = work.registers[t], work.inverses[t], len(rule_bar) if t == 1 else states.size
        for i in range(total_bar.size):
            total_bar.flat[i] = 0.0
        for j in range(columns):
            for row in range(size):
                total = 0.0
                for i in range(size):
                    total -= rule_bar[j, i] * inverse[row, i]
                multipliers[j, row] = total
                for i in range(size):
                    total_bar[row, i] += total * rules[t, j, i]
        for i in range(rule_bar.size):
            rule_bar.flat[i] = 0.0
        for k in range(entries.shape[0]):
            row, date, variable, register = entries[k, 0], entries[k, 1], entries[k, 2], entries[k, 4]
            if date == CURRENT:
                weights[register] += total_bar[row, variable]
            elif date == LEAD:
                for j in range(states.size):
                    weights[register] += total_bar[row, states[j]] * rules[t + 1, j, variable]
                    rule_bar[j, variable] += total_bar[row, states[j]] * point[register]
            elif entries[k, 3] < columns:
                weights[register] += multipliers[entries[k, 3], row]
        run_back(code, point, weights)
        for i in range(3 * size):
            path_bar.flat[(t - 1) * size + i] += weights[i]
            weights[i] = 0.0
        for j in range(plan.shock_count):
            point_bar[states.size + j] += weights[3 * size + j] if t == 1 else 0.0
            weights[plan.shock_levels + j] += weights[3 * size + j]
            weights[3 * size + j] = 0.0
    for i in range(rule_bar.size):
        response_bar.flat[i] += rule_bar.flat[i]


@sealed_kernel
def _residuals_adjoint(plan: Plan, work: Work, weights: Vector, response_bar: Matrix) -> None:
    """The transposed backward sweep on `work.step`, and what its multipliers owe to the parameters."""
    entries, states, step, code = plan.entries, plan.states, work.step, plan.code[plan.fixed : plan.values]
    last, size = step.shape[0] - 1, step.shape[1]
    multipliers, steady = np.empty(size), 3 * size + plan.shock_count
    for t in range(1, last):
        point, inverse = work.registers[t], work.inverses[t]
        for row in range(size):
            total = 0.0
            for i in range(size):
                total -= inverse[row, i] * step[t, i]
            multipliers[row] = total
            weights[plan.residuals[row]] += total
        for k in range(entries.shape[0]):
            if entries[k, 1] == LEAD:
                step[t + 1, entries[k, 2]] += point[entries[k, 4]] * multipliers[entries[k, 0]]
        run_back(code, point, weights)
        for j in range(plan.shock_count):
            weights[plan.shock_levels + j] += weights[3 * size + j]
        for i in range(steady):
            weights[i] = 0.0
    for i in range(size):
        weights[steady + i] += step[last, i]
        for j in range(states.size):
            response_bar[j, i] += step[last, i] * (work.path[last - 1, states[j]] - work.levels[states[j]])
            weights[steady + states[j]] -= step[last, i] * work.rules[last, j, i]


@sealed_kernel
def path_adjoint(
    plan: Plan, work: Work, local_bar: Matrix, complete: bool, weights: Vector, response_bar: Matrix
) -> Vector:
    """z̄ for cotangents on the Jacobian and, in the last row of `local_bar`, on y_1 − ȳ. `work` must be swept.

    If `complete`, `weights` gains those of the registers that no path changes, the steady state and θ among them, and
    `response_bar` those of the closing rule. Otherwise both are left with only a part.
    """
    states, bar, count = plan.states, work.step, local_bar.shape[0] - 1
    point_bar, steady = np.zeros(count), 3 * bar.shape[1] + plan.shock_count
    for i in range(bar.size):
        bar.flat[i] = 0.0
    for i in range(bar.shape[1]):
        bar[1, i] = local_bar[count, i]
        weights[steady + i] -= local_bar[count, i]
    _rules_adjoint(plan, work, local_bar[:count], point_bar, weights, response_bar)
    for t in range(bar.shape[0] - 1, 0, -1):
        for j in range(count if t == 1 else states.size):
            total = 0.0
            for i in range(bar.shape[1]):
                total += work.rules[t, j, i] * bar[t, i]
            if j < states.size:
                bar[t - 1, states[j]] += total
            else:
                point_bar[j] += total
    for j in range(states.size):
        point_bar[j] = bar[0, states[j]]
        weights[steady + states[j]] += point_bar[j]
    if complete:
        _residuals_adjoint(plan, work, weights, response_bar)
    return point_bar
