"""`read_data`: any data file as a DataFrame."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from pymc_dsge.data.cells import Column, decimal_mark, holds_numbers, to_numbers, without_marks
from pymc_dsge.data.dates import dates_from, parse_dates
from pymc_dsge.data.formats.delimited import read_delimited
from pymc_dsge.data.formats.mat import first_period, read_mat, series_columns
from pymc_dsge.data.formats.matlab_script import read_script
from pymc_dsge.data.formats.spreadsheets import XLS_SIGNATURE, XLSX_SIGNATURE, read_workbook
from pymc_dsge.data.layout import find_columns
from pymc_dsge.data.names import fold, match_columns
from pymc_dsge.data.timeline import date_column, in_sequence
from pymc_dsge.errors import DataError, did_you_mean

MAX_BYTES = 200_000_000
SUFFIXES = (".m", ".mat", ".csv", ".xlsx", ".xls")
_TABLE_OPTIONS = {"range", "header", "decimal", "empty_rows"}
_OPTIONS_OF = {
    "text file": _TABLE_OPTIONS | {"separator", "encoding"},
    "workbook": _TABLE_OPTIONS | {"sheet"},
    "MATLAB script": {"encoding"},
    "MAT-file": set(),
}


def read_data(
    path: str | os.PathLike,
    *,
    sheet: str | int | None = None,
    range: str | None = None,
    columns: Sequence[str] | None = None,
    header: int | None = None,
    names: Sequence[str] | None = None,
    dates: str | Literal[False] | None = None,
    date_format: str | None = None,
    start: str | int | None = None,
    sort: bool = False,
    fill_gaps: bool = False,
    missing: Sequence[str | float] = (),
    empty_rows: Literal["missing", "skip"] | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read series from a CSV or other text file, an ``.xlsx`` or ``.xls`` workbook, a ``.mat`` file or an ``.m`` file.

    The layout, separator, decimal mark, encoding and dates are detected. Where a file can be read in two ways, a
    `DataError` names the place and the option that decides. ``.m`` files are parsed, never run.

    Parameters
    ----------
    path
        The file. As in Dynare's ``datafile``, the extension can be left out.
    sheet
        A sheet's name, or its position counted from 1. By default the first sheet with rows of numbers.
    range
        The cells to read, names included, such as ``"B2:D200"``, ``"B:D"`` or ``"2:200"``. Also for text files.
    columns
        The series to return, in this order and under these names. Other columns are not checked.
    header
        The row that holds the column names, counted from 1. Rows of text between it and the numbers are skipped.
    names
        Names for the columns of a table that has none, or of the matrix in a MATLAB file.
    dates
        The name of the column of dates, or False to read the rows as they stand, undated.
    date_format
        The format of the dates, as for `datetime.strptime`, such as ``"%d/%m/%Y"``.
    start
        The first period of a file without dates, such as ``"1966Q1"``, ``"1966M1"`` or ``1966``.
    sort
        Put the rows in order of date, instead of refusing dates that are out of order.
    fill_gaps
        Add a row of NaN for each period that the dates skip, instead of refusing the gap.
    missing
        More marks for a missing value, such as ``["-", -999]``.
    empty_rows
        Whether an empty row in a table without dates is a period with no observations or is to be skipped.
    separator
        The character between fields; ``" "`` for any run of spaces and tabs.
    decimal
        The decimal mark of numbers that are stored as text.
    encoding
        The encoding of a text or ``.m`` file.

    Returns
    -------
    DataFrame
        Float columns with NaN for missing values; columns of labels stay text. Dates become a DatetimeIndex named
        ``time``, with a year, quarter or month given by its first day.
    """
    options: dict[str, Any] = {"sheet": sheet, "range": range, "header": header, "empty_rows": empty_rows}
    options |= {"separator": separator, "decimal": decimal, "encoding": encoding}
    wanted, file = _listed(columns), _locate(Path(path).expanduser())
    found, stated_start, default_decimal = _read(file, options, None if names is None else _listed(names), wanted)
    if marks := _listed(missing):
        found = [without_marks(column, marks) for column in found]
    dating, found = _split_dates(found, dates, wanted, file)
    series = _select(found, wanted, file)
    numeric = {name: column for name, column in series.items() if wanted or holds_numbers(column)}
    mark = decimal or decimal_mark(numeric.values(), default_decimal)
    frame = pd.DataFrame({name: to_numbers(c, mark) if name in numeric else c.cells for name, c in series.items()})
    if dating is not None:
        if start is not None:
            raise DataError(f"{file} has its own dates, so start= does not apply. Drop it, or also pass dates=False.")
        return in_sequence(frame.set_axis(parse_dates(dating, date_format)), dating, sort, fill_gaps)
    if date_format is not None or sort or fill_gaps:
        raise DataError(f"date_format=, sort= and fill_gaps= need dates. Name their column in {file} with dates=.")
    _refuse_totals(frame, numeric)
    return _dated_from(frame, stated_start if start is None and dates is not False else start, file)


def _listed(entries: Any) -> list:
    return [] if entries is None else list(entries) if pd.api.types.is_list_like(entries) else [entries]


