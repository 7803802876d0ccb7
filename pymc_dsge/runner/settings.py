"""The kinds of value that a command's option takes. Each reader raises a `ValueError` that says what it needs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from pymc_dsge.language.options import Option


class Setting(NamedTuple):
    read: Callable[[Option], Any]
    default: Any = None


def items(value: Option) -> tuple[Option, ...]:
    """A list with its ranges spelt out; a single value is a list of one."""
    if isinstance(value, tuple):
        return tuple(item for entry in value for item in items(entry))
    return tuple(value) if isinstance(value, range) else (value,)


def as_written(value: Option) -> str:
    if isinstance(value, range):
        return f"{value.start}:{value.stop - 1}"
    return f"[{', '.join(map(as_written, value))}]" if isinstance(value, tuple) else str(value)


def _checked(default: Any, needs: str, holds: Callable[[Any], bool], convert: Callable[[Any], Any]) -> Setting:
    def read(value: Option) -> Any:
        # To MATLAB, a list of one number is that number.
        value = value[0] if isinstance(value, tuple) and len(value) == 1 else value
        if not holds(value):
            raise ValueError(needs)
        return convert(value)

    return Setting(read, default)


def _is_number(value: Option) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def flag(default: bool = False) -> Setting:
    return _checked(default, "0 or 1, or no value", lambda value: value in (0, 1), bool)


def whole(default: int | None = None, least: int = 0) -> Setting:
    def holds(value: Any) -> bool:
        return _is_number(value) and least <= value < math.inf and value == int(value)

    return _checked(default, f"one whole number, {least} or more", holds, int)


def positive(default: float | None = None, zero: bool = False, below: float = math.inf) -> Setting:
    def holds(value: Any) -> bool:
        return _is_number(value) and (value > 0 or (zero and value == 0)) and value < below

    needs = "a positive number" + (f" below {below:g}" if below < math.inf else "") + (", or zero" if zero else "")
    return _checked(default, needs, holds, float)


def choice(default: Any, *allowed: str | int) -> Setting:
    def plain(value: Option) -> Option:
        return value.lower() if isinstance(value, str) else value

    needs = ("one of " if len(allowed) > 1 else "") + ", ".join(map(str, allowed))
    return _checked(default, needs, lambda value: plain(value) in allowed, plain)


def text(default: str | None = None) -> Setting:
    return _checked(default, "a name", lambda value: isinstance(value, str) or _is_number(value), str)


def anything() -> Setting:
    return Setting(lambda value: value)


def several(each: Setting, default: tuple[Any, ...] = ()) -> Setting:
    def read(value: Option) -> tuple[Any, ...]:
        try:
            return tuple(map(each.read, items(value)))
        except ValueError as error:
            raise ValueError(f"a list in which each entry is {error}") from None

    return Setting(read, default)


def switched(on: Any, otherwise: Setting) -> Setting:
    """An option that may stand alone, which means `on`, or take a value."""

    def read(value: Option) -> Any:
        return (on if value else otherwise.default) if isinstance(value, bool) else otherwise.read(value)

    return Setting(read, otherwise.default)
