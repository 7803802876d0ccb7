"""Attributes that netCDF cannot hold, or would give back as another type, kept as JSON."""

import datetime
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_dsge.errors import warn

PACKED = "pymc_dsge_attrs"
# netCDF readers act on these, and would change the numbers or drop the attribute.
_CONVENTIONAL = {"units", "calendar", "coordinates", "dtype", "scale_factor", "add_offset", "missing_value", "bounds"}


def pack(attrs: Mapping) -> dict[str, Any]:
    """Text and numbers stay visible to other netCDF readers; the rest go into one JSON attribute."""
    native = {key: value for key, value in attrs.items() if _is_native(key, value)}
    rest = {key: value for key, value in attrs.items() if key not in native}
    return native | {PACKED: json.dumps(_encode(rest))} if rest else native


def unpack(attrs: Mapping) -> dict[Any, Any]:
    """The inverse of `pack`."""
    native = {key: value.item() if isinstance(value, np.generic) else value for key, value in attrs.items()}
    packed = native.pop(PACKED, None)
    return native if packed is None else native | _decode(json.loads(packed))


def _is_native(key: Any, value: Any) -> bool:
    if not (isinstance(key, str) and key.isidentifier() and key[0].islower()) or key in _CONVENTIONAL:
        return False
    if type(value) is str:
        return value.isprintable() and value != ""
    return type(value) is float or (type(value) is int and abs(value) < 2**63)


def _encode(value: Any) -> Any:
    """Every JSON object is ``{type: content}``, so that users' dictionaries cannot be mistaken for a tag."""
    if isinstance(value, datetime.date | np.datetime64):
        return {"timestamp": pd.Timestamp(value).isoformat()}
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(entry) for entry in value]
    if isinstance(value, tuple | set):
        return {"tuple" if isinstance(value, tuple) else "set": [_encode(entry) for entry in value]}
    if isinstance(value, Mapping):
        return {"dict": [[_encode(key), _encode(entry)] for key, entry in value.items()]}
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, np.ndarray):
        return {"array": [value.dtype.str, value.shape, _encode(value.ravel().tolist())]}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    warn(f"An attribute of type {type(value).__name__} is saved as text.")
    return str(value)


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    [(tag, content)] = value.items()
    content = _decode(content)
    if tag == "array":
        dtype, shape, entries = content
        return np.array(entries, dtype=dtype).reshape(shape)
    if tag == "complex":
        return complex(*content)
    return {"timestamp": pd.Timestamp, "tuple": tuple, "set": set, "dict": dict}[tag](content)
