"""Model text, and the way back from a character in it to the user's own file and line."""

import codecs
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language import limits
from pymc_dsge.language.syntax import Position

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_SHOWN = 60


def read_file(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or a Western code page."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelSyntaxError(f"{path} cannot be read: {reason}. Check the path.") from None
    if len(content) > limits.FILE_BYTES:
        raise ModelSyntaxError(f"{path} is larger than {limits.FILE_BYTES:,} bytes, the limit for a model file.")
    text = _decode(content).rstrip("\0")
    if "\0" in text:
        raise ModelSyntaxError(f"{path} is not a text file. Give the path of a Dynare .mod file.")
    return text


def find_file(name: str, folders: Iterable[Path]) -> Path | None:
    """The first such file. Failing that, one that differs in letter case only, which Windows would have opened."""
    paths = [folder / name.replace("\\", "/") for folder in folders]
    for path in paths:
        if os.path.isfile(path):
            return path
    for path in paths:
        with suppress(OSError, ValueError):
            for other in sorted(path.parent.iterdir()):
                if other.name.lower() == path.name.lower() and other.is_file():
                    return other
    return None


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    for encoding, high_bytes in (("utf-16-le", content[1::2]), ("utf-16-be", content[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return content.decode(encoding, errors="replace")
    # Line by line, since files that pass between authors mix encodings.
    return "".join(map(_decode_line, content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        # Names and numbers are ASCII, so a wrong guess of the code page can only change comments and labels.
        return line.decode("cp1252", errors="replace")


def numbered_lines(text: str, file: str) -> list[Position]:
    if len(text) > limits.FILE_BYTES:
        raise ModelSyntaxError(f"{file} is longer than {limits.FILE_BYTES:,} characters, the limit for a model file.")
    lines = re.split(r"\r?\r?\n|\r", _INVISIBLE.sub("", text))
    return [Position(file, number, line) for number, line in enumerate(lines, 1)]


def locate(position: Position, message: str, line: str | None = None, column: int | None = None) -> str:
    """The message after its file and line number, then the line itself with a caret under `column`."""
    line = (position.text if line is None else line).replace("\t", " ").rstrip()
    first = max(len(line) - len(line.lstrip()), (column or 0) - _SHOWN)
    shown = line[first : first + 2 * _SHOWN]
    caret = "" if column is None else "\n    " + " " * (column - first) + "^"
    return f"{position}: {message}" + (f"\n    {shown}{caret}" if shown else "")


def error_at(position: Position, message: str) -> ModelSyntaxError:
    return ModelSyntaxError(locate(position, message))


class Source:
    """Text after macro expansion. `origins` has, for each of its lines, the line of a file that gave it."""

    def __init__(self, lines: Sequence[str], origins: Sequence[Position]) -> None:
        self.text = "\n".join(lines) + "\n"
        self._lines, self._origins = lines, origins
        self._starts = list(accumulate((len(line) + 1 for line in lines[:-1]), initial=0))

    @classmethod
    def plain(cls, text: str, file: str) -> "Source":
        origins = numbered_lines(text, file)
        return cls([origin.text for origin in origins], origins)

    def position(self, offset: int) -> Position:
        return self._origins[bisect_right(self._starts, offset) - 1]

    def error(self, offset: int, message: str) -> ModelSyntaxError:
        row = bisect_right(self._starts, offset) - 1
        return ModelSyntaxError(locate(self._origins[row], message, self._lines[row], offset - self._starts[row]))
