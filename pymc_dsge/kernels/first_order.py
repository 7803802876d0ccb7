"""The first-order decision rule y_t = G s_t−1 + R e_t, in deviations from the steady state, and its adjoint."""

import numpy as np

from pymc_dsge.kernels import status
from pymc_dsge.kernels.cyclic_reduction import cyclic_reduction
from pymc_dsge.kernels.doubling import solve_stein
from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.linalg import accumulate, assign, copy, gemm, largest, lu_factor, lu_solve, product
from pymc_dsge.kernels.linearization import Linearization, linearize, take_rows, with_expectations
from pymc_dsge.kernels.qz import solve_qz
from pymc_dsge.kernels.tape import all_finite, backpropagate, gather, run, scatter_add
from pymc_dsge.symbolic.plans import CURRENT, LAG, LEAD, FirstOrderPlan


@kernel
def roots_within(matrix: Floats, radius: float) -> bool:
    """Whether all roots are proved smaller than `radius`: they are once a power of matrix/radius has norm below 1."""
    power = np.zeros(matrix.shape)
    accumulate(1 / radius, matrix, power)
    for _ in range(32):
        bound = largest(power) * len(power)
        if not 1 <= bound < 1e100:
            return bound < 1
        power = product(power, power)
    return False


@kernel
def close_rule(plan: FirstOrderPlan, linear: Linearization, policy: Floats) -> tuple[Floats, float, bool]:
    """Every variable's response to (s_t−1, e_t) given the forward-looking ones' `policy`; a pivot ratio; and whether
    that policy is proved to be the one stable solution: it reproduces itself, its roots are stable, and the others,
    whose inverses are the roots of the response to f_t+1, are not.
    """
    count, known = plan.states.size, plan.states.size + plan.shock_count
    factors, pivots, ratio = lu_factor(with_expectations(linear, plan.states, policy))
    sides = np.zeros((linear.current.shape[0], known + plan.forward.size))
    accumulate(-1.0, linear.lag, sides[:, :count])
    accumulate(-1.0, linear.shock, sides[:, count:known])
    accumulate(-1.0, linear.lead, sides[:, known:])
    response = lu_solve(factors, pivots, sides, False)
    ahead = take_rows(response, plan.forward)
    accumulate(-1.0, policy, ahead[:, :count])
    proved = (
        ratio > 1e-11
        and largest(ahead[:, :count]) <= max(1e-11, 10 * plan.tolerance) * (1 + largest(policy))
        and roots_within(copy(take_rows(response, plan.states)[:, :count]), plan.qz_criterium)
        and roots_within(copy(ahead[:, known:]), 1 / plan.qz_criterium)
    )
    return copy(response[:, :known]), ratio, proved


@kernel
def in_model_units(plan: FirstOrderPlan, linear: Linearization, response: Floats) -> tuple[Floats, Floats]:
    count = plan.states.size
    transition, impact = copy(response[:, :count]), copy(response[:, count:])
    for i in range(response.shape[0]):
        for j in range(count):
            transition[i, j] *= linear.units[i] / linear.units[plan.states[j]]
        for j in range(plan.shock_count):
            impact[i, j] *= linear.units[i]
    return transition, impact


@kernel
def rule_by_qz(plan: FirstOrderPlan, linear: Linearization) -> tuple[Floats, int]:
    policy, _, outcome = solve_qz(linear, plan.states, plan.forward, plan.qz_criterium, plan.qz_zero_threshold)
    response, ratio, _ = close_rule(plan, linear, policy)
    return response, status.SINGULAR if outcome == status.OK and not ratio > 1e-15 else outcome


@kernel
def solve_first_order(plan: FirstOrderPlan, levels: Floats, theta: Floats) -> tuple[Floats, Floats, int]:
    """G and R, NaN on failure, and a status. QZ decides whatever cyclic reduction cannot prove."""
    slopes = gather(run(plan.tape, levels, theta), plan.tape.outputs)
    linear = linearize(plan, slopes, levels.size)
    response, outcome = np.zeros((levels.size, plan.states.size + plan.shock_count)), status.NON_FINITE
    if all_finite(levels) and all_finite(slopes):
        policy, proved = cyclic_reduction(linear, plan.states, plan.forward, plan.tolerance)
        if proved:
            response, _, proved = close_rule(plan, linear, policy)
        response, outcome = (response, status.OK) if proved else rule_by_qz(plan, linear)
    if outcome != status.OK:
        response.fill(np.nan)
    transition, impact = in_model_units(plan, linear, response)
    return transition, impact, outcome


