"""The shocks' third and higher moments as users give them, turned into cumulants."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.symbolic.monomials import monomials
from pymc_dsge.symbolic.taylor.cumulants import first_groups

FACTOR = re.compile(r"\s*([^\W\d]\w*)\s*(?:\^\s*(\d{1,2})\s*)?")
HIGHEST_DEGREE = 12


def _monomial(text: Any, shocks: Sequence[str]) -> tuple[int, ...]:
    factors: list[int] = []
    for piece in str(text).replace("**", "^").split("*"):
        match = FACTOR.fullmatch(piece)
        if not (match and isinstance(text, str)):
            raise DSGEError(f"A key of shock_moments is a product of shocks, such as 'e^3' or 'e^2*u', not {text!r}.")
        if match[1] not in shocks:
            raise DSGEError(f"shock_moments has '{match[1]}', which is not a shock.{did_you_mean(match[1], shocks)}")
        factors += [shocks.index(match[1])] * int(match[2] or 1)
    if not 3 <= len(factors) <= HIGHEST_DEGREE:
        raise DSGEError(
            f"shock_moments takes products of 3 to {HIGHEST_DEGREE} shocks, not '{text}'. Shocks have mean zero, and "
            "their variances come from the shocks block or from stderr_ and corr_ in params."
        )
    return tuple(sorted(factors))


def read_cumulants(moments: Any, shocks: Sequence[str], covariance: Floats) -> list[Floats]:
    """The folded cumulants of degree 3 and up. Those of products that `moments` leaves out are zero."""
    if moments is None:
        return []
    if not isinstance(moments, Mapping):
        raise DSGEError("shock_moments must map products of shocks to their means, as in {'e^3': -1e-6}.")
    given = {_monomial(text, shocks): value for text, value in moments.items()}
    for text, value in moments.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise DSGEError(f"The moment of {text} must be a finite number, not {value!r}.")
    if len(given) < len(moments):
        raise DSGEError("shock_moments names one product twice. Keep one of them.")

    @cache
    def from_smaller_groups(product: tuple[int, ...]) -> float:
        return sum(cumulant(group) * moment(rest) for group, rest in first_groups(product) if rest)

    def moment(product: tuple[int, ...]) -> float:
        return cumulant(product) + from_smaller_groups(product)

    def cumulant(product: tuple[int, ...]) -> float:
        if len(product) == 2:
            return float(covariance[product])
        return float(given[product]) - from_smaller_groups(product) if product in given else 0.0

    for shock, name in enumerate(shocks):
        variance, third, fourth = covariance[shock, shock], moment((shock,) * 3), given.get((shock,) * 4)
        if fourth is not None and (fourth - variance**2) * variance < third**2 - 1e-9 * variance**3:
            raise DSGEError(
                f"No distribution has these moments of {name}: kurtosis is at least 1 + skewness². shock_moments takes "
                "E[e^3] and E[e^4] in the shock's own units, not skewness and kurtosis."
            )
    degrees = range(3, max(map(len, given), default=0) + 1)
    return [np.array([cumulant(tuple(row)) for row in monomials(len(shocks), d).tolist()]) for d in degrees]
