"""The exception tree. Every message names the place, the cause and the remedy."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class DSGEError(Exception):
    """Base of every error that bad input causes."""


class ModelSyntaxError(DSGEError):
    """The model text cannot be read, or uses something that is not supported."""


class SteadyStateError(DSGEError):
    """No steady state was found at these parameters."""


class DeterminacyError(DSGEError):
    """The model has no stable solution, or more than one."""


class DataError(DSGEError):
    """The data cannot be read, or do not fit the model."""


class DSGEWarning(UserWarning):
    """A result was computed, but may not be what was meant."""


# Frames that may stand between a user's line and a warning.
_BETWEEN = {"pymc_dsge", "pymc", "pytensor", "contextlib", "functools"}


def warn(message: str) -> None:
    """Issue a `DSGEWarning` at the user's own line, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in _BETWEEN:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DSGEWarning, stacklevel=level)


def listing(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests the nearest known name; empty if none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
