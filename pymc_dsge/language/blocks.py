"""The syntax of blocks whose values are computed when the file's statements are run in order."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language import limits
from pymc_dsge.language.matlab.parser import ValueParser
from pymc_dsge.language.matlab.statements import Statement
from pymc_dsge.language.model_expressions import ModelParser
from pymc_dsge.language.names import EXOGENOUS, TIMED, Kind, Names
from pymc_dsge.language.options import Option
from pymc_dsge.language.syntax import Apply, Expression, Number, Position
from pymc_dsge.language.tokens import Cursor

PRIOR_SHAPES = tuple(
    f"{name}_pdf" for name in ("beta", "gamma", "normal", "uniform", "inv_gamma", "inv_gamma1", "inv_gamma2", "weibull")
)
_RANDOM = (Kind.SHOCK, Kind.VARIABLE)
_BEFORE_SHAPE = ("initial", "lower", "upper")
_AFTER_SHAPE = ("mean", "stdev", "third", "fourth", "jump_scale")


@dataclass(frozen=True)
class Row:
    """An entry of a block: it gives `names` the `values`, in the way that `kind` says."""

    position: Position
    names: tuple[str, ...]
    values: Mapping[str, Expression] = field(default_factory=dict)
    kind: str = ""
    periods: range = range(0)


@dataclass
class Instruction(Statement):
    """One of Dynare's commands or blocks. If it cannot be read, `problem` says why."""

    name: str
    options: Mapping[str, Option] = field(default_factory=dict)
    variables: tuple[str, ...] = ()
    rows: tuple[Row, ...] = ()
    problem: str | None = None


BlockReader: TypeAlias = Callable[[Iterator[Cursor], Names], Iterable[Row]]


def last_value(cursor: Cursor) -> Expression:
    value = ValueParser(cursor).expression()
    cursor.finish()
    return value


def _levels(rows: Iterator[Cursor], names: Names, dated: bool = False) -> Iterator[Row]:
    """``k = 1;``, or ``k(-1) = 1;``. The name is checked when the block is run."""
    for row in rows:
        name, date = row.take("name").text, 0
        if dated and row.accept("("):
            date = row.integer(limits.SHIFT)
            row.expect(")")
        row.expect("=")
        yield Row(row.position, (name,), {"value": last_value(row)}, periods=range(date, date + 1))


def _following(rows: Iterator[Cursor], row: Cursor, *keywords: str) -> tuple[str, Cursor]:
    following = next(rows, row)
    if following is row or following.token.text.lower() not in keywords:
        raise following.unexpected(" or ".join(f"'{keyword}'" for keyword in keywords))
    return following.advance().text.lower(), following


def _shocks(rows: Iterator[Cursor], names: Names) -> Iterator[Row]:
    for row in rows:
        correlation = row.accept("corr")
        if not correlation and not row.accept("var"):
            raise row.unexpected("'var' or 'corr'")
        first = names.take(row, *TIMED)
        if row.done and not correlation:
            keyword, detail = _following(rows, row, "stderr", "periods")
            if keyword == "stderr":
                yield Row(detail.position, (first,), {"value": last_value(detail)}, "stderr")
            else:
                yield from _path(first, _periods(detail), _following(rows, detail, "values")[1])
            continue
        pair = (first, names.take(row, *_RANDOM)) if row.accept(",") or row.token.kind == "name" else (first,)
        if correlation and len(pair) == 1:
            raise row.unexpected("a second name")
        row.expect("=")
        kind = "corr" if correlation else "variance" if pair[0] == pair[-1] else "covariance"
        yield Row(row.position, pair, {"value": last_value(row)}, kind)


