"""Which columns date a table, and whether its rows are consecutive periods."""

import re
from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from pymc_dsge.data import calendar
from pymc_dsge.data.calendar import as_dates, label
from pymc_dsge.data.cells import Cell, Column, is_missing, is_number, number, trim
from pymc_dsge.data.dates import coverage, from_numbers, is_date, parse_dates, stated_months
from pymc_dsge.data.names import fold
from pymc_dsge.errors import DataError

_PARTS = {"quarter": "Q", "qtr": "Q", "month": "M", "q": "Q", "period": ":"}
_PART = re.compile(r"[A-Za-z]*\d{0,2}")
DATE_NAMES = {"date", "dates", "observation_date", "time_period", "time", "timeline", "year"}
DATE_NAMES |= {"datum", "fecha", "jahr", "année", "annee", "año", "anno", "ano"}
# These may also be series, so their numbers must look like periods.
POSSIBLE_DATE_NAMES = {"", "t", "obs", "period", "periods", "index", "years", "quarter", "month", "unnamed:_0"}


def date_column(columns: Sequence[Column]) -> tuple[Column, list[Column]] | None:
    """The column that dates the rows, and the columns that it is made of."""
    named = {fold(column.name): column for column in reversed(columns) if not all(map(is_missing, column.cells))}
    for column in sorted(columns, key=lambda column: fold(column.name) not in DATE_NAMES):
        filled = [cell for cell in column.cells if not is_missing(cell)]
        if 2 * sum(map(is_date, filled[:50])) > len(filled[:50]):
            return column, [column]
    for name, unit in _PARTS.items():
        if "year" in named and name in named and _divides_years(named["year"], named[name]):
            return _joined(named["year"], named[name], unit), [named["year"], named[name]]
    for column in columns:
        name = fold(column.name)
        possible = name in POSSIBLE_DATE_NAMES and (name or column is columns[0])
        if named.get(name) is column and (name in DATE_NAMES or (possible and _counts_periods(column))):
            return column, [column]
    return None


def in_sequence(frame: pd.DataFrame, dates: Column, sort: bool, fill_gaps: bool) -> pd.DataFrame:
    """The frame with one row for each period, oldest first. Rows move or are added only if that was asked for."""
    index = frame.index
    if index.has_duplicates:
        row = int(index.duplicated().argmax())
        first = dates.lines[int(np.argmax(index == index[row]))]
        raise dates.error(
            row,
            f"repeats the date of {dates.place.split()[-1]} {first}. Keep one row for each period, or select the rows "
            "of one country or table with range=.",
        )
    if not sort and (late := calendar.first_disorder(index)) is not None:
        raise dates.error(
            late, f"is out of order: it follows {dates.cells[late - 1]!r}. Correct it, or pass sort=True."
        )
    order = index.argsort()
    frame = frame.iloc[order]
    months = stated_months(dates.cells[0]) if isinstance(index, pd.DatetimeIndex) else None
    if (gap := calendar.first_gap(frame.index, months)) is None:
        return frame
    complete = calendar.fill_gaps(frame.index, months)
    if fill_gaps and complete is not None:
        return frame.reindex(complete)
    remedy = "dates=False to ignore the dates" if complete is None else "fill_gaps=True to treat the gaps as missing"
    raise dates.error(
        order[gap],
        f"is not one period after {dates.cells[order[gap - 1]]!r}, so the dates have a gap or are unevenly spaced. "
        f"Correct them, or pass {remedy}.",
    )


def frame_dates(frame: pd.DataFrame, observed: Collection[int]) -> pd.Index | None:
    """The dates of a DataFrame, from its index or a column that is not observed; None if it has none."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if len(levels) == 1 and pd.api.types.is_numeric_dtype(frame.index):
        levels = []
    others = sorted(set(range(frame.shape[1])) - set(observed), key=lambda i: fold(frame.columns[i]) not in DATE_NAMES)
    columns = []
    for entries in chain(levels, (frame.iloc[:, i] for i in others)):
        if isinstance(entries, pd.Series) and fold(entries.name) not in DATE_NAMES and _is_constant(entries):
            continue  # Such as the date of the vintage.
        if entries.dtype.kind == "M" or isinstance(entries.dtype, pd.PeriodDtype):
            return as_dates(pd.Index(entries))
        if entries.dtype.kind not in "fiub" or fold(entries.name) in {*DATE_NAMES, *_PARTS}:
            cells: list[Cell] = ["" if pd.isna(entry) is True else trim(label(entry)) for entry in entries]
            columns.append(Column(str(entries.name or "index"), cells, list(range(1, len(cells) + 1)), "The data, row"))
    if (found := date_column(columns)) is None:
        return None
    if not any(map(is_date, found[0].cells)) and not _counts_periods(found[0]):
        return None
    try:
        index = parse_dates(found[0])
    except DataError as error:
        cause = str(error).split(". Correct")[0].split(". Pass")[0]
        raise DataError(f"{cause}. Give the data a DatetimeIndex, or drop their dates.") from None
    return index if isinstance(index, pd.DatetimeIndex) else None


def _is_constant(column: pd.Series) -> bool:
    return column.dtype.kind in "MO" and len(column) > 1 and column.astype(str).nunique() == 1


def _divides_years(years: Column, parts: Column) -> bool:
    return len(set(years.cells)) < len(years.cells) and all(_PART.fullmatch(_digits(cell)) for cell in parts.cells[:3])


def _joined(years: Column, parts: Column, unit: str) -> Column:
    """Printed tables give the year only in its first row."""
    cells: list[Cell] = []
    year = ""
    for year_cell, part_cell in zip(years.cells, parts.cells, strict=True):
        year, part = _digits(year_cell) or year, _digits(part_cell)
        cells.append(f"{year}{unit}{part}" if part.isdigit() else f"{year} {part}")
    return Column(f"{years.name}, {parts.name}", cells, years.lines, years.place)


def _digits(cell: Cell) -> str:
    return str(cell).removesuffix(".0")


def _counts_periods(column: Column) -> bool:
    if not all(map(is_number, column.cells)):
        return False
    values = np.array([number(str(cell).replace(",", "."), ".") for cell in column.cells], dtype=float)
    steps = np.sign(np.diff(values))
    index = from_numbers(values)
    return index is not None and abs(steps.sum()) > len(steps) / 2 and coverage(index) > 0.5
