"""The decision rule of any order in a PyTensor graph."""

from collections.abc import Mapping, Sequence
from typing import Any

from pymc_dsge.core.compiled import CompiledModel, HasCompiled
from pymc_dsge.errors import DSGEError
from pymc_dsge.ops.solution import RuleTensors, first_order_rule, steady_state


def decision_rule(
    model: HasCompiled | CompiledModel,
    params: Mapping[str, Any] | None = None,
    order: int = 1,
    observables: Sequence[str] = (),
) -> RuleTensors:
    """The solution at `params`, which maps names to tensors or numbers.

    `observables` are the variables whose measurement errors make up ``error_covariance``.
    """
    if order != 1:
        raise DSGEError(f"There is no decision rule of order {order!r}. Use order=1.")
    return first_order_rule(steady_state(model, params, observables))
