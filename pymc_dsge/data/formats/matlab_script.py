"""MATLAB scripts that define series by plain assignments. They are parsed, never run."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pymc_dsge.data.formats import matlab_arrays as arrays
from pymc_dsge.data.formats.delimited import decode
from pymc_dsge.data.formats.mat import read_mat
from pymc_dsge.errors import DataError

MAX_SCRIPTS = 20

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|\.\.\..*\n?|[%#].*)
    |(?P<number>(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?)
    |(?P<name>[A-Za-z_]\w*)
    |(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*")
    |(?P<sign>\.[*/^']|[<>=~]=|.|\n)""",
    re.VERBOSE,
)
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*\n.*?(^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE | re.DOTALL)
_LEVELS = [("|",), ("&",), ("<", "<=", ">", ">=", "==", "~="), (":",), ("+", "-"), ("*", "/", ".*", "./")]
_STATEMENT_END = (";", ",", "\n", "")
# These show or write things, and cannot change a series.
_DISPLAY = {"clc", "close", "format", "disp", "fprintf", "save", "figure", "plot", "subplot", "title", "legend"}
_DISPLAY |= {"xlabel", "ylabel", "axis", "grid", "hold", "warning"}


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    after_space: bool


def read_script(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """The variables that the script leaves: matrices, strings, and arrays of strings for cell arrays."""
    variables: dict[str, Any] = {}
    _Script(path, encoding, variables, []).evaluate()
    return variables


def _tokens(text: str) -> list[Token]:
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    tokens, line, after_space = [], 1, False
    for match in _TOKEN.finditer(text):
        if match.lastgroup != "space":
            tokens.append(Token(str(match.lastgroup), match[0], line, after_space))
        after_space = match.lastgroup == "space"
        line += match[0].endswith("\n")
    return [*tokens, *[Token("sign", "", line, False)] * 2]


class _Script:
    """A recursive-descent parser that computes each value as it reads it."""

    def __init__(self, path: Path, encoding: str | None, variables: dict[str, Any], opened: list[Path]) -> None:
        self.path, self.encoding, self.variables, self.opened = path, encoding, variables, opened
        self.tokens = _tokens(decode(path.read_bytes(), str(path), encoding)[0])
        self.position = 0
        self.in_brackets = False
        self.end: int | None = None

    def evaluate(self) -> None:
        try:
            # MATLAB would go on with complex numbers; NumPy's NaN would pass for a missing observation.
            with np.errstate(all="ignore", invalid="raise"):
                while self.next.text:
                    self.statement()
        except FloatingPointError as error:
            raise self.error(f"a result is not a real number ({error}), as with the log of a negative value") from None
        except RecursionError:
            raise self.error("brackets are nested too deeply") from None
        except (ValueError, TypeError, IndexError, OverflowError, OSError) as error:
            raise self.error(str(error)) from None

    def error(self, cause: str) -> DataError:
        return DataError(
            f"{self.path}, line {self.tokens[max(self.position - 1, 0)].line}: {cause}. Only assignments of numbers "
            "and simple arithmetic are read. Correct the line, or run the file in MATLAB or Octave and save the series "
            "to a .mat file."
        )

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *expected: str) -> Token:
        token = self.next
        self.position += bool(token.text)
        if expected and token.text not in expected:
            raise ValueError(f"found {token.text or 'the end of the file'!r} where {expected[0]!r} belongs")
        return token

    def statement(self) -> None:
        name = self.take()
        if name.text in _STATEMENT_END:
            return
        if name.kind != "name":
            raise ValueError(f"a statement that starts with {name.text!r} is not supported")
        if self.next.text == "=":
            self.take()
            self.variables[name.text] = self.expression()
        elif name.text in self.variables or (self.next.text == "(" and name.text not in {*_DISPLAY, "load"}):
            self.indexed_assignment(name.text)
        else:
            self.command(name.text, self.words())
        self.take(*_STATEMENT_END)

    def indexed_assignment(self, name: str) -> None:
        if self.next.text in _STATEMENT_END:
            return
        matrix = arrays.array(self.variables.get(name, np.empty((0, 0))))
        subscripts = self.arguments(matrix)
        if self.next.text != "=":
            raise ValueError(f"'{name}(...)' is not an assignment")
        self.take()
        self.variables[name] = arrays.assign(matrix, subscripts, arrays.array(self.expression()))

    def words(self) -> list[str]:
        """The arguments of a command, as in ``load us.dat`` or ``load('us.dat')``."""
        text, depth = "", 0
        while self.next.text and (depth > 0 or self.next.text not in _STATEMENT_END):
            token = self.take()
            depth += (token.text in "([{") - (token.text in ")]}")
            text += "\0" * token.after_space + ("\0" if token.text in "()," else token.text.strip("'\""))
        if depth:
            raise ValueError("a bracket is not closed")
        return [word for word in text.split("\0") if word]

    def command(self, name: str, words: list[str]) -> None:
        script = self.path.with_name(f"{name}.m")
        if name in ("clear", "clearvars") and all(map(str.isidentifier, words)):
            for variable in list(self.variables) if words in ([], ["all"]) else words:
                self.variables.pop(variable, None)
        elif name == "load" and len(words) == 1:
            loaded = self.load(words[0])
            self.variables |= loaded if isinstance(loaded, dict) else {Path(words[0]).stem: loaded}
        elif not words and script.is_file():
            self.opened.append(script)
            if len(self.opened) > MAX_SCRIPTS:
                raise ValueError(f"scripts call each other more than {MAX_SCRIPTS} times")
            _Script(script, self.encoding, self.variables, self.opened).evaluate()
        elif name not in _DISPLAY:
            raise ValueError(f"the statement '{' '.join([name, *words])[:60]}' is not supported")

    def load(self, name: str) -> dict[str, Any] | np.ndarray:
        path = self.path.parent / (name if Path(name).suffix else f"{name}.mat")
        if not path.is_file():
            raise ValueError(f"there is no file {path} to load")
        if path.suffix.lower() != ".mat":
            lines = decode(path.read_bytes(), str(path), self.encoding)[0].replace(",", " ").split("\n")
            return np.loadtxt(lines, comments=["%", "#"], ndmin=2)
        return read_mat(path.read_bytes(), str(path), keep_shapes=True)

    def expression(self, level: int = 0) -> Any:
        if level == len(_LEVELS):
            return self.signed(self.power)
        operands = [self.expression(level + 1)]
        while self.next.text in _LEVELS[level] and not self.starts_element():
            operator, right = self.take().text, self.expression(level + 1)
            operands = [*operands, right] if operator == ":" else [arrays.operate(operator, operands[0], right)]
        return operands[0] if len(operands) == 1 else arrays.sequence(*operands)

    def starts_element(self) -> bool:
        """``[1 -2]`` has two elements and ``[1 - 2]`` one; ``[a (1)]`` has two and ``[a(1)]`` one."""
        glued = self.next.text in ("+", "-") and not self.tokens[self.position + 1].after_space
        return self.in_brackets and self.next.after_space and (glued or self.next.text == "(")

    def signed(self, operand: Callable[[], Any]) -> Any:
        if self.next.text not in ("+", "-", "~"):
            return operand()
        sign, value = self.take().text, arrays.array(self.signed(operand))
        return value == 0 if sign == "~" else -value if sign == "-" else value

    def power(self) -> Any:
        value = self.primary()
        while self.next.text in ("^", ".^", "'", ".'"):
            operator = self.take().text
            value = (
                np.transpose(value) if "'" in operator else arrays.operate(operator, value, self.signed(self.primary))
            )
        return value

    def primary(self) -> Any:
        token = self.take()
        if token.kind == "number":
            return np.array([[float(token.text.lower().replace("d", "e"))]])
        if token.kind == "text":
            return token.text[1:-1]
        if token.kind == "name":
            return self.named(token.text)
        if token.text in ("[", "{"):
            return self.nested(lambda: self.matrix("]" if token.text == "[" else "}"), True, self.end)
        if token.text != "(":
            raise ValueError(f"found {token.text or 'the end of the file'!r} where a value belongs")
        value = self.nested(self.expression, False, self.end)
        self.take(")")
        return value

    def nested(self, parse: Callable[[], Any], in_brackets: bool, end: int | None) -> Any:
        outer, (self.in_brackets, self.end) = (self.in_brackets, self.end), (in_brackets, end)
        value = parse()
        self.in_brackets, self.end = outer
        return value

    def named(self, name: str) -> Any:
        called = self.next.text == "(" and not self.starts_element()
        if name == "end" and self.end is not None:
            return arrays.array(self.end)
        if name in self.variables:
            value = self.variables[name]
            return arrays.select(value, self.arguments(arrays.array(value))) if called else value
        if name not in arrays.FUNCTIONS and name not in ("load", "dates"):
            raise ValueError(f"'{name}' is neither a variable defined above nor a supported function")
        arguments = self.arguments(None) if called else []
        if name in arrays.FUNCTIONS:
            try:
                return arrays.FUNCTIONS[name](*map(arrays.array, arguments))
            except TypeError:
                raise ValueError(f"'{name}' is not supported with these arguments") from None
        if len(arguments) != 1 or not isinstance(arguments[0], str):
            raise ValueError(f"'{name}' is supported only with one argument in quotes")
        return self.load(arguments[0]) if name == "load" else arguments[0]

    def arguments(self, indexed: np.ndarray | None) -> list[Any]:
        values: list[Any] = []
        while self.take(*")," if values else "(").text != ")":
            if indexed is None:
                values.append(self.nested(self.expression, False, self.end))
            elif len(values) == 2:
                raise ValueError("arrays with more than two dimensions are not supported")
            elif self.next.text == ":":
                self.take()
                values.append(arrays.ALL)
            else:
                end = indexed.shape[len(values)] if values or self.has_second_subscript() else indexed.size
                values.append(self.nested(self.expression, False, end))
        return values

    def has_second_subscript(self) -> bool:
        depth = 0
        for position in range(self.position, len(self.tokens)):
            text = self.tokens[position].text
            depth += (text in ("(", "[")) - (text in (")", "]"))
            if depth < 0 or (depth == 0 and text == ","):
                break
        return depth == 0

    def matrix(self, closing: str) -> np.ndarray:
        rows: list[np.ndarray] = []
        row: list[Any] = []
        opening = self.tokens[self.position - 1]
        while True:
            if not self.next.text:
                raise ValueError(f"the bracket from line {opening.line} is still open at the end of the file")
            if self.next.text not in (";", "\n", ",", closing):
                if row and not self.next.after_space and self.tokens[self.position - 1].text != ",":
                    raise ValueError(f"{self.take().text!r} follows a value without a space or comma")
                row.append(self.expression())
                continue
            separator = self.take().text
            if row and separator != ",":
                rows.append(np.array([list(map(str, row))]) if closing == "}" else arrays.concatenate(row, 1))
                row = []
                if rows[0].size and rows[-1].size and rows[-1].shape[1] != rows[0].shape[1]:
                    raise ValueError(f"this row has {rows[-1].shape[1]} values, but the first has {rows[0].shape[1]}")
            if separator == closing:
                return np.concatenate(rows) if closing == "}" and rows else arrays.concatenate(rows, 0)
