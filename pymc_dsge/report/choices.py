"""Checks of the arguments that plots and results share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pymc_dsge.errors import DSGEError, did_you_mean

Names = str | Sequence[str] | None


def chosen(names: Names, known: Sequence[Any], kind: str) -> list[Any]:
    """One name or several, each once; None is all that are `known`."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    picked: list[Any] = list(dict.fromkeys(known if names is None else names if several else [names]))
    for name in picked:
        if name not in known:
            listed = f" There are: {', '.join(map(str, known))}." if len(known) <= 12 else ""
            raise DSGEError(f"There is no {kind} '{name}' here.{did_you_mean(str(name), map(str, known))}{listed}")
    if names is not None and not picked:
        raise DSGEError(f"Name at least one {kind}, or leave the argument out.")
    return picked


def one_name(name: str | None, known: Sequence[str], kind: str) -> str:
    if name is None and len(known) > 1:
        raise DSGEError(f"There are several {kind}s: {', '.join(known)}. Choose one with name=.")
    return chosen(name, known, kind)[0]


def probabilities(probs: float | Sequence[float]) -> list[float]:
    levels = np.atleast_1d(probs)
    if levels.ndim > 1 or levels.dtype.kind != "f" or not ((levels > 0) & (levels < 1)).all():
        raise DSGEError(f"The probability of a band must lie between 0 and 1, as in 0.9, not be {probs!r}.")
    return list(dict.fromkeys(levels.tolist()))
