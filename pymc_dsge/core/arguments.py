"""Checks of the plain arguments that many functions share. Each returns the value in Python's own type."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from pymc_dsge.errors import DSGEError


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DSGEError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(value)


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) < np.inf):
        raise DSGEError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Python would take the text "no" for true."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise DSGEError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def names_in(name: str, value: Any) -> tuple[Any, ...]:
    """A list of names, or one string of them."""
    if not isinstance(value, Iterable):
        raise DSGEError(f"{name} must be a name or a list of names, not {value!r}.")
    return tuple(value.replace(",", " ").split() if isinstance(value, str) else value)


def by_name(name: str, value: Any, example: str) -> dict[str, Any]:
    """Anything with keys, such as a Series; None is empty."""
    if not (value is None or hasattr(value, "keys")):
        if isinstance(getattr(value, "params", None), Mapping):
            raise DSGEError(f"{name} must map names to values, not be a {type(value).__name__}. Pass its .params.")
        raise DSGEError(f"{name} must map names to values, as in {example}, not be {value!r}.")
    return dict({} if value is None else value)
