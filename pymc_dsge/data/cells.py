"""What a cell of a data file holds. A cell is trimmed text, or a float if the file stores it as a number."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from pymc_dsge.errors import DataError

Cell = str | float

# A lone dash is not here: spreadsheets' accounting format writes it for zero.
MISSING = frozenset(["", ".", "..", "...", ":", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "nd", "null"])

_TYPOGRAPHY = str.maketrans("−–－．，＋’\u00a0\u202f\u2009", "---.,+'   ", "\ufeff\u200b")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][+-]?\d+)?"
    )
    for mark, group in [(".", ","), (",", ".")]
}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_DECORATED = re.compile(r"[-+($€£¥ ]*[\d.,]*\d[-%)$€£¥ ]*")


@dataclass(frozen=True)
class Column:
    """A named column of cells. Cell ``i`` stands at ``f"{place} {lines[i]}"``, such as ``us.csv, line 7``."""

    name: str
    cells: list[Cell]
    lines: list[int]
    place: str

    def error(self, row: int, problem: str) -> DataError:
        """An error that quotes the cell and goes on with ``problem``."""
        column = f"column '{self.name}'" if self.name else "the unnamed column"
        return DataError(f"{self.place} {self.lines[row]}: {self.cells[row]!r} in {column} {problem}")


def trim(text: str) -> str:
    """Text without surrounding spaces, and with plain signs for typographic ones."""
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return not isinstance(cell, str) or bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty or one of the usual marks for a missing value."""
    return isinstance(cell, str) and cell.lower() in MISSING


def number(cell: Cell, decimal: str) -> float | None:
    """The cell's value under a decimal mark; None if it is not a number."""
    if not isinstance(cell, str):
        return cell
    return float(cell.translate(_TO_PYTHON[decimal])) if _NUMBER[decimal].fullmatch(cell) else None


def decimal_mark(columns: Iterable[Column], default: str | None) -> str:
    """The mark that the numbers prove. ``1.234`` proves nothing, and is read by ``default`` if there is one."""
    proof: dict[str, list[tuple[Column, int]]] = {".": [], ",": [], "either": []}
    for column in columns:
        for row, cell in enumerate(column.cells):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
                if marks:
                    proof[marks[0] if len(marks) == 1 else "either"].append((column, row))
    rare, common = sorted(".,", key=lambda mark: len(proof[mark]))
    if proof[rare]:
        column, row = proof[rare][0]
        raise column.error(row, f"has '{rare}' as its decimal mark, but other numbers have '{common}'. Use one mark.")
    mark = common if proof[common] else default
    for column, row in proof["either"]:
        if mark is None or (mark not in str(column.cells[row]) and not (proof[common] and _is_large(column, mark))):
            small, large = sorted(number(column.cells[row], reading) or 0 for reading in ".,")
            raise column.error(row, f"can be {small:g} or {large:g}. Pass decimal='.' or decimal=',' to say which.")
    return mark or "."


def _is_large(column: Column, decimal: str) -> bool:
    """Among small numbers, 1,234 is more likely a slip for 1.234 than a thousands separator."""
    return bool(np.median([abs(value) for cell in column.cells if (value := number(cell, decimal)) is not None]) >= 100)


def holds_numbers(column: Column) -> bool:
    """Whether the column is meant as a series, and not as labels or remarks."""
    filled = [cell for cell in column.cells if not is_missing(cell)]
    return 2 * sum(is_number(cell) or bool(_DECORATED.fullmatch(str(cell))) for cell in filled) >= len(filled)


def without_marks(column: Column, marks: Collection[Cell]) -> Column:
    """The column with the user's own marks for missing values emptied. -99 also matches -99.0 and -99,00."""
    texts = {_plain(trim(str(mark))) for mark in marks}
    return replace(column, cells=["" if _plain(str(cell)) in texts else cell for cell in column.cells])


def _plain(text: str) -> str:
    return re.sub(r"\.0*$|(\.\d*?[1-9])0+$", r"\1", text.replace(",", ".")) if is_number(text) else text


def to_numbers(column: Column, decimal: str) -> np.ndarray:
    """The column as floats, with NaN where it is missing."""
    values = np.full(len(column.cells), np.nan)
    for row, cell in enumerate(column.cells):
        if is_missing(cell):
            continue
        value = number(cell, decimal)
        if value is None or abs(value) == np.inf:
            raise column.error(row, _complaint(str(cell), decimal))
        values[row] = value
    return values


def _complaint(text: str, decimal: str) -> str:
    as_missing = f"pass missing=[{text!r}] to treat it as missing"
    if _INFINITY.fullmatch(text) or number(text, decimal) is not None:
        return f"is infinite, as after the log of zero or a division by zero. Correct it, or {as_missing}."
    if is_number(text):
        return f"is not a number with decimal='{decimal}'. Correct the cell or the option."
    if text.startswith("="):
        return "is a formula whose result is not in the file. Open the file in a spreadsheet program and save it."
    if _DECORATED.fullmatch(text):
        return "is not a plain number. Write it without percent or currency signs and brackets, with any minus first."
    return f"is not a number. Correct it, {as_missing}, or leave it out with columns= or range=."
