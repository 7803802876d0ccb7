"""MATLAB expressions, as trees of `Apply`.

Beyond the operators there are ``text``, ``matrix`` and ``cells`` (of ``row`` nodes), ``all`` for a lone colon,
``handle`` and ``lambda`` for ``@``, and the three ways into a value: ``()``, ``{}`` and ``.``. Whether ``f(x)`` is a
call or an index is known only when it runs.
"""

from collections.abc import Mapping
from typing import ClassVar

from pymc_dsge.language.expressions import ExpressionParser
from pymc_dsge.language.syntax import Apply, Expression, Number, Symbol

ACCESS = ("()", "{}", ".")
_CLOSING = {"(": ")", "{": "}", "[": "]"}


def text_node(text: str) -> Apply:
    return Apply("text", (Symbol(text),))


class ValueParser(ExpressionParser):
    """An expression in a Dynare statement outside the model: Dynare's precedence, with MATLAB's operands."""

    def operand(self) -> Expression:
        cursor, depth = self.cursor, self.depth
        is_name = cursor.token.kind == "name"
        value = self.primary()
        while is_name and cursor.token.text in ("(", "{", "."):
            self.descend()
            opening = cursor.advance().text
            if opening != ".":
                value = Apply(opening + _CLOSING[opening], (value, *self._subscripts(_CLOSING[opening])))
            else:
                field = self.primary() if cursor.token.text == "(" else text_node(cursor.take("name").text)
                value = Apply(".", (value, field))
        self.depth = depth
        return value

    def primary(self) -> Expression:
        cursor, token = self.cursor, self.cursor.token
        if token.kind == "number":
            return Number(cursor.advance().number)
        if token.kind == "name":
            return Symbol(cursor.advance().text)
        if token.kind == "string":
            return text_node(cursor.advance().unquoted.replace(2 * token.text[0], token.text[0]))
        if token.text in ("[", "{"):
            cursor.advance()
            return Apply("matrix" if token.text == "[" else "cells", self._rows(_CLOSING[token.text]))
        if not cursor.accept("("):
            raise cursor.unexpected("a number, a name or '('")
        inner = self.expression()
        cursor.expect(")")
        return inner

    def _subscripts(self, closing: str) -> list[Expression]:
        cursor, found = self.cursor, list[Expression]()
        while not cursor.accept(closing):
            found.append(Apply("all", ()) if cursor.accept(":") else self.expression())
            if cursor.token.text != closing and not cursor.accept(","):
                raise cursor.unexpected(f"'{closing}'")
        return found

    def _rows(self, closing: str) -> tuple[Expression, ...]:
        cursor, rows = self.cursor, [list[Expression]()]
        while not cursor.accept(closing):
            if cursor.accept(";"):
                rows.append([])
            elif cursor.token.text == "~" and cursor.peek().text in (",", closing):
                rows[-1].append(Symbol(cursor.advance().text))
            elif not cursor.accept(","):
                rows[-1].append(self.expression())
        return tuple(Apply("row", tuple(row)) for row in rows if row)


class MatlabParser(ValueParser):
    """An expression on a line of MATLAB."""

    LEVELS: ClassVar[Mapping[str, int]] = {
        "||": 1,
        "&&": 2,
        "|": 3,
        "&": 4,
        **dict.fromkeys(["==", "~=", "!=", "<", ">", "<=", ">="], 5),
        ":": 6,
        **dict.fromkeys(["+", "-"], 7),
        **dict.fromkeys(["*", "/", "\\", ".*", "./", ".\\"], 8),
    }

    def signed(self) -> Expression:
        """Powers and transposes group from the left, so ``a^-b^c`` is ``(a^-b)^c``."""
        cursor, depth = self.cursor, self.depth
        signs, value = self._signs(), self.operand()
        while cursor.token.text in ("^", ".^", "'", ".'"):
            self.descend()
            operator = cursor.advance().text
            if "'" in operator:
                value = Apply(operator, (value,))
            else:
                value = Apply(operator, (value, _with_signs(self._signs(), self.operand())))
        self.depth = depth
        return _with_signs(signs, value)

    def primary(self) -> Expression:
        cursor = self.cursor
        if not cursor.accept("@"):
            return super().primary()
        if not cursor.accept("("):
            return Apply("handle", (Symbol(cursor.take("name").text),))
        inputs = self._subscripts(")")
        return Apply("lambda", (*inputs, self.expression()))

    def _signs(self) -> list[str]:
        signs = []
        while self.cursor.token.text in ("+", "-", "~", "!"):
            self.descend()
            signs.append(self.cursor.advance().text)
        return signs


def _with_signs(signs: list[str], value: Expression) -> Expression:
    for sign in reversed(signs):
        value = value if sign == "+" else Apply("-" if sign == "-" else "~", (value,))
    return value
