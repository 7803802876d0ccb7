"""Finding the table in a grid of cells: its header, its rows, and the titles and notes around it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pymc_dsge.data.cells import Cell, Column, is_missing, is_number
from pymc_dsge.data.dates import is_date, is_value
from pymc_dsge.data.names import fold
from pymc_dsge.data.timeline import DATE_NAMES, POSSIBLE_DATE_NAMES, date_column
from pymc_dsge.errors import DataError, warn

_RANGE = re.compile(r"([A-Z]{0,3})(\d*):([A-Z]{0,3})(\d*)")


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def empty(self) -> bool:
        return all(cell == "" for cell in self.cells)

    @property
    def has_values(self) -> bool:
        """Whether the row is data, not names or prose. A name may be a word such as ``inf`` or ``NA``."""
        return any(is_number(cell) or is_date(cell) for cell in self.cells) or all(map(is_missing, self.cells))


@dataclass(frozen=True)
class Grid:
    """The rows of a sheet, or of a text file, which has a ``separator``."""

    source: str
    rows: list[Row]
    separator: str | None = None

    @property
    def place(self) -> str:
        return f"{self.source}, {'row' if self.separator is None else 'line'}"

    def within(self, cell_range: str) -> "Grid":
        """The part in a range such as ``B2:D200``, ``B:D`` or ``2:200``."""
        match = _RANGE.fullmatch(re.sub(r"[$\s]", "", str(cell_range)).upper())
        if match is None:
            raise DataError(f"range={cell_range!r} is not a range of cells. Write it like 'B2:D200', 'B:D' or '2:200'.")
        left, top, right, bottom = match.groups()
        kept = slice(_column_number(left or "A") - 1, _column_number(right) or None)
        rows = [row for row in self.rows if int(top or 0) <= row.line <= int(bottom or row.line)]
        return replace(self, rows=[Row(row.line, row.cells[kept]) for row in rows])


def find_columns(
    grid: Grid, header: int | None, names: Sequence[str] | None, wanted: Sequence[str], empty_rows: str | None
) -> list[Column]:
    """The table's columns, without titles, notes and rows that are not periods."""
    rows = [row for row in grid.rows if not row.empty]
    head = _header(grid, rows, header, wanted) if names is None or header is not None else None
    body = [row for row in grid.rows if head is None or row.line > head.line]
    values = [row for row in body if not row.empty and row.has_values]
    if not values or (head is None and names is None):
        raise DataError(f"{grid.source} has no rows of numbers.{_hint(grid)}")
    titles = [str(cell).removesuffix(".0") for cell in (names if names is not None else head.cells if head else [])]
    if names is not None:
        titles = _spread(grid, titles, values)
    if grid.separator is not None:
        titles = _check_widths(grid, titles, values)
    dated = date_column(_columns(grid, titles, values)) is not None
    if not dated and header is None and head is not None:
        _refuse_text_below(grid, head, [row for row in body if row.line < values[0].line and not row.empty])
    # Text below the numbers is a footnote, but without dates a word or two may be a mistyped observation.
    doubtful = [row for row in body if row.line > values[-1].line and not (dated or _is_note(row))]
    last = max(row.line for row in [values[-1], *doubtful])
    body = [row for row in body if (values[0].line <= row.line <= last) or (head and row.empty and row.line < last)]
    if dated:
        return _columns(grid, titles, [row for row in body if not row.empty])
    return _columns(grid, titles, _settle_empty_rows(grid, body, len(titles), empty_rows))


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _hint(grid: Grid) -> str:
    return " Check sheet= and range=." if grid.separator is None else " Check the file, and separator= and range=."


def _header(grid: Grid, rows: list[Row], line: int | None, wanted: Sequence[str]) -> Row | None:
    """Of the text rows above the numbers, the one that best names the columns that hold them."""
    if line is not None:
        for row in rows:
            if row.line == line:
                return row
        raise DataError(f"{grid.place} {line} is empty or outside the range. header= counts from 1, as editors do.")
    counts = Counter(i for row in rows[:500] for i, cell in enumerate(row.cells) if is_number(cell))
    if not counts:
        return None
    series = [i for i, count in counts.items() if 4 * count >= max(counts.values())]
    scores = {}
    for position, row in enumerate(rows):
        cells = [row.cells[i] for i in series if i < len(row.cells)]
        if not row.has_values:
            words = {str(cell) for cell in cells} - {""}
            found = len(set(map(fold, row.cells)) & set(map(fold, wanted)))
            scores[position] = (found, sum(cell != "" for cell in cells), sum(map(str.isidentifier, words)), len(words))
            continue
        # Before any names, text beside a number is a title such as "Vintage, 2020".
        may_be_data = any(score[1] for score in scores.values()) or all(map(is_value, row.cells))
        if may_be_data and 2 * sum(map(is_number, cells)) > len(series):
            break
    best = [rows[position] for position, score in scores.items() if score == max(scores.values()) and score[1]]
    if not best:
        first = next(row for row in rows if row.has_values)
        raise DataError(
            f"{grid.place} {first.line}: the numbers start here, with no row of names above them. Pass names=[...], "
            "or header= with the number of the row of names. Series must run down columns, not along rows."
        )
    if len(best) > 1:
        raise DataError(
            f"{grid.place}s {best[0].line} and {best[1].line} can both be the column names ({_shown(best[0])}; "
            f"{_shown(best[1])}). Pass header={best[0].line} or header={best[1].line}."
        )
    return best[0]


