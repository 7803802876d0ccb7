"""The decision rule of any order, with a named error for each way it can fail."""

import math
from collections.abc import Mapping
from functools import cache
from numbers import Integral
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.first_order import FirstOrderRule, solve_first_order
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.perturbation.basis import better_basis, substitute_states
from pymc_dsge.core.perturbation.programs import require_memory, run
from pymc_dsge.core.perturbation.shock_moments import read_cumulants
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats, Ints
from pymc_dsge.kernels.tape import evaluate
from pymc_dsge.parallel import one_blas_thread
from pymc_dsge.symbolic.monomials import column_count, columns, count, factorials, folding_table, monomials
from pymc_dsge.symbolic.program import Program
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.taylor.expansion import Expansion, expand
from pymc_dsge.symbolic.taylor.rule import Task, rule_program

# Programs are kept beside the model, not in it, so that pickling a model does not carry them along.
_PROGRAMS: WeakKeyDictionary[DynamicSystem, dict[Task, tuple[Expansion, Program]]] = WeakKeyDictionary()
# Factorials overflow past 170, and the count of Faà di Bruno's terms ends all hope long before.
HIGHEST_ORDER = 40


class PolynomialRule(NamedTuple):
    """y_t − levels = coefficients · the monomials of (s_t−1 − s̄, e_t, σ = 1), as in `symbolic.monomials.columns`.

    `cumulants` are the shocks', folded, from degree 3 on; none for Gaussian shocks. With `coordinates` the states
    are those combinations of the model's, and have rows of their own after all the variables.
    """

    linear: FirstOrderRule
    states: Ints
    order: int
    coefficients: Floats
    cumulants: list[Floats]
    coordinates: Floats | None = None

    @property
    def inputs(self) -> int:
        return len(self.states) + len(self.linear.shock_covariance)

    @property
    def transition(self) -> Floats:
        """The states' own first-order dynamics."""
        return self.coefficients[self.states, : len(self.states)]

    @property
    def is_linear(self) -> bool:
        return not self.coefficients[:, self.inputs :].any()

    @property
    def levels(self) -> Floats:
        """The steady state of each row."""
        return np.pad(self.linear.levels, (0, len(self.coefficients) - len(self.linear.levels)))

    def up_to(self, order: int) -> "PolynomialRule":
        return self._replace(order=order, coefficients=self.coefficients[:, : column_count(self.inputs, order)].copy())

    def state_of(self, levels: Floats, states: Ints) -> Floats:
        """The state, from all the variables' levels along the last axis. `states` are the model's."""
        deviations = (levels - self.linear.levels)[..., states]
        return deviations if self.coordinates is None else deviations @ self.coordinates.T

    def in_model_states(self, states: Ints) -> "PolynomialRule":
        if self.coordinates is None:
            return self
        variables = self.coefficients[: len(self.linear.levels)]
        coefficients = substitute_states(variables, self.coordinates, self.inputs, self.order)
        return self._replace(states=states, coefficients=coefficients, coordinates=None)

    def derivatives(self, degree: int, risk: int = 0) -> Floats:
        """The full tensor of derivatives: `degree` times in the states and shocks, and `risk` times in σ."""
        check_derivative(self.order, degree, risk)
        places, scales = derivative_columns(self.inputs, degree, risk)
        return (self.coefficients[:, places] * scales).reshape(len(self.coefficients), *[self.inputs] * degree)


def derivative_columns(inputs: int, degree: int, risk: int) -> tuple[Ints, Floats]:
    """For each entry of a full tensor of derivatives, its column among the coefficients and the factor on that."""
    places = folding_table(inputs, degree)
    scales = factorials(monomials(inputs, degree))[places] * float(math.factorial(risk))
    return columns(inputs, degree, risk).start + places, scales


def check_derivative(order: int, degree: Any, risk: Any) -> None:
    if not (all(isinstance(n, Integral) and int(n) >= 0 for n in (degree, risk)) and 1 <= degree + risk <= order):
        raise DSGEError(
            f"A rule of order {order} has derivatives of orders 1 to {order}, counting those in sigma. "
            f"It has none of order {degree!r} in states and shocks and {risk!r} in sigma."
        )


