"""MATLAB's operators, indexing and common functions on two-dimensional arrays. Misuse raises ValueError."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

MAX_ELEMENTS = 10_000_000
ALL = slice(None)

_ELEMENTWISE: dict[str, Callable] = {
    **{"+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal},
    **{"~=": np.not_equal, "&": np.logical_and, "|": np.logical_or},
}


def array(value: Any) -> np.ndarray:
    """A value as a matrix of floats."""
    if isinstance(value, str) or np.asarray(value).dtype.kind not in "fiub":
        raise ValueError("a number is needed where there is text")
    return np.atleast_2d(np.asarray(value, dtype=float))


def checked(*shape: float) -> tuple[int, ...]:
    """A shape that is safe to allocate."""
    if not math.prod(shape) <= MAX_ELEMENTS:
        raise ValueError(f"the result would have more than {MAX_ELEMENTS:,} elements")
    if any(size % 1 for size in shape):
        raise ValueError("sizes must be whole numbers")
    return tuple(max(int(size), 0) for size in shape)


def operate(operator: str, left: Any, right: Any) -> np.ndarray:
    """A binary operator."""
    a, b = array(left), array(right)
    if operator == "*" and a.size != 1 and b.size != 1:
        checked(len(a), b.shape[1])
        return a @ b
    if (operator == "/" and b.size != 1) or (operator == "^" and (a.size != 1 or b.size != 1)):
        raise ValueError(f"'{operator}' on matrices is not supported; use '.{operator}' to work element by element")
    if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
        raise ValueError(f"'{operator}' joins arrays of sizes {a.shape} and {b.shape}")
    checked(*np.broadcast_shapes(a.shape, b.shape))
    return _ELEMENTWISE["." + operator if operator in ("*", "/", "^") else operator](a, b)


def sequence(*bounds: Any) -> np.ndarray:
    """``first:last`` or ``first:step:last``."""
    first, *steps, last = (array(bound).item() for bound in bounds)
    [step] = steps or [1.0]
    [count] = checked(np.floor((last - first) / step + 1e-10) + 1 if step else 0)
    return first + step * np.arange(count)[None, :]


def concatenate(parts: Sequence[Any], axis: int) -> np.ndarray:
    """``[a; b]`` for axis 0 and ``[a, b]`` for axis 1."""
    blocks = [block for block in map(array, parts) if block.size]
    checked(sum(block.size for block in blocks))
    if len(sizes := sorted({block.shape[1 - axis] for block in blocks})) > 1:
        raise ValueError(f"the parts in brackets have {sizes[0]} and {sizes[1]} {'rows' if axis else 'columns'}")
    joined = np.concatenate(blocks, axis) if blocks else np.empty((0, 0))
    return joined.astype(bool) if all(np.asarray(part).dtype == bool for part in parts) else joined


def select(matrix: np.ndarray, subscripts: Sequence[Any]) -> np.ndarray:
    """``matrix(i)`` or ``matrix(i, j)``."""
    if len(subscripts) == 2:
        rows, columns = map(_positions, subscripts, matrix.shape)
        checked(len(rows), len(columns))
        return matrix[np.ix_(rows, columns)]
    [subscript] = subscripts
    chosen = matrix.ravel("F")[_positions(subscript, matrix.size)]
    if subscript is ALL:
        return chosen[:, None]
    if 1 not in subscript.shape and subscript.dtype != bool:
        return chosen.reshape(subscript.shape, order="F")
    like = matrix if 1 in matrix.shape and matrix.size != 1 else subscript
    return chosen[None, :] if len(like) == 1 else chosen[:, None]


def assign(matrix: np.ndarray, subscripts: Sequence[Any], value: np.ndarray) -> np.ndarray:
    """The matrix after ``matrix(subscripts) = value``, which can enlarge it, or delete from it with ``[]``."""
    if len(subscripts) == 1:
        if min(matrix.shape) > 1:
            flat = assign(matrix.reshape(-1, 1, order="F"), subscripts, value)
            return flat.reshape(matrix.shape, order="F")
        subscripts = [subscripts[0], array(1)] if len(matrix) > 1 else [array(1), subscripts[0]]
        deleted = 0 if len(matrix) > 1 else 1
    else:
        deleted = 0 if subscripts[1] is ALL else 1
    if value.shape == (0, 0):
        return np.delete(matrix, _positions(subscripts[deleted], matrix.shape[deleted]), deleted)
    rows, columns = (
        _positions(subscript, size or value.size if subscript is ALL else MAX_ELEMENTS)
        for subscript, size in zip(subscripts, matrix.shape, strict=True)
    )
    result = np.zeros(
        checked(max(len(matrix), rows.max(initial=-1) + 1), max(matrix.shape[1], columns.max(initial=-1) + 1))
    )
    result[: len(matrix), : matrix.shape[1]] = matrix
    shape = checked(len(rows), len(columns))
    if value.size != 1 and np.squeeze(value).shape != tuple(size for size in shape if size != 1):
        raise ValueError(f"an array of size {value.shape} is assigned to a part of size {shape}")
    result[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
    return result


def _positions(subscript: Any, size: int) -> np.ndarray:
    if subscript is ALL:
        return np.arange(size)
    flat = array(subscript).ravel("F")
    places = np.flatnonzero(flat) + 1 if subscript.dtype == bool else flat
    if len(wrong := places[~((places >= 1) & (places <= size) & (places == np.floor(places)))]):
        raise ValueError(f"the index {wrong[0]:g} is not a whole number from 1 to {size}")
    return places.astype(int) - 1


def _axis(x: np.ndarray, dimension: np.ndarray | None = None) -> int:
    return int(len(x) == 1) if dimension is None else [1, 2].index(dimension.item())


def _reduction(reduce: Callable, **options: Any) -> Callable:
    return lambda x, dimension=None: reduce(x, axis=_axis(x, dimension), keepdims=True, **options)


def _shape(sizes: Sequence[np.ndarray]) -> tuple[int, ...]:
    values = [size for part in sizes for size in part.ravel()] or [1]
    rows, columns = values * 2 if len(values) == 1 else values
    return checked(rows, columns)


def _reshape(x: np.ndarray, *sizes: np.ndarray) -> np.ndarray:
    rows, columns = (int(size) for part in sizes for size in (part.ravel() if part.size else [-1]))
    return x.reshape(rows, columns, order="F")


def _repmat(x: np.ndarray, *sizes: np.ndarray) -> np.ndarray:
    checked(x.size, *_shape(sizes))
    return np.tile(x, _shape(sizes))


def _detrend(x: np.ndarray, degree: np.ndarray | None = None) -> np.ndarray:
    if len(x) == 1:
        return _detrend(x.T, degree).T if x.size > 1 else 0 * x
    powers = np.vander(np.linspace(-1, 1, len(x)), 2 if degree is None else [0, 1, 2].index(degree.item()) + 1)
    return x - powers @ (np.linalg.pinv(powers) @ x)


def _filled(value: float) -> Callable:
    return lambda *sizes: np.full(_shape(sizes), value)


def _unary(function: Callable) -> Callable:
    """A second argument would be taken by NumPy as the place for the result."""
    return lambda x: function(x)


FUNCTIONS: dict[str, Callable] = {
    **{name: _unary(getattr(np, name)) for name in ["log", "log10", "exp", "sqrt", "abs", "isnan", "flipud", "fliplr"]},
    **{name: _reduction(getattr(np, name)) for name in ["mean", "nanmean", "sum", "median"]},
    **{name: _filled(value) for name, value in {"zeros": 0.0, "ones": 1.0, "nan": np.nan, "NaN": np.nan}.items()},
    **{name: _filled(value) for name, value in {"NA": np.nan, "inf": np.inf, "Inf": np.inf, "pi": np.pi}.items()},
    "std": _unary(_reduction(np.std, ddof=1)),
    "cumsum": lambda x, dimension=None: np.cumsum(x, _axis(x, dimension)),
    "diff": lambda x, order=None, dimension=None: np.diff(
        x, 1 if order is None or not order.size else min(int(order.item()), x.size), _axis(x, dimension)
    ),
    "demean": lambda x: x - x.mean(_axis(x), keepdims=True),
    "detrend": _detrend,
    "size": lambda x, dimension=None: array(x.shape if dimension is None else x.shape[_axis(x, dimension)]),
    "length": lambda x: array(max(x.shape) if x.size else 0),
    "numel": lambda x: array(x.size),
    "reshape": _reshape,
    "repmat": _repmat,
    "transpose": lambda x: x.T,
}