@kernel
def _multipliers(plan: FirstOrderPlan, linear: Linearization, rule: Floats, rule_bar: Floats) -> Floats:
    """Λ, the weights on the equations lag + M G = 0 and shock + M R = 0, where M includes expectations.

    M′Λ = −(rule_bar + lead′ Λ · rule_s′ on the forward rows of the states' columns): one Stein equation in lead′ Λ.
    """
    count = plan.states.size
    back, policy = take_rows(rule, plan.states), copy(take_rows(rule, plan.forward)[:, :count])
    factors, pivots, _ = lu_factor(with_expectations(linear, plan.states, policy))
    spill = np.zeros(linear.lead.shape)
    accumulate(-1.0, lu_solve(factors, pivots, linear.lead, False), spill)
    forcing = product(product(spill.T, rule_bar), back.T)
    feedback = solve_stein(take_rows(spill, plan.forward).T, back[:, :count].T, forcing)[0]
    sides = np.zeros(rule_bar.shape)
    accumulate(-1.0, rule_bar, sides)
    for i in range(plan.forward.size):
        for j in range(count):
            sides[plan.forward[i], j] -= feedback[i, j]
    return lu_solve(factors, pivots, sides, True)


@kernel
def first_order_adjoint(
    plan: FirstOrderPlan,
    levels: Floats,
    theta: Floats,
    transition: Floats,
    impact: Floats,
    transition_bar: Floats,
    impact_bar: Floats,
) -> tuple[Floats, Floats]:
    if not max(largest(transition), largest(impact)) < np.inf:
        return np.zeros(levels.size), np.zeros(theta.size)
    registers, count, entries = run(plan.tape, levels, theta), plan.states.size, plan.entries
    linear = linearize(plan, gather(registers, plan.tape.outputs), levels.size)
    rule, rule_bar = (
        np.empty((levels.size, count + plan.shock_count)),
        np.empty((levels.size, count + plan.shock_count)),
    )
    assign(transition, rule[:, :count])
    assign(impact, rule[:, count:])
    assign(transition_bar, rule_bar[:, :count])
    assign(impact_bar, rule_bar[:, count:])
    for i in range(rule.shape[0]):
        for j in range(rule.shape[1]):
            unit = linear.units[i] / (linear.units[plan.states[j]] if j < count else 1.0)
            rule[i, j], rule_bar[i, j] = rule[i, j] / unit, rule_bar[i, j] * unit
    weights = _multipliers(plan, linear, rule, rule_bar)
    next_period = np.empty((plan.forward.size, rule.shape[1]))
    gemm(1.0, take_rows(rule, plan.forward)[:, :count], take_rows(rule, plan.states), 0.0, next_period)
    slopes_bar = np.zeros(entries.shape[0])
    for k in range(entries.shape[0]):
        row, date, variable, column = entries[k, 0], entries[k, 1], entries[k, 2], entries[k, 3]
        total = 0.0
        if date == CURRENT:
            for j in range(rule.shape[1]):
                total += weights[row, j] * rule[column, j]
        elif date == LEAD:
            for j in range(rule.shape[1]):
                total += weights[row, j] * next_period[column, j]
        else:
            total = weights[row, column if date == LAG else count + column]
        slopes_bar[k] = total * linear.weights[row] * (linear.units[variable] if date <= LEAD else 1.0)
    adjoints = np.zeros(registers.size)
    scatter_add(slopes_bar, plan.tape.outputs, adjoints)
    backpropagate(plan.tape.code, registers, adjoints)
    return adjoints[: levels.size].copy(), adjoints[levels.size : plan.tape.input_count].copy()
