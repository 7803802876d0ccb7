"""The choice of a solution method. Each is imported on first use, since importing its kernels loads them."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.first_order import solve_first_order
from pymc_dsge.core.kinks import warn_about_kinks
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.errors import DSGEError
from pymc_dsge.solutions.base import Solution
from pymc_dsge.solutions.linear import LinearSolution


def solve(compiled: CompiledModel, params: Mapping[str, float] | None, order: Any, **options: Any) -> Solution:
    if isinstance(order, str) and order == "dynamic":
        from pymc_dsge.solutions.dynamic import solve_dynamic

        return solve_dynamic(compiled, params, **options)
    if isinstance(order, bool) or not isinstance(order, Integral) or int(order) < 1:
        raise DSGEError(f"order must be a positive whole number or 'dynamic', not {order!r}.")
    shock_moments = options.pop("shock_moments", None)
    solvers = SolverOptions.read("order", **options)
    if order == 1 and shock_moments is None:
        warn_about_kinks(compiled.system)
        return LinearSolution(compiled, solve_first_order(compiled, params, solvers), solvers)
    from pymc_dsge.solutions.perturbation import solve_perturbation

    return solve_perturbation(compiled, params, int(order), solvers, shock_moments)