def _shown(row: Row) -> str:
    return ", ".join([repr(cell) for cell in row.cells if cell != ""][:4])


def _refuse_text_below(grid: Grid, head: Row, rows: list[Row]) -> None:
    if rows:
        raise DataError(
            f"{grid.place} {rows[0].line} holds text ({_shown(rows[0])}) between the names and the numbers. "
            f"Correct it if it is an observation, or pass header={head.line} to skip it."
        )


def _is_note(row: Row) -> bool:
    texts = [str(cell) for cell in row.cells if cell != ""]
    return not texts or (len(texts) == 1 and (":" in texts[0] or len(texts[0].split()) > 2))


def _spread(grid: Grid, names: list[str], values: list[Row]) -> list[str]:
    """The user's names over the columns that are in use."""
    used = sorted({i for row in values for i, cell in enumerate(row.cells) if cell != ""})
    if len(used) != len(names):
        raise DataError(f"{grid.source} has {len(used)} columns, but names= has {len(names)}. Name each, dates too.")
    by_position = dict(zip(used, names, strict=True))
    return [by_position.get(i, "") for i in range(used[-1] + 1)]


def _check_widths(grid: Grid, titles: list[str], values: list[Row]) -> list[str]:
    """In a text file, a field too many or too few moves numbers into another series."""
    one_more = all(len(row.cells) == len(titles) + 1 for row in values) and any(row.cells[-1] != "" for row in values)
    if (
        one_more
        and fold(titles[0]) not in DATE_NAMES | POSSIBLE_DATE_NAMES
        and _are_row_labels([row.cells[0] for row in values])
    ):
        titles = ["", *titles]  # R's write.table gives its row labels no heading.
    named = max(i for i, title in enumerate(titles) if title) + 1
    for row in values:
        if len(row.cells) < named or (len(row.cells) > len(titles) and any(cell != "" for cell in row.cells[named:])):
            raise DataError(
                f"{grid.place} {row.line} has {len(row.cells)} fields, but there are {named} column names. Give each "
                f"row a field for each name, put fields that contain {grid.separator!r} in quotes, or pass separator=."
            )
    return titles


def _are_row_labels(cells: list[Cell]) -> bool:
    return cells == [str(i + 1) for i in range(len(cells))]


def _settle_empty_rows(grid: Grid, body: list[Row], width: int, empty_rows: str | None) -> list[Row]:
    """Without dates, an empty row can be spacing or a period in which nothing was observed."""
    if grid.separator is not None and width > 1:
        body = [row for row in body if len(row.cells) > 1 or not row.empty]  # A period would have its separators.
    if empty_rows is not None:
        return [row for row in body if empty_rows == "missing" or not row.empty]
    first = next(row.line for row in body if not row.empty)
    for row in body:
        if row.empty and row.line > first:
            problem = f"{grid.place} {row.line} is empty, and there are no dates to tell whether it is a period"
            if grid.separator is None or not row.cells:
                raise DataError(f"{problem}. Pass empty_rows='missing' if it is, or empty_rows='skip' if not.")
            message = f"{problem}. It is read as one without observations; pass empty_rows='skip' or 'missing'."
            warn(message)
            break
    return body


def _columns(grid: Grid, titles: list[str], rows: list[Row]) -> list[Column]:
    lines = [row.line for row in rows]
    columns = []
    for i in range(max(len(titles), *(len(row.cells) for row in rows))):
        name = " ".join(titles[i].split()) if i < len(titles) else ""
        cells = [row.cells[i] if i < len(row.cells) else "" for row in rows]
        if name or any(cell != "" for cell in cells):
            columns.append(Column(name, cells, lines, grid.place))
    return columns
