"""What every solution has: the point that it was computed around."""

from __future__ import annotations

from typing import Any

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.deferred import xr


class Solution:
    """A solved model. `Model.solve` returns one of its subclasses."""

    order: int | str = 1

    def __init__(self, compiled: CompiledModel, rule: FirstOrderRule, options: SolverOptions) -> None:
        self.compiled, self.rule, self.options = compiled, rule, options

    @property
    def steady_state(self) -> xr.DataArray:
        """The deterministic steady state, over `variable`."""
        names = list(self.compiled.variables)
        return xr.DataArray(self.rule.levels[: len(names)].copy(), {"variable": names}, "variable", "steady_state")

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters' values, with those that the steady state calibrates."""
        names = (parameter.name for parameter in self.compiled.specification.parameters)
        return dict(zip(names, self.rule.theta.tolist(), strict=False))

    @property
    def shock_covariance(self) -> xr.DataArray:
        """The covariance of the shocks, over `shock` and `other_shock`."""
        coords = {"shock": list(self.compiled.shocks), "other_shock": list(self.compiled.shocks)}
        return xr.DataArray(self.rule.shock_covariance.copy(), coords, tuple(coords), "covariance")

    def euler_errors(self, periods: int | None = None, **options: Any) -> Any:
        """E_t f(y_t−1, y_t, y_t+1, e_t) for each equation, with y_t and y_t+1 from this rule and normal shocks.

        Parameters
        ----------
        periods, shocks, initial, random_seed
            As in ``simulate``: the errors are those along this path of the rule, which is not pruned.
        grid
            In place of a path: values by name, of states in the last period and of shocks in this one. The errors are
            at every combination, with other states at the steady state and other shocks at zero.
        states
            In place of a path: a table of last period's levels, such as a pruned simulation. `shocks` may have a row
            for each of its rows, and is zero by default.
        method
            ``"gauss-hermite"``, ``"monomial"`` or ``"qmc"``. By default the first up to two dimensions, then the
            second.
        nodes
            For each dimension of Gauss–Hermite quadrature, by default 7; or of quasi-Monte Carlo in all, by default
            1024.
        degree
            Of the monomial rule: 3, on 2n nodes, or 5, on 2n² + 1. By default 5 up to ten dimensions.
        units
            ``"relative"`` divides by the equation's largest term. ``"absolute"`` leaves left side minus right side. A
            variable's name gives the proportional change in it that would close the equation, as in consumption units.
        """
        from pymc_dsge.solutions.accuracy import euler_errors

        return euler_errors(self, periods, **options)
