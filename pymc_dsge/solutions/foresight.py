"""Perfect foresight: the path along which every equation holds and no shock comes as a surprise after period 1."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.foresight.boundaries import Boundaries, write_history, write_shock_paths
from pymc_dsge.core.foresight.equations import period_equations
from pymc_dsge.errors import DSGEError
from pymc_dsge.solutions import scenarios
from pymc_dsge.solutions.paths import labelled_path


def perfect_foresight(
    compiled: CompiledModel,
    params: Mapping[str, float] | None = None,
    periods: int | None = None,
    shocks: Any = None,
    initial: Any = None,
    final: Any = None,
    terminal: str | None = None,
    *,
    mcp: bool = True,
    homotopy: bool = True,
    tolerance: float = 1e-10,
    max_iterations: int = 50,
    boundaries: bool = False,
) -> xr.DataArray:
    """The work of `Model.perfect_foresight`, which describes the arguments."""
    spec = compiled.specification
    if "foresight" in spec.obstacles:
        raise DSGEError(spec.obstacles["foresight"])
    periods = whole_number("periods", (spec.periods or 200) if periods is None else periods)
    equations = period_equations(compiled, bool(mcp))
    scenarios.check_size(equations, periods)
    ends = Boundaries.of_file(compiled, equations, compiled.calibrate(params).theta)
    ends.move_end(scenarios.final_levels(equations, final), needed=terminal != "constant")
    path = ends.path(periods)
    if spec.history:
        path[: equations.lags] = 0.0
        write_history(path, equations, spec.history)
    scenarios.write_initial(path, equations, initial)
    if shocks is None:
        write_shock_paths(path, equations, periods)
    else:
        scenarios.write_shocks(path, equations, periods, shocks)
    search = scenarios.path_search(compiled, equations, ends, periods, terminal, homotopy, tolerance, max_iterations)
    path = search.solve(path)
    search.warn_if_undetermined(path)
    time = pd.RangeIndex(0, periods + 2) if boundaries else pd.RangeIndex(1, periods + 1)
    return labelled_path(compiled, path[equations.lags - 1 + time.to_numpy()], time)