def _locate(path: Path) -> Path:
    if os.path.isfile(path):
        return path
    siblings = sorted(os.listdir(path.parent)) if os.path.isdir(path.parent) else []
    fitting = [name for name in siblings if name.startswith(path.name) and name[len(path.name) :].lower() in SUFFIXES]
    if len(fitting) > 1:
        raise DataError(f"{path} can be {' or '.join(fitting)}. Give the extension.")
    if not fitting:
        raise DataError(f"There is no data file {path.absolute()}.{did_you_mean(path.name, siblings)}")
    return path.with_name(fitting[0])


def _content(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            content = stream.read(min(file.stat().st_size, MAX_BYTES) + 1)
    except OSError as error:
        raise DataError(f"{file} cannot be opened ({error.strerror}). Close it in other programs.") from error
    if len(content) > MAX_BYTES:
        raise DataError(f"{file} is larger than {MAX_BYTES // 10**6} MB. Read it with pandas, and pass the DataFrame.")
    if not content.strip():
        raise DataError(f"{file} is empty. Export the data again.")
    if content.startswith(b"version https://git-lfs"):
        raise DataError(f"{file} is only a Git LFS pointer. Fetch the data with 'git lfs pull'.")
    if content.lstrip().lower().startswith((b"<html", b"<!doctype", b"<?xml", b"<table")):
        raise DataError(f"{file} is an HTML or XML page. Open it in a spreadsheet program and save it as .xlsx or CSV.")
    return content


def _kind(file: Path, content: bytes) -> str:
    """By content where possible: statistical offices serve text files named .xls."""
    if content.startswith((XLSX_SIGNATURE, XLS_SIGNATURE)):
        return "workbook"
    return {".m": "MATLAB script", ".mat": "MAT-file"}.get(file.suffix.lower(), "text file")


def _check_options(options: dict[str, Any], kind: str, file: Path) -> None:
    for option, value in options.items():
        if value is not None and option not in _OPTIONS_OF[kind]:
            raise DataError(f"{option}= does not apply to {file}, which is a {kind}. Leave it out.")
    for option, allowed in {"decimal": (".", ","), "empty_rows": ("missing", "skip")}.items():
        if options[option] not in (None, *allowed):
            raise DataError(f"{option}={options[option]!r} is not known. Pass {allowed[0]!r} or {allowed[1]!r}.")
    separator = options["separator"]
    if separator is not None and (not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n'):
        raise DataError(f"separator={separator!r} must be one character, such as ',', ';' or ' '.")


def _read(
    file: Path, options: dict[str, Any], names: list[str] | None, wanted: list[str]
) -> tuple[list[Column], str | None, str | None]:
    """The file's columns, the first period if it states one, and the decimal mark that its format suggests."""
    content, source = _content(file), str(file)
    kind = _kind(file, content)
    _check_options(options, kind, file)
    if kind in ("MAT-file", "MATLAB script"):
        variables = read_mat(content, source) if kind == "MAT-file" else read_script(file, options["encoding"])
        return series_columns(variables, source, names, wanted), first_period(variables), "."
    if kind == "workbook":
        grid = read_workbook(content, source, options["sheet"])
    else:
        grid = read_delimited(content, source, options["separator"], options["encoding"])
    if options["range"] is not None:
        grid = grid.within(options["range"])
    columns = find_columns(grid, options["header"], names, wanted, options["empty_rows"])
    return columns, None, None if grid.separator == ";" else "."


def _split_dates(
    columns: list[Column], dates: str | bool | None, wanted: list[str], file: Path
) -> tuple[Column | None, list[Column]]:
    if dates is False:
        return None, columns
    if isinstance(dates, str):
        [position] = match_columns([column.name for column in columns], [dates], source=str(file))
        return columns[position], columns[:position] + columns[position + 1 :]
    series_names = set(map(fold, wanted))
    dating, used = date_column([column for column in columns if fold(column.name) not in series_names]) or (None, [])
    return dating, [column for column in columns if not any(column is other for other in used)]


def _select(columns: list[Column], wanted: list[str], file: Path) -> dict[str, Column]:
    names = [column.name or f"unnamed_{position + 1}" for position, column in enumerate(columns)]
    if wanted:
        positions = match_columns(names, wanted, source=str(file))
        return {name: columns[position] for name, position in zip(wanted, positions, strict=True)}
    if not columns:
        raise DataError(f"{file} has dates but no series. Check separator= and range=, or pass dates=False.")
    for name, count in Counter(names).items():
        if count > 1:
            raise DataError(
                f"{file} has {count} columns named '{name}'. Rename one, or select with columns= or range=."
            )
    return dict(zip(names, columns, strict=True))


def _refuse_totals(frame: pd.DataFrame, numeric: dict[str, Column]) -> None:
    """With no date to give it away, a row of totals would pass for the last observation."""
    values = frame[list(numeric)].to_numpy(dtype=float)
    totals = np.nansum(values[:-1], axis=0)
    varied = len(np.unique(values[:-1])) > 5 and np.all(np.abs(totals) > 1e-6)
    if varied and np.allclose(values[-1], totals, rtol=1e-7, atol=0):
        column = next(iter(numeric.values()))
        raise column.error(-1, "is the sum of the rows above, not an observation. Delete the row, or set range=.")


def _dated_from(frame: pd.DataFrame, start: str | int | None, file: Path) -> pd.DataFrame:
    if start is None:
        return frame
    if (index := dates_from(str(start), len(frame))) is None:
        raise DataError(f"The first period of {file}, {start!r}, is not like '1966Q1', '1966M1' or 1966. Set start=.")
    return frame.set_axis(index)
