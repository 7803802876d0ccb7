"""Dates as economists write them. A column is read as a whole, since 1990:1 or 01/04/1990 alone can mean two things."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from pymc_dsge.data.calendar import as_dates, label
from pymc_dsge.data.cells import Cell, Column, is_missing, is_number, number

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4}
_PER_YEAR = {"Q": 4, "T": 4, "K": 4, "M": 12, "S": 2, "H": 2, "Y": 1, "A": 1}
_PERIODS = [
    re.compile(pattern)
    for pattern in [
        r"(?P<year>\d{1,4})[-:/._ ]*(?P<unit>[QTKMSH]) ?(?P<part>\d\d?)",
        r"(?P<unit>[QT])(?P<part>\d)[-:/. ]*(?P<year>\d{4}|\d\d)",
        r"(?P<part>\d)(?P<unit>Q)[- ]?(?P<year>\d{4})",
        r"(?P<year>\d{1,4})(?P<unit>[YA])1?",
        r"(?P<year>\d{4})[-:/. ]*(?P<part>IV|I{1,3})",
        r"(?P<year>\d{4}) ?[-:/ ] ?(?P<part>\d\d?)",
        r"(?P<part>\d\d?)[-/](?P<year>\d{4})",
    ]
]
_CLOCK = r"(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?(?: ?(?:Z|AM|[+-]\d\d:?\d\d))?)?"
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)" + _CLOCK)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)" + _CLOCK)
_WITH_MONTH_NAME = re.compile(r"(\d{1,4})?[-/. ]*([A-Z]{3,9})[-/., ]*(?:(\d\d?)[-/, ]+)?(\d{1,4})?" + _CLOCK)
_EXCEL_DAY_ZERO = datetime(1899, 12, 30)
_MATLAB_DAY_OF_EXCEL_ZERO = 693960
_LAST_SHORT_YEAR_IN_2000S = 35
_UNREADABLE = (
    "is not a date that can be read. Correct it, leave the row out with range=, give the format with date_format= "
    "(such as '%d/%m/%Y'), or pass dates=False."
)


def is_date(cell: Cell) -> bool:
    """Whether the cell is text that can only be a date."""
    if not isinstance(cell, str) or is_missing(cell) or is_number(cell):
        return False
    return any(_day(cell, day_first) for day_first in (True, False)) or _period(cell) is not None


def is_value(cell: Cell) -> bool:
    """Whether the cell can be part of an observation."""
    return is_number(cell) or is_missing(cell) or is_date(cell)


def stated_months(cell: Cell) -> int | None:
    """3 for a date that names a quarter. Months and years also label longer periods, so they settle nothing."""
    period = _period(str(cell))
    return 3 if period is not None and period[2] == 4 and len(period[0]) == 4 else None


def parse_dates(column: Column, date_format: str | None = None) -> pd.Index:
    """A DatetimeIndex with each period's first day, or integers for periods that are only counted."""
    if date_format is not None:
        return _index(_each(column, lambda text: _formatted(text, date_format), f"does not fit '{date_format}'."))
    if not any(map(is_date, column.cells)):
        values = np.array(_each(column, _any_number))
        if (index := from_numbers(values)) is None:
            raise column.error(_odd_one(values), _UNREADABLE)
        return index
    if sum(_period(str(cell)) is not None for cell in column.cells) > len(column.cells) / 2:
        return _from_periods(column)
    return _from_days(column)


def dates_from(start: str, periods: int) -> pd.Index | None:
    """``periods`` consecutive years, half-years, quarters or months; None if ``start`` is not one of these."""
    period = _period(f"{start}Y" if start.isdigit() else start)
    if period is None:
        return None
    year, part, per_year = period
    per_year = per_year or (4 if ":" in start and part <= 4 else 12)
    if len(year) not in (2, 4):
        return pd.RangeIndex(1, periods + 1, name="time")
    return _from_parts(np.full(periods, _year(year)), part + np.arange(periods), per_year)


def from_numbers(values: np.ndarray) -> pd.Index | None:
    """Counted periods, 1990, 1990.25, 1990.2, 19902, 199002, 19900401, or Excel's or MATLAB's day numbers."""
    low, high = values.min(), values.max()
    if not np.isfinite(values).all():
        return None
    if high < 1000 and (values % 1).any():
        return pd.Index(values, name="time")
    if (values % 1).any():
        return _from_fractions(values) if 1000 <= low <= high < 3000 else None
    whole = values.clip(-1e15, 1e15).astype(np.int64)
    if low < 1000 and high - low < 100 * len(whole):
        return pd.Index(whole, name="time")
    if 1000 <= low <= high < 3000:
        return _from_parts(whole, np.ones_like(whole), 1)
    for base, most in [(10, 4), (100, 12)]:
        years, parts = np.divmod(whole, base)
        if 1600 <= years.min() <= years.max() < 2200 and 1 <= parts.min() <= parts.max() <= most:
            return _from_parts(years, parts, 4 if parts.max() <= 4 else 12)
    if 1e7 <= low <= high < 3e7:
        days = [_formatted(str(value), "%Y%m%d") for value in whole]
        return _index(days) if all(days) else None
    for origin, first in [(0, 1), (_MATLAB_DAY_OF_EXCEL_ZERO, -100_000)]:
        if first <= low - origin <= high - origin < 80_000:
            return _index([_EXCEL_DAY_ZERO + timedelta(days=int(value) - origin) for value in whole])
    return None


