"""MATLAB statements, and their nesting into blocks. Dynare's own statements may stand inside those blocks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language import limits
from pymc_dsge.language.matlab.lexer import CLOSERS, KEYWORDS, OPENERS, scan_line
from pymc_dsge.language.matlab.parser import ACCESS, MatlabParser
from pymc_dsge.language.source import Source, error_at
from pymc_dsge.language.syntax import Apply, Expression, Position, Symbol
from pymc_dsge.language.tokens import Cursor

_BRANCHES = {"elseif": "if", "else": "if", "case": "switch", "otherwise": "switch", "catch": "try"}


@dataclass
class Statement:
    position: Position


@dataclass
class Code(Statement):
    """``targets = value``, or a bare expression. `value` is None if it cannot be read; `names` are those in it."""

    targets: tuple[Expression, ...]
    value: Expression | None
    names: tuple[str, ...] = ()


@dataclass
class Control(Statement):
    """A keyword with its expression, None if that cannot be read. `names` are a loop's or a function's variables."""

    keyword: str
    value: Expression | None = None
    names: tuple[str, ...] = ()
    body: list[Statement] = field(default_factory=list)
    branches: list["Control"] = field(default_factory=list)


def parse_statement(cursor: Cursor) -> Iterator[Statement]:
    """Usually one statement, but a keyword needs no separator after it: ``if a x = 1 end``."""
    while not cursor.done:
        yield _control(cursor) if cursor.token.text in KEYWORDS else _code(cursor)


def parse_script(source: Source, start: int = 0, stop: int | None = None) -> Iterator[Statement]:
    while start < (len(source.text) if stop is None else stop):
        cursors, start = scan_line(source, start, block_comments=True)
        for cursor in cursors:
            if stop is None or cursor.token.start < stop:
                yield from parse_statement(cursor)


def _expression(cursor: Cursor) -> Expression | None:
    try:
        return MatlabParser(cursor).expression()
    except ModelSyntaxError:
        _skip(cursor)
        return None


def _skip(cursor: Cursor) -> None:
    """Step over the rest of a statement, but leave an ``end`` that closes a block."""
    while not cursor.done and not (cursor.token.text in CLOSERS and cursor.peek().kind == "end"):
        cursor.advance()


def _control(cursor: Cursor) -> Control:
    control = Control(cursor.position, cursor.advance().text.replace("parfor", "for"))
    if control.keyword == "function":
        outputs, signature = (), _code(cursor)
        if signature.value is not None:
            outputs = tuple(root(target) for target in signature.targets)  # type: ignore[assignment]
        control.value, control.names = signature.value, outputs
    elif control.keyword == "for":
        parenthesised = cursor.accept("(")
        control.names = (cursor.advance().text,)
        control.value = _expression(cursor) if cursor.accept("=") else None
        if parenthesised:
            cursor.accept(")")
    elif control.keyword in ("if", "elseif", "while", "switch", "case"):
        control.value = _expression(cursor)
    elif control.keyword == "catch" and cursor.peek().kind == "end":
        cursor.advance()
    return control


def _code(cursor: Cursor) -> Code:
    first = cursor.token
    names = tuple(token.text for token in cursor.tokens[cursor.index :] if token.kind == "name")
    value, targets = _expression(cursor), tuple[Expression, ...]()
    if value is not None and cursor.accept("="):
        several = isinstance(value, Apply) and value.function == "matrix" and len(value.arguments) == 1
        targets = value.arguments[0].arguments if several else (value,)  # type: ignore[union-attr]
        value = _expression(cursor)
    if not (cursor.done or cursor.token.text in CLOSERS) or not all(map(root, targets)):
        value = None
        _skip(cursor)
    if value is None and not (targets and all(map(root, targets))):
        # Whatever it is, x += 1 for instance, it may change the name that it starts with.
        changes = first.kind == "name" and _assigns(cursor)
        targets = (Symbol(first.text),) if changes or cursor.tokens[-2].text in ("+", "-") else ()
    return Code(cursor.position, targets, value, names)


def _assigns(cursor: Cursor) -> bool:
    depth = 0
    for token in cursor.tokens:
        depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
        if token.text == "=" and not depth:
            return True
    return False


def root(target: Expression) -> str:
    """The ``x`` of ``x.a(1)``; empty if the expression cannot be assigned to."""
    while isinstance(target, Apply) and target.function in ACCESS:
        target = target.arguments[0]
    return target.name if isinstance(target, Symbol) else ""


def nest(statements: Iterable[Statement]) -> list[Statement]:
    """Put statements inside their blocks. A stray ``end`` is dropped, and open blocks end with the file."""
    top: list[Statement] = []
    opened: list[Control] = []
    for statement in statements:
        keyword = statement.keyword if isinstance(statement, Control) else ""
        if keyword == "function":
            opened.clear()
        if keyword in CLOSERS:
            del opened[-1:]
        elif isinstance(statement, Control) and keyword in _BRANCHES:
            if opened and opened[-1].keyword == _BRANCHES[keyword]:
                opened[-1].branches.append(statement)
        else:
            ((opened[-1].branches or opened)[-1].body if opened else top).append(statement)
            if isinstance(statement, Control) and keyword in OPENERS:
                opened.append(statement)
        if len(opened) > limits.BLOCK_NESTING:
            raise error_at(statement.position, f"MATLAB blocks are nested past the limit of {limits.BLOCK_NESTING}.")
    return top
