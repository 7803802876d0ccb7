"""Simulated paths in a PyTensor graph."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt

from pymc_dsge.errors import DSGEError
from pymc_dsge.ops.base import KernelOp, Tensor
from pymc_dsge.ops.rule import PolynomialTensors, chosen_rows
from pymc_dsge.symbolic.taylor.pruning import simulation_plan


def simulate(
    rule: PolynomialTensors, draws: Any, variables: str | Sequence[str] | None = None, pruning: bool = True
) -> Tensor:
    """Levels by period and variable, from the steady state, with the exact gradient in the parameters and the draws.

    Parameters
    ----------
    rule
        From `decision_rule`, of any order.
    draws
        An array or tensor of standard normal numbers, with a row for each period and a column for each shock. The
        shocks are these times the Cholesky factor of their covariance.
    variables
        Their names; by default all.
    pruning
        Without it a path can explode, and is then NaN throughout.
    """
    from pymc_dsge.kernels import simulation_gradient as kernels

    rows, compiled, draws = chosen_rows(rule, variables), rule.compiled, pt.as_tensor_variable(draws)
    if draws.ndim != 2 or draws.type.shape[1] not in (None, len(compiled.shocks)):
        raise DSGEError(
            f"draws needs a row for each period and a column for each of the {len(compiled.shocks)} shocks, "
            f"but has the shape {draws.type.shape}."
        )
    plan = simulation_plan(compiled.states.tolist(), len(compiled.shocks), rule.order, rows, pruning)
    shapes = [(draws.type.shape[0], len(rows)), (None, None)]
    op = KernelOp(kernels.simulate, kernels.simulate_adjoint, plan, shapes, saved=1)
    return op(rule.levels, rule.coefficients, rule.shock_covariance, draws)[0]
