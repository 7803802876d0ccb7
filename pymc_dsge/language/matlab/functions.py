"""MATLAB's operators and the built-in functions that are evaluated."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from pymc_dsge.language.matlab.values import (
    UnevaluableError,
    Value,
    check_size,
    matrix,
    numbers,
    real,
    shape,
    simplify,
    text,
)

_LARGEST_SYSTEM = 250_000


def _elementwise(function: Callable[..., Any]) -> Callable[..., Value]:
    def apply(*arguments: Value) -> Value:
        arrays = [numbers(argument) for argument in arguments]
        if len(arrays) > getattr(function, "nin", len(arrays)):
            raise TypeError("too many arguments")
        check_size(*np.broadcast_shapes(*(array.shape for array in arrays)))
        return simplify(function(*arrays))

    return apply


def _each(function: Callable[..., float]) -> Callable[..., Value]:
    return _elementwise(np.vectorize(function, otypes=[float]))


def _operator(on_floats: Callable[[float, float], Value], otherwise: Callable[..., Value]) -> Callable[..., Value]:
    """Plain floats take the short way, unless Python would raise where MATLAB gives Inf, NaN or a complex number."""

    def apply(left: Value, right: Value) -> Value:
        if type(left) is float and type(right) is float:
            try:
                return on_floats(left, right)
            except (ArithmeticError, ValueError):
                pass
        return otherwise(left, right)

    return apply


_times, _over, _to_the = _elementwise(np.multiply), _elementwise(np.divide), _elementwise(np.emath.power)


def _square(value: Value) -> np.ndarray:
    array = numbers(value)
    if array.shape[0] != array.shape[1] or array.size > _LARGEST_SYSTEM:
        raise UnevaluableError("it needs a square matrix of at most 500 rows")
    return array


def _product(left: Value, right: Value) -> Value:
    if np.size(left) == 1 or np.size(right) == 1:
        return _times(left, right)
    check_size(shape(left)[0], shape(right)[1])
    return simplify(numbers(left) @ numbers(right))


def _left_division(left: Value, right: Value) -> Value:
    return _over(right, left) if np.size(left) == 1 else simplify(np.linalg.solve(_square(left), numbers(right)))


def _division(left: Value, right: Value) -> Value:
    return simplify(matrix(_left_division(matrix(right).T, matrix(left).T)).T)


def _power(base: Value, exponent: Value) -> Value:
    if np.size(base) == 1 and np.size(exponent) == 1:
        return _to_the(base, exponent)
    if not real(exponent).is_integer():
        raise UnevaluableError("fractional powers of a matrix are not evaluated")
    return simplify(np.linalg.matrix_power(_square(base), int(exponent)))


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[..., Value]:
    def codes(value: Value) -> Value:
        return np.array([[float(ord(letter)) for letter in value]]) if isinstance(value, str) else value

    equality = compare in (operator.eq, operator.ne)
    on_arrays = _elementwise(compare if equality else lambda a, b: compare(a.real, b.real))
    return _operator(compare, lambda left, right: on_arrays(codes(left), codes(right)))


def span(first: Value, second: Value, third: Value = None) -> Value:
    start, step, stop = map(real, (first, 1.0, second) if third is None else (first, second, third))
    count = max(math.floor((stop - start) / step + 1e-10) + 1, 0) if step else 0
    check_size(count)
    return simplify(start + step * np.arange(count))


UNARY: Mapping[str, Callable[[Value], Value]] = {
    "-": lambda value: -value if type(value) is float else simplify(-numbers(value)),
    "~": _elementwise(np.logical_not),
    "'": lambda value: value if isinstance(value, tuple) else simplify(matrix(value).T.conj()),
    ".'": lambda value: simplify(matrix(value).T),
}
_ORDERS = {"==": "eq", "~=": "ne", "!=": "ne", "<": "lt", ">": "gt", "<=": "le", ">=": "ge"}
BINARY: Mapping[str, Callable[[Value, Value], Value]] = {
    **{symbol: _comparison(getattr(operator, name)) for symbol, name in _ORDERS.items()},
    "+": _operator(operator.add, _elementwise(np.add)),
    "*": _operator(operator.mul, _product),
    "/": _operator(operator.truediv, _division),
    "^": _operator(math.pow, _power),
    "\\": _left_division,
    ".*": _times,
    "./": _over,
    ".^": _to_the,
    ".\\": lambda left, right: _over(right, left),
    "&": _elementwise(np.logical_and),
    "|": _elementwise(np.logical_or),
}


def _along(function: Callable[..., Any], **options: Any) -> Callable[..., Value]:
    """A function that works down the columns, or along a row vector."""

    def apply(value: Value, dimension: Value = None) -> Value:
        array = numbers(value)
        axis = int(array.shape[0] == 1) if dimension is None else int(real(dimension)) - 1
        return simplify(function(array if array.size else array.reshape(0, 1), axis=axis, **options))

    return apply


def _extreme(function: np.ufunc) -> Callable[..., Value]:
    def apply(*arguments: Value) -> Value:
        if any(np.iscomplexobj(argument) for argument in arguments):
            raise UnevaluableError("complex numbers are not ordered here")
        if len(arguments) == 2:
            return _elementwise(function)(*arguments)
        return _along(function.reduce, keepdims=True)(*arguments[::2])

    return apply


def _dimensions(*sizes: Value) -> tuple[int, int]:
    lengths = [max(int(length), 0) for size in sizes or (1.0,) for length in numbers(size).flat]
    rows, columns = lengths * 2 if len(lengths) == 1 else lengths
    check_size(rows, columns)
    return rows, columns


def _filled(value: float) -> Callable[..., Value]:
    return lambda *sizes: simplify(np.full(_dimensions(*sizes), value))


def _repeat(value: Value, *sizes: Value) -> Value:
    check_size(np.size(value), *_dimensions(*sizes))
    return simplify(np.tile(matrix(value), _dimensions(*sizes)))


def _diagonal(value: Value) -> Value:
    array = numbers(value)
    if 1 not in array.shape:
        return simplify(np.diag(array)[:, None])
    check_size(array.size, array.size)
    return simplify(np.diag(array.ravel()))


def _roots(coefficients: Value) -> Value:
    check_size(4, np.size(coefficients), np.size(coefficients))
    return simplify(np.roots(numbers(coefficients).ravel())[:, None])


def _find(value: Value) -> Value:
    places = np.flatnonzero(matrix(value).ravel("F")) + 1
    return simplify(places[None, :] if shape(value)[0] == 1 else places[:, None])


def _same_text(left: Value, right: Value) -> Value:
    left, right = (right, left) if isinstance(right, tuple) else (left, right)
    if isinstance(left, tuple):
        return simplify(np.array([isinstance(item, str) and item == text(right) for item in left])[:, None])
    return isinstance(left, str) and isinstance(right, str) and left == right


def _match_text(start: Value, names: Value, exact: Value = None) -> Value:
    names, start = names if isinstance(names, tuple) else (names,), text(start).rstrip()
    return _find(np.array([text(name) == start if exact else text(name).startswith(start) for name in names])[:, None])


def _number_text(value: Value) -> str:
    if not isinstance(value, str) and not real(value).is_integer():
        raise UnevaluableError("only whole numbers are turned into text")
    return value if isinstance(value, str) else str(int(value))


def _format(template: Value, *arguments: Value) -> str:
    parts = re.split("%[dis]", text(template))
    if any("%" in part or "\\" in part for part in parts):
        raise UnevaluableError("sprintf is evaluated with %d and %s only")
    return "".join(part + item for part, item in zip(parts, [*map(_number_text, arguments), ""], strict=True))


def _normal_cdf(x: float, mean: float = 0.0, stdev: float = 1.0) -> float:
    return 0.5 * math.erfc((mean - x) / (stdev * math.sqrt(2)))


_SAME_IN_NUMPY = (
    "exp expm1 log1p cbrt abs sign sin cos tan sinh cosh tanh floor ceil real imag conj isnan isinf isfinite"
)
FUNCTIONS: Mapping[str, Callable[..., Value]] = {
    **{name: _elementwise(getattr(np, name)) for name in _SAME_IN_NUMPY.split()},
    **{name: _elementwise(getattr(np.emath, name)) for name in ("log", "log2", "log10", "sqrt")},
    **{f"a{name}": _elementwise(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: _each(getattr(math, name)) for name in ("erf", "erfc", "gamma", "atan2")},
    **{name: _along(getattr(np, name), keepdims=True) for name in ("sum", "prod", "mean", "median", "all", "any")},
    **{name: _along(getattr(np, name)) for name in ("cumsum", "cumprod")},
    **{name: _filled(value) for name, value in (("zeros", 0.0), ("ones", 1.0), ("true", True), ("false", False))},
    **{name: _filled(float(name)) for name in ("nan", "NaN", "inf", "Inf")},
    "pi": lambda: math.pi,
    "eps": lambda: math.ulp(1.0),
    "ln": _elementwise(np.emath.log),
    "power": _to_the,
    "fix": _elementwise(np.trunc),
    "round": _elementwise(lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x)),
    "mod": _elementwise(lambda x, y: np.where(y == 0, x, np.mod(x, y))),
    "rem": _elementwise(np.fmod),
    "max": _extreme(np.fmax),
    "min": _extreme(np.fmin),
    "gammaln": _each(math.lgamma),
    "normcdf": _each(_normal_cdf),
    "normpdf": _each(lambda x, mean=0.0, stdev=1.0: NormalDist(mean, stdev).pdf(x)),
    "norminv": _each(lambda p, mean=0.0, stdev=1.0: NormalDist(mean, stdev).inv_cdf(p)),
    "logncdf": _each(lambda x, mean=0.0, stdev=1.0: _normal_cdf(math.log(x), mean, stdev)),
    "lognpdf": _each(lambda x, mean=0.0, stdev=1.0: NormalDist(mean, stdev).pdf(math.log(x)) / x),
    "eye": lambda *sizes: simplify(np.eye(*_dimensions(*sizes))),
    "repmat": _repeat,
    "reshape": lambda value, *sizes: simplify(matrix(value).reshape(_dimensions(*sizes), order="F")),
    "linspace": lambda first, last, count=100.0: simplify(np.linspace(first, last, _dimensions(1.0, count)[1])),
    "diag": _diagonal,
    "inv": lambda value: simplify(np.linalg.inv(_square(value))),
    "det": lambda value: simplify(np.linalg.det(_square(value))),
    "chol": lambda value: simplify(np.linalg.cholesky(_square(value).T).T),
    "roots": _roots,
    "find": _find,
    "size": lambda value, axis=None: simplify(shape(value) if axis is None else shape(value)[int(axis) - 1]),
    "length": lambda value: float(max(shape(value)) if min(shape(value)) else 0),
    "numel": lambda value: float(math.prod(shape(value))),
    "isempty": lambda value: 0 in shape(value),
    "isreal": lambda value: not np.iscomplexobj(matrix(value)),
    "isfield": lambda value, name: isinstance(value, dict) and text(name) in value,
    "fieldnames": lambda value: tuple(dict(value)),
    "struct": lambda *pairs: dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True)),
    "strcmp": _same_text,
    "strmatch": _match_text,
    "strcat": lambda *parts: "".join(text(part).rstrip() for part in parts),
    "deblank": lambda value: text(value).rstrip(),
    "strtrim": lambda value: text(value).strip(),
    "char": text,
    "cellstr": lambda value: value if isinstance(value, tuple) else (text(value),),
    "num2str": _number_text,
    "int2str": _number_text,
    "sprintf": _format,
    "varlist_indices": lambda name, names: _match_text(name, names, "exact"),
    "optimset": lambda *settings: {},
    "optimoptions": lambda *settings: {},
    "filesep": lambda: "/",
    "fullfile": lambda *parts: "/".join(map(text, parts)),
    "isoctave": lambda: False,
}
