"""The macro language's values and operators. An array is a list, and every number is a float."""

import math
import operator
from collections.abc import Callable, Mapping
from itertools import product
from numbers import Real
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np

from pymc_dsge.language import limits

Value: TypeAlias = "bool | float | str | tuple[Value, ...] | list[Value]"
_TYPES = {bool: "boolean", float: "real", str: "string", tuple: "tuple", list: "array"}


class MacroError(Exception):
    """A fault in a directive; the processor adds the line."""


def from_python(value: Any) -> Value:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, tuple | list | range):
        items = [from_python(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    raise MacroError(f"{value!r} is not a boolean, number, string, tuple or list.")


def show(value: Value) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return value
    inside = ", ".join(map(show, value))
    return f"[{inside}]" if isinstance(value, list) else f"({inside})"


def size(value: Value) -> int:
    """Elements and characters, at every depth."""
    if isinstance(value, list | tuple):
        return 1 + sum(map(size, value))
    return len(value) if isinstance(value, str) else 1


def check_size(count: float) -> None:
    if count > limits.MACRO_ARRAY:
        raise MacroError(f"This value has more than {limits.MACRO_ARRAY:,} elements, which is the limit.")


def truth(value: Value) -> bool:
    if not isinstance(value, bool | float):
        raise MacroError(f"A condition must be a boolean or a number, but this is the {describe(value)}.")
    return bool(value)


def describe(value: Value) -> str:
    return f"{_TYPES[type(value)]} {show(value)[:40]}"


def key(value: Value) -> Any:
    """What equality compares: as in Dynare, values of different types differ, so ``true != 1``."""
    return type(value), tuple(map(key, value)) if isinstance(value, list | tuple) else value


def span(first: float, step: float, last: float) -> list[Value]:
    count = math.floor((last - first) / step + 1e-10) + 1 if step else 0
    check_size(count)
    return [first + step * i for i in range(count)]


def _cartesian(*arrays: list[Value]) -> list[Value]:
    check_size(math.prod(map(len, arrays)) * len(arrays))
    return [sum((x if isinstance(x, tuple) else (x,) for x in items), ()) for items in product(*arrays)]


def _array_power(array: list[Value], times: float) -> list[Value]:
    check_size(times)
    return array if times == 1 else _cartesian(*[array] * whole(times))


def _among(first: list[Value], second: list[Value], wanted: bool) -> list[Value]:
    keys = set(map(key, second))
    return [item for item in first if (key(item) in keys) == wanted]


def whole(value: Value) -> int:
    if not isinstance(value, float) or not value.is_integer():
        raise MacroError(f"Expected a whole number but found the {describe(value)}.")
    return int(value)


def _ieee(function: np.ufunc) -> Callable[..., float]:
    """Infinity or NaN where Python would raise."""

    def apply(*arguments: float) -> float:
        with np.errstate(all="ignore"):
            return float(function(*map(float, arguments)))

    return apply


_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": _ieee(np.divide), "^": _ieee(np.power)}
_OPERATORS: Mapping[tuple[type, type], Mapping[str, Callable[..., Any]]] = {
    (float, float): {**_ORDER, **_ARITHMETIC},
    (str, str): {**_ORDER, "+": operator.add},
    (list, float): {"^": _array_power},
    (list, list): {
        "+": operator.add,
        "-": lambda a, b: _among(a, b, False),
        "&": lambda a, b: _among(b, a, True),
        "|": lambda a, b: a + _among(b, a, False),
        "*": _cartesian,
    },
}


def binary(left: Value, symbol: str, right: Value) -> Value:
    if symbol in ("==", "!="):
        return (key(left) == key(right)) == (symbol == "==")
    if symbol == "in" and isinstance(right, list | tuple):
        return key(left) in map(key, right)
    function = _OPERATORS.get((type(left), type(right)), {}).get(symbol)
    if function is None:
        raise MacroError(f"'{symbol}' cannot combine the {describe(left)} with the {describe(right)}.")
    return function(left, right)


def index(container: Value, subscripts: list[Value]) -> Value:
    if not isinstance(container, str | list | tuple):
        raise MacroError(f"The {describe(container)} cannot be indexed.")
    places = [whole(place) for item in subscripts for place in (item if isinstance(item, list) else [item])]
    for place in places:
        if not 1 <= place <= len(container):
            raise MacroError(f"The index {place} is outside 1 to {len(container)}.")
    if isinstance(container, str):
        return "".join(container[place - 1] for place in places)
    return container[places[0] - 1] if len(places) == 1 else [container[place - 1] for place in places]


def cast(kind: str, value: Value) -> Value:
    if kind in ("array", "tuple"):
        items: list[Value] = list(value) if isinstance(value, list | tuple) else [value]
        return items if kind == "array" else tuple(items)
    if kind == "string":
        return show(value)
    if isinstance(value, list | tuple):
        if len(value) != 1:
            raise MacroError(f"The {describe(value)} cannot be cast to {kind}: it needs exactly one element.")
        return cast(kind, value[0])
    if kind == "real":
        return float(value)
    return str(value).lower() == "true" if str(value).lower() in ("true", "false") else bool(float(value))


_FROM_MATH = "sin cos tan asin acos atan cbrt floor ceil trunc erf erfc gamma lgamma"
FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    **{f"is{name}": lambda value, kind=kind: type(value) is kind for kind, name in _TYPES.items()},
    **{name: _ieee(getattr(np, name)) for name in ("exp", "log", "log10", "sqrt")},
    "ln": _ieee(np.log),
    "abs": math.fabs,
    "max": max,
    "min": min,
    "mod": math.fmod,
    "sum": math.fsum,
    "length": len,
    "empty": lambda value: len(value) == 0,
    "isempty": lambda value: len(value) == 0,
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normpdf": lambda x, mean=0.0, stdev=1.0: NormalDist(mean, stdev).pdf(x),
    "normcdf": lambda x, mean=0.0, stdev=1.0: NormalDist(mean, stdev).cdf(x),
}
