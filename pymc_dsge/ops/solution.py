"""From parameters to the steady state and the first-order decision rule, as Ops."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from pymc_dsge.core.compiled import CompiledModel, HasCompiled, compiled_of
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.calibration import calibrate, calibrate_adjoint
from pymc_dsge.kernels.first_order import first_order_adjoint, solve_first_order
from pymc_dsge.kernels.steady_state import solve_steady_state, steady_state_adjoint
from pymc_dsge.kernels.tape import evaluate, evaluate_adjoint
from pymc_dsge.language import parse_expression
from pymc_dsge.language.syntax import Expression
from pymc_dsge.ops.base import KernelOp, Tensor


class Calibrate(KernelOp):
    """The vector of values for `names` → θ, the shocks' covariance, and the covariance of errors on `observables`."""

    def __init__(
        self, model: HasCompiled | CompiledModel, names: Sequence[str], observables: Sequence[str] = ()
    ) -> None:
        parameters = compiled_of(model).parameters
        plan = parameters.plan(names, observables)
        shapes = [(len(parameters.defaults),), (plan.shock_count,) * 2, (plan.error_count,) * 2]
        super().__init__(calibrate, calibrate_adjoint, plan, shapes)


class SteadyState(KernelOp):
    """θ → the levels of all variables, θ with the parameters that the steady state sets, and the roots found."""

    def __init__(self, model: HasCompiled | CompiledModel) -> None:
        compiled = compiled_of(model)
        plan = compiled.steady_state.differentiable_plan()
        shapes = [(plan.variable_count,), (len(compiled.parameters.defaults),), plan.guess.shape]
        super().__init__(solve_steady_state, steady_state_adjoint, plan, shapes, saved=1)


class FirstOrder(KernelOp):
    """Levels and θ → G and R in y_t = G s_t−1 + R e_t, in deviations. Both are NaN without a unique stable solution."""

    def __init__(self, model: HasCompiled | CompiledModel, options: SolverOptions | None = None) -> None:
        compiled = compiled_of(model)
        plan = compiled.first_order_plan(options or SolverOptions())
        shapes = [(compiled.system.size, plan.states.size), (compiled.system.size, plan.shock_count)]
        super().__init__(solve_first_order, first_order_adjoint, plan, shapes)


@dataclass(frozen=True, eq=False)
class SteadyTensors:
    """A steady state in a PyTensor graph. ``steady["k/y"]`` is any expression of variables and parameters there.

    `levels` has the declared variables in order, then auxiliary ones. All tensors are NaN outside the model's domain.
    """

    compiled: CompiledModel
    theta: Tensor
    levels: Tensor
    shock_covariance: Tensor
    error_covariance: Tensor

    def __getitem__(self, expression: str) -> Tensor:
        return self.evaluate([parse_expression(expression, self.compiled.specification)])[0]

    def evaluate(self, expressions: Sequence[Expression]) -> Tensor:
        tape = self.compiled.system.steady_expressions(expressions)
        return KernelOp(evaluate, evaluate_adjoint, tape, [(len(expressions),)])(self.levels, self.theta)


@dataclass(frozen=True, eq=False)
class RuleTensors(SteadyTensors):
    """A first-order rule in a graph: y_t − levels = transition (y_t−1 − levels)[states] + impact e_t."""

    transition: Tensor
    impact: Tensor


def stack_values(params: Mapping[str, Any]) -> Tensor:
    """The values of `params`, tensors or numbers, as one vector."""
    for name, value in params.items():
        if not isinstance(value, Variable) and np.asarray(value).dtype.kind not in "fiub":
            raise DSGEError(f"The value of '{name}' must be a number or a scalar tensor, not {value!r}.")
        if (value.ndim if isinstance(value, Variable) else np.ndim(value)) != 0:
            raise DSGEError(f"The value of '{name}' must be a scalar. Index it, as in {name}[0].")
    scalars = [value if isinstance(value, Variable) else np.float64(value) for value in params.values()]
    return pt.stack([pt.as_tensor_variable(x).astype("float64") for x in scalars]) if scalars else pt.zeros(0)


def steady_state(
    model: HasCompiled | CompiledModel, params: Mapping[str, Any] | None = None, observables: Sequence[str] = ()
) -> SteadyTensors:
    """The steady state at `params`, which maps names to tensors or numbers.

    `observables` are the variables whose measurement errors make up ``error_covariance``.
    """
    compiled, params = compiled_of(model), dict({} if params is None else params)
    theta, shocks, errors = Calibrate(compiled, list(params), observables)(stack_values(params))
    levels, theta, _ = SteadyState(compiled)(theta)
    return SteadyTensors(compiled, theta, levels, shocks, errors)
