"""Text files with one row on each line."""

import codecs
import csv
import re
from collections.abc import Iterator

from pymc_dsge.data.cells import trim
from pymc_dsge.data.dates import is_value
from pymc_dsge.data.layout import Grid, Row
from pymc_dsge.errors import DataError, warn

# In order of preference, where several split the file equally well.
SEPARATORS = ["\t", ";", "|", ",", " "]
_NO_SEPARATOR = "\x1f"
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")]
_MARKS += [(codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
# Spreadsheet errors such as #N/A and #DIV/0!, and the #### of a narrow column, are cells.
_COMMENT = re.compile(r"\s*(?:#(?![A-Z#])|%|//|```\w*) ?")


def decode(content: bytes, source: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and content[:200].count(0) > len(content[:200]) / 3:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    for candidate in [encoding or marked] if encoding or marked else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(str(candidate))
            break
        except LookupError:
            raise DataError(f"encoding={encoding!r} is not known. Try 'utf-8', 'cp1252' or 'utf-16'.") from None
        except UnicodeError:
            continue
    else:
        raise DataError(f"{source} is not valid {encoding or marked} text. Pass encoding=, or save it as UTF-8.")
    if "\0" in text:
        raise DataError(f"{source} is not a text file, or is damaged. Save the data as CSV, .xlsx or .mat.")
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding is None and candidate in ("cp1252", "latin-1")


def read_delimited(content: bytes, source: str, separator: str | None = None, encoding: str | None = None) -> Grid:
    """The file's cells, with the line on which each row starts."""
    text, guessed = decode(content, source, encoding)
    lines = dict(enumerate(text.split("\n"), 1))
    if declared := re.fullmatch(r'"?sep=(.)"? *', lines[1], re.IGNORECASE):
        separator = separator or declared[1]
        del lines[1]
    comments = {line: text[match.end() :] for line, text in lines.items() if (match := _COMMENT.match(text))}
    lines = {line: text for line, text in lines.items() if line not in comments}
    separator = separator or _separator(lines)
    rows = list(_rows(lines, separator, source))
    first = next((row for row in rows if not row.empty), None)
    if first is not None and first.has_values and first.line - 1 in comments:  # As numpy.savetxt writes its header.
        [head] = _rows({first.line - 1: comments[first.line - 1].replace('"', "")}, separator, source)
        rows = sorted([head, *rows]) if len(head.cells) == len(first.cells) and not head.has_values else rows
    if guessed:
        _warn_of_guess(rows, source)
    return Grid(source, rows, separator)


def _rows(lines: dict[int, str], separator: str, source: str) -> Iterator[Row]:
    numbers = list(lines)
    texts = [" ".join(text.split()) if separator == " " else text.strip(" ") for text in lines.values()]
    reader = csv.reader((text + "\n" for text in texts), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for fields in reader:
            if fields and reader.line_num == len(texts) and fields[-1].endswith("\n"):
                raise csv.Error("it runs to the end of the file")
            yield Row(numbers[start], [trim(field) for field in fields])
            start = reader.line_num
    except csv.Error as error:
        raise DataError(f"{source}, line {numbers[start]}: a quotation mark is not closed ({error}).") from None


def _separator(lines: dict[int, str]) -> str:
    """The one that splits the names as well as the data, and leaves the largest share of numbers and dates."""
    sample = dict([(line, text) for line, text in lines.items() if text.strip()][:200])
    scores = {_NO_SEPARATOR: 0.0}
    for separator in SEPARATORS:
        try:
            rows = [row for row in _rows(sample, separator, "") if not row.empty]
        except DataError:
            rows = list(_rows({line: text.replace('"', "") for line, text in sample.items()}, separator, ""))
        data = [row.cells for row in rows if row.has_values]
        names = [row.cells for row in rows if not row.has_values]
        splits_names = not names or any(len(cells) > 1 for cells in names)
        if splits_names and 2 * sum(len(cells) > 1 for cells in data) > len(data):
            scores[separator] = sum(sum(map(is_value, cells)) for cells in data) / sum(map(len, data)) * len(data)
    return max(scores, key=scores.__getitem__)


def _warn_of_guess(rows: list[Row], source: str) -> None:
    """The code page cannot change a number, so it matters only for the names just above them."""
    rows = [row for row in rows if not row.empty]
    first = next((position for position, row in enumerate(rows) if row.has_values), 0)
    if first and (names := [cell for cell in rows[first - 1].cells if not str(cell).isascii()]):
        message = f"{source} is not UTF-8 and is read as Windows-1252. If {names[0]!r} looks wrong, pass encoding=."
        warn(message)
