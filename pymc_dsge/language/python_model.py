"""Models and expressions written in Python, in the same language as a file's equations."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language.model_expressions import ModelParser
from pymc_dsge.language.names import TIMED, Kind, Names
from pymc_dsge.language.reader import shallow
from pymc_dsge.language.source import Source
from pymc_dsge.language.specification import Boundary, Declaration, Specification
from pymc_dsge.language.structure import Structure
from pymc_dsge.language.syntax import Expression
from pymc_dsge.language.tokens import NAME, Cursor, Statements


def parse_expression(text: str, specification: Specification) -> Expression:
    """An expression in the model's names, such as ``"y*c(-1)"``."""
    with shallow("The expression"):
        cursor = _statement(text, "The expression")
        value = ModelParser(cursor, Names.of(specification)).expression()
        cursor.finish()
    return value


def from_python(
    *,
    variables: str | Iterable[str],
    equations: str | Iterable[str],
    shocks: str | Iterable[str] = (),
    parameters: Mapping[str, float | None] | None = None,
    steady_state: Mapping[str, str | float] | None = None,
    initial: Mapping[str, float] | None = None,
    stderr: Mapping[str, float] | None = None,
    correlations: Mapping[tuple[str, str], float] | None = None,
    observables: str | Iterable[str] = (),
    predetermined: str | Iterable[str] = (),
    linear: bool = False,
    source: str = "Model",
) -> Specification:
    """A specification from names, equation strings and numbers.

    Names may be one string, separated by spaces or commas. An equation may carry tags, or be a ``#`` definition.
    `steady_state` is read in order, like ``steady_state_model``. `initial` has guesses for variables and levels for
    shocks. `stderr` and `correlations` are for shocks, or for measurement errors on variables.
    """
    structure = Structure()
    structure.linear, names = linear, structure.names
    parameters = _mapping(parameters, "parameters")
    for kind, group in ((Kind.VARIABLE, variables), (Kind.SHOCK, shocks), (Kind.PARAMETER, parameters)):
        _declare(names, _listed(group), kind)
    structure.predetermined = dict.fromkeys(_checked(names, _listed(predetermined), "predetermined", Kind.VARIABLE))
    if isinstance(equations, str):
        equations = [part for part in equations.split(";") if part.strip()]
    with shallow(source):
        structure.add_equations(_statement(text, f"Equation {number}") for number, text in enumerate(equations, 1))
        for name, value in _mapping(steady_state, "steady_state").items():
            label = f"steady_state['{name}']"
            text = value if isinstance(value, str) else repr(_number(value, label))
            structure.add_steady_state(_statement(f"{name} = {text}", label))
        model = structure.specification(source)
    if not model.equations or not model.variables:
        raise ModelSyntaxError("A model needs at least one variable and one equation.")
    values = {name: _number(x, f"parameters['{name}']", False) for name, x in parameters.items() if x is not None}
    initial = _mapping(initial, "initial")
    _checked(names, initial, "initial", *TIMED)
    return replace(
        model,
        parameter_values={name: values.get(name, math.nan) for name in names.having(Kind.PARAMETER)},
        shock_sizes=_sizes(names, _mapping(stderr, "stderr"), _mapping(correlations, "correlations")),
        initval=Boundary({name: _number(value, f"initial['{name}']") for name, value in initial.items()}),
        observables=_checked(names, _listed(observables), "observables", Kind.VARIABLE),
    )


def _statement(text: str, label: str) -> Cursor:
    if not isinstance(text, str):
        raise ModelSyntaxError(f"{label} must be a string, not {type(text).__name__}.")
    statements = Statements(Source.plain(text, label))
    cursor, rest = statements.next(), statements.next()
    if not rest.done:
        raise rest.error("Nothing may follow the ';'. Give each equation as its own string.")
    return cursor


def _listed(names: str | Iterable[str]) -> list[str]:
    return names.replace(",", " ").split() if isinstance(names, str) else list(names)


def _mapping(value: Any, argument: str) -> dict[Any, Any]:
    if value is not None and not hasattr(value, "items"):
        raise ModelSyntaxError(f"{argument} must map names to values, as in {argument}={{'a': 0.5}}.")
    return {} if value is None else dict(value.items())


def _declare(names: Names, group: list[str], kind: Kind) -> None:
    for name in group:
        if not isinstance(name, str) or not re.fullmatch(NAME, name):
            raise ModelSyntaxError(f"{name!r} cannot name a {kind}: use ASCII letters, digits and underscores.")
        if name in names.kinds:
            raise ModelSyntaxError(f"'{name}' is given twice, as a {names.kinds[name]} and as a {kind}. Rename one.")
        names.add(Declaration(name), kind)


def _checked(names: Names, group: Iterable[str], argument: str, *kinds: Kind) -> tuple[str, ...]:
    found: dict[str, None] = {}
    for name in group:
        if names.kinds.get(name) not in kinds:
            raise ModelSyntaxError(f"In {argument}: {names.misuse(str(name), kinds)}")
        if name in found:
            raise ModelSyntaxError(f"In {argument}: '{name}' is given twice.")
        found[name] = None
    return tuple(found)


def _number(value: Any, label: str, finite: bool = True) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ModelSyntaxError(f"{label} must be a number, not {value!r}.") from None
    if finite and not math.isfinite(number):
        raise ModelSyntaxError(f"{label} must be finite, not {number}.")
    return number


def _sizes(names: Names, stderr: Mapping[str, Any], correlations: Mapping[Any, Any]) -> dict[str, float]:
    sizes = {}
    for name in _checked(names, stderr, "stderr", Kind.SHOCK, Kind.VARIABLE):
        sizes[f"stderr_{name}"] = size = _number(stderr[name], f"stderr['{name}']")
        if size < 0:
            raise ModelSyntaxError(f"stderr['{name}'] is {size:g}, but a standard deviation cannot be negative.")
    for pair, value in correlations.items():
        label = f"correlations[{pair!r}]"
        both = _checked(names, _listed(pair), "correlations", Kind.SHOCK, Kind.VARIABLE)
        if len(both) != 2 or names.kinds[both[0]] != names.kinds[both[1]] or abs(_number(value, label)) > 1:
            raise ModelSyntaxError(f"{label} needs two shocks, or two variables, and a value from -1 to 1.")
        sizes[f"corr_{both[0]}_{both[1]}"] = float(value)
    return sizes
