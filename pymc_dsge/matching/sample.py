"""The moments in the data, and the sampling variance that weights and standard errors need.

A variance S is kept as a `spread` F with S = F′F. Moments in levels are nearly collinear, and S itself would lose
twice as many digits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.tape import evaluate, evaluate_adjoint
from pymc_dsge.matching.formulas import written
from pymc_dsge.matching.moments import MomentSet
from pymc_dsge.matching.predictions import Simulated
from pymc_dsge.ops.samples import dated, margins, multiplied


class DataMoments(NamedTuple):
    """To first order, the error in `values` is the mean of `influence`, by period and moment.

    There is no `influence` if a user's function gives one number for the whole sample. `aligned` is the same once the
    `_telescoping` terms are taken out, and `ends` is the spread of what those add at the sample's two ends.
    """

    values: Floats
    influence: Floats | None = None
    aligned: Floats | None = None
    ends: Floats | None = None


def _averaged(terms: Floats, periods: int, name: str, spare: int = 0) -> tuple[float, Floats]:
    """The mean of `terms`, which end `spare` periods early, and each period's part in its error.

    As in Dynare, a period that a lag leaves undefined counts at the mean. Missing data make the others count more.
    """
    known = ~np.isnan(terms)
    if not 0 < len(terms) <= periods or not known.any() or np.isinf(terms).any():
        raise DataError(
            f"The data give no value for {name}: it needs between 1 and {periods} finite terms. Check its lags against "
            "the length of the sample, and look for missing data."
        )
    mean, influence = terms[known].mean(), np.zeros(periods)
    influence[periods - spare - len(terms) : periods - spare][known] = (terms[known] - mean) / known.mean()
    return float(mean), influence


def _product(moments: MomentSet, series: Floats, place: int) -> tuple[float, Floats]:
    product, name, periods = moments.plan.product(place), written(moments.products[place]), series.shape[1]
    factors = dated(series, product)
    mean, influence = _averaged(multiplied(factors), periods, name, margins(product)[1])
    # Estimating the means adds to the error of a centred moment, unless it is a covariance.
    for left_out, (row, _) in enumerate(product if len(product) > 2 else ()):
        if moments.plan.centred[row]:
            slope = np.nanmean(multiplied(factors[:left_out] + factors[left_out + 1 :]))
            influence -= slope * _averaged(series[row], periods, name)[1]
    return mean, influence


def _telescoping(moments: MomentSet, series: Floats, place: int) -> tuple[Floats, Floats]:
    """The part of a product's influence that cancels over time, and samples of what is left of it at each end.

    With a mean μ, y·y(−1) has the term μ (y(−1) − y). It has no long-run variance, but a Bartlett kernel of L lags
    gives it one of order μ² Var(y) / L, which can dwarf the Var(y)² that informs about the dynamics.
    """
    product, periods = moments.plan.product(place), series.shape[1]
    factors, (first, spare) = dated(series, product), margins(product)
    cancelling, ends = np.zeros(periods), np.zeros((2, periods))
    for left_out, (row, lag) in enumerate(product if first + spare else ()):
        slope = np.nanmean(multiplied(factors[:left_out] + factors[left_out + 1 :]))
        term = np.nan_to_num(slope * (series[row] - np.nanmean(series[row])))
        cancelling[first : periods - spare] += term[first - lag : periods - spare - lag]
        cancelling -= term
        ends[0] += sum(np.roll(term, -step) for step in range(first - lag))
        ends[1] += sum(np.roll(term, step) for step in range(spare + lag))
    return cancelling, ends.ravel() / periods


def data_moments(moments: MomentSet, data: Floats) -> DataMoments:
    series, periods = moments.plan.series(data), len(data)
    parts: list[tuple[float, Floats | None]] = [_product(moments, series, j) for j in range(len(moments.products))]
    for function in moments.functions.values():
        found = function.observed(data)
        parts.append(_averaged(found, periods, f"'{function.label}'") if found.ndim else (float(found), None))
    means, nothing = np.array([mean for mean, _ in parts]), np.zeros(0)
    (values,) = evaluate(moments.tape, means, nothing)
    if undefined := [label for label, value in zip(moments.labels, values, strict=True) if not np.isfinite(value)]:
        raise DataError(
            f"In the data, {', '.join(undefined)} is not finite. Look for constant series and for missing values, "
            "which a function skips only if it returns a series."
        )
    columns = [influence for _, influence in parts if influence is not None]
    if len(columns) < len(parts):
        return DataMoments(values)
    slopes = np.transpose([evaluate_adjoint(moments.tape, means, nothing, values, e)[0] for e in np.eye(len(values))])
    influence = np.transpose(columns)
    cancelling, ends = np.zeros(influence.shape), np.zeros((2 * periods, len(parts)))
    for place in range(len(moments.products)):
        cancelling[:, place], ends[:, place] = _telescoping(moments, series, place)
    aligned = influence - cancelling + cancelling.mean(axis=0)
    return DataMoments(values, influence @ slopes, aligned @ slopes, ends @ slopes)


@dataclass(frozen=True, eq=False)
class NeweyWest:
    """S = Γ_0 + Σ_j (1 − j/(lags + 1)) (Γ_j + Γ_j′), which is the variance of moving sums over lags + 1 periods."""

    influence: Floats
    lags: int
    ends: Floats | None = None

    def __call__(self, values: Floats, gap: Floats | float = 0.0) -> Floats:
        """Centred on the data's moments less `gap`."""
        terms = self.influence + gap
        sums = np.zeros((len(terms) + self.lags, terms.shape[1]))
        for lag in range(self.lags + 1):
            sums[lag : lag + len(terms)] += terms
        spread = sums / np.sqrt(len(terms) * (self.lags + 1))
        return spread if self.ends is None else np.vstack([spread, self.ends])


class Replicated:
    """S = T × the variance of the moments across simulated samples of T periods, at the parameters' `values`."""

    def __init__(self, prediction: Simulated, periods: int, replications: int, seed: int, bounded: bool) -> None:
        self.prediction, self.periods, self.seed, self.bounded = prediction, periods, seed, bounded
        self.replications, count = replications, len(prediction.moments.labels)
        self._last: tuple[bytes, Floats] | None = None
        if replications < count + 3:
            raise DSGEError(f"The variance of {count} moments needs replications well above {count + 2}.")

    def __call__(self, values: Floats, gap: Floats | float = 0.0) -> Floats:
        last = self._last
        if last is None or last[0] != values.tobytes():
            last = self._last = values.tobytes(), self._spread(values)
        return last[1]

    def _spread(self, values: Floats) -> Floats:
        generator, linked = np.random.default_rng(self.seed), self.prediction.linked()
        draws = (self.prediction.draws(self.periods, generator, self.bounded) for _ in range(self.replications))
        samples = np.array([linked.forward(values, *arrays).value for arrays in draws])
        if failed := int((~np.isfinite(samples)).any(axis=1).sum()):
            raise DSGEError(
                f"The moments are not finite in {failed} of {len(samples)} simulated samples, so they have no "
                "variance. If paths explode, use pruning=True."
            )
        # With this divisor the inverse of S is unbiased, and the inverse is what weights and tests use.
        return (samples - samples.mean(axis=0)) * np.sqrt(self.periods / (len(samples) - samples.shape[1] - 2))


@dataclass(frozen=True, eq=False)
class Known:
    """A variance that the user gave."""

    spread: Floats

    def __call__(self, values: Floats, gap: Floats | float = 0.0) -> Floats:
        return self.spread
