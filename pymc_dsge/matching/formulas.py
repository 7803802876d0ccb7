"""The text of a moment as arithmetic on the means of products.

``c*y(-3)`` is the mean of that product. ``std(c)/std(y)`` is √E[c̃²] / √E[ỹ²], where a tilde takes out the mean.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from pymc_dsge.errors import DSGEError
from pymc_dsge.language.model_expressions import ModelParser
from pymc_dsge.language.names import Kind, Names
from pymc_dsge.language.python_model import _statement
from pymc_dsge.language.specification import Specification
from pymc_dsge.language.syntax import Apply, Expression, Number, Symbol, walk
from pymc_dsge.language.tokens import Token

# The least and the most arguments.
STATISTICS = dict.fromkeys(["mean", "var", "std", "skewness", "kurtosis"], (1, 1))
STATISTICS |= {"cov": (2, 2), "corr": (2, 2), "autocorr": (1, 2)}
CALLS = STATISTICS | {"hp": (1, 2)}
MOST_FACTORS = 64


class Series(NamedTuple):
    """A variable; its Hodrick–Prescott cycle if there is a `smoothing`, and else less its mean if `centred`."""

    name: str
    smoothing: float = 0.0
    centred: bool = False


Product: TypeAlias = tuple[tuple[Series, int], ...]
"""Sorted factors, each with its lag."""


class _Parser(ModelParser):
    def _call(self, token: Token) -> Expression:
        if token.text not in CALLS:
            return super()._call(token)
        arguments, (least, most) = self.arguments(), CALLS[token.text]
        if not least <= len(arguments) <= most:
            count = least if least == most else f"{least} or {most}"
            raise self.cursor.error(f"{token.text}() takes {count} argument(s).", token)
        return Apply(token.text, tuple(arguments))

    def operand(self) -> Expression:
        # A model may have a parameter called std, or a variable called hp.
        cursor, name = self.cursor, self.cursor.token.text
        if name in CALLS and cursor.peek().text == "(" and cursor.peek(2).kind == "name":
            return self._call(cursor.advance())
        return super().operand()

    def _unknown_function(self, name: str) -> str:
        return self.names.misuse(name, self.kinds) + f" The statistics are {', '.join(CALLS)}."


def parse_moment(text: str, specification: Specification) -> Expression:
    cursor = _statement(text, "The moment")
    expression = _Parser(cursor, Names.of(specification), (Kind.VARIABLE,)).expression()
    cursor.finish()
    return expression


def _whole(expression: Expression, what: str) -> int:
    if not (isinstance(expression, Number) and expression.value >= 0 and float(expression.value).is_integer()):
        raise DSGEError(f"{what} must be a whole number, at least 0")
    return int(expression.value)


def _factors(expression: Expression, centred: bool) -> list[tuple[Series, int]]:
    """The factors of a product, with their dates."""
    match expression:
        case Symbol(name, shift):
            return [(Series(name, centred=centred), shift)]
        case Apply("hp", (Symbol(name, shift),)):
            return [(Series(name, 1600.0), shift)]
        case Apply("hp", (Symbol(name, shift), Number(smoothing))) if 0 < smoothing < float("inf"):
            return [(Series(name, smoothing), shift)]
        case Apply("hp", _):
            raise DSGEError("hp() takes one variable and a positive smoothing parameter, as in hp(y, 1600)")
        case Apply("*", parts):
            factors = [factor for part in parts for factor in _factors(part, centred)]
        case Apply("^", (base, power)):
            factors = _factors(base, centred) * min(_whole(power, "a power"), MOST_FACTORS + 1)
        case _:
            raise DSGEError(
                "only products of whole powers of variables, such as c^2*y(-1), have a mean here. Write any other "
                "series as a variable of the model, or for smm() as a Python function"
            )
    if len(factors) > MOST_FACTORS:
        raise DSGEError(f"a product may have at most {MOST_FACTORS} factors")
    return factors


def _product(factors: list[tuple[Series, int]], as_written: bool = False) -> Product:
    if not factors:
        raise DSGEError("it is a constant")
    latest = 0 if as_written else max(shift for _, shift in factors)
    return tuple(sorted(((series, latest - shift) for series, shift in factors), key=lambda factor: factor[::-1]))


def undated(product: Product) -> Product:
    """With the latest factor at date 0, so that every spelling of a product is the same."""
    return _product([(series, -lag) for series, lag in product])


def written(product: Product) -> str:
    """The product as Dynare's syntax has it."""
    parts = []
    for series, lag in dict.fromkeys(product):
        power = product.count((series, lag))
        parts.append(series.name + (f"({-lag:+})" if lag else "") + (f"^{power}" if power > 1 else ""))
    return "*".join(parts)


class Reducer:
    """Rewrites a moment in the symbols that `mean_of` gives to products.

    With `keep_dates`, a plain product keeps its dates as in Dynare's SMM, where ``y(-2)`` omits the last two periods.
    """

    def __init__(self, mean_of: Callable[[Product], Expression], prefilter: bool, keep_dates: bool) -> None:
        self.mean_of, self.prefilter, self.keep_dates = mean_of, prefilter, keep_dates

    def __call__(self, expression: Expression) -> Expression:
        if any(isinstance(node, Apply) and node.function in STATISTICS for node in walk(expression)):
            return self._arithmetic(expression)
        return self._mean(*_factors(expression, self.prefilter), as_written=self.keep_dates)

    def _arithmetic(self, node: Expression) -> Expression:
        if isinstance(node, Number):
            return node
        if isinstance(node, Symbol) or node.function in ("hp", "diff", "steady_state", "expectation"):
            raise DSGEError("beside a statistic, each series must be inside one too, as in std(c)/mean(y)")
        if node.function in STATISTICS:
            return self._statistic(node.function, *node.arguments)
        return Apply(node.function, tuple(map(self._arithmetic, node.arguments)))

    def _statistic(self, name: str, *arguments: Expression) -> Expression:
        if name == "mean":
            return self._mean(*_factors(arguments[0], self.prefilter))
        x = y = self._series(name, arguments[0])
        if name == "autocorr":
            y = x[0], x[1] - (_whole(arguments[1], "the lag") if arguments[1:] else 1)
        elif arguments[1:]:
            y = self._series(name, arguments[1])
        variance, other = self._mean(x, x), self._mean(y, y)
        match name:
            case "var" | "cov":
                return self._mean(x, y)
            case "std":
                return Apply("sqrt", (variance,))
            case "corr" | "autocorr":
                return Apply("/", (self._mean(x, y), Apply("sqrt", (Apply("*", (variance, other)),))))
        degree = 3 if name == "skewness" else 4
        ratio = Apply("/", (self._mean(*[x] * degree), Apply("^", (variance, Number(degree / 2)))))
        return ratio if name == "skewness" else Apply("+", (ratio, Number(-3.0)))

    def _mean(self, *factors: tuple[Series, int], as_written: bool = False) -> Expression:
        product = _product(list(factors), as_written)
        vanishes = len(product) == 1 and (product[0][0].centred or product[0][0].smoothing)
        return Number(0.0) if vanishes else self.mean_of(product)

    def _series(self, statistic: str, argument: Expression) -> tuple[Series, int]:
        if not (isinstance(argument, Symbol) or (isinstance(argument, Apply) and argument.function == "hp")):
            raise DSGEError(
                f"{statistic}() takes variables, such as y, y(-1) or hp(y). Write any other series as a variable of "
                "the model, or for smm() as a Python function"
            )
        return _factors(argument, centred=True)[0]
