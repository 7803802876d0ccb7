"""``var(log) y``: the model is approximated in a new variable, ``LOG_y``, and gains the equation y = exp(LOG_y)."""

import math
from collections.abc import Mapping
from dataclasses import replace

from pymc_dsge.language.specification import Boundary, Declaration, Specification
from pymc_dsge.language.syntax import Apply, Assignment, Equation, Expression, HelperCall, Position, Symbol, substitute


def in_logarithms(model: Specification, declared_at: Mapping[str, Position]) -> Specification:
    def exponential(symbol: Symbol) -> Expression:
        return Apply("exp", (Symbol(f"LOG_{symbol.name}", symbol.shift),)) if symbol.name in declared_at else symbol

    def rewritten(equation: Equation) -> Equation:
        return replace(
            equation, left=substitute(equation.left, exponential), right=substitute(equation.right, exponential)
        )

    links = [Equation(Symbol(name), exponential(Symbol(name)), position) for name, position in declared_at.items()]
    solved = {name for line in model.steady_state_model for name in outputs(line)}
    logarithms = [
        Assignment(f"LOG_{name}", Apply("log", (Symbol(name),)), position)
        for name, position in declared_at.items()
        if name in solved
    ]
    return replace(
        model,
        variables=(*model.variables, *(Declaration(f"LOG_{name}") for name in declared_at)),
        equations=(*map(rewritten, model.equations), *links),
        model_locals=tuple(replace(local, value=substitute(local.value, exponential)) for local in model.model_locals),
        predetermined=(*model.predetermined, *(f"LOG_{name}" for name in model.predetermined if name in declared_at)),
        steady_state_model=(*model.steady_state_model, *logarithms),
        logged=tuple(declared_at),
    )


def outputs(line: Assignment | HelperCall) -> tuple[str, ...]:
    return (line.name,) if isinstance(line, Assignment) else line.outputs


def with_logged_levels(model: Specification) -> Specification:
    """Carry ``initval``, ``endval`` and ``histval`` over to the new variables."""

    def extended(boundary: Boundary) -> Boundary:
        values = boundary.values
        logarithms = {f"LOG_{name}": math.log(values[name]) for name in model.logged if values.get(name, 0) > 0}
        return replace(boundary, values={**values, **logarithms})

    history = {
        (f"LOG_{name}", period): math.log(value)
        for (name, period), value in model.history.items()
        if name in model.logged and value > 0
    }
    endval = extended(model.endval) if model.endval else None
    return replace(model, initval=extended(model.initval), endval=endval, history={**model.history, **history})
