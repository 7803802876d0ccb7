"""The backward sweep of local linear solutions.

With next period's rule Δy_t+1 = d_t+1 + G_t+1 Δs_t, the linearised equations at one point of the path give

    M = current + lead · G_t+1,    [G_t, R_t] = −M⁻¹ [lag, shock],    d_t = −M⁻¹ (residual + lead · d_t+1).
"""

import numpy as np

from pymc_dsge.kernels.dynamic.workspace import Plan, Table, Work, restore, run_code
from pymc_dsge.kernels.linalg import identity, lu_factor, lu_solve
from pymc_dsge.kernels.sealed import Indices, Matrix, Vector, sealed_kernel
from pymc_dsge.symbolic.plans import CURRENT, LAG, LEAD, SHOCK

# Above this size LAPACK's blocking beats loops that skip zeros.
LARGEST_BY_LOOPS = 100


@sealed_kernel
def _invert(a: Matrix, pivots: Indices) -> bool:
    """In place, by Gauss–Jordan elimination with row pivoting. False if `a` is singular."""
    size = a.shape[0]
    if size > LARGEST_BY_LOOPS:
        factors, order, ratio = lu_factor(a)
        restore(lu_solve(factors, order, identity(size), False), a)
        return ratio > 0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        pivots[k], pivot = best, a[best, k]
        if not 0.0 < abs(pivot) < np.inf:
            return False
        if best != k:
            for j in range(size):
                a[k, j], a[best, j] = a[best, j], a[k, j]
        a[k, k], inverse = 1.0, 1.0 / pivot
        for j in range(size):
            a[k, j] *= inverse
        for i in range(size):
            factor = a[i, k]
            if i != k and factor != 0.0:
                a[i, k] = 0.0
                for j in range(size):
                    a[i, j] -= factor * a[k, j]
    for k in range(size - 1, -1, -1):
        other = pivots[k]
        if other != k:
            for i in range(size):
                a[i, k], a[i, other] = a[i, other], a[i, k]
    return True


@sealed_kernel
def same_branch(poles: Table, registers: Vector, steady: Vector) -> bool:
    """Whether no pole lies between a point and the steady state. Beyond one are roots such as negative consumption."""
    for k in range(poles.shape[0]):
        base, exponent = poles[k, 0], poles[k, 1]
        if registers[base] * steady[base] < 0 and (exponent < 0 or registers[exponent] < 0):
            return False
    return True


@sealed_kernel
def sweep_back(plan: Plan, work: Work) -> int:
    """Fill the rules, and `step` with d. Return 0, or the period in which there is no local solution."""
    path, registers, inverses, rules, step = work.path, work.registers, work.inverses, work.rules, work.step
    entries, states, code = plan.entries, plan.states, plan.code[plan.fixed :]
    horizon, size = path.shape[0] - 2, path.shape[1]
    pivots, residuals, steady = np.empty(size, np.int64), np.empty(size), registers[0]
    for j in range(plan.shock_count):
        registers[1, 3 * size + j] = steady[3 * size + j] + work.shocks[j]
    for i in range(size):
        step[horizon + 1, i] = 0.0
    for t in range(horizon, 0, -1):
        point, inverse, rule = registers[t], inverses[t], rules[t]
        for i in range(3 * size):
            point[i] = path.flat[(t - 1) * size + i]
        run_code(code, point)
        for i in range(size):
            residuals[i], step[t, i] = point[plan.residuals[i]], 0.0
        for i in range(size * size):
            inverse.flat[i] = 0.0
        poison = 0.0
        for k in range(entries.shape[0]):
            row, date, variable, slope = entries[k, 0], entries[k, 1], entries[k, 2], point[entries[k, 4]]
            poison += 0.0 * slope
            if date == CURRENT:
                inverse[variable, row] += slope
            elif date == LEAD:
                residuals[row] += slope * step[t + 1, variable]
                for j in range(states.size):
                    inverse[states[j], row] += slope * rules[t + 1, j, variable]
        for i in range(size):
            poison += 0.0 * residuals[i]
        if poison != 0.0 or not same_branch(plan.poles, point, steady) or not _invert(inverse, pivots):
            return t
        for row in range(size):
            for i in range(size):
                step[t, i] -= residuals[row] * inverse[row, i]
        for i in range(rule.size if t == 1 else states.size * size):
            rule.flat[i] = 0.0
        for k in range(entries.shape[0]):
            if entries[k, 1] == LAG or (entries[k, 1] == SHOCK and t == 1):
                row, column, slope = entries[k, 0], entries[k, 3], point[entries[k, 4]]
                for i in range(size):
                    rule[column, i] -= slope * inverse[row, i]
    return 0


@sealed_kernel
def sweep_forward(plan: Plan, work: Work) -> float:
    """Carry `step` through the rules, and add it to the path. Return its largest entry relative to 1 + |y|."""
    path, rules, step, states, size = work.path, work.rules, work.step, plan.states, 0.0
    for t in range(1, path.shape[0]):
        for j in range(states.size if t > 1 else 0):
            change = step[t - 1, states[j]]
            for i in range(path.shape[1]):
                step[t, i] += change * rules[t, j, i]
        for i in range(path.shape[1]):
            size = max(size, abs(step[t, i]) / (1.0 + abs(path[t, i]))) + 0.0 * step[t, i]
            path[t, i] += step[t, i]
    return size


@sealed_kernel
def spill(plan: Plan, work: Work, t: int, news: Vector) -> float:
    """news ← −M⁻¹ lead · news: what a change in period t + 1 does to period t. Return its relative size."""
    entries, pushes, size = plan.entries, np.zeros(news.size), 0.0
    for k in range(entries.shape[0]):
        if entries[k, 1] == LEAD:
            pushes[entries[k, 0]] += work.registers[t, entries[k, 4]] * news[entries[k, 2]]
    for i in range(news.size):
        news[i] = 0.0
    for row in range(news.size):
        for i in range(news.size):
            news[i] -= pushes[row] * work.inverses[t, row, i]
    for i in range(news.size):
        size = max(size, abs(news[i]) / (1.0 + abs(work.path[t, i])))
    return size
