"""Tokens, one statement at a time.

A file cannot be tokenised in one pass: whether a line is Dynare or MATLAB depends on the names declared above it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language.source import Source
from pymc_dsge.language.syntax import Position

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
EXPONENT = r"(?:[eEdD][-+]?[0-9]+)?"
# Like Dynare, let a comment that is never closed run to the end of the file.
_BLANK = r"(?:\s+|//[^\n]*|%[^\n]*|/\*(?s:.*?)(?:\*/|\Z))*+"
BLANK = re.compile(_BLANK)
_TOKEN = re.compile(
    rf"""{_BLANK}(?:(?P<name>(?!_\|_){NAME})
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+){EXPONENT})
    |(?P<string>'[^']*'|"[^"\n]*")
    |(?P<tex>\$[^$]*\$)
    |(?P<end>;|\Z)
    |(?P<symbol>[<>=!]=|_\|_|.))""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int

    @property
    def stop(self) -> int:
        return self.start + len(self.text)

    @property
    def number(self) -> float:
        return float(self.text.lower().replace("d", "e"))

    @property
    def unquoted(self) -> str:
        return self.text[1:-1] if self.kind in ("string", "tex") else self.text


class Cursor:
    """A place in the tokens of one statement. The last token has the kind ``end``."""

    def __init__(self, source: Source, tokens: list[Token]) -> None:
        self.source, self.tokens = source, tokens
        self.index, self.token = 0, tokens[0]

    @property
    def position(self) -> Position:
        return self.source.position(self.tokens[0].start)

    @property
    def done(self) -> bool:
        return self.token.kind == "end"

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def advance(self) -> Token:
        token = self.token
        if token.kind != "end":
            self.index += 1
            self.token = self.tokens[self.index]
        return token

    def accept(self, text: str) -> bool:
        """Step over a symbol or keyword if it comes next. Dynare's keywords ignore letter case."""
        if self.token.text.lower() != text or self.token.kind == "end":
            return False
        self.advance()
        return True

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def take(self, kind: str) -> Token:
        if self.token.kind != kind:
            raise self.unexpected("a quoted text" if kind == "string" else f"a {kind}")
        return self.advance()

    def integer(self, limit: int) -> int:
        sign = -1 if self.token.text == "-" else 1
        if self.token.text in ("+", "-"):
            self.advance()
        if self.token.kind != "number" or not self.token.text.isdigit():
            raise self.unexpected("a whole number")
        if self.token.number > limit:
            raise self.error(f"This number is above the limit of {limit:,}.")
        return sign * int(self.advance().number)

    def finish(self) -> None:
        if not self.done:
            raise self.unexpected("';'")

    def error(self, message: str, token: Token | None = None) -> ModelSyntaxError:
        return self.source.error((token or self.token).start, message)

    def unexpected(self, wanted: str) -> ModelSyntaxError:
        found = f"'{self.token.text[:30]}'" if self.token.text else "the end of the text"
        return self.error(f"Expected {wanted} but found {found}.{self._hint(wanted)}")

    def _hint(self, wanted: str) -> str:
        token, previous = self.token, self.tokens[max(self.index - 1, 0)]
        if not token.text.isascii():
            return " Outside comments and labels only ASCII is allowed: retype this character."
        if token.text == "*" == previous.text:
            return " Write a power with '^'."
        if wanted != "';'":
            return ""
        if token.text == ")":
            return " This parenthesis was never opened."
        if "\n" in self.source.text[previous.start : token.start]:
            return f" Is a ';' missing at the end of line {self.source.position(previous.start).line}?"
        if token.text == "[" and previous.kind == "name":
            return f" Write a lag or a lead in parentheses, as in {previous.text}(-1)."
        if token.text == "," and previous.kind == self.peek().kind == "number":
            return " Write decimals with a point."
        return " Is an operator missing?" if token.kind in ("name", "number") or token.text == "(" else ""


def scan(source: Source, offset: int) -> Cursor:
    """The statement that starts at `offset`, up to its semicolon or the end of the text."""
    tokens = []
    for match in _TOKEN.finditer(source.text, offset):
        kind = str(match.lastgroup)
        tokens.append(Token(kind, match[kind], match.start(kind)))
        if kind == "end":
            break
    if len(tokens) > 1 and not tokens[-1].text:
        tokens[-1] = Token("end", "", tokens[-2].stop)
    return Cursor(source, tokens)


class Statements:
    """Hands out the statements of a text in order."""

    def __init__(self, source: Source) -> None:
        self.source, self.offset = source, 0

    def next(self) -> Cursor:
        cursor = scan(self.source, self.offset)
        last = cursor.tokens[-1]
        self.offset = last.stop if last.text else len(self.source.text)
        return cursor

    def block(self, opening: Cursor) -> Iterator[Cursor]:
        """The statements up to ``end;``."""
        while self.offset < len(self.source.text):
            row = self.next()
            if row.accept("end"):
                row.finish()
                return
            if len(row.tokens) > 2 and row.tokens[-2].text.lower() == "end":
                raise row.error("A ';' is missing before this 'end'.", row.tokens[-2])
            if not row.done:
                yield row
        first = opening.tokens[0]
        raise opening.error(f"This '{first.text}' block is never closed. Add 'end;' after it.", first)
