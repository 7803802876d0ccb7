"""What the kernels know of a model, and the arrays that they work in."""

from typing import Annotated, NamedTuple, TypeAlias

import numba
import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel
from pymc_dsge.kernels.tape import execute


class PathPlan(NamedTuple):
    """The canonical equations and their Jacobian, on the registers of a `dynamic_tape`.

    `code` has three parts: up to `fixed` what depends on no dated input, up to `values` the rest of the residuals,
    then the rest of the Jacobian. A row of `entries` is (equation, LAG/CURRENT/LEAD/SHOCK, variable or shock, column
    of z, register), where z has the states and then the shocks. A row of `poles` is the register of a divisor and −1,
    or those of a power's base and exponent. The shocks' levels start at register `shock_levels`.
    """

    code: Ints
    constants: Floats
    residuals: Ints
    entries: Ints
    poles: Ints
    states: Ints
    fixed: int
    values: int
    input_count: int
    shock_count: int
    shock_levels: int
    linear: bool


class Workspace(NamedTuple):
    """A path of levels over periods 0 to H + 1, and the local solution at each point. `shocks` hit in period 1.

    `rules[t, j]` is the response of y_t to z_j; only period 1 has rows for the shocks. `inverses[t]` is M′⁻¹, where M
    is the coefficient on y_t once the next period's rule is substituted. Period H + 1 follows a given rule:
    y = intercept + rules[H + 1]′ (s_H − s̄). `registers[0]` are those of the steady state.
    """

    path: Floats
    shocks: Floats
    registers: Floats
    inverses: Floats
    rules: Floats
    step: Floats
    levels: Floats
    intercept: Floats


_INDICES, _TABLE, _VECTOR, _MATRIX = np.zeros(0, np.int64), np.zeros((0, 5), np.int64), np.zeros(0), np.zeros((0, 0))
_MATRICES = np.zeros((0, 0, 0))
NO_PLAN = PathPlan(_TABLE, _VECTOR, _INDICES, _TABLE, _TABLE, _INDICES, 0, 0, 0, 0, 0, False)
_NO_WORK = Workspace(_MATRIX, _VECTOR, _MATRIX, _MATRICES, _MATRICES, _MATRIX, _VECTOR, _VECTOR)

Plan: TypeAlias = Annotated[PathPlan, numba.typeof(NO_PLAN)]
Work: TypeAlias = Annotated[Workspace, numba.typeof(_NO_WORK)]
Table: TypeAlias = Annotated[Ints, numba.typeof(_TABLE)]


@sealed_kernel
def run_code(code: Table, registers: Vector) -> None:
    execute(code, registers)


@sealed_kernel
def restore(source: Matrix, target: Matrix) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@sealed_kernel
def rest(work: Work) -> None:
    """Put the whole path at the steady state, with the rule of period H + 1 everywhere."""
    path, rules, last = work.path, work.rules, work.path.shape[0] - 1
    states = rules.shape[1] - work.shocks.size
    for t in range(last + 1):
        for i in range(path.shape[1]):
            path[t, i] = work.levels[i]
        if 0 < t < last:
            restore(rules[last] if t == 1 else rules[last, :states], rules[t])
    for j in range(work.shocks.size):
        work.shocks[j] = 0.0


@sealed_kernel
def new_workspace(plan: Plan, levels: Vector, theta: Vector, response: Matrix, horizon: int) -> Workspace:
    """A path at rest. `response` is the steady state's rule, laid out as one of `rules`."""
    size, rows, steady = levels.size, horizon + 2, 3 * levels.size + plan.shock_count
    registers = np.empty((rows, plan.input_count + plan.constants.size + plan.code.shape[0]))
    first = registers[0]
    for i in range(size):
        first[i] = first[size + i] = first[2 * size + i] = first[steady + i] = levels[i]
    for i in range(theta.size):
        first[steady + size + i] = theta[i]
    for j in range(plan.shock_count):
        first[3 * size + j] = first[plan.shock_levels + j]
    for i in range(plan.constants.size):
        first[plan.input_count + i] = plan.constants[i]
    run_code(plan.code, first)
    for t in range(1, rows):
        restore(registers[:1], registers[t : t + 1])
    rules, intercept = np.empty((rows, response.shape[0], size)), np.empty(size)
    restore(response, rules[rows - 1])
    for i in range(size):
        intercept[i] = levels[i]
    path, step, inverses = np.empty((rows, size)), np.empty((rows, size)), np.empty((rows, size, size))
    work = Workspace(path, np.empty(plan.shock_count), registers, inverses, rules, step, levels, intercept)
    rest(work)
    return work
