"""The spacing of a time index: whether it is regular, what is missing from it, and how it goes on."""

from typing import Any

import numpy as np
import pandas as pd

# Daily data skip weekends and holidays, which are not missing observations.
LONGEST_MARKET_CLOSURE = pd.Timedelta(days=5)


def as_dates(index: pd.Index) -> pd.DatetimeIndex:
    """Periods or timestamps as naive timestamps, the one kind of date that xarray, netCDF and nutpie all take."""
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else pd.DatetimeIndex(index).tz_localize(None)
    if dates.min() > pd.Timestamp.min and dates.max() < pd.Timestamp.max:
        dates = dates.as_unit("ns")
    return pd.DatetimeIndex(dates, freq=None, name="time")


def label(moment: Any) -> str:
    """A date or period number as it is shown in a message."""
    return str(moment).removesuffix(" 00:00:00")


def first_disorder(index: pd.Index) -> int | None:
    """The first position whose time is not later than the one before."""
    return _first(index.values[1:] <= index.values[:-1])


def first_gap(index: pd.Index, months: int | None = None) -> int | None:
    """The first position of an increasing index that is not one period, of ``months`` if known, after the last."""
    if months is not None:
        return _first(np.diff(_months(index)) != months)
    if len(index) < 3:
        return None
    steps = np.diff(_ticks(index))
    if _is_daily(index):
        return _first(np.diff(index) > LONGEST_MARKET_CLOSURE)
    return _first(~np.isclose(steps, _usual(steps), rtol=1e-6))


def fill_gaps(index: pd.Index, months: int | None = None) -> pd.Index | None:
    """An increasing index with its skipped periods put in; None if it does not lie on a regular grid."""
    if _is_daily(index):
        weekdays = pd.bdate_range(index[0], index[-1])
        return as_dates(weekdays if index.isin(weekdays).all() else pd.date_range(index[0], index[-1]))
    steps = np.diff(_ticks(index))
    step = months or steps.min()
    if np.any(steps % step) or steps.sum() // step > 100 * len(index):
        return None
    month_end = _at_month_end(index)
    skipped = [
        _advance(index, int(i), step * np.arange(1, steps[i] // step), month_end) for i in np.flatnonzero(steps > step)
    ]
    return index.append(skipped).sort_values().rename(index.name)


def continue_time(index: pd.Index, periods: int) -> pd.Index:
    """The ``periods`` labels that follow ``index``: dates at its frequency, numbers at its step, else T+1, T+2, ..."""
    if isinstance(index, pd.PeriodIndex):
        return as_dates(pd.period_range(index[-1] + 1, periods=periods))
    ahead = np.arange(1, periods + 1)
    dated = isinstance(index, pd.DatetimeIndex)
    if len(index) < 2 or not (dated or pd.api.types.is_numeric_dtype(index)) or first_disorder(index) is not None:
        last = index[0] if len(index) == 1 and pd.api.types.is_integer_dtype(index) else len(index)
        return pd.Index(last + ahead, name="time")
    if _is_daily(index) and index.day_of_week.max() < 5:
        return as_dates(pd.bdate_range(index[-1] + pd.Timedelta(days=1), periods=periods))
    return _advance(index, -1, _usual(np.diff(_ticks(index))) * ahead, _at_month_end(index))


def _first(flags: np.ndarray) -> int | None:
    return int(np.argmax(flags)) + 1 if flags.any() else None


def _usual(steps: np.ndarray) -> Any:
    values, counts = np.unique(steps, return_counts=True)
    return values[counts.argmax()]


def _counts_months(index: pd.DatetimeIndex) -> bool:
    return bool(np.diff(_months(index)).all() and np.any(np.diff(index.values) != np.timedelta64(4, "W")))


def _months(index: pd.DatetimeIndex) -> np.ndarray:
    return index.values.astype("datetime64[M]").astype(np.int64)


def _is_daily(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex) and _usual(np.diff(index.values)) == np.timedelta64(1, "D")


def _at_month_end(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex) and bool(index.is_month_end.all())


def _ticks(index: pd.Index) -> np.ndarray:
    """Times as numbers in which regular periods are equally long: months if possible, since their days vary."""
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy()
    return _months(index) if _counts_months(index) else index.as_unit("s").asi8


def _advance(index: pd.Index, position: int, ticks: np.ndarray, month_end: bool) -> pd.Index:
    start = index[position]
    if not isinstance(index, pd.DatetimeIndex):
        return pd.Index(start + ticks, name="time")
    start = start.as_unit("s")
    if not _counts_months(index):
        return as_dates(start + pd.to_timedelta(ticks, unit="s"))
    day = 31 if month_end else start.day
    return as_dates(pd.DatetimeIndex([start + pd.DateOffset(months=int(months), day=day) for months in ticks]))
