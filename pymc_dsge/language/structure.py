"""Declarations and equations: the part of a file that holds everywhere in it, whatever the order of statements."""

from collections.abc import Iterable
from dataclasses import replace

from pymc_dsge.language.expressions import FUNCTIONS
from pymc_dsge.language.logarithms import in_logarithms
from pymc_dsge.language.model_expressions import ModelParser
from pymc_dsge.language.names import TIMED, Kind, Names
from pymc_dsge.language.options import read_tags
from pymc_dsge.language.source import error_at
from pymc_dsge.language.specification import Declaration, Specification, Trend
from pymc_dsge.language.syntax import (
    Assignment,
    Equation,
    Expression,
    HelperCall,
    Number,
    Position,
    Symbol,
    substitute,
    symbols,
)
from pymc_dsge.language.tokens import Cursor

KINDS = {
    "var": Kind.VARIABLE,
    "varexo": Kind.SHOCK,
    "varexo_det": Kind.DETERMINISTIC,
    "parameters": Kind.PARAMETER,
    "trend_var": Kind.TREND,
    "log_trend_var": Kind.TREND,
    "model_local_variable": Kind.LOCAL,
}
_TREND_OPTIONS = {
    "var": ("deflator", "log_deflator"),
    "trend_var": ("growth_factor",),
    "log_trend_var": ("log_growth_factor",),
}
_ON_THE_FLY = {"e": Kind.VARIABLE, "x": Kind.SHOCK, "p": Kind.PARAMETER}
_RESERVED = (*KINDS, "model", "end")


