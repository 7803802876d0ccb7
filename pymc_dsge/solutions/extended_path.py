"""Fair and Taylor's extended path: each period's shock is a surprise, after which agents expect no other."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.foresight.boundaries import Boundaries
from pymc_dsge.core.foresight.equations import period_equations
from pymc_dsge.errors import DSGEError
from pymc_dsge.parallel import RandomSeed
from pymc_dsge.solutions import scenarios
from pymc_dsge.solutions.paths import labelled_path, shock_path


def extended_path(
    compiled: CompiledModel,
    params: Mapping[str, float] | None = None,
    periods: int | None = None,
    shocks: Any = None,
    initial: Any = None,
    random_seed: RandomSeed = None,
    *,
    horizon: int = 200,
    terminal: str | None = None,
    mcp: bool = True,
    homotopy: bool = True,
    tolerance: float = 1e-10,
    max_iterations: int = 50,
) -> xr.DataArray:
    """The work of `Model.extended_path`, which describes the arguments."""
    theta, covariance, _ = compiled.calibrate(params)
    surprises, time = shock_path(compiled, covariance, periods, shocks, random_seed)
    equations, horizon = period_equations(compiled, bool(mcp)), whole_number("horizon", horizon)
    scenarios.check_size(equations, horizon)
    ends = Boundaries.at_rest(compiled, equations, theta)
    search = scenarios.path_search(compiled, equations, ends, horizon, terminal, homotopy, tolerance, max_iterations)
    path, now, n = ends.path(horizon), equations.lags, equations.size
    scenarios.write_initial(path, equations, initial)
    levels = np.empty((len(surprises), n))
    for t, surprise in enumerate(surprises):
        path[now, n : n + len(surprise)] += surprise
        try:
            path = search.solve(path, first_period=t + 1)
        except DSGEError as error:
            raise DSGEError(f"The extended path stops at the shocks of period {t + 1}. {error}") from None
        if t == 0:
            search.warn_if_undetermined(path)
        levels[t] = path[now, :n]
        path = np.vstack([path[1:], path[-1]])
    return labelled_path(compiled, levels, time)