def covariance_matrix(cursor: Cursor, names: Names) -> Iterator[Row]:
    """``Sigma_e = [...]``, with either triangle or the whole matrix."""
    shocks, name = names.having(Kind.SHOCK), cursor.advance()
    cursor.expect("=")
    matrix, count = last_value(cursor), len(shocks)
    is_matrix = isinstance(matrix, Apply) and matrix.function == "matrix"
    rows = [row.arguments for row in matrix.arguments] if is_matrix else []  # type: ignore[union-attr]
    lengths = [len(row) for row in rows]
    if lengths not in ([count] * count, list(range(1, count + 1)), list(range(count, 0, -1))):
        raise cursor.error(f"Sigma_e needs a triangle, or all, of a {count} by {count} matrix.", name)
    for i, row in enumerate(rows):
        for j, value in enumerate(row, i if lengths[0] > lengths[-1] else 0):
            pair = shocks[min(i, j)], shocks[max(i, j)]
            yield Row(cursor.position, pair, {"value": value}, "variance" if i == j else "covariance")


def _periods(cursor: Cursor) -> list[range]:
    spans = []
    while not cursor.done:
        token, first = cursor.token, cursor.integer(limits.PERIODS)
        spans.append(range(first, (cursor.integer(limits.PERIODS) if cursor.accept(":") else first) + 1))
        if not spans[-1]:
            raise cursor.error("This range of periods ends before it starts.", token)
        cursor.accept(",")
    return spans


def _listed_values(cursor: Cursor, count: int, one_for_all: bool = False) -> list[Expression]:
    """``1 -2 (a + b)``: a space separates, so anything longer than a signed number or name is in parentheses."""
    found: list[Expression] = []
    while not cursor.done:
        negative = cursor.token.text in ("+", "-") and cursor.advance().text == "-"
        value = ValueParser(cursor).primary()
        found.append(Apply("-", (value,)) if negative else value)
        cursor.accept(",")
    if one_for_all and len(found) == 1:
        return found * count
    if len(found) != count:
        message = f"There are {len(found)} value(s) for {count} period(s) or range(s). Put a formula in parentheses."
        raise cursor.error(message, cursor.tokens[0])
    return found


def _path(name: str, spans: list[range], cursor: Cursor) -> Iterator[Row]:
    for periods, value in zip(spans, _listed_values(cursor, len(spans)), strict=True):
        yield Row(cursor.position, (name,), {"value": value}, "path", periods)


def _estimated_name(row: Cursor, names: Names) -> tuple[str, ...]:
    """``("alpha",)``, ``("stderr", "e")`` or ``("corr", "e", "u")``."""
    if row.peek().kind == "name" and row.accept("stderr"):
        return "stderr", names.take(row, *_RANDOM)
    if row.peek().kind == "name" and row.accept("corr"):
        first = names.take(row, *_RANDOM)
        row.expect(",")
        return "corr", first, names.take(row, *_RANDOM)
    if row.token.text.lower() == "dsge_prior_weight":
        return (row.advance().text.lower(),)
    if names.kinds.get(word := row.token.text) in _RANDOM:
        raise row.error(f"'{word}' is not a parameter. To estimate its standard deviation, write 'stderr {word}'.")
    return (names.take(row, Kind.PARAMETER),)


def _estimated(rows: Iterator[Cursor], names: Names, labels: tuple[str, ...] = _BEFORE_SHAPE) -> Iterator[Row]:
    for row in rows:
        name, remaining, shape = _estimated_name(row, names), list(labels), ""
        values: dict[str, Expression] = {}
        hint = ""
        while row.accept(","):
            word = row.token.text.lower()
            if f"{word}_pdf" in PRIOR_SHAPES and row.peek().text == "," and row.token.text not in names.kinds:
                hint = f"'{word}' is not a prior shape. Write {word}_pdf."
            if word.endswith("_pdf") and not shape and labels == _BEFORE_SHAPE:
                if word not in PRIOR_SHAPES:
                    raise row.error(f"'{word}' is not a prior shape.{did_you_mean(word, PRIOR_SHAPES)}")
                if len(remaining) == 1:
                    raise row.error("Before the shape give nothing, an initial value, or that and both bounds.")
                shape, remaining = row.advance().text.lower(), list(_AFTER_SHAPE)
            elif row.done or word == ",":
                del remaining[:1]
            elif not remaining:
                raise row.error(hint or "This row has too many fields.")
            else:
                values[remaining.pop(0)] = ValueParser(row).expression()
        row.finish()
        # With room for a mean and a standard deviation after it, the word is no MATLAB variable for an initial value.
        if hint and not shape and len(values) == len(_BEFORE_SHAPE):
            raise row.error(hint)
        if not shape and labels == _BEFORE_SHAPE and len(remaining) == 1:
            raise row.error("Give both bounds or neither; leave a field empty to omit it.")
        yield Row(row.position, name, values, shape)


