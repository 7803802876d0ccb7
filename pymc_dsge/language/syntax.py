"""The syntax tree of expressions and equations."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias


@dataclass(frozen=True, slots=True)
class Position:
    """A line of the user's own file, before macro expansion."""

    file: str
    line: int
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Symbol:
    """A name, `shift` periods ahead: ``k(-1)`` is ``Symbol("k", -1)``."""

    name: str
    shift: int = 0


@dataclass(frozen=True, slots=True)
class Apply:
    """An operator or built-in function from `ARITY`, applied to arguments.

    ``+`` and ``*`` take any number of arguments, which keeps long sums shallow. ``-`` is negation, so ``a - b`` is
    ``+(a, -(b))``. The first argument of ``expectation`` is a `Number`, the date of the information set.
    """

    function: str
    arguments: tuple["Expression", ...]


Expression: TypeAlias = Number | Symbol | Apply

ARITY: Mapping[str, int | None] = {
    **dict.fromkeys(["+", "*"]),
    **dict.fromkeys(["-", "exp", "log", "log10", "sqrt", "cbrt", "abs", "sign", "erf", "erfc"], 1),
    **dict.fromkeys(["sin", "cos", "tan", "asin", "acos", "atan"], 1),
    **dict.fromkeys(["sinh", "cosh", "tanh", "asinh", "acosh", "atanh"], 1),
    **dict.fromkeys(["steady_state", "diff"], 1),
    **dict.fromkeys(["/", "^", "<", ">", "<=", ">=", "==", "!=", "max", "min", "expectation"], 2),
    **dict.fromkeys(["normcdf", "normpdf"], 3),
}


@dataclass(frozen=True, slots=True)
class Equation:
    """``left = right``. Tags without a value, such as ``static``, map to an empty string."""

    left: Expression
    right: Expression
    position: Position
    tags: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Assignment:
    name: str
    value: Expression
    position: Position


@dataclass(frozen=True, slots=True)
class HelperCall:
    """A line of ``steady_state_model`` whose `outputs` come from a MATLAB `function` that cannot be run here."""

    outputs: tuple[str, ...]
    function: str
    position: Position


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node of an expression, parents first."""
    pending = [expression]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Apply):
            pending.extend(reversed(node.arguments))


def symbols(expression: Expression) -> Iterator[Symbol]:
    return (node for node in walk(expression) if isinstance(node, Symbol))


def substitute(expression: Expression, replacement: Callable[[Symbol], Expression]) -> Expression:
    """The expression with each symbol replaced."""
    if isinstance(expression, Apply):
        return Apply(expression.function, tuple([substitute(part, replacement) for part in expression.arguments]))
    return replacement(expression) if isinstance(expression, Symbol) else expression
