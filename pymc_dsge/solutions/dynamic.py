"""The solution by dynamic perturbation, by name."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.dynamic.policy import PathOptions, Policy
from pymc_dsge.core.first_order import FirstOrderRule, solve_first_order
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.errors import DataError, DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed
from pymc_dsge.solutions import paths
from pymc_dsge.solutions.base import Solution


class DynamicSolution(Solution):
    """y_t = g(s_t−1, e_t), where g is the first period of the path on which no further shock is expected.

    The model is linearised along that path, not only at the steady state, so g is as accurate far from the steady
    state as near it. It is certainty-equivalent: the size of future shocks does not enter.
    """

    order = "dynamic"

    def __init__(
        self, compiled: CompiledModel, rule: FirstOrderRule, options: SolverOptions, path_options: PathOptions
    ) -> None:
        super().__init__(compiled, rule, options)
        self._policy = Policy(compiled, rule, path_options)

    def __repr__(self) -> str:
        compiled, options = self.compiled, self._policy.options
        method = f"sweeps to a tolerance of {options.path_tolerance:g}"
        if options.sweeps is not None:
            method = f"sweeps={options.sweeps}, jump={options.jump}, substeps={options.substeps}"
        return (
            f"Dynamic perturbation of {compiled.specification.source}\n{len(compiled.variables)} variables, "
            f"{len(compiled.states)} states, {len(compiled.shocks)} shocks; {method}; horizon {self.horizon}"
        )

    @property
    def horizon(self) -> int:
        """The periods in a path before the linear rule closes it. Unless it was given, distant states get more."""
        return self._policy.horizon

    def policy(self, state: Any = None, shocks: Mapping[str, float] | None = None) -> xr.DataArray:
        """g, the levels in period t, over `variable`.

        Parameters
        ----------
        state
            Levels in period t − 1, in any form that `simulate` takes for `initial`.
        shocks
            The shocks of period t by name, in their own units; zero by default.
        """
        values = self._policy.values(self._target(state, shocks)[None])[0]
        names = list(self.compiled.variables)
        return xr.DataArray(values[: len(names)], {"variable": names}, "variable", "level")

    def jacobian(self, state: Any = None, shocks: Mapping[str, float] | None = None) -> xr.DataArray:
        """The derivatives of `policy` at the same arguments, over `variable` and `argument`.

        The arguments are the states, named as in the equations, such as ``k(-1)``, and then the shocks.
        """
        compiled, slopes = self.compiled, self._policy.linearized(self._target(state, shocks))[1]
        arguments = [*(compiled.system.label(state, -1) for state in compiled.states), *compiled.shocks]
        coords = {"variable": list(compiled.variables), "argument": arguments}
        return xr.DataArray(slopes[: len(compiled.variables)], coords, tuple(coords), "jacobian")

    def _target(self, state: Any, shocks: Any) -> Floats:
        hits = paths.shock_path(self.compiled, self.rule.shock_covariance, 1, {} if shocks is None else shocks, None)[0]
        return self._policy.target(paths.initial_levels(self.compiled, self.rule.levels, state), hits[0])

    def step(self, previous: Floats, shocks: Floats) -> Floats:
        """g on arrays: from the levels of all variables, auxiliary ones last, and the shocks, to this period's levels.

        Leading axes broadcast. Neighbouring rows share work, so pass nearby points together.
        """
        previous, shocks = np.asarray(previous, float), np.asarray(shocks, float)
        size, count = self.rule.levels.size, len(self.compiled.shocks)
        if previous.shape[-1:] != (size,) or shocks.shape[-1:] != (count,):
            raise DataError(f"step takes {size} levels and {count} shocks, not {previous.shape} and {shocks.shape}.")
        targets = self._policy.target(previous, shocks)
        rows = targets.reshape(int(np.prod(targets.shape[:-1])), targets.shape[-1])
        return self._policy.values(rows).reshape(*targets.shape[:-1], size)

    def simulate(
        self,
        periods: int | None = None,
        shocks: Any = None,
        initial: Any = None,
        pruning: bool = True,
        random_seed: RandomSeed = None,
    ) -> xr.DataArray:
        """A path in levels, over `time` and `variable`. Each period's shocks come as a surprise.

        Parameters
        ----------
        periods
            Its length; by default that of `shocks`, or 200.
        shocks
            A table with a column for each shock, in the shocks' own units. Its first row hits in the first period;
            missing columns and later periods are zero. Without it, shocks are drawn.
        initial
            Levels in period 0 by variable, a table of history whose last row is period 0, or "histval". What it
            leaves out starts at the steady state.
        pruning
            There are no higher-order terms to prune, so both values give the same path.
        random_seed
            For the drawn shocks.
        """
        compiled, rule = self.compiled, self.rule
        hits, time = paths.shock_path(compiled, rule.shock_covariance, periods, shocks, random_seed)
        start = paths.initial_levels(compiled, rule.levels, initial)
        return paths.labelled_path(compiled, self._policy.simulate(start, hits), time)

    def irf(
        self,
        periods: int = 40,
        shocks: str | Sequence[str] | None = None,
        size: float | None = None,
        initial: Any = None,
    ) -> xr.DataArray:
        """The path with an impulse in period 1 less the path without, over `time`, `variable` and `shock`.

        Parameters
        ----------
        periods
            The number of periods shown.
        shocks
            Their names; by default all.
        size
            The impulse in the shock's own units. By default one standard deviation, with correlated shocks
            orthogonalised in the order of declaration, as in Dynare.
        initial
            The state that the impulse hits, as in `simulate`; by default the steady state.
        """
        compiled, rule = self.compiled, self.rule
        impulses, names = paths.impulses(compiled, rule.shock_covariance, shocks, size)
        start = paths.initial_levels(compiled, rule.levels, initial)
        hits = np.zeros((whole_number("periods", periods), len(compiled.shocks)))
        baseline, responses = self._policy.simulate(start, hits), np.empty((len(hits), start.size, len(names)))
        for k, impulse in enumerate(impulses.T):
            hits[0] = impulse
            responses[:, :, k] = self._policy.simulate(start, hits) - baseline
        return paths.labelled_responses(compiled, responses, names)


def solve_dynamic(
    compiled: CompiledModel, params: Mapping[str, float] | None = None, **options: Any
) -> DynamicSolution:
    """`options` are those of `PathOptions` and `SolverOptions`."""
    known = [field.name for kind in (PathOptions, SolverOptions) for field in fields(kind)]
    for name in sorted(options.keys() - set(known)):
        raise DSGEError(f"There is no option '{name}'.{did_you_mean(name, known)} Options: {', '.join(known)}.")
    path_options = PathOptions.take(options)
    solvers = SolverOptions.read(**options)
    return DynamicSolution(compiled, solve_first_order(compiled, params, solvers), solvers, path_options)
