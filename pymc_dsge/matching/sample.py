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
from pymc_dsge.ops.samples import dated, multiplied


class DataMoments(NamedTuple):
    """To first order, the error in `values` is the mean of `influence`, by period and moment.

    There is no `influence` if a user's function gives one number for the whole sample.
    """

    values: Floats
    influence: Floats | None


def _averaged(terms: Floats, periods: int, name: str) -> tuple[float, Floats]:
    """The mean of the last periods' `terms`, and each period's part in its error.

    As in Dynare, a period that a lag leaves undefined counts at the mean. Missing data make the others count more.
    """
    known = ~np.isnan(terms)
    if not 0 < len(terms) <= periods or not known.any() or np.isinf(terms).any():
        raise DataError(
            f"The data give no value for {name}: it needs between 1 and {periods} finite terms. Check its lags against "
            "the length of the sample, and look for missing data."
        )
    mean, influence = terms[known].mean(), np.zeros(periods)
    influence[periods - len(terms) :][known] = (terms[known] - mean) / known.mean()
    return float(mean), influence


def _product(moments: MomentSet, series: Floats, place: int) -> tuple[float, Floats]:
    product, name, periods = moments.plan.product(place), written(moments.products[place]), series.shape[1]
    factors = dated(series, product) if product[-1][1] < periods else [np.zeros(0)]
    mean, influence = _averaged(multiplied(factors), periods, name)
    # Estimating the means adds to the error of a centred moment, unless it is a covariance.
    for left_out, (row, _) in enumerate(product if len(product) > 2 else ()):
        if moments.plan.centred[row]:
            slope = np.nanmean(multiplied(factors[:left_out] + factors[left_out + 1 :]))
            influence -= slope * _averaged(series[row], periods, name)[1]
    return mean, influence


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
        return DataMoments(values, None)
    slopes = [evaluate_adjoint(moments.tape, means, nothing, values, row)[0] for row in np.eye(len(values))]
    return DataMoments(values, np.transpose(np.array(slopes) @ columns))


@dataclass(frozen=True, eq=False)
class NeweyWest:
    """S = Γ_0 + Σ_j (1 − j/(lags + 1)) (Γ_j + Γ_j′), which is the variance of moving sums over lags + 1 periods."""

    influence: Floats
    lags: int

    def __call__(self, values: Floats, gap: Floats | float = 0.0) -> Floats:
        """Centred on the data's moments less `gap`."""
        terms = self.influence + gap
        sums = np.zeros((len(terms) + self.lags, terms.shape[1]))
        for lag in range(self.lags + 1):
            sums[lag : lag + len(terms)] += terms
        return sums / np.sqrt(len(terms) * (self.lags + 1))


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