@cache
def _numbers_needed(size: int, lagged: int, forward: int, shocks: int, order: int) -> int:
    """The largest arrays: the equations' polynomials, the rule, the Sylvester equation and the tables of indices."""
    wide, narrow = lagged + 2 * shocks + 1, lagged + shocks + 1
    table = count(wide, order // 2) * count(wide, order - order // 2)
    polynomials = size * (count(wide, order) + 8 * count(wide, order - 1) + 4 * count(narrow, order))
    return polynomials + (4 * forward + 2) * lagged**order + (3 * order + 3) * table


def check_order(compiled: CompiledModel, order: Any) -> int:
    if isinstance(order, bool) or not isinstance(order, Integral) or int(order) < 1:
        raise DSGEError(f"There is no perturbation of order {order!r}. The order is a whole number, at least 1.")
    sizes = compiled.system.size, len(compiled.states), len(compiled.forward), len(compiled.shocks)
    task = f"Order {order} with {sizes[0]} variables, {sizes[1]} states and {sizes[3]} shocks"
    if int(order) > 1:
        require_memory(_numbers_needed(*sizes, min(int(order), 1000)), task, "Use a lower order, or order='dynamic'.")
    if int(order) > HIGHEST_ORDER:
        raise DSGEError(f"Order {order} is beyond double precision. Use an order of at most {HIGHEST_ORDER}.")
    return int(order)


def prepared(compiled: CompiledModel, task: Task, tolerance: float) -> tuple[Expansion, Program]:
    """The model's expansion and the program for its rule, made once."""
    known = _PROGRAMS.setdefault(compiled.system, {})
    if task not in known:
        expansion = expand(compiled.system, task.order)
        program = rule_program(compiled.system, expansion, task, tolerance)
        require_memory(program.memory_size * (1 + task.differentiable), f"Order {task.order}", "Use a lower order.")
        known[task] = expansion, program
    return known[task][0], known[task][1]._replace(tolerance=tolerance)


def solve_rule(
    compiled: CompiledModel,
    params: Mapping[str, float] | None,
    order: int,
    options: SolverOptions,
    shock_moments: Mapping[str, float] | None = None,
) -> PolynomialRule:
    order, linear = check_order(compiled, order), solve_first_order(compiled, params, options)
    cumulants = read_cumulants(shock_moments, compiled.shocks, linear.shock_covariance)
    basis = better_basis(linear.transition, compiled.states)
    expansion, program = prepared(compiled, Task(order, False, 2 + len(cumulants), bool(basis)), options.sylvester_tol)
    (scalars,) = evaluate(expansion.tape, linear.levels, linear.theta)
    _require_smooth(compiled, expansion, scalars, order)
    transition = linear.transition @ basis[0] if basis else linear.transition
    inputs = [scalars, transition, linear.impact, linear.shock_covariance, *cumulants, *basis]
    with one_blas_thread():
        coefficients = run(program, inputs, options.sylvester)
        if options.sylvester == "doubling" and not np.isfinite(coefficients).all():
            # The series diverges if qz_criterium lets in roots well above one, though the equation has a solution.
            coefficients = run(program, inputs, "direct")
    if not np.isfinite(coefficients).all():
        remedy = "Use sylvester='direct'" if options.sylvester == "fixed_point" else "Check for roots very near one"
        raise DSGEError(
            f"{compiled.specification.source}: the Sylvester equation for the terms above first order could not be "
            f"solved. {remedy}, or move the parameters away from the edge of determinacy."
        )
    if not basis:
        return PolynomialRule(linear, compiled.states, order, coefficients, cumulants)
    coefficients = np.vstack([coefficients, basis[1] @ coefficients[compiled.states]])
    states = len(linear.levels) + np.arange(len(compiled.states))
    return PolynomialRule(linear, states, order, coefficients, cumulants, basis[1])


def _require_smooth(compiled: CompiledModel, expansion: Expansion, scalars: Floats, order: int) -> None:
    if not np.isfinite(scalars).all():
        rows = expansion.equations[~np.isfinite(scalars[expansion.equations[:, 2]]), 0]
        place = compiled.system.describe(rows[0]) if len(rows) else compiled.specification.source
        raise DSGEError(
            f"A derivative up to order {order} of {place} is not finite at the steady state, as happens to x^1.5 at "
            "x = 0. Rewrite that term so that it is smooth there, or use a lower order."
        )
