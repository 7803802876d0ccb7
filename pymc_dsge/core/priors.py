"""The rows of ``estimated_params`` as densities with bounds and initial values, without PyMC."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_dsge.core.prior_shapes import HALF_LINE, Beta, Normal, Shape, beta
from pymc_dsge.errors import DSGEError, did_you_mean, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.language.specification import Estimated, Specification

SHAPES = ("beta", "normal", "uniform", *HALF_LINE)


@dataclass(frozen=True)
class Prior:
    """One parameter's prior, cut to [`lower`, `upper`].

    `shape` is one of `SHAPES`, or ``"flat"`` for a row without a prior. `mean` and `stdev` describe the density before
    it is cut, as in Dynare's tables, and are NaN for a flat one. `initial` is strictly inside the bounds.
    """

    name: str
    shape: str
    mean: float
    stdev: float
    lower: float
    upper: float
    initial: float
    law: Shape
    jump_scale: float | None = None

    @property
    def mass(self) -> float:
        """The probability that the uncut density gives to the bounds' interval; 1 for a flat prior."""
        if self.shape == "flat":
            return 1.0
        _, at_lower, at_upper = self._tails
        return abs(at_upper - at_lower)

    def row(self, renormalize: bool = True) -> tuple[float, ...]:
        """This prior's row of the table in `kernels.priors`."""
        constant, *powers = self.law.coefficients
        constant -= math.log(self.law.width) + (math.log(self.mass) if renormalize else 0.0)
        return self.lower, self.upper, self.law.shift, self.law.width, constant, *powers

    def log_density(self, x: ArrayLike, renormalize: bool = True) -> Floats:
        """The log density at each `x`. That of a flat prior is 0 within its bounds."""
        from pymc_dsge.kernels.priors import log_density

        points = np.array(x, dtype=float)
        table = np.tile(self.row(renormalize), (points.size, 1))
        return log_density(table, points.ravel())[0].reshape(points.shape)

    def quantile(self, probability: ArrayLike) -> Any:
        """Quantiles of the cut density. A flat prior has them only between two finite bounds."""
        share = np.asarray(probability, dtype=float)
        if self.shape != "flat":
            upper, at_lower, at_upper = self._tails
            z = self.law.inverse_tail(at_lower + share * (at_upper - at_lower), upper)
            return np.clip(self.law.shift + self.law.width * z, self.lower, self.upper)
        if math.isinf(self.upper - self.lower):
            raise DSGEError(
                f"'{self.name}' has no prior and is not bounded on both sides, so it cannot be drawn. "
                "Give it a prior shape, or two bounds, in estimated_params."
            )
        return self.lower + share * (self.upper - self.lower)

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...] | None = None) -> Any:
        return self.quantile(rng.random(size))

    @cached_property
    def _tails(self) -> tuple[bool, float, float]:
        """Which tail measures the interval accurately, and its mass at each bound."""
        ends = (np.array([self.lower, self.upper]) - self.law.shift) / self.law.width
        upper = bool(self.law.tail(ends[0], False) > 0.5)
        at_lower, at_upper = self.law.tail(ends, upper)
        return upper, float(at_lower), float(at_upper)


def read_priors(specification: Specification, prior_trunc: float = 0.0) -> dict[str, Prior]:
    """Every estimated parameter's prior, in file order."""
    if "estimated" in specification.obstacles:
        raise DSGEError(specification.obstacles["estimated"])
    if not specification.estimated:
        raise DSGEError(
            f"{specification.source} has no estimated_params block, so it has no priors. "
            "Add one, or write the priors in PyMC."
        )
    calibration: Mapping[str, float] = {**specification.parameter_values, **specification.shock_sizes}
    rows = [row if row.name in specification.parameter_values else _shock_size(row) for row in specification.estimated]
    return {row.name: prior_of(row, calibration.get(row.name, math.nan), prior_trunc) for row in rows}


def _shock_size(row: Estimated) -> Estimated:
    """Standard deviations are positive and correlations lie in [−1, 1], whatever the row says."""
    lower, upper = (0.0, math.inf) if row.name.startswith("stderr_") else (-1.0, 1.0)
    return replace(row, lower=max(_given(row.lower, lower), lower), upper=min(_given(row.upper, upper), upper))


def prior_of(row: Estimated, calibrated: float = math.nan, prior_trunc: float = 0.0) -> Prior:
    """The prior of one row. `prior_trunc` is the mass cut from each tail, as in Dynare's option of that name.

    The initial value is the row's own, else the prior mean, else the `calibrated` value.
    """
    if not (isinstance(prior_trunc, Real) and 0 <= float(prior_trunc) < 0.5):
        raise DSGEError(f"prior_trunc is the mass cut from each tail, so it must be in [0, 0.5), not {prior_trunc!r}.")
    shape = (row.shape or "flat").removesuffix("_pdf")
    shape = "inv_gamma1" if shape == "inv_gamma" else shape
    try:
        law, mean, stdev = (Shape(), math.nan, math.nan) if row.shape is None else _law(shape, row)
        prior = Prior(row.name, shape, mean, stdev, *_bounds(row, law, prior_trunc), math.nan, law, row.jump_scale)
        if _given(row.jump_scale, 1.0) <= 0:
            raise DSGEError("its scale parameter must be positive")
        if prior.mass == 0:
            raise DSGEError(f"it has no mass between the bounds {prior.lower:g} and {prior.upper:g}. Widen them")
    except DSGEError as error:
        raise DSGEError(f"{row.position}: the {shape} prior of '{row.name}' is not valid: {error}.") from None
    return replace(prior, initial=_initial(row, prior, calibrated))


