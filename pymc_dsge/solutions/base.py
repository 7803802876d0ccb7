"""What every solution has: the point that it was computed around."""

import xarray as xr

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.core.options import SolverOptions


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
