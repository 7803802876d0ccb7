"""A deterministic experiment as Python users give it, and the solver's options."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.foresight import terminal as conditions
from pymc_dsge.core.foresight.boundaries import Boundaries, write_history
from pymc_dsge.core.foresight.equations import PeriodEquations
from pymc_dsge.core.foresight.newton import Newton
from pymc_dsge.core.foresight.search import PathSearch
from pymc_dsge.core.foresight.stacked import Stacked
from pymc_dsge.errors import DataError, DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.solutions.paths import named_table

TERMINALS = ("steady_state", "constant", "linear")
MOST_ENTRIES = 200_000_000


def check_size(equations: PeriodEquations, periods: int) -> None:
    if (entries := periods * max(len(equations.entries), len(equations.names))) > MOST_ENTRIES:
        raise DSGEError(f"With {periods:,} periods the Jacobian has {entries:,} entries, too many. Use fewer periods.")


def final_levels(equations: PeriodEquations, final: Any) -> dict[str, float]:
    if final is None:
        return {}
    frame = named_table(final, "final", equations.names)
    if len(frame) > 1:
        raise DataError("final must give one level for each name. Paths of exogenous variables belong in shocks.")
    return {str(name): float(frame[name].iloc[0]) for name in frame}


def write_initial(path: Floats, equations: PeriodEquations, initial: Any) -> None:
    """Overwrite the history with what `initial` says. Periods before its first row repeat that row's variables."""
    if isinstance(initial, str):
        if initial != "histval":
            raise DataError(f"initial must give levels by name, or be 'histval', not {initial!r}.")
        write_history(path, equations, equations.written.system.specification.history)
    elif initial is not None:
        frame = named_table(initial, "initial", equations.names)
        if isinstance(initial, Mapping) and len({np.size(column) for column in initial.values()}) > 1:
            raise DataError("initial must give every variable the same number of periods, the last being period 0.")
        for name in frame if len(frame) else ():
            column, values = equations.columns[str(name)], frame[name].to_numpy()[-equations.lags :]
            if column < equations.size:
                path[: equations.lags, column] = values[0]
            path[equations.lags - len(values) : equations.lags, column] = values


def _by_period(name: str, values: Any) -> dict[int, float]:
    """From a list that starts in period 1, or a mapping from periods and ranges of them."""
    try:
        if not isinstance(values, Mapping):
            found = dict(enumerate(map(float, np.atleast_1d(values).tolist()), 1))
        else:
            spans = ((key if isinstance(key, range) else [key], float(value)) for key, value in values.items())
            found = {whole_number(f"A period of '{name}'", t): value for span, value in spans for t in span}
    except (TypeError, ValueError):
        found = {0: np.nan}
    if not np.isfinite(list(found.values())).all():
        raise DataError(f"The path of '{name}' must be a list of finite numbers, or map periods to finite numbers.")
    return found


def write_shocks(path: Floats, equations: PeriodEquations, periods: int, shocks: Any) -> None:
    known = equations.written.system.shocks
    if not isinstance(shocks, Mapping):
        shocks = dict(named_table(shocks, "shocks", known).items())
    for name, values in shocks.items():
        if name not in known:
            hint = did_you_mean(str(name), known)
            raise DataError(f"shocks has '{name}', which is not an exogenous variable of the model.{hint}")
        for t, value in _by_period(name, values).items():
            if t > periods:
                raise DataError(f"shocks sets '{name}' in period {t}, after the last. Ask for more than {periods}.")
            path[equations.lags - 1 + t, equations.columns[name]] = value


def path_search(
    compiled: CompiledModel,
    equations: PeriodEquations,
    ends: Boundaries,
    periods: int,
    terminal: str | None,
    homotopy: bool,
    tolerance: float,
    max_iterations: int,
) -> PathSearch:
    if terminal is not None and (not isinstance(terminal, str) or terminal not in TERMINALS):
        raise DSGEError(f"There is no terminal condition {terminal!r}. Choose from {', '.join(TERMINALS)}.")
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise DSGEError(f"tolerance must be a number between 0 and 1, not {tolerance!r}.")
    condition = None
    if terminal == "constant":
        condition = conditions.constant(equations, periods, ends.end)
    elif terminal is None and compiled.specification.differentiated:
        condition = conditions.constant(equations, periods, ends.end, compiled.specification.differentiated)
    elif terminal == "linear":
        condition = conditions.linear(compiled, equations, periods, ends.end, ends.theta)
    stacked = Stacked(equations, periods, ends.end, ends.theta, condition)
    return PathSearch(Newton(stacked, tolerance, whole_number("max_iterations", max_iterations)), ends.rests, homotopy)
