"""The first-order solution, with a named error for each way it can fail."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.determinacy import explain_failure
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.solvers import solve_by
from pymc_dsge.kernels import first_order, status
from pymc_dsge.kernels.jit import Floats


class FirstOrderRule(NamedTuple):
    """y_t − levels = transition (y_t−1 − levels)[states] + impact e_t. `theta` is as the steady state left it."""

    theta: Floats
    levels: Floats
    shock_covariance: Floats
    transition: Floats
    impact: Floats


def solve_first_order(
    compiled: CompiledModel,
    params: Mapping[str, float] | None = None,
    options: SolverOptions = SolverOptions(),  # noqa: B008
) -> FirstOrderRule:
    theta, shock_covariance, _ = compiled.calibrate(params)
    levels, theta = compiled.steady_state.solve(theta)
    return FirstOrderRule(theta, levels, shock_covariance, *rule_at(compiled, levels, theta, options))


def rule_at(compiled: CompiledModel, levels: Floats, theta: Floats, options: SolverOptions) -> tuple[Floats, Floats]:
    """The transition and impact matrices around a given steady state."""
    plan = compiled.first_order_plan(options)
    if options.solver == "cyclic_reduction":
        transition, impact, outcome = first_order.solve_first_order(plan, levels, theta)
    else:
        transition, impact, outcome = solve_by(options.solver, plan, levels, theta)
    if outcome == status.OK and not (np.isfinite(transition).all() and np.isfinite(impact).all()):
        outcome = status.SINGULAR
    if outcome != status.OK:
        raise explain_failure(compiled, levels, theta, options, outcome)
    return transition, impact
