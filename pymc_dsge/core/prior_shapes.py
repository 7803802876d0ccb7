"""Dynare's prior shapes, found from a mean and a standard deviation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pymc_dsge.errors import DSGEError


@dataclass(frozen=True)
class Shape:
    """The law of x = shift + width · z. This base class is the improper flat density."""

    shift: float = 0.0
    width: float = 1.0

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def coefficients(self) -> tuple[float, float, float, float, float]:
        """The log density of z, as the last five columns of the table in `kernels.priors`."""
        return 0.0, 0.0, 0.0, 0.0, 0.0

    def tail(self, z: Any, upper: bool) -> Any:
        """The mass below `z`, or above it. Each tail has its own formula, which keeps small masses accurate."""
        raise NotImplementedError

    def inverse_tail(self, mass: Any, upper: bool) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Normal(Shape):
    @property
    def coefficients(self) -> tuple[float, float, float, float, float]:
        return -0.5 * math.log(2 * math.pi), 0.0, 0.0, 0.5, 2.0

    def tail(self, z: Any, upper: bool) -> Any:
        return special.ndtr(-z if upper else z)

    def inverse_tail(self, mass: Any, upper: bool) -> Any:
        return -special.ndtri(mass) if upper else special.ndtri(mass)


@dataclass(frozen=True)
class Beta(Shape):
    a: float = 1.0
    b: float = 1.0

    @property
    def support(self) -> tuple[float, float]:
        return self.shift, self.shift + self.width

    @property
    def coefficients(self) -> tuple[float, float, float, float, float]:
        return -special.betaln(self.a, self.b), self.a - 1, self.b - 1, 0.0, 0.0

    def tail(self, z: Any, upper: bool) -> Any:
        return (special.betaincc if upper else special.betainc)(self.a, self.b, np.clip(z, 0, 1))

    def inverse_tail(self, mass: Any, upper: bool) -> Any:
        return (special.betainccinv if upper else special.betaincinv)(self.a, self.b, mass)


@dataclass(frozen=True)
class PowerGamma(Shape):
    """z^power is Gamma(a, 1): the gamma (power 1), inverse gammas (−2 and −1) and Weibull (a = 1) laws."""

    a: float = 1.0
    power: float = 1.0

    @property
    def support(self) -> tuple[float, float]:
        return self.shift, math.inf

    @property
    def coefficients(self) -> tuple[float, float, float, float, float]:
        return math.log(abs(self.power)) - math.lgamma(self.a), self.a * self.power - 1, 0.0, 1.0, self.power

    def tail(self, z: Any, upper: bool) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            gamma = np.maximum(z, 0.0) ** self.power
        return (special.gammaincc if upper == (self.power > 0) else special.gammainc)(self.a, gamma)

    def inverse_tail(self, mass: Any, upper: bool) -> Any:
        gamma = (special.gammainccinv if upper == (self.power > 0) else special.gammaincinv)(self.a, mass)
        with np.errstate(divide="ignore", over="ignore"):
            return gamma ** (1 / self.power)


def beta(mean: float, stdev: float, low: float, high: float) -> Beta:
    if not -math.inf < low < mean < high < math.inf:
        raise DSGEError(
            f"its mean {mean:g} must lie inside a finite support, which is ({low:g}, {high:g}). "
            "The third and fourth parameters set the support"
        )
    largest = math.sqrt((mean - low) * (high - mean))
    if stdev >= largest:
        raise DSGEError(f"with mean {mean:g} its standard deviation must be below {largest:.6g}, not {stdev:g}")
    share, size = (mean - low) / (high - low), (largest / stdev) ** 2 - 1
    return Beta(low, high - low, share * size, (1 - share) * size)


def gamma(mean: float, stdev: float, shift: float) -> PowerGamma:
    return PowerGamma(shift, stdev**2 / mean, (mean / stdev) ** 2, 1.0)


def inverse_gamma1(mean: float, stdev: float, shift: float) -> PowerGamma:
    """A density on a standard deviation, whose square is inverse gamma. An infinite `stdev` gives a = 1."""

    def log_moment_ratio(excess: float) -> float:
        """log(E x² / (E x)²) at a = 1 + excess."""
        return 2 * math.log(special.poch(excess + 0.5, 0.5)) - math.log(excess)

    a = 1.0 if math.isinf(stdev) else 1 + _match(log_moment_ratio, stdev / mean, 1e-30, 1e14)
    return PowerGamma(shift, mean * float(special.poch(a - 0.5, 0.5)), a, -2.0)


def inverse_gamma2(mean: float, stdev: float, shift: float) -> PowerGamma:
    a = 2 + (mean / stdev) ** 2
    return PowerGamma(shift, mean * (a - 1), a, -1.0)


def weibull(mean: float, stdev: float, shift: float) -> PowerGamma:
    power = _match(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k), stdev / mean, 1e-2, 1e6)
    return PowerGamma(shift, mean / math.gamma(1 + 1 / power), 1.0, power)


def _match(log_moment_ratio: Callable[[float], float], variation: float, low: float, high: float) -> float:
    """The shape parameter at which the standard deviation is `variation` times the mean."""
    from scipy.optimize import brentq

    def gap(log_shape: float) -> float:
        return log_moment_ratio(math.exp(log_shape)) - math.log1p(variation**2)

    if gap(math.log(low)) * gap(math.log(high)) > 0:
        raise DSGEError(f"no such density has a standard deviation of {variation:g} times its mean. Use another shape")
    return math.exp(brentq(gap, math.log(low), math.log(high), xtol=1e-14))


#: Shapes on a half line, from the mean above its end, the standard deviation and that end.
HALF_LINE: Mapping[str, Callable[[float, float, float], PowerGamma]] = {
    "gamma": gamma,
    "inv_gamma1": inverse_gamma1,
    "inv_gamma2": inverse_gamma2,
    "weibull": weibull,
}
