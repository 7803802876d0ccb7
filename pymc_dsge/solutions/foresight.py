"""Perfect foresight: the path along which every equation holds and no shock comes as a surprise after period 1."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.foresight.boundaries import Boundaries, write_history, write_shock_paths
from pymc_dsge.core.foresight.equations import period_equations
from pymc_dsge.errors import DSGEError
from pymc_dsge.solutions import scenarios
from pymc_dsge.solutions.paths import labelled_path, whole_number


def perfect_foresight(
    compiled: CompiledModel,
    params: Mapping[str, float] | None = None,
    periods: int | None = None,
    shocks: Any = None,
    initial: Any = None,
    final: Any = None,
    terminal: str = "steady_state",
    *,
    mcp: bool = True,
    homotopy: bool = True,
    tolerance: float = 1e-10,
    max_iterations: int = 50,
    boundaries: bool = False,
) -> xr.DataArray:
    """Solve f(y_t−1, y_t, y_t+1, e_t) = 0 for t = 1, …, T. Without arguments, run the file's own experiment.

    Parameters
    ----------
    params
        Values that override the file's.
    periods
        T; by default the file's, or else 200.
    shocks
        Levels of exogenous variables, all known in period 1, in place of the file's ``shocks`` blocks. A table whose
        first row is period 1, or by name a list or a mapping from periods and ranges: ``{"e": {range(3, 6): 0.1}}``.
        What it leaves out is at its final level.
    initial
        Levels in period 0 by name, or a table of history whose last row is period 0. What it leaves out is as in the
        file: ``histval``, ``initval`` or the steady state.
    final
        Levels by name, like ``endval`` followed by ``steady``. An exogenous variable takes its level from period 1 on,
        and the path ends in the new steady state. An endogenous variable takes it after T.
    terminal
        What holds after T: ``"steady_state"``, or the values in ``endval`` and `final`; ``"constant"``, which is
        y_T+1 = y_T; or ``"linear"``, the first-order rule around the final steady state.
    mcp
        Whether ``mcp`` tags are enforced.
    homotopy
        Whether to approach the shocks and boundaries in steps when Newton's method fails.
    tolerance
        For each residual, relative to its change when all variables move by 1 + |y|.
    max_iterations
        The most Jacobians that one run of Newton's method may factor.
    boundaries
        Whether the result has periods 0 and T + 1 too.

    Returns
    -------
    xarray.DataArray
        Levels over `time` and `variable`.

    Raises
    ------
    DSGEError
        If no path is found. It names the periods and equations with the largest residuals.
    """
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
