"""Closed-form moments of a pruned solution in a PyTensor graph."""

from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.first_order import solve_first_order
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.perturbation.moments import check_size, read_products, split_unit_roots, stein_solver
from pymc_dsge.core.perturbation.programs import require_memory
from pymc_dsge.core.perturbation.rule import solve_rule
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.first_order import roots_within
from pymc_dsge.ops.base import Tensor
from pymc_dsge.ops.rule import PolynomialTensors, apply_program, chosen_rows
from pymc_dsge.symbolic.program import Program
from pymc_dsge.symbolic.taylor.moments import Layout, covariance_program, product_program


class MomentTensors(NamedTuple):
    """Unconditional moments in a graph. ``autocovariance[h - 1, i, j]`` is Cov(y_i,t, y_j,t−h)."""

    mean: Tensor
    covariance: Tensor
    autocovariance: Tensor


def _splits_unit_roots(compiled: CompiledModel, order: int, rows: Sequence[int]) -> bool:
    """Whether there are unit roots to split off, judged at the file's values if it can be solved there."""
    options = SolverOptions()
    try:
        if roots_within(solve_first_order(compiled).transition[compiled.states], 2 - options.qz_criterium):
            return False
        stationary = split_unit_roots(solve_rule(compiled, None, order, options), options)[1]
    except DSGEError:
        return False

    # As it runs, a graph checks only the first-order loadings. With the unit roots left in, all its moments are NaN.
    return order == 1 or bool(stationary[list(rows)].all())


def _layout(rule: PolynomialTensors, rows: tuple[int, ...]) -> Layout:
    compiled, unit_roots = rule.compiled, _splits_unit_roots(rule.compiled, rule.order, rows)
    states = tuple(compiled.states.tolist())
    return Layout(compiled.system.size, states, len(compiled.shocks), rule.order, rows, unit_roots=unit_roots)


def _apply(program: Program, rule: PolynomialTensors) -> Tensor:
    task = f"The closed form at order {rule.order}, with its gradient,"
    require_memory(2 * program.memory_size, task, "Use fewer variables or lags, or simulate the moments.")
    return apply_program(
        program, rule.levels, rule.coefficients, rule.shock_covariance, solver=stein_solver(rule.options)
    )


def moments(rule: PolynomialTensors, variables: str | Sequence[str] | None = None, lags: int = 0) -> MomentTensors:
    """Means, covariances and `lags` autocovariances of `variables`, by default all, with their exact gradient.

    `rule` comes from `decision_rule`, and is pruned. All moments are NaN where one of the variables is not stationary.
    """
    rows = chosen_rows(rule, variables)
    if isinstance(lags, bool) or not isinstance(lags, Integral) or lags < 0:
        raise DSGEError(f"lags must be a whole number, at least 0, not {lags!r}.")
    check_size(2, rule.order, lags)
    result, size = (
        _apply(covariance_program(_layout(rule, rows), lags, rule.options.lyapunov_tol, True), rule),
        len(rows),
    )
    return MomentTensors(result[0], result[1 : 1 + size], result[1 + size :].reshape((lags, size, size)))


def product_moments(rule: PolynomialTensors, products: Sequence[Sequence[tuple[str, int]]]) -> Tensor:
    """The means of products of dated variables in levels, as a vector with its exact gradient.

    ``[[("c", 0)], [("c", 0), ("c", 0), ("y", -1)]]`` asks for E[c] and E[c² y(−1)]. Otherwise as `moments`.
    """
    chosen_rows(rule, None)
    rows, factors = read_products(rule.compiled, products, rule.order)
    return _apply(product_program(_layout(rule, rows), factors, rule.options.lyapunov_tol, True), rule)
