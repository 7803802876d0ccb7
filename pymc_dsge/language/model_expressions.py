"""Expressions in a model's own names, checked as they are read."""

import math
from collections.abc import Collection

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language import limits
from pymc_dsge.language.expressions import FUNCTIONS, ExpressionParser, built_in
from pymc_dsge.language.names import Kind, Names
from pymc_dsge.language.specification import Declaration
from pymc_dsge.language.syntax import ARITY, Apply, Expression, Number, Symbol, substitute
from pymc_dsge.language.tokens import Cursor, Token

_CONSTANTS = {"inf": math.inf, "nan": math.nan}
_SEMI_STRUCTURAL = ("var_expectation", "pac_expectation", "pac_target_nonstationary")
_DYNAMIC = ("steady_state", "diff", "expectation", "adl")


class ModelParser(ExpressionParser):
    """Reads names of the given `kinds`, and `temporaries`. Leads and lags need `dynamic`."""

    def __init__(
        self,
        cursor: Cursor,
        names: Names,
        kinds: Collection[Kind] = tuple(Kind),
        temporaries: Collection[str] = (),
        dynamic: bool = True,
    ) -> None:
        super().__init__(cursor)
        self.names, self.kinds, self.temporaries, self.dynamic = names, kinds, temporaries, dynamic

    def operand(self) -> Expression:
        cursor, token = self.cursor, self.cursor.token
        if token.kind == "number":
            return Number(cursor.advance().number)
        if cursor.accept("("):
            inner = self.expression()
            cursor.expect(")")
            return inner
        if token.kind != "name":
            raise cursor.unexpected("a number, a name or '('")
        cursor.advance()
        if self.names.kinds.get(token.text) in self.kinds or token.text in self.temporaries:
            return self._symbol(token)
        if cursor.token.text in ("(", ".") and token.text not in self.names.kinds:
            return self._call(token)
        if token.text.lower() in _CONSTANTS:
            return Number(_CONSTANTS[token.text.lower()])
        raise cursor.error(self.names.misuse(token.text, self.kinds, self.temporaries), token)

    def _symbol(self, token: Token) -> Expression:
        cursor, name = self.cursor, token.text
        if cursor.accept("|") and cursor.take("name").text not in ("e", "x", "p"):
            raise cursor.error("After '|' write e for a variable, x for a shock or p for a parameter.", token)
        if cursor.token.text != "(":
            return Symbol(name)
        ahead = 2 if cursor.peek().text in ("+", "-") else 1
        if not cursor.peek(ahead).text.isdigit() or cursor.peek(ahead + 1).text != ")":
            if name in FUNCTIONS:
                return self._call(token)
            raise cursor.error(f"After '{name}', parentheses hold a lead or lag such as (-1). Is a '*' missing?")
        shift, kind = self._date(), self.names.kinds.get(name)
        if shift and not self.dynamic:
            raise cursor.error("Leads and lags have no meaning here. Remove this one.", token)
        if shift and kind == Kind.LOCAL:
            raise cursor.error(f"The model-local '{name}' cannot take a lead or lag. Define another for it.", token)
        return Symbol(name, shift)

    def _date(self) -> int:
        self.cursor.expect("(")
        date = self.cursor.integer(limits.SHIFT)
        self.cursor.expect(")")
        return date

    def _call(self, token: Token) -> Expression:
        cursor, name = self.cursor, token.text.lower()
        if name in _DYNAMIC and not self.dynamic:
            raise cursor.error(f"{name}() is only allowed in the model's equations.", token)
        if name == "adl":
            return self._distributed_lag(token)
        if name not in FUNCTIONS and name != "logncdf":
            raise cursor.error(self._unknown_function(token.text), token)
        arguments: list[Expression] = [Number(float(self._date()))] if name == "expectation" else []
        arguments += self.arguments()
        if name == "logncdf":
            # The one external function in common use, in models with a financial accelerator.
            name, arguments[0] = "normcdf", Apply("log", (arguments[0],))
        if (call := built_in(name, arguments)) is None:
            count = "1 or 3" if name.startswith("norm") else 1 if name == "expectation" else ARITY.get(name, 1)
            raise cursor.error(f"{token.text}() takes {count} argument(s).", token)
        return call

    def _unknown_function(self, name: str) -> str:
        if name.lower() in _SEMI_STRUCTURAL:
            return f"{name} is not supported. Write the expectation out as equations."
        if self.cursor.peek().text in ("+", "-") and self.cursor.peek(3).text == ")":
            return self.names.misuse(name, self.kinds)
        return f"'{name}' is neither declared nor a built-in function, and external functions are not supported." + (
            did_you_mean(name, [*FUNCTIONS, *self.names.kinds]) or " Write its formula in the equation."
        )

    def _distributed_lag(self, token: Token) -> Expression:
        """adl(x, 'p', [1 3]) = p_lag_1 x(-1) + p_lag_3 x(-3), which declares those parameters."""
        cursor = self.cursor
        cursor.expect("(")
        value = self.expression()
        cursor.expect(",")
        prefix, lags = cursor.take("string").unquoted, [1]
        if cursor.accept(","):
            lags = self._lags()
        cursor.expect(")")
        terms = []
        for lag in lags:
            name = f"{prefix}_lag_{lag}"
            self.names.declare(cursor, token._replace(text=name), Kind.PARAMETER, Declaration(name))
            terms.append(Apply("*", (Symbol(name), self._lagged(value, lag, token))))
        return Apply("+", (Number(0.0), *terms))

    def _lags(self) -> list[int]:
        cursor, lags = self.cursor, list[int]()
        if not cursor.accept("["):
            return list(range(1, cursor.integer(limits.SHIFT) + 1))
        while not cursor.accept("]"):
            first = cursor.integer(limits.SHIFT)
            lags += range(first, (cursor.integer(limits.SHIFT) if cursor.accept(":") else first) + 1)
            cursor.accept(",")
        return lags

    def _lagged(self, value: Expression, lag: int, token: Token) -> Expression:
        def shifted(symbol: Symbol) -> Symbol:
            kind = self.names.kinds[symbol.name]
            if kind == Kind.LOCAL:
                raise self.cursor.error(f"adl() cannot lag the model-local '{symbol.name}'. Write it out.", token)
            return symbol if kind == Kind.PARAMETER else Symbol(symbol.name, symbol.shift - lag)

        return substitute(value, shifted)