class Structure:
    """Collects declarations, equations and ``steady_state_model``. Unless `strict`, an undeclared name is a shock."""

    def __init__(self, strict: bool = True) -> None:
        self.names, self._strict = Names(), strict
        self._logged: dict[str, Position] = {}
        self.equations: list[Equation] = []
        self.model_locals: dict[str, Assignment] = {}
        self.steady_state_model: list[Assignment | HelperCall] = []
        self.predetermined: dict[str, None] = {}
        self.trends: dict[str, Trend] = {}
        self.deflators: dict[str, Trend] = {}
        self.linear = False
        self.differentiated: tuple[str, ...] | None = ()
        self._temporaries: set[str] = set()

    def differentiate(self, option: object, cursor: Cursor) -> None:
        """``differentiate_forward_vars``, for the variables that it lists; None stands for all."""
        listed = option if isinstance(option, tuple) else (option,)
        self.differentiated = None if option is True else tuple(map(str, listed))
        for name in self.differentiated or ():
            if self.names.kinds.get(name) != Kind.VARIABLE:
                raise cursor.error(self.names.misuse(name, [Kind.VARIABLE]), cursor.tokens[0])

    def declare(self, keyword: str, cursor: Cursor) -> None:
        """``var(deflator = A) y $Y$ (long_name = 'Output'), c;`` and the like."""
        logged = keyword == "var" and cursor.token.text == "(" and cursor.peek().text.lower() == "log"
        if logged:
            cursor.advance()
            cursor.advance()
        if logged and not cursor.accept(")"):
            raise cursor.error("var(log) with a deflator is not supported. Use one or the other.")
        trend = self._trend(keyword, cursor)
        while not cursor.done:
            if cursor.accept(","):
                continue
            if cursor.token.text in _RESERVED or cursor.token.text == "=":
                raise cursor.error(f"A ';' is missing at the end of the '{keyword}' list above.")
            token = cursor.take("name")
            tex = cursor.advance().unquoted if cursor.token.kind == "tex" else None
            long_name = read_tags(cursor, ")").get("long_name") if cursor.accept("(") else None
            self.names.declare(cursor, token, KINDS[keyword], Declaration(token.text, tex, long_name))
            if logged:
                self._logged[token.text] = cursor.position
            if trend:
                (self.deflators if keyword == "var" else self.trends)[token.text] = trend

    def _trend(self, keyword: str, cursor: Cursor) -> Trend | None:
        allowed = _TREND_OPTIONS.get(keyword)
        if not allowed or (keyword == "var" and cursor.token.text != "("):
            return None
        cursor.expect("(")
        option = cursor.token.text.lower()
        if option not in allowed:
            raise cursor.unexpected(" or ".join(allowed))
        cursor.advance()
        cursor.expect("=")
        value = ModelParser(cursor, self.names, (*TIMED, Kind.PARAMETER, Kind.TREND)).expression()
        cursor.expect(")")
        return Trend(value, option.startswith("log_"))

    def change_type(self, cursor: Cursor) -> None:
        cursor.expect("(")
        kind = KINDS.get(cursor.token.text.lower())
        if kind is None or kind in (Kind.TREND, Kind.LOCAL):
            raise cursor.unexpected("var, varexo, varexo_det or parameters")
        cursor.advance()
        cursor.expect(")")
        self.names.kinds.update(dict.fromkeys(self.names.take_all(cursor, *TIMED, Kind.PARAMETER), kind))

    def remove_names(self, cursor: Cursor) -> None:
        for name in self.names.take_all(cursor, *TIMED, Kind.PARAMETER):
            self.names.kinds.pop(name, None)

    def remove_equations(self, cursor: Cursor, with_variables: bool) -> None:
        """``model_remove('name', tag = 'value')``. A removed equation's variable becomes a shock, or goes."""
        cursor.expect("(")
        while not cursor.accept(")"):
            token = cursor.token
            if cursor.accept("["):
                wanted = read_tags(cursor, "]")
            elif token.kind == "name":
                key = cursor.advance().text.lower()
                cursor.expect("=")
                wanted = {key: cursor.take("string").unquoted}
            else:
                wanted = {"name": cursor.take("string").unquoted}
            removed = [equation for equation in self.equations if wanted.items() <= equation.tags.items()]
            if not removed:
                raise cursor.error("No equation has this tag.", token)
            self.equations = [equation for equation in self.equations if not wanted.items() <= equation.tags.items()]
            for equation in removed if with_variables else ():
                self._retire(equation)
            cursor.accept(",")

    def _retire(self, equation: Equation) -> None:
        kinds = self.names.kinds
        named = [equation.tags["endogenous"]] if "endogenous" in equation.tags else []
        left = set(named) or {s.name for s in symbols(equation.left) if kinds.get(s.name) == Kind.VARIABLE}
        if len(left) != 1:
            raise error_at(equation.position, "To remove this equation, name its variable in an 'endogenous' tag.")
        name = left.pop()
        if any(symbol.name == name for value, _ in self._expressions() for symbol in symbols(value)):
            kinds[name] = Kind.SHOCK
        else:
            kinds.pop(name, None)

    def add_equations(self, rows: Iterable[Cursor]) -> None:
        tagged = [(row, self._tags(row)) for row in rows]
        for row, tags in tagged:
            if not self._strict:
                self._declare_shocks(row)
            if row.accept("#"):
                self._add_local(row)
                continue
            parser, position = ModelParser(row, self.names), row.source.position(row.token.start)
            left = parser.expression()
            right = parser.expression() if row.accept("=") else Number(0.0)
            if row.accept("⟂") or row.accept("_|_"):
                tags["mcp"] = row.source.text[row.token.start : row.tokens[-1].start].strip()
                parser.expression()
            row.finish()
            self.equations.append(Equation(left, right, position, tags))

    def _declare_shocks(self, row: Cursor) -> None:
        for token in row.tokens[row.index + 2 * (row.token.text == "#") :]:
            if token.kind == "name" and token.text.lower() not in (*FUNCTIONS, "adl", "logncdf", "inf", "nan"):
                previous = row.source.text[token.start - 1]
                if token.text not in self.names.kinds and previous != "|":
                    self.names.declare(row, token, Kind.SHOCK)

    def _tags(self, row: Cursor) -> dict[str, str]:
        """Read an equation's tags, and declare what it declares: that holds for the equations above it too."""
        tags: dict[str, str] = {}
        while row.accept("["):
            tags |= read_tags(row, "]")
        if "bind" in tags or "relax" in tags:
            raise error_at(row.position, "OccBin's bind and relax regimes are not supported. Use max() or min().")
        if "endogenous" in tags:
            self.names.declare(row, row.token._replace(kind="name", text=tags["endogenous"]), Kind.VARIABLE)
        for name, bar, letter in zip(row.tokens, row.tokens[1:], row.tokens[2:], strict=False):
            if bar.text == "|" and name.kind == "name" and letter.text in _ON_THE_FLY:
                self.names.declare(row, name, _ON_THE_FLY[letter.text])
        return tags

    def _add_local(self, row: Cursor) -> None:
        token = row.take("name")
        row.expect("=")
        value = ModelParser(row, self.names).expression()
        row.finish()
        if token.text in self.model_locals:
            raise row.error(f"'{token.text}' is already defined at {self.model_locals[token.text].position}.", token)
        for symbol in symbols(value):
            if self.names.kinds[symbol.name] == Kind.LOCAL and symbol.name not in self.model_locals:
                raise row.error(f"This uses '{symbol.name}' before its definition. Move that one up.", token)
        self.names.declare(row, token, Kind.LOCAL)
        self.model_locals[token.text] = Assignment(token.text, value, row.position)

    def add_steady_state(self, row: Cursor) -> None:
        """A line of ``steady_state_model``. Names that are not declared become temporaries."""
        several, outputs = row.accept("["), list[str]()
        while not outputs or (several and not row.accept("]")):
            token = row.take("name")
            if (kind := self.names.kinds.get(token.text)) not in (None, Kind.VARIABLE, Kind.PARAMETER, Kind.LOCAL):
                raise row.error(f"steady_state_model cannot set the {kind} '{token.text}'. Set it in initval.", token)
            outputs.append(token.text)
            row.accept(",")
        row.expect("=")
        if helper := self._helper(row):
            self.steady_state_model.append(HelperCall(tuple(outputs), helper, row.position))
        elif len(outputs) > 1:
            raise row.error("Several outputs need a call of a MATLAB function.")
        else:
            value = ModelParser(row, self.names, (*TIMED, Kind.PARAMETER), self._temporaries, False).expression()
            row.finish()
            self.steady_state_model.append(Assignment(outputs[0], value, row.position))
        self._temporaries.update(outputs)

    def _helper(self, row: Cursor) -> str | None:
        """The first function in the rest of the row that is not built in."""
        for token, after in zip(row.tokens[row.index :], row.tokens[row.index + 1 :], strict=False):
            name = token.text
            known = name in self.names.kinds or name in self._temporaries or name.lower() in (*FUNCTIONS, "logncdf")
            if token.kind == "name" and after.text == "(" and not known:
                return name
        return None

    def _expressions(self) -> Iterable[tuple[Expression, Position]]:
        for equation in self.equations:
            yield from ((equation.left, equation.position), (equation.right, equation.position))
        yield from ((local.value, local.position) for local in self.model_locals.values())

    def specification(self, source: str) -> Specification:
        """The model, with no calibration yet."""
        self._settle_symbols()
        names = self.names
        for name, position in self._logged.items():
            if f"LOG_{name}" in names.kinds or names.kinds.get(name) != Kind.VARIABLE:
                raise error_at(position, f"var(log) needs '{name}' to stay a variable, and 'LOG_{name}' to be free.")
        model = Specification(
            source=source,
            variables=names.declarations(Kind.VARIABLE),
            shocks=names.declarations(Kind.SHOCK),
            parameters=names.declarations(Kind.PARAMETER),
            equations=tuple(self.equations),
            parameter_values={},
            deterministic_shocks=names.declarations(Kind.DETERMINISTIC),
            predetermined=tuple(name for name in self.predetermined if names.kinds.get(name) == Kind.VARIABLE),
            model_locals=tuple(self.model_locals.values()),
            linear=self.linear,
            differentiated=tuple(names.having(Kind.VARIABLE)) if self.differentiated is None else self.differentiated,
            trends=self.trends,
            deflators=self.deflators,
            steady_state_model=tuple(self.steady_state_model),
        )
        return in_logarithms(model, self._logged) if self._logged else model

    def _settle_symbols(self) -> None:
        """Check names against the final table, and drop leads and lags on parameters, where they mean nothing."""
        kinds, shifted_parameters = self.names.kinds, False
        for value, position in self._expressions():
            for symbol in symbols(value):
                kind = kinds.get(symbol.name)
                if kind is None:
                    raise error_at(position, f"'{symbol.name}' is used here, but var_remove removes it.")
                if kind == Kind.LOCAL and symbol.name not in self.model_locals:
                    raise error_at(position, f"'{symbol.name}' is never defined. Add '# {symbol.name} = ...;'.")
                shifted_parameters |= kind == Kind.PARAMETER and symbol.shift != 0

        def settled(value: Expression) -> Expression:
            return substitute(value, lambda s: Symbol(s.name) if kinds[s.name] == Kind.PARAMETER else s)

        if shifted_parameters:
            self.equations = [replace(e, left=settled(e.left), right=settled(e.right)) for e in self.equations]
            self.model_locals = {name: replace(a, value=settled(a.value)) for name, a in self.model_locals.items()}
