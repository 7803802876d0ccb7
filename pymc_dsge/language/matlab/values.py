"""MATLAB values: a scalar is a Python number, a matrix a 2-D array, a cell array a tuple and a structure a dict."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pymc_dsge.language import limits
from pymc_dsge.language.source import locate
from pymc_dsge.language.syntax import Position

Value: TypeAlias = Any
ALL = slice(None)
EMPTY = np.zeros((0, 0))


@dataclass(frozen=True)
class Unknown:
    """A value that cannot be computed here, with the line where that first happened.

    A `mistake` would stop Dynare too. One that is `unset` would be NaN there.
    """

    cause: str
    position: Position | None = None
    mistake: bool = False
    unset: bool = False

    def explain(self, subject: str) -> str:
        """A message that shows the line."""
        remedy = "" if self.cause.endswith("?") else "." if self.mistake else ". Write its value in the file."
        message = f"{subject} cannot be computed{' from this line' * bool(self.position)}: {self.cause}{remedy}"
        return locate(self.position, message) if self.position else message


class UnevaluableError(Exception):
    def __init__(self, unknown: Unknown | str) -> None:
        self.unknown = Unknown(unknown) if isinstance(unknown, str) else unknown


@dataclass(frozen=True)
class Linked:
    """A matrix such as ``M_.params``, whose elements live elsewhere. They are numbered column by column."""

    shape: tuple[int, int]
    read: Callable[[int], Value]
    write: Callable[[int, Value], None]

    def places(self) -> np.ndarray:
        return np.arange(math.prod(self.shape), dtype=float).reshape(self.shape, order="F")

    def gather(self, places: Value) -> Value:
        places = matrix(places)
        return simplify(np.array([known(self.read(int(place))) for place in places.flat]).reshape(places.shape))

    def scatter(self, places: Value, value: Value) -> None:
        places = matrix(places).ravel("F")
        if not isinstance(value, Unknown) and (not is_numeric(value) or np.size(value) not in (1, places.size)):
            value = Unknown("the two sides of the assignment differ in size")
        items = [value] if isinstance(value, Unknown) else matrix(value).ravel("F").tolist()
        for number, place in enumerate(places):
            self.write(int(place), items[number % len(items)])


def known(value: Value) -> Value:
    if isinstance(value, Unknown):
        raise UnevaluableError(value)
    return value


def is_linked(value: Value, depth: int = 2) -> bool:
    """The deepest link is ``oo_.dr.ys``."""
    if isinstance(value, dict):
        return depth > 0 and any(is_linked(item, depth - 1) for item in value.values())
    return isinstance(value, Linked)


def detached(value: Value) -> Value:
    """A copy that no longer follows the model."""
    if isinstance(value, dict) and is_linked(value):
        return {name: detached(item) for name, item in value.items()}
    try:
        return value.gather(value.places()) if isinstance(value, Linked) else value
    except UnevaluableError as error:
        return error.unknown


def is_numeric(value: Value) -> bool:
    return isinstance(value, float | bool | complex | np.ndarray)


def matrix(value: Value) -> np.ndarray:
    if not is_numeric(known(value)):
        raise UnevaluableError("it computes with a value that is not a number")
    return np.atleast_2d(value)


def numbers(value: Value) -> np.ndarray:
    array = matrix(value)
    return array.astype(float) if array.dtype == bool else array


def simplify(value: Value) -> Value:
    """The standard form of a NumPy result."""
    array = np.atleast_2d(value)
    if array.ndim > 2:
        raise UnevaluableError("arrays of more than two dimensions are not evaluated")
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind not in "bc":
        array = array.astype(float, copy=False)
    return array.item() if array.size == 1 else array


def real(value: Value) -> float:
    if not isinstance(known(value), float | bool):
        raise UnevaluableError("its value is complex" if isinstance(value, complex) else "its value is not one number")
    return float(value)


def text(value: Value) -> str:
    value = value[0] if isinstance(value, tuple) and len(value) == 1 else value
    if not isinstance(known(value), str):
        raise UnevaluableError("it needs text where it has another value")
    return value


def truth(value: Value) -> bool:
    return bool(value) if isinstance(value, str) else matrix(value).size > 0 and bool(np.all(value))


def shape(value: Value) -> tuple[int, ...]:
    if isinstance(value, Linked):
        return value.shape
    if isinstance(value, str | tuple):
        return (1, len(value)) if isinstance(value, str) else (len(value), 1)
    return (1, 1) if isinstance(value, dict) else matrix(value).shape


def check_size(*lengths: float) -> None:
    if max(math.prod(lengths), *lengths) > limits.MATLAB_ARRAY:
        raise UnevaluableError(f"it makes an array past the limit of {limits.MATLAB_ARRAY:,} elements")


def _places(subscript: Value, length: int) -> np.ndarray:
    if subscript is ALL:
        return np.arange(length)
    flat = matrix(subscript).ravel("F")
    if flat.dtype == bool:
        return np.flatnonzero(flat)
    if not np.all((flat >= 1) & (flat == np.floor(flat))):
        raise UnevaluableError("an index is not a positive whole number")
    return flat.astype(int) - 1


def index(value: Value, subscripts: Sequence[Value]) -> Value:
    if isinstance(value, Linked):
        return value.gather(index(value.places(), subscripts))
    if isinstance(value, str | tuple):
        return _index_sequence(value, subscripts)
    array = matrix(value)
    if len(subscripts) != 1:
        rows, columns = map(_places, subscripts or (ALL, ALL), array.shape)
        check_size(rows.size, columns.size)
        return simplify(array[np.ix_(rows, columns)])
    (subscript,) = subscripts
    picked = array.ravel("F")[_places(subscript, array.size)]
    if subscript is not ALL and matrix(subscript).dtype != bool:
        like = shape(subscript)
        if array.size == 1 or 1 not in array.shape or 1 not in like:
            return simplify(picked.reshape(like, order="F"))
    return simplify(picked[None, :] if subscript is not ALL and array.shape[0] == 1 else picked[:, None])


def _index_sequence(value: str | tuple, subscripts: Sequence[Value]) -> Value:
    """Cell arrays have one dimension here. ``names(i, :)`` gives text, as when Dynare kept names in a matrix."""
    if len(subscripts) == 1:
        items = [value[place] for place in _places(subscripts[0], len(value))]
        return "".join(items) if isinstance(value, str) else tuple(items)
    if isinstance(value, tuple) and len(subscripts) == 2 and subscripts[1] is ALL:
        return text(_index_sequence(value, subscripts[:1]))
    raise UnevaluableError("text and cell arrays are evaluated in one dimension only")


def with_elements(old: Value, subscripts: Sequence[Value], value: Value) -> Value:
    """The matrix after ``old(subscripts) = value``, grown with zeros where needed."""
    array, new = numbers(old), numbers(value)
    if len(subscripts) == 1:
        places = _places(subscripts[0], array.size)
        length = int(places.max(initial=array.size - 1)) + 1
        if length > array.size and min(array.shape) > 1:
            raise IndexError("a matrix cannot grow by a single index")
        size = array.shape if length == array.size else (length, 1) if array.shape[0] > 1 else (1, length)
        where, new = np.unravel_index(places, size, order="F"), new.ravel("F")
    else:
        lengths = array.shape if array.size else [new.size if 1 in new.shape else n for n in new.shape]
        rows, columns = map(_places, subscripts, lengths)
        size = (max(array.shape[0], int(rows.max()) + 1), max(array.shape[1], int(columns.max()) + 1))
        where = np.ix_(rows, columns)
        new = new if new.size == 1 else new.reshape(rows.size, columns.size)
    check_size(*size)
    result = np.zeros(size, np.result_type(array, new))
    result[: array.shape[0], : array.shape[1]] = array
    result[where] = new
    return simplify(result)


def concatenate(rows: Sequence[Sequence[Value]]) -> Value:
    items = [item for row in rows for item in row if not (is_numeric(item) and np.size(item) == 0)]
    check_size(sum(math.prod(shape(item)) for item in items))
    if any(isinstance(item, tuple) for item in items):
        return sum((item if isinstance(item, tuple) else (item,) for item in items), ())
    if len(rows) == 1 and items and all(isinstance(item, str) for item in items):
        return "".join(items)
    blocks = [[matrix(item) for item in row if np.size(item)] for row in rows]
    return simplify(np.vstack([np.hstack(row) for row in blocks if row])) if items else EMPTY
