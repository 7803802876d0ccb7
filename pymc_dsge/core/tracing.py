"""A Python steady-state function, read as a ``steady_state_model`` block by calling it on symbols."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from pymc_dsge.errors import SteadyStateError, did_you_mean
from pymc_dsge.language.specification import Specification
from pymc_dsge.language.syntax import ARITY, Apply, Assignment, Expression, Number, Position, Symbol

SteadyStateFunction: TypeAlias = Callable[[dict[str, Any]], Mapping[str, Any]]

UFUNCS = {"add": "+", "multiply": "*", "divide": "/", "power": "^", "negative": "-", "absolute": "abs"}
UFUNCS |= {"maximum": "max", "minimum": "min"}


def _expression(value: Any) -> Expression:
    if isinstance(value, Traced):
        return value.symbol
    if isinstance(value, Real):
        return Number(float(value))
    raise TypeError(f"{value!r} is not a number")


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[..., Any]:
    return lambda *operands: ufunc(*(reversed(operands) if reflected else operands))


class Traced:
    """A value whose arithmetic is written down in `lines`. Whatever needs its number raises TypeError."""

    def __init__(self, name: str, lines: list[Assignment], position: Position) -> None:
        self.symbol, self._lines, self._position = Symbol(name), lines, position

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> Any:
        if ufunc is np.subtract:
            return operands[0] + -operands[1]
        function = UFUNCS.get(ufunc.__name__, ufunc.__name__.replace("arc", "a"))
        if method != "__call__" or function not in ARITY:
            return NotImplemented
        name = f"step {len(self._lines) + 1}"
        self._lines.append(Assignment(name, Apply(function, tuple(map(_expression, operands))), self._position))
        return Traced(name, self._lines, self._position)

    def __bool__(self) -> bool:
        raise TypeError("a branch depends on a parameter")

    def __eq__(self, other: object) -> bool:
        raise TypeError("a branch depends on a parameter")

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __neg__, __abs__ = _operator(np.negative), _operator(np.absolute)


def check_returned(specification: Specification, returned: Any) -> None:
    known = [declared.name for declared in specification.variables + specification.parameters]
    if not isinstance(returned, Mapping):
        raise SteadyStateError("The steady-state function must return a dict from names of variables to their values.")
    for name in returned.keys() - set(known):
        raise SteadyStateError(
            f"The steady-state function returned '{name}', which is neither a variable nor a parameter of "
            f"{specification.source}.{did_you_mean(str(name), known)}"
        )


def trace(specification: Specification, function: SteadyStateFunction) -> Specification | None:
    """The specification with the function as its closed form; None if the function needs actual numbers."""
    code = getattr(function, "__code__", None)
    position = Position(getattr(function, "__name__", "steady_state"), code.co_firstlineno if code else 1)
    lines: list[Assignment] = []
    arguments = {name: Traced(name, lines, position) for name in specification.parameter_values}
    try:
        returned = function(dict(arguments))
        check_returned(specification, returned)
        changed = {name: _expression(value) for name, value in returned.items() if value is not arguments.get(name)}
    except SteadyStateError:
        raise
    except Exception:  # A root finder or `math` fails on symbols in its own way. A real fault shows on numbers.
        return None
    # Through temporaries, since one returned parameter may be another's old value.
    lines += [Assignment(f"new {name}", value, position) for name, value in changed.items()]
    lines += [Assignment(name, Symbol(f"new {name}"), position) for name in changed]
    return replace(specification, steady_state_model=tuple(lines))
