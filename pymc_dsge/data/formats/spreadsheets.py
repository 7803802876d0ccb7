"""Excel workbooks."""

import io
import warnings
from collections.abc import Callable
from datetime import datetime
from typing import Any

from pymc_dsge.data.cells import Cell, is_number, trim
from pymc_dsge.data.layout import Grid, Row
from pymc_dsge.errors import DataError, did_you_mean

XLSX_SIGNATURE, XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Sheets = tuple[list[str], Callable[[str], list[list[Cell]]]]


def read_workbook(content: bytes, source: str, sheet: str | int | None = None) -> Grid:
    """The cells of ``sheet``, a name or a position counted from 1; by default the first sheet with rows of numbers."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and other parts that we do not read.
            names, read = (_xlsx if content.startswith(XLSX_SIGNATURE) else _xls)(content)
            for name in names if sheet is None else [_sheet_name(sheet, names, source)]:
                rows = [Row(line, cells) for line, cells in enumerate(read(name), 1)]
                if sheet is not None or len(names) == 1 or sum(any(map(is_number, row.cells)) for row in rows) > 1:
                    return Grid(f"{source}, sheet '{name}'", rows)
    except DataError:
        raise
    except Exception as error:  # The readers raise whatever their zip, XML and record parsers do.
        raise DataError(
            f"{source} is damaged, has a password or is not an Excel workbook ({error}). Save it again as .xlsx or CSV."
        ) from error
    raise DataError(f"No sheet of {source} ({', '.join(names)}) has rows of numbers.")


def _sheet_name(sheet: str | int, names: list[str], source: str) -> str:
    if not isinstance(sheet, str) and sheet in range(1, len(names) + 1):
        return names[int(sheet) - 1]
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise DataError(
        f"{source} has no sheet {sheet!r}.{did_you_mean(str(sheet), names)} "
        f"Give one of {', '.join(map(repr, names))}, or its position counted from 1."
    )


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return "" if value is None else trim(str(value))


def _xlsx(content: bytes) -> Sheets:
    import openpyxl

    def rows(book: Any, name: str) -> list:
        book[name].reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
        return list(book[name].iter_rows(min_row=1, min_col=1))

    results, formulas = (openpyxl.load_workbook(io.BytesIO(content), True, data_only=only) for only in (True, False))

    def read(name: str) -> list[list[Cell]]:
        # A formula that was never calculated has no result, and must not pass for a missing value.
        return [
            [_cell((b if a.value is None and a.data_type == "n" else a).value) for a, b in zip(*pair, strict=True)]
            for pair in zip(rows(results, name), rows(formulas, name), strict=True)
        ]

    return [sheet.title for sheet in results.worksheets], read


def _xls(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return book.sheet_names(), lambda name: [[_cell(value(cell)) for cell in row] for row in book[name].get_rows()]
