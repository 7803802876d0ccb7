"""Data in any common container as one array whose columns are a model's observables."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.data.calendar import first_disorder, first_gap, label
from pymc_dsge.data.names import fold, match_columns
from pymc_dsge.data.plausibility import implausibilities
from pymc_dsge.data.reading import read_data
from pymc_dsge.data.timeline import DATE_NAMES, frame_dates
from pymc_dsge.errors import DataError, warn


@dataclass(frozen=True, eq=False)
class Observations:
    """``values[t, i]`` is series ``names[i]`` at ``time[t]``: C-contiguous float64, with NaN where it is missing."""

    values: np.ndarray
    names: tuple[str, ...]
    time: pd.Index

    @property
    def frame(self) -> pd.DataFrame:
        """The same numbers with their labels."""
        return pd.DataFrame(self.values, index=self.time, columns=list(self.names))


def align(data: Any, names: Sequence[str], *, reserved: Iterable[str] = ()) -> Observations:
    """Pick the series ``names`` out of ``data`` and check them.

    ``data`` is a DataFrame, Series, Dataset, DataArray, mapping of series, path of a file, or an array whose columns
    are in the order of ``names``. A column matches a name exactly or, failing that, up to letter case and
    spaces. ``reserved`` are the model's other names: a column ``r`` is not taken for ``R`` if the model has an ``r``.
    """
    names = (names,) if isinstance(names, str) else tuple(names)
    if not names:
        raise DataError("There are no observables. Add a varobs statement to the model, or pass observables=[...].")
    reserved = set(reserved) - set(names)
    if isinstance(data, str | os.PathLike):
        # Selecting columns would rename an r to R before the reserved names could prevent it.
        confusable = set(map(fold, reserved)) & set(map(fold, names))
        data = _numbered(read_data(data, columns=None if confusable else names))
    frame = _as_frame(data, names)
    if len(frame) == 0:
        raise DataError("The data have no rows.")
    positions = match_columns(list(frame.columns), names, reserved)
    time = _time_index(frame, positions)
    values = np.empty((len(frame), len(names)))
    for i, (name, position) in enumerate(zip(names, positions, strict=True)):
        values[:, i] = _numbers(frame.iloc[:, position], name, time)
    return Observations(values, names, time)


def warn_if_implausible(observations: Observations, model_mean: Any, model_std: Any) -> None:
    """Warn about series that trend, or whose mean or scale is far from the model's.

    The model's unconditional moments are in the order of ``observations.names``. NaN marks a variable that is not
    stationary in the model, and is not checked.
    """
    means, stds = (np.asarray(moment, dtype=float) for moment in (model_mean, model_std))
    for name, series, mean, std in zip(observations.names, observations.values.T, means, stds, strict=True):
        for message in implausibilities(name, series, mean, std):
            warn(message)


def _as_frame(data: Any, names: tuple[str, ...]) -> pd.DataFrame:
    if isinstance(data, Observations):
        return data.frame
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame(names[0] if data.name is None and len(names) == 1 else data.name)
    if isinstance(data, xr.DataArray):
        return _from_data_array(data, names)
    if isinstance(data, Mapping):
        return _from_mapping(data, names)
    if hasattr(data, "columns") and hasattr(data, "to_dict"):  # Another library's data frame: keep its names.
        return _from_mapping({column: data[column] for column in data.columns}, names)
    return _from_array(data, names)


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1)) if isinstance(frame.index, pd.RangeIndex) else frame


def _from_data_array(data: xr.DataArray, names: tuple[str, ...]) -> pd.DataFrame:
    if data.ndim == 1:
        # After .sel(variable="y"), the series' name is a scalar coordinate.
        selected = [
            str(coord.values) for coord in data.coords.values() if not coord.ndim and str(coord.values) in names
        ]
        series = data.to_series().rename(selected[0] if selected else data.name)
        return _as_frame(series if data.dims[0] in data.coords else _numbered(series), names)
    if data.ndim != 2:
        raise DataError(f"The data have dimensions {data.dims}, but need only time and variable. Select with .sel().")
    wanted = {fold(name) for name in names}
    named = [dim for dim in data.dims if wanted & {fold(entry) for entry in data[dim].values}]
    data = (
        data.transpose(..., named[0]) if named else data.transpose("time" if "time" in data.dims else data.dims[0], ...)
    )
    frame = data.to_pandas() if data.dims[1] in data.coords else _from_array(data.values, names)
    return frame.set_axis(data.indexes.get(data.dims[0], pd.RangeIndex(1, len(frame) + 1)))


def _from_mapping(data: Mapping, names: tuple[str, ...]) -> pd.DataFrame:
    keys = list(data)
    series = {str(keys[position]): data[keys[position]] for position in _candidates(data, names)}
    for name, entry in series.items():
        if isinstance(entry, xr.DataArray) and entry.ndim == 1 and entry.dims[0] in entry.coords:
            series[name] = entry.to_series()
        elif not isinstance(entry, pd.Series):
            series[name] = np.atleast_1d(_array(entry).squeeze())
            if series[name].ndim > 1:
                raise DataError(f"'{name}' has shape {series[name].shape}, but must be one series over time.")
    lengths = {name: len(entry) for name, entry in series.items()}
    if len(set(lengths.values())) > 1 and not all(isinstance(entry, pd.Series) for entry in series.values()):
        raise DataError(
            f"The series differ in length ({', '.join(f'{name}: {n}' for name, n in lengths.items())}). "
            "Pad them with NaN, or pass pandas Series, which line up by date."
        )
    try:
        frame = pd.DataFrame(series)
    except (ValueError, TypeError) as error:
        raise DataError(
            f"The series cannot be lined up by their indexes ({error}). Give them the same dates."
        ) from None
    return frame if any(isinstance(entry, pd.Series) for entry in series.values()) else _numbered(frame)


def _candidates(data: Mapping, names: tuple[str, ...]) -> list[int]:
    """Entries that may be observables or their dates. The rest of a mapping can hold anything."""
    keys = list(data)
    match_columns(keys, names)
    wanted = {fold(name) for name in names}
    wanted |= {fold(key) for key in keys if fold(key) in DATE_NAMES and pd.api.types.is_list_like(data[key])}
    return [position for position, key in enumerate(keys) if fold(key) in wanted]


def _array(data: Any) -> np.ndarray:
    if isinstance(data, np.ma.MaskedArray) and data.dtype.kind in "fiu":
        return np.ma.filled(data.astype(float), np.nan)
    try:
        return np.asarray(data)
    except ValueError:
        raise DataError("The rows of the data differ in length. Mark missing observations with NaN.") from None


def _from_array(data: Any, names: tuple[str, ...]) -> pd.DataFrame:
    array = _array(data)
    if array.dtype.names and array.ndim == 1:
        return _numbered(pd.DataFrame(array))
    if array.ndim == 0:
        raise DataError(f"Data must be a DataFrame, xarray object, dict, array or path, not {type(data).__name__}.")
    if array.ndim == 1 and len(names) == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] != len(names):
        remedy = "Transpose it" if array.ndim == 2 and len(array) == len(names) else "Reshape it"
        raise DataError(
            f"The data have shape {array.shape}, but need a row for each period and {len(names)} columns, for "
            f"{', '.join(names)}. {remedy}, or pass a DataFrame with named columns."
        )
    return _numbered(pd.DataFrame(array, columns=list(names)))


def _time_index(frame: pd.DataFrame, observed: list[int]) -> pd.Index:
    if (dates := frame_dates(frame, observed)) is not None:
        _check_dates(dates)
        return dates
    if isinstance(frame.index, pd.MultiIndex):
        raise DataError("The data have several index levels. Select one unit with .xs(), and index it by date alone.")
    if pd.api.types.is_numeric_dtype(frame.index):
        _check_row_numbers(frame.index)
    return frame.index.rename("time")


def _check_dates(index: pd.Index) -> None:
    if index.hasnans:
        raise DataError(f"Row {index.isna().argmax() + 1} of the data has no date. Fill it in or drop the row.")
    if (row := first_disorder(index)) is not None:
        if index[row] in index[:row]:
            raise DataError(f"The date {label(index[row])} is in the data twice. Keep one row for each period.")
        raise DataError(
            f"The dates are out of order: {label(index[row])} follows {label(index[row - 1])}. "
            "Sort the rows by date, oldest first."
        )
    if (row := first_gap(index)) is not None:
        raise DataError(
            f"The dates are not evenly spaced: they go from {label(index[row - 1])} to {label(index[row])}. "
            "Keep a row of NaN for each period without data, with data.asfreq() or data.reindex(); the filter skips it."
        )


def _check_row_numbers(index: pd.Index) -> None:
    """Numbers may be years or only what is left of an earlier row count, so a jump is not refused."""
    steps = np.diff(index.to_numpy(dtype=float))
    backwards_in_years = len(steps) > 0 and steps[0] < 0 and index.min() > 1000
    jumps = np.flatnonzero(~np.isclose(steps, steps[:1], rtol=0.2))
    if backwards_in_years or len(jumps):
        row = 1 if backwards_in_years else first_disorder(index) or first_gap(index) or jumps[0] + 1
        warn(
            f"The data's index goes from {index[row - 1]} to {index[row]}, but its rows are taken as consecutive "
            "periods, oldest first. Sort them and keep rows of NaN for periods without data, or call "
            "data.reset_index(drop=True) if they are right."
        )


def _numbers(column: pd.Series, name: str, time: pd.Index) -> np.ndarray:
    if column.dtype.kind in "cmM":
        raise DataError(f"Column '{name}' holds {column.dtype} values, but must hold real numbers.")
    if column.dtype.kind in "fiub":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = np.array([_number(cell, name, moment) for cell, moment in zip(column, time, strict=True)])
    if (infinite := np.isinf(values)).any():
        row = infinite.argmax()
        raise DataError(
            f"Column '{name}' is {values[row]} at {label(time[row])} (row {row + 1}), as after the log of zero or a "
            "division by zero. Correct it, or set it to NaN to treat it as missing."
        )
    return values


def _number(cell: Any, name: str, moment: Any) -> float:
    try:
        return np.nan if cell is None or cell is pd.NA else float(cell)
    except (TypeError, ValueError):
        raise DataError(
            f"Column '{name}' holds {cell!r} at {label(moment)}, which is not a number. Correct it, or set it to NaN "
            "to treat it as missing; read_data() understands decimal commas and the usual marks for missing values."
        ) from None