def _given(value: float | None, default: float = math.nan) -> float:
    return default if value is None or math.isnan(value) else value


def _law(shape: str, row: Estimated) -> tuple[Shape, float, float]:
    """The uncut density with its mean and standard deviation."""
    mean, stdev, third, fourth = map(_given, (row.mean, row.stdev, row.third, row.fourth))
    if shape not in SHAPES:
        raise DSGEError(f"the shapes are {', '.join(SHAPES)}.{did_you_mean(shape, SHAPES)}".removesuffix("."))
    if shape == "uniform" and not math.isnan(third + fourth):
        return _uniform(mean, stdev, third, fourth)
    if not math.isfinite(mean) or math.isnan(stdev):
        raise DSGEError("it needs a finite mean and a standard deviation")
    if stdev <= 0:
        raise DSGEError("its standard deviation must be positive. To fix a parameter, remove its row")
    if math.isinf(stdev) and not shape.startswith("inv_gamma"):
        raise DSGEError("only inverse gamma priors may have an infinite standard deviation")
    if shape == "normal":
        return Normal(mean, stdev), mean, stdev
    if shape == "uniform":
        return Beta(mean - math.sqrt(3) * stdev, math.sqrt(12) * stdev), mean, stdev
    if shape == "beta":
        return beta(mean, stdev, _given(third, 0.0), _given(fourth, 1.0)), mean, stdev
    shift = _given(third, 0.0)
    if not -math.inf < shift < mean:
        raise DSGEError(f"its mean {mean:g} must be above the start of its support, {shift:g} (the third parameter)")
    if math.isfinite(fourth):
        _warn(row, f"a {shape} prior has no fourth parameter, so {fourth:g} is ignored. To cut it, give an upper bound")
    return HALF_LINE[shape](mean - shift, stdev, shift), mean, stdev


def _uniform(mean: float, stdev: float, low: float, high: float) -> tuple[Shape, float, float]:
    if not 0 < high - low < math.inf:
        raise DSGEError(f"its support ({low:g}, {high:g}) must be a finite interval")
    implied = (low + high) / 2, (high - low) / math.sqrt(12)
    if any(abs(given - value) > 1e-3 * implied[1] for given, value in zip((mean, stdev), implied, strict=True)):
        raise DSGEError("its mean and standard deviation contradict its third and fourth parameters. Give one pair")
    return Beta(low, high - low), *implied


def _bounds(row: Estimated, law: Shape, prior_trunc: float) -> tuple[float, float]:
    """The interval common to the support, the row's bounds and the truncation."""
    intervals = [law.support, (_given(row.lower, -math.inf), _given(row.upper, math.inf))]
    if isinstance(law, Normal):
        intervals.append((_given(row.third, -math.inf), _given(row.fourth, math.inf)))
    if prior_trunc and row.shape is not None:
        low, high = (law.shift + law.width * float(law.inverse_tail(prior_trunc, upper)) for upper in (False, True))
        intervals.append((low, high))
    lower, upper = max(low for low, _ in intervals), min(high for _, high in intervals)
    if not lower < upper:
        hint = "" if row.shape else ". If the row is meant as a prior, its shape must end in _pdf, as in beta_pdf"
        raise DSGEError(f"its bounds and support leave nothing between {lower:g} and {upper:g}. Widen the bounds{hint}")
    return float(lower), float(upper)


def _initial(row: Estimated, prior: Prior, calibrated: float) -> float:
    if row.initial is not None and not math.isnan(row.initial) and not prior.lower <= row.initial <= prior.upper:
        _warn(row, f"the initial value {row.initial:g} is outside [{prior.lower:g}, {prior.upper:g}] and is not used")
    width = prior.upper - prior.lower
    for value in (_given(row.initial), prior.mean if row.shape else calibrated):
        if prior.lower < value < prior.upper:
            return float(value)
        if value in (prior.lower, prior.upper) and math.isfinite(value):
            # No point of the real line maps onto a bound.
            step = 1e-4 * min(width, _given(prior.stdev, math.inf), max(abs(value), 1.0))
            return value + step if value == prior.lower else value - step
    if row.shape or math.isfinite(width):
        return float(prior.quantile(0.5))
    raise DSGEError(
        f"{row.position}: '{row.name}' has no prior and no initial value within its bounds. "
        "Give it one in estimated_params or estimated_params_init."
    )


def _warn(row: Estimated, message: str) -> None:
    warn(f"{row.position}: '{row.name}': {message}.")