def _observation_trends(rows: Iterator[Cursor], names: Names) -> Iterator[Row]:
    for row in rows:
        name = names.take(row, Kind.VARIABLE)
        row.expect("(")
        value = ModelParser(row, names, (Kind.PARAMETER,), dynamic=False).expression()
        row.expect(")")
        row.finish()
        yield Row(row.position, (name,), {"value": value})


def _matched_moments(rows: Iterator[Cursor], names: Names) -> Iterator[Row]:
    for row in rows:
        value = ModelParser(row, names, (Kind.VARIABLE,)).expression()
        row.finish()
        yield Row(row.position, (), {"value": value})


def _homotopy(rows: Iterator[Cursor], names: Names) -> Iterator[Row]:
    for row in rows:
        name = names.take(row, Kind.PARAMETER, *EXOGENOUS)
        row.expect(",")
        first = ValueParser(row).expression()
        values = {"start": first, "value": ValueParser(row).expression()} if row.accept(",") else {"value": first}
        row.finish()
        yield Row(row.position, (name,), values)


def _groups(rows: Iterator[Cursor], names: Names) -> Iterator[Row]:
    for row in rows:
        group = row.take("string" if row.token.kind == "string" else "name").unquoted
        row.expect("=")
        yield Row(row.position, (group, *names.take_all(row, *EXOGENOUS)))


def _matched_irfs(rows: Iterator[Cursor], names: Names) -> Iterator[Row]:
    """Each response has ``var`` and ``varexo`` in either order, ``periods``, ``values`` and perhaps ``weights``."""
    row = next(rows, None)
    while row:
        shock_first = row.accept("varexo")
        if not shock_first:
            row.expect("var")
        other = _following(rows, row, "var" if shock_first else "varexo")[1]
        variable, shock = (other, row) if shock_first else (row, other)
        pair = names.take(variable, Kind.VARIABLE), names.take(shock, Kind.SHOCK)
        variable.finish()
        shock.finish()
        spans = _periods(_following(rows, other, "periods")[1])
        values = _listed_values(_following(rows, other, "values")[1], len(spans))
        position, row = row.position, next(rows, None)
        weights: list[Expression] = [Number(1.0)] * len(spans)
        if row and row.accept("weights"):
            weights, row = _listed_values(row, len(spans), one_for_all=True), next(rows, None)
        for periods, value, weight in zip(spans, values, weights, strict=True):
            yield Row(position, pair, {"value": value, "weight": weight}, "path", periods)


def words(rows: Iterator[Cursor], names: Names) -> Iterator[Row]:
    """Any other block, as the tokens of each row."""
    return (Row(row.position, tuple(token.unquoted for token in row.tokens[:-1])) for row in rows)


READERS: Mapping[str, BlockReader] = {
    "initval": _levels,
    "endval": _levels,
    "histval": lambda rows, names: _levels(rows, names, dated=True),
    "filter_initial_state": lambda rows, names: _levels(rows, names, dated=True),
    "shocks": _shocks,
    "mshocks": _shocks,
    "conditional_forecast_paths": _shocks,
    "estimated_params": _estimated,
    "estimated_params_init": lambda rows, names: _estimated(rows, names, ("initial",)),
    "estimated_params_bounds": lambda rows, names: _estimated(rows, names, ("lower", "upper")),
    "estimated_params_remove": lambda rows, names: _estimated(rows, names, ()),
    "observation_trends": _observation_trends,
    "matched_moments": _matched_moments,
    "matched_irfs": _matched_irfs,
    "homotopy_setup": _homotopy,
    "shock_groups": _groups,
}
