"""Operator precedence, shared by model equations and MATLAB code."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from pymc_dsge.language import limits
from pymc_dsge.language.syntax import ARITY, Apply, Expression, Number
from pymc_dsge.language.tokens import Cursor

FUNCTIONS = frozenset(name for name in ARITY if name[0].isalpha()) | {"ln"}


def built_in(name: str, arguments: Sequence[Expression]) -> Apply | None:
    """One of Dynare's functions in its standard form, or None if it takes another number of arguments."""
    name = "log" if name == "ln" else name
    if name in ("normcdf", "normpdf") and len(arguments) == 1:
        arguments = [*arguments, Number(0.0), Number(1.0)]
    return Apply(name, tuple(arguments)) if ARITY[name] == len(arguments) else None


class ExpressionParser(ABC):
    """Precedence climbing. Subclasses say what an operand is."""

    LEVELS: ClassVar[Mapping[str, int]] = {
        **dict.fromkeys(["==", "!="], 1),
        **dict.fromkeys(["<", ">", "<=", ">="], 2),
        **dict.fromkeys(["+", "-"], 3),
        **dict.fromkeys(["*", "/"], 4),
    }

    def __init__(self, cursor: Cursor) -> None:
        self.cursor, self.depth = cursor, 0

    @abstractmethod
    def operand(self) -> Expression: ...

    def expression(self, floor: int = 0) -> Expression:
        """Operators that bind more tightly than level `floor`. Runs of ``+ -`` or of ``*`` become one node."""
        cursor, depth = self.cursor, self.depth
        if not floor:
            self.descend()
        function, operands = "", [self.signed()]
        while (level := self.LEVELS.get(cursor.token.text, 0)) > floor:
            operator = cursor.advance().text
            right = self.expression(level)
            if operator == "-":
                operator, right = "+", Apply("-", (right,))
            if function and not (operator == function and operator in ("+", "*", ":")):
                self.descend()
                operands = [Apply(function, tuple(operands))]
            function = operator
            operands.append(right)
        self.depth = depth
        return Apply(function, tuple(operands)) if function else operands[0]

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            raise self.cursor.error(
                f"This expression is nested more than {limits.EXPRESSION_NESTING} deep, which is the limit. "
                "Give parts of it their own names."
            )

    def signed(self) -> Expression:
        """``-a^b`` is ``-(a^b)`` and ``a^-b`` is ``a^(-b)``."""
        cursor, negative = self.cursor, False
        while cursor.token.text in ("+", "-"):
            negative ^= cursor.advance().text == "-"
        value = self.operand()
        if cursor.accept("^"):
            self.descend()
            value = Apply("^", (value, self.signed() if cursor.token.text in ("+", "-") else self.operand()))
            self.depth -= 1
            if cursor.token.text == "^":
                raise cursor.error("a^b^c is ambiguous. Write (a^b)^c or a^(b^c).")
        return Apply("-", (value,)) if negative else value

    def arguments(self) -> list[Expression]:
        self.cursor.expect("(")
        found = [self.expression()]
        while self.cursor.accept(","):
            found.append(self.expression())
        self.cursor.expect(")")
        return found
