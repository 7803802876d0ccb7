"""The first-order solution, by name."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from pymc_dsge.core.propagation import impulse_responses, propagate
from pymc_dsge.parallel import RandomSeed
from pymc_dsge.solutions import paths
from pymc_dsge.solutions.base import Solution


class LinearSolution(Solution):
    """y_t − ȳ = G (s_t−1 − s̄) + R e_t, where s are the variables that appear with a lag."""

    @property
    def transition(self) -> xr.DataArray:
        """G, over `variable` and `state`. States are named as they appear in the equations, such as ``k(-1)``."""
        states = [self.compiled.system.label(state, -1) for state in self.compiled.states]
        return self._by_variable(self.rule.transition, "state", states, "transition")

    @property
    def impact(self) -> xr.DataArray:
        """R, over `variable` and `shock`, per unit of each shock."""
        return self._by_variable(self.rule.impact, "shock", self.compiled.shocks, "impact")

    def _by_variable(self, matrix: Any, dimension: str, labels: Sequence[str], name: str) -> xr.DataArray:
        coords = {"variable": list(self.compiled.variables), dimension: list(labels)}
        return xr.DataArray(matrix[: len(self.compiled.variables)].copy(), coords, tuple(coords), name)

    def simulate(
        self,
        periods: int | None = None,
        shocks: Any = None,
        initial: Any = None,
        pruning: bool = True,
        random_seed: RandomSeed = None,
    ) -> xr.DataArray:
        """A path in levels, over `time` and `variable`.

        Args:
            periods: Its length; by default that of `shocks`, or 200.
            shocks: A table with a column for each shock, in the shocks' own units. Its first row hits in the first
                period; missing columns and later periods are zero. Without it, shocks are drawn.
            initial: Levels in period 0 by variable, a table of history whose last row is period 0, or "histval".
                What it leaves out starts at the steady state.
            pruning: Pruned and unpruned paths coincide at first order.
            random_seed: For the drawn shocks.
        """
        compiled, rule = self.compiled, self.rule
        path, time = paths.shock_path(compiled, rule.shock_covariance, periods, shocks, random_seed)
        start = (paths.initial_levels(compiled, rule.levels, initial) - rule.levels)[compiled.states]
        deviations = propagate(rule, compiled.states, path[:, :, None], start[:, None])[:, :, 0]
        return paths.labelled_path(compiled, rule.levels + deviations, time)

    def irf(
        self, periods: int = 40, shocks: str | Sequence[str] | None = None, size: float | None = None
    ) -> xr.DataArray:
        """Deviations from the steady state after an impulse in period 1, over `time`, `variable` and `shock`.

        Args:
            periods: The horizon.
            shocks: Their names; by default all.
            size: The impulse in the shock's own units. By default one standard deviation, with correlated shocks
                orthogonalised in the order of declaration, as in Dynare.
        """
        impulses, names = paths.impulses(self.compiled, self.rule.shock_covariance, shocks, size)
        responses = impulse_responses(self.rule, self.compiled.states, impulses, paths.whole_number("periods", periods))
        return paths.labelled_responses(self.compiled, responses, names)
