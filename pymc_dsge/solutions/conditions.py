"""The conditions of a forecast as users give them, turned into arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.forecasting import Conditions
from pymc_dsge.data.calendar import label
from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.solutions.paths import chosen_shocks

Controlled = str | Sequence[str] | Mapping[str, str] | None


def read_conditions(compiled: CompiledModel, given: Any, controlled: Controlled, time: pd.Index) -> Conditions | None:
    """Their values are in levels. `time` labels the periods of the forecast."""
    if given is None:
        if controlled is not None:
            raise DSGEError("controlled names the shocks that meet conditions, but there are none. Pass conditions=.")
        return None
    if isinstance(given, xr.DataArray) and given.ndim == 2 and "time" in given.dims:
        given = given.transpose("time", ...).to_pandas()
    if isinstance(given, pd.Series):
        given = given.to_frame()
    if not isinstance(given, Mapping | pd.DataFrame):
        raise DataError(f"conditions must map variables to paths, as in {{'r': [4, 4, 4]}}, not be {given!r}.")
    table = np.full((len(time), len(compiled.variables)), np.nan)
    for name, path in given.items():
        table[:, compiled.index([str(name)])[0]] = _path(str(name), path, time)
    periods, rows = np.nonzero(~np.isnan(table))
    if not rows.size:
        raise DataError("conditions fixes no value. Give at least one number, or leave it out.")
    movable = None if controlled is None else _movable(compiled, controlled, ~np.isnan(table))
    return Conditions(periods, rows, table[periods, rows], movable, isinstance(controlled, Mapping))


def _path(name: str, given: Any, time: pd.Index) -> Floats:
    """One value for each period, NaN where the variable is free."""
    if isinstance(given, xr.DataArray) and given.ndim == 1:
        given = given.to_series()
    labels = list(given) if isinstance(given, Mapping) else None
    if isinstance(given, pd.Series) and not given.index.equals(pd.RangeIndex(len(given))):
        labels = list(given.index)
    try:
        values = np.atleast_1d(np.array(list(given.values()) if isinstance(given, Mapping) else given, dtype=float))
    except (TypeError, ValueError):
        raise DataError(f"The conditions on '{name}' must be numbers, with NaN for free periods: {given!r}.") from None
    if values.ndim > 1 or np.isinf(values).any():
        raise DataError(f"The conditions on '{name}' must be one path of finite numbers, with NaN for free periods.")
    if len(values) > len(time):
        raise DataError(f"The conditions on '{name}' have {len(values)} periods, more than periods={len(time)}.")
    places = range(len(values)) if labels is None else [_place(name, moment, time) for moment in labels]
    if len(set(places)) < len(places):
        raise DataError(f"The conditions on '{name}' name a period twice. Give one value for each.")
    path = np.full(len(time), np.nan)
    path[list(places)] = values
    return path


def _place(name: str, moment: Any, time: pd.Index) -> int:
    """A label of `time`, or a period such as "2008Q1" that holds exactly one of its dates."""
    found = np.flatnonzero([moment == entry for entry in time])
    if isinstance(time, pd.DatetimeIndex) and not found.size and isinstance(moment, str | pd.Period):
        try:
            period = pd.Period(moment)
            found = np.flatnonzero((time >= period.start_time) & (time <= period.end_time))
        except ValueError:
            pass
    if found.size != 1:
        raise DataError(
            f"The conditions on '{name}' name {label(moment)}, which is not one period of the forecast: it runs from "
            f"{label(time[0])} to {label(time[-1])}. Use those labels, or a list that starts with the first period."
        )
    return int(found[0])


def _movable(compiled: CompiledModel, controlled: Controlled, fixed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    movable = np.zeros((len(fixed), len(compiled.shocks)), bool)
    if not isinstance(controlled, Mapping):
        movable[:, chosen_shocks(compiled, controlled)] = True
        return movable
    rows, shocks = compiled.index(list(controlled)), chosen_shocks(compiled, list(controlled.values()))
    if set(rows) != set(np.flatnonzero(fixed.any(axis=0))) or len(set(shocks)) < len(shocks):
        names = ", ".join(np.array(compiled.variables)[fixed.any(axis=0)])
        raise DSGEError(f"controlled must pair each variable with conditions ({names}) with a shock of its own.")
    movable[:, shocks] = fixed[:, rows]
    return movable
