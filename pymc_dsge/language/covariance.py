"""Sizes of shocks and measurement errors, as ``shocks`` blocks build them up."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from pymc_dsge.language.matlab.values import Unknown
from pymc_dsge.language.source import locate
from pymc_dsge.language.syntax import Position

Scalar: TypeAlias = float | Unknown


@dataclass(frozen=True)
class _Pair:
    """Dynare keeps a covariance, so a later change of a variance changes the correlation. `scale` is σ₁σ₂ then."""

    covariance: Scalar
    correlation: Scalar | None
    scale: Scalar
    position: Position | None


def _product(first: Scalar, second: Scalar) -> Scalar:
    return first if isinstance(first, Unknown) else second if isinstance(second, Unknown) else first * second


class Covariance:
    def __init__(self) -> None:
        self.stderr: dict[str, Scalar] = {}
        self._pairs: dict[tuple[str, str], _Pair] = {}

    def copy(self) -> "Covariance":
        twin = Covariance()
        twin.stderr, twin._pairs = dict(self.stderr), dict(self._pairs)
        return twin

    def clear(self, doubt: Unknown | None) -> None:
        self.stderr = dict.fromkeys(self.stderr, doubt) if doubt else {}
        self._pairs = dict.fromkeys(self._pairs, _Pair(doubt, doubt, doubt, None)) if doubt else {}

    def _key(self, first: str, second: str) -> tuple[str, str]:
        return (second, first) if (second, first) in self._pairs else (first, second)

    def _scale(self, first: str, second: str) -> Scalar:
        return _product(self.stderr.get(first, 0.0), self.stderr.get(second, 0.0))

    def set_correlation(self, first: str, second: str, value: Scalar, position: Position) -> None:
        scale = self._scale(first, second)
        self._pairs[self._key(first, second)] = _Pair(_product(value, scale), value, scale, position)

    def set_covariance(self, first: str, second: str, value: Scalar, position: Position | None) -> None:
        if first != second:
            if value != 0 or self._key(first, second) in self._pairs:
                self._pairs[self._key(first, second)] = _Pair(value, None, self._scale(first, second), position)
        elif isinstance(value, Unknown):
            self.stderr[first] = value
        else:
            negative = Unknown(f"a variance cannot be {value:g}", position, mistake=True)
            self.stderr[first] = negative if value < 0 else math.sqrt(value)

    def covariance(self, first: str, second: str) -> Scalar:
        if first == second:
            return self._scale(first, first)
        pair = self._pairs.get(self._key(first, second))
        return pair.covariance if pair else 0.0

    def paired(self) -> list[str]:
        """The names that have a covariance, given as such."""
        return [name for key, pair in self._pairs.items() if pair.correlation is None for name in key]

    def drifting(self, estimated: Collection[str]) -> Iterator[str]:
        """A warning for each covariance that Dynare would hold fixed while it estimates a standard deviation."""
        for (a, b), pair in self._pairs.items():
            fixed = pair.correlation is None and f"corr_{a}_{b}" not in estimated and f"corr_{b}_{a}" not in estimated
            if fixed and pair.covariance and pair.position and {f"stderr_{a}", f"stderr_{b}"} & set(estimated):
                message = (
                    f"While the sizes of '{a}' and '{b}' are estimated, their correlation stays fixed; Dynare would "
                    "fix this covariance. Write it with 'corr' to say that this is meant."
                )
                yield locate(pair.position, message)

    def sizes(self, preferred: Iterable[str]) -> dict[str, Scalar]:
        """``stderr_`` and ``corr_`` values. Of a pair's two possible names, one in `preferred` is used."""
        sizes, preferred = {f"stderr_{name}": value for name, value in self.stderr.items()}, set(preferred)
        for (first, second), pair in self._pairs.items():
            name = f"corr_{second}_{first}" if f"corr_{second}_{first}" in preferred else f"corr_{first}_{second}"
            sizes[name] = _correlation(pair, self._scale(first, second))
        return sizes


def _correlation(pair: _Pair, scale: Scalar) -> Scalar:
    if pair.correlation is not None and scale in (pair.scale, 0):
        value = pair.correlation
    elif isinstance(pair.covariance, Unknown) or pair.covariance == 0:
        value = pair.covariance
    elif isinstance(scale, Unknown):
        value = scale
    elif scale == 0:
        # A shock that a later block switches off takes its covariances with it.
        value = 0.0 if pair.scale else Unknown("a covariance needs two positive variances", pair.position, True)
    else:
        value = pair.covariance / scale
    if isinstance(value, Unknown):
        return value
    if abs(value) > 1 + 1e-12:
        return Unknown(f"it gives a correlation of {value:g}, outside -1 to 1", pair.position, mistake=True)
    return math.copysign(1.0, value) if abs(value) > 1 else value
