from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from pymc_dsge.data.reading import read_data
from pymc_dsge.errors import DataError

DATES = [datetime(1990, month, 1) for month in (1, 4, 7)]
TABLE = [
    ["US data"],
    [],
    [None, None, "y", " r"],
    *([None, d, i + 0.5, "1,5" if i else None] for i, d in enumerate(DATES)),
]
SHEETS = {"Notes": [["Read me"]], "US": TABLE, "UK": [["y"], [7], [8]]}


def write_xlsx(path, sheets, mac=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if mac:
        book.epoch = CALENDAR_MAC_1904
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_xls(path, sheets):
    book, date_style = xlwt.Workbook(), xlwt.easyxf(num_format_str="MMM-YY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value, *[date_style] * isinstance(value, datetime))
    book.save(path)
    return path


@pytest.mark.parametrize("write", [write_xlsx, lambda *args: write_xlsx(*args, mac=True), write_xls])
def test_sheets_and_ranges(write, tmp_path):
    path = write(tmp_path / "book.xls", SHEETS)
    data = read_data(path)
    assert list(data.index) == DATES and list(data) == ["y", "r"]
    np.testing.assert_array_equal(data, [[0.5, np.nan], [1.5, 1.5], [2.5, 1.5]])
    assert list(read_data(path, sheet="uk").y) == list(read_data(path, sheet=3).y) == [7, 8]
    assert read_data(path, range="$C$3:$C$5").to_dict("list") == {"y": [0.5, 1.5]}
    for sheet in ("USA", 0):
        with pytest.raises(DataError, match="'Notes', 'US', 'UK', or its position counted from 1"):
            read_data(path, sheet=sheet)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([3, "=A3*2"], "formula whose result is not in the file"),
        ([3, "#VALUE!"], "sheet 'US', row 3: '#VALUE!' in column 'r'"),
        ([3, True], "'True' .* not a number"),
        ([3, DATES[0]], "'1990-01-01' .* not a number"),
        ([], "row 3 is empty.*empty_rows="),
    ],
)
def test_cells_that_are_not_numbers(row, message, tmp_path):
    with pytest.raises(DataError, match=message):
        read_data(write_xlsx(tmp_path / "book.xlsx", {"US": [["y", "r"], [1, 2], row, [5, 6]]}))


@pytest.mark.parametrize("write", [write_xlsx, write_xls])
def test_a_truncated_workbook(write, tmp_path):
    path = write(tmp_path / "book.xlsx", SHEETS)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(DataError, match="damaged"):
        read_data(path)
