"""First-order solvers other than the default. Each finds the policy f_t = X s_t−1; the rest is shared."""

import numpy as np

from pymc_dsge.kernels import status
from pymc_dsge.kernels.cyclic_reduction import MAX_STEPS, starting_guess
from pymc_dsge.kernels.first_order import close_rule, in_model_units, rule_by_qz
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.linearization import Linearization, linearize
from pymc_dsge.kernels.tape import evaluate
from pymc_dsge.symbolic.plans import FirstOrderPlan


def square_form(plan: FirstOrderPlan, linear: Linearization) -> tuple[Floats, Floats, Floats]:
    """The coefficients on y_t−1, y_t and y_t+1."""
    lag, lead = np.zeros_like(linear.current), np.zeros_like(linear.current)
    lag[:, plan.states], lead[:, plan.forward] = linear.lag, linear.lead
    return lag, linear.current, lead


def logarithmic_reduction(plan: FirstOrderPlan, linear: Linearization) -> np.ndarray:
    """Latouche and Ramaswami's iteration on y_t = L y_t−1 + H y_t+1, shifted if y_t cannot be solved for."""
    lag, current, lead = square_form(plan, linear)
    shift = np.zeros_like(current)
    if np.linalg.cond(current) > 1e11:
        shift[np.ix_(plan.forward, plan.states)] = starting_guess(plan.states, plan.forward)
    # With w_t = y_t − shift·y_t−1 the unknowns are (y_t, w_t); without a shift they are one and the same.
    down, up = (-np.linalg.solve(current + lead @ shift, side) for side in (lag, lead))
    if shift.any():
        zero = np.zeros_like(current)
        down, up = np.block([[down, zero], [down - shift, zero]]), np.block([[zero, up], [zero, up]])
    rule, reach = down, up
    for _ in range(MAX_STEPS):
        mixed = np.eye(len(down)) - up @ down - down @ up
        down, up = np.linalg.solve(mixed, down @ down), np.linalg.solve(mixed, up @ up)
        step = reach @ down
        rule, reach = rule + step, reach @ up
        if not abs(step).max() > plan.tolerance:
            break
    return rule[np.ix_(plan.forward, plan.states)]


def anderson_moore(plan: FirstOrderPlan, linear: Linearization) -> np.ndarray:
    """Shift equations forward until the lead's matrix is regular; the shifted rows and the left invariant subspace
    of the large roots then fix y_t given y_t−1.
    """
    from scipy.linalg import schur

    n = len(linear.current)
    equations, constraints = np.hstack(square_form(plan, linear)), np.empty((0, 2 * n))
    while len(constraints) <= n:
        rotation, sizes, _ = np.linalg.svd(equations[:, 2 * n :])
        rank = int((sizes > plan.qz_zero_threshold).sum())
        if rank == n:
            break
        equations = rotation.T @ equations
        shifted = equations[rank:, : 2 * n] / np.linalg.norm(equations[rank:, : 2 * n], axis=1, keepdims=True)
        constraints = np.vstack([constraints, shifted])
        equations[rank:] = np.hstack([np.zeros((n - rank, n)), shifted])
    companion = np.vstack([np.eye(n, 2 * n, n), -np.linalg.solve(equations[:, 2 * n :], equations[:, : 2 * n])])
    _, vectors, large = schur(companion.T, sort=lambda real, imaginary: np.hypot(real, imaginary) > plan.qz_criterium)
    constraints = np.vstack([constraints, vectors[:, :large].T])
    return -np.linalg.solve(constraints[:, n:], constraints[:, :n])[np.ix_(plan.forward, plan.states)]


def solve_by(solver: str, plan: FirstOrderPlan, levels: Floats, theta: Floats) -> tuple[Floats, Floats, int]:
    """The transition and impact matrices and a status. QZ names the cause when another solver fails."""
    (slopes,) = evaluate(plan.tape, levels, theta)
    if not np.isfinite(slopes).all():
        return slopes, slopes, status.NON_FINITE
    linear = linearize(plan, slopes, levels.size)
    if solver != "qz":
        try:
            with np.errstate(all="ignore"):
                policy = (anderson_moore if solver == "aim" else logarithmic_reduction)(plan, linear)
            loose = plan._replace(tolerance=max(plan.tolerance, 1e-9))
            response, _, proved = close_rule(loose, linear, np.ascontiguousarray(policy))
            if proved:
                return *in_model_units(plan, linear, response), status.OK
        except (np.linalg.LinAlgError, ValueError):
            pass
    response, outcome = rule_by_qz(plan, linear)
    if solver != "qz" and outcome == status.OK:
        outcome = status.NOT_CONVERGED
    return *in_model_units(plan, linear, response), outcome
