"""The decision rule of any order in a PyTensor graph.

The kernels for orders above one are imported on first use, since importing them compiles them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from pymc_dsge.core.compiled import CompiledModel, HasCompiled, compiled_of
from pymc_dsge.core.kinks import warn_about_kinks
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.perturbation.rule import check_derivative, check_order, derivative_columns, prepared
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.first_order import first_order_adjoint
from pymc_dsge.kernels.tape import evaluate, evaluate_adjoint
from pymc_dsge.ops import alternatives
from pymc_dsge.ops.base import KernelOp, Tensor
from pymc_dsge.ops.solution import FirstOrder, RuleTensors, SteadyTensors, steady_state
from pymc_dsge.symbolic.program import Program
from pymc_dsge.symbolic.taylor.builder import Builder
from pymc_dsge.symbolic.taylor.rule import Task, linear_program


def apply_program(program: Program, *inputs: Tensor, solver: str = "doubling") -> Tensor:
    """The result of a tensor program with up to four inputs."""
    from pymc_dsge.kernels.program.backward import run_program_adjoint
    from pymc_dsge.kernels.program.forward import run_program

    kernel = run_program if solver == "doubling" else getattr(alternatives, solver)
    op = KernelOp(kernel, run_program_adjoint, program, [program.shape, (program.memory_size,)], saved=1)
    return op(*inputs, *[pt.constant(np.zeros((0, 0)))] * (4 - len(inputs)))[0]


@dataclass(frozen=True, eq=False)
class PolynomialTensors(RuleTensors):
    """A rule of some `order` in a graph: y_t − levels = Σ derivative(d, j)[z, …, z] / (d! j!).

    z is ((y_t−1 − levels)[states], e_t). `transition` and `impact` are the first-order terms.
    """

    order: int
    options: SolverOptions

    @cached_property
    def coefficients(self) -> Tensor:
        """The polynomial: a row for each variable, and a column for each monomial of (z, σ), of degrees 1 to `order`.

        Within a degree, monomials are sorted by their last variable, then by the one before it, and so on.
        """
        if self.order == 1:
            program = linear_program(self.compiled.system)
            return apply_program(program, self.levels, self.transition, self.impact, self.shock_covariance)
        expansion, program = prepared(self.compiled, Task(self.order, differentiable=True), self.options.sylvester_tol)
        tape = KernelOp(evaluate, evaluate_adjoint, expansion.tape, [expansion.tape.outputs.shape])
        inputs = tape(self.levels, self.theta), self.transition, self.impact, self.shock_covariance
        return apply_program(program, *inputs, solver=self.options.sylvester)

    def derivative(self, degree: int, risk: int = 0) -> Tensor:
        """The derivatives of order `degree` in z and `risk` in σ, with an axis of variables and `degree` axes of z."""
        check_derivative(self.order, degree, risk)
        builder, inputs = Builder(differentiable=True), len(self.compiled.states) + len(self.compiled.shocks)
        places, scales = derivative_columns(inputs, degree, risk)
        # The unused vector gives the inputs the ranks that the kernel is compiled for already.
        builder.input(0)
        rule = builder.input(*self.coefficients.type.shape)
        program = builder.finish(
            builder.mix(rule, 1, len(places), sources=places, weights=builder.constant(scales)), 0.0
        )
        flat = apply_program(program, pt.constant(np.zeros(0)), self.coefficients)
        return flat if degree == 1 else flat.reshape((len(rule), *[inputs] * degree))


def decision_rule(
    model: HasCompiled | CompiledModel,
    params: Mapping[str, Any] | None = None,
    order: int = 1,
    observables: Sequence[str] = (),
    **options: Any,
) -> PolynomialTensors:
    """The perturbation solution at `params`, which maps names to tensors or numbers, with its exact gradient.

    `observables` are the variables whose measurement errors make up ``error_covariance``. `options` are the solvers
    of `Model.solve`, and hold for the moments too; under numba only the default ones run without Python. Every tensor
    is NaN where the model has no unique stable solution.
    """
    compiled = compiled_of(model)
    order = check_order(compiled, order)
    if order > 1:
        warn_about_kinks(compiled.system)
    return rule_around(steady_state(compiled, params, observables), order, SolverOptions.read("order", **options))


def rule_around(steady: SteadyTensors, order: int, options: SolverOptions) -> PolynomialTensors:
    op: KernelOp = FirstOrder(steady.compiled, options)
    if options.solver != "cyclic_reduction":
        op = KernelOp(getattr(alternatives, options.solver), first_order_adjoint, op.plan, op.shapes)
    transition, impact = op(steady.levels, steady.theta)
    return PolynomialTensors(**vars(steady), transition=transition, impact=impact, order=order, options=options)


def chosen_rows(rule: Any, variables: str | Sequence[str] | None) -> tuple[int, ...]:
    if not isinstance(rule, PolynomialTensors):
        raise DSGEError(f"Expected a rule from ops.decision_rule(model, params, order), not {rule!r}.")
    names = rule.compiled.variables if variables is None else [variables] if isinstance(variables, str) else variables
    if not len(names):
        raise DSGEError("variables is empty. Name at least one, or leave it out for all.")
    return tuple(rule.compiled.index(names))