def coverage(index: pd.Index) -> float:
    """The share of the periods between the first and the last that are present, taking the median step for a period."""
    steps = np.diff(np.unique(index.to_numpy())).astype(float)
    return float(min(1, np.quantile(steps, 0.5, method="lower") / steps.mean())) if len(steps) else 1.0


def _each(column: Column, parse: Callable[[str], object], problem: str = _UNREADABLE) -> list:
    parsed = [parse(cell if isinstance(cell, str) else f"{cell:.15g}") for cell in column.cells]
    if None in parsed:
        raise column.error(parsed.index(None), problem)
    return parsed


def _index(days: list) -> pd.Index:
    return as_dates(pd.DatetimeIndex(np.array(days, dtype="datetime64[s]")))


def _any_number(text: str) -> float | None:
    return number(text.replace(",", "."), ".")


def _odd_one(values: np.ndarray) -> int:
    return int(np.abs(values - np.median(values)).argmax())


def _formatted(text: str, date_format: str) -> datetime | None:
    with suppress(ValueError, re.error):
        return datetime.strptime(text, date_format).replace(tzinfo=None)
    return None


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) != 2 else year + (2000 if year <= _LAST_SHORT_YEAR_IN_2000S else 1900)


def _period(text: str) -> tuple[str, int, int | None] | None:
    """The year's digits, the part of the year, and the number of such parts if the text tells."""
    for pattern in _PERIODS:
        if match := pattern.fullmatch(text.upper()):
            part, unit = match.groupdict().get("part", "1"), match.groupdict().get("unit", "")
            position, per_year = (_ROMAN[part], 4) if part in _ROMAN else (int(part), _PER_YEAR.get(unit))
            return (match["year"], position, per_year) if 1 <= position <= (per_year or 12) else None
    return None


def _from_parts(years: np.ndarray, parts: np.ndarray, per_year: int | np.ndarray) -> pd.Index:
    months = 12 * (years - 1970) + (parts - 1) * (12 // per_year)
    return _index(list(months.astype("datetime64[M]")))


def _from_periods(column: Column) -> pd.Index:
    digits, parts, units = zip(*_each(column, _period), strict=True)
    # 1990:4 is a quarter unless a later part shows months. 1990-04 is a month unless the years end after four.
    years_of_four = set(parts) == {1, 2, 3, 4} and len(set(digits)) > 1
    unstated = 4 if years_of_four or (max(parts) <= 4 and ":" in str(column.cells[0])) else 12
    per_year = np.array([unit or unstated for unit in units])
    if any(len(year) in (1, 3) for year in digits):  # Dynare counts undated periods from the year 1.
        return pd.Index((np.array(digits, dtype=int) - 1) * per_year + parts, name="time")
    return _from_parts(np.array([_year(year) for year in digits]), np.array(parts), per_year)


def _from_fractions(values: np.ndarray) -> pd.Index | None:
    years, fractions = np.divmod(values, 1)
    for scale, per_year in [(10, 4), (100, 4), (100, 12)]:
        parts = np.round(fractions * scale)
        if np.allclose(parts, fractions * scale, atol=1e-2) and 1 <= parts.min() <= parts.max() <= per_year:
            return _from_parts(years.astype(int), parts.astype(int), per_year)
    # Months may be rounded to two decimals, and periods may be dated at their middle.
    for months in (12 * fractions, 12 * fractions - 1.5, 12 * fractions - 0.5):
        if np.allclose(months, np.round(months), atol=0.07):
            return _from_parts(years.astype(int), np.round(months).astype(int) + 1, 12)
    return None


def _day(text: str, day_first: bool) -> datetime | None:
    text = text.upper()
    if match := _YEAR_FIRST.fullmatch(text):
        year, _, month, day, *clock = match.groups()
    elif match := _YEAR_LAST.fullmatch(text):
        month, mark, day, year, *clock = match.groups()
        if day_first or (mark == "." and int(day) <= 12):
            day, month = month, day
    elif match := _WITH_MONTH_NAME.fullmatch(text):
        before, name, middle, after, *clock = match.groups()
        month = next((i + 1 for i, full in enumerate(_MONTHS) if full.startswith(name.lower())), 0)
        year, day = (
            (before, after or 1) if before and (len(before) == 4 or not after) else (after, before or middle or 1)
        )
        if year is None or len(year) not in (2, 4):
            return None
    else:
        return None
    if text.endswith("AM"):
        clock[0] = int(clock[0]) % 12
    with suppress(ValueError):
        hour, minute, second = (int(part or 0) for part in clock)
        return datetime(_year(year), int(month), int(day), hour, minute, second)
    return None


def _from_days(column: Column) -> pd.Index:
    """Day first or month first: whichever alone gives real dates, or alone spaces them evenly."""
    readings = [[_day(str(cell), day_first) for cell in column.cells] for day_first in (True, False)]
    complete = [_index(days) for days in readings if all(days)]
    if not complete:
        raise column.error(min(readings, key=lambda days: days.count(None)).index(None), _UNREADABLE)
    if len(complete) == 1 or complete[0].equals(complete[1]):
        return complete[0]
    worse, better = sorted(complete, key=coverage)
    if coverage(better) > 2 * coverage(worse):
        return better
    row = int(np.argmax(better != worse))
    match = _YEAR_LAST.fullmatch(str(column.cells[row]).upper())
    mark, year = (match[2], "%Y" if len(match[4]) == 4 else "%y") if match else ("/", "%Y")
    raise column.error(
        row,
        f"can be {label(complete[0][row])} or {label(complete[1][row])}. "
        f"Pass date_format='%d{mark}%m{mark}{year}' or date_format='%m{mark}%d{mark}{year}' to say which.",
    )
