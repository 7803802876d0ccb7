"""Shocks and starting points as users give them, turned into arrays; and paths, turned back into named results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.parameters import as_number
from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.deferred import pd, xr
from pymc_dsge.errors import DataError, DSGEError, did_you_mean, listing, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed, generator_of
from pymc_dsge.report.names import name_attributes
from pymc_dsge.symbolic.graph import Kind

MOST_PERIODS = 100_000_000


def period_count(periods: Any) -> int:
    if whole_number("periods", periods) > MOST_PERIODS:
        raise DSGEError(f"periods={periods:,} is above the limit of {MOST_PERIODS:,}. Simulate in several parts.")
    return int(periods)


def _warn_if_sizeless(compiled: CompiledModel, covariance: Floats) -> None:
    if covariance.size and not covariance.any():
        warn(
            f"No shock of {compiled.specification.source} has a size, so nothing moves. Set one in a shocks block, "
            f"or with params={{'stderr_{compiled.shocks[0]}': 0.01}}."
        )


def _padded(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Numbers or lists by name, the shorter ones continued with zeros."""
    arrays = [np.atleast_1d(np.asarray(column, dtype=float)) for column in columns.values()]
    table = np.zeros((max(map(len, arrays), default=0), len(arrays)))
    for place, (name, array) in enumerate(zip(columns, arrays, strict=True)):
        if array.ndim > 1:
            raise ValueError(f"'{name}' has {array.ndim} dimensions")
        table[: len(array), place] = array
    return pd.DataFrame(table, columns=list(columns))


def named_table(values: Any, what: str, known: tuple[str, ...]) -> pd.DataFrame:
    """A table with a row for each period, and only known names for columns."""
    if isinstance(values, str | Real) or getattr(values, "ndim", 1) > 2:
        found = repr(values) if isinstance(values, str | Real) else f"an array of {values.ndim} dimensions"
        raise DataError(f"{what} must give numbers by name, in a dict or a table with a row a period, not be {found}.")
    if isinstance(values, xr.DataArray):
        values = values.transpose("time", ...).to_pandas() if "time" in values.dims else values.to_series()
    if isinstance(values, pd.Series):
        values = values.to_frame() if values.name in known else values.to_frame().T
    try:
        if isinstance(values, Mapping):
            values = _padded(values)
        frame = (values if isinstance(values, pd.DataFrame) else pd.DataFrame(values, columns=known)).astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{what} must be a table of numbers with columns among {listing(known)}: {error}") from None
    for name in frame.columns:
        if name not in known:
            raise DataError(f"{what} has '{name}', which the model lacks.{did_you_mean(str(name), known)}")
    if frame.columns.has_duplicates or not np.isfinite(frame.to_numpy()).all():
        raise DataError(f"{what} must have each name once, and only finite numbers.")
    return frame


def shock_path(
    compiled: CompiledModel, covariance: Floats, periods: int | None, shocks: Any, random_seed: RandomSeed
) -> tuple[Floats, pd.Index]:
    """Shocks by period, and the time coordinate. Given shocks are zero where nothing is said; else they are drawn."""
    if shocks is None:
        periods = period_count(200 if periods is None else periods)
        _warn_if_sizeless(compiled, covariance)
        draws = generator_of(random_seed).standard_normal((periods, len(compiled.shocks)))
        return draws @ shock_factor(covariance).T, pd.RangeIndex(1, periods + 1)
    frame = named_table(shocks, "shocks", compiled.shocks)
    periods = period_count(len(frame) if periods is None else periods)
    if periods < len(frame):
        raise DataError(f"shocks has {len(frame)} rows, more than periods={periods}. Drop rows, or leave periods out.")
    path = np.zeros((periods, len(compiled.shocks)))
    path[: len(frame)] = frame.reindex(columns=compiled.shocks, fill_value=0.0).to_numpy()
    time = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if not isinstance(time, pd.DatetimeIndex):
        return path, pd.RangeIndex(1, periods + 1)
    if periods > len(frame):
        from pymc_dsge.data.calendar import continue_time

        time = time.append(continue_time(time, periods - len(frame)))
    return path, time


def initial_levels(compiled: CompiledModel, levels: Floats, initial: Any) -> Floats:
    """Every variable in period 0, the auxiliary ones too.

    `initial` maps variables to levels, or is a table whose last row is period 0, or is "histval". Earlier periods
    than it covers repeat its first row; what it leaves out is at `levels`.
    """
    start = levels.copy()
    if initial is None:
        return start
    history: Mapping[tuple[str, int], float] = compiled.specification.history
    depth = None
    if not (isinstance(initial, str) and initial == "histval"):
        frame = named_table(initial, "initial", compiled.variables + compiled.shocks)
        if isinstance(initial, Mapping) and len({np.size(column) for column in initial.values()}) > 1:
            raise DataError("initial must give every variable the same number of periods, the last being period 0.")
        depth = len(frame) - 1
        history = {(name, row - depth): value for name in frame for row, value in enumerate(frame[name])}
    for variable, origin in enumerate(compiled.system.origins):
        if origin is not None and origin.shift <= 0:
            name = (compiled.variables if origin.kind == Kind.VARIABLE else compiled.shocks)[origin.number]
            date = origin.shift if depth is None or origin.kind == Kind.SHOCK else max(origin.shift, -depth)
            start[variable] = history.get((name, date), start[variable])
    return start


def labelled_path(compiled: CompiledModel, path: Floats, time: pd.Index, name: str = "level") -> xr.DataArray:
    """A path of all variables, without the auxiliary ones."""
    coords = {"time": time.rename("time"), "variable": list(compiled.variables)}
    return xr.DataArray(
        path[:, : len(compiled.variables)], coords, ("time", "variable"), name, name_attributes(compiled.specification)
    )


def chosen_shocks(compiled: CompiledModel, shocks: Any) -> list[int]:
    names: Sequence[Any] = compiled.shocks if shocks is None else [shocks] if np.isscalar(shocks) else list(shocks)
    for name in names:
        if name not in compiled.shocks:
            raise DSGEError(f"'{name}' is not a shock of the model.{did_you_mean(str(name), compiled.shocks)}")
    return [compiled.shocks.index(name) for name in names]


def impulses(compiled: CompiledModel, covariance: Floats, shocks: Any, size: float | None) -> tuple[Floats, list[str]]:
    """A column for each chosen shock: one standard deviation, orthogonalised, or `size` in the shock's own units."""
    chosen = chosen_shocks(compiled, shocks)
    if size is None:
        _warn_if_sizeless(compiled, covariance)
    elif not np.isfinite(size := as_number("size", size)):
        raise DSGEError(f"size must be a finite number, in the shock's own units, not {size}.")
    matrix = shock_factor(covariance) if size is None else size * np.eye(len(covariance))
    return matrix[:, chosen], [compiled.shocks[shock] for shock in chosen]


def labelled_responses(compiled: CompiledModel, responses: Floats, shocks: list[str]) -> xr.DataArray:
    """Responses by period, variable and shock. The impulse hits in period 1."""
    coords = {"time": np.arange(1, len(responses) + 1), "variable": list(compiled.variables), "shock": shocks}
    return xr.DataArray(
        responses[:, : len(compiled.variables)],
        coords,
        tuple(coords),
        "response",
        name_attributes(compiled.specification),
    )
