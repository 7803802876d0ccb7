"""Statistics of a path in a PyTensor graph: its Hodrick–Prescott cycle, and the means of products of dated series.

The same functions serve observed data, in which NaN marks a missing value.
"""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from pymc_dsge.core.spectra import read_filter
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats, Ints
from pymc_dsge.ops.base import KernelOp, Tensor


def _cycle(series: Floats, smoothing: float) -> Floats:
    """The trend solves (S + λ K′K) trend = S series, where S selects the observed periods and K differences twice."""
    from scipy.linalg import solveh_banded

    observed = np.isfinite(series)
    if observed.sum() < 3:
        return np.full(len(series), np.nan)
    inner, bands = np.full(len(series) - 2, smoothing), np.zeros((3, len(series)))
    bands[0] = np.convolve(inner, [1, 4, 1]) + observed
    bands[1, :-1], bands[2, :-2] = np.convolve(inner, [-2, -2]), inner
    centred = series - series[observed].mean()
    return centred - solveh_banded(bands, np.where(observed, centred, 0.0), lower=True, check_finite=False)


def filter_series(smoothing: float, series: Floats) -> tuple[Floats]:
    return (_cycle(series, smoothing),)


def filter_series_adjoint(smoothing: float, series: Floats, cycle: Floats, weights: Floats) -> tuple[Floats]:
    """The filter's matrix is symmetric."""
    return (np.nan_to_num(_cycle(np.where(np.isfinite(cycle), weights, np.nan), smoothing)),)


def hp_cycle(series: Any, smoothing: float = 1600) -> Tensor:
    """The series less the trend τ that minimises Σ (y − τ)² + smoothing Σ (Δ²τ)², as a tensor with its exact gradient.

    `series` is a vector, as a tensor or an array. Missing values stay NaN, and the trend passes over them.
    """
    series, cycle = pt.as_tensor_variable(series), read_filter(smoothing, None)
    if series.ndim != 1 or cycle is None:
        raise DSGEError("hp_cycle takes one series, as a vector, and a positive smoothing parameter such as 1600.")
    return KernelOp(filter_series, filter_series_adjoint, cycle.smoothing, [series.type.shape])(series)


class ProductPlan(NamedTuple):
    """Series i is column `sources[i]` of the path: its cycle if it has a `smoothing`, else demeaned if `centred`.

    Product j has the factors `starts[j]` to `starts[j + 1]`, each a row (series, lag) of `factors`.
    """

    sources: Ints
    smoothing: Floats
    centred: Ints
    starts: Ints
    factors: Ints

    def product(self, place: int) -> list[list[int]]:
        return self.factors[self.starts[place] : self.starts[place + 1]].tolist()

    @property
    def span(self) -> int:
        """The most periods that any product loses."""
        return max((sum(margins(self.product(place))) for place in range(len(self.starts) - 1)), default=0)

    def transform(self, place: int, series: Floats) -> Floats:
        if self.smoothing[place]:
            return _cycle(series, self.smoothing[place])
        observed = series[np.isfinite(series)] if self.centred[place] else ()
        return series - np.mean(observed) if len(observed) else series

    def series(self, path: Floats) -> Floats:
        """A row for each series."""
        return np.array([self.transform(place, path[:, source]) for place, source in enumerate(self.sources)])


def margins(factors: list[list[int]]) -> tuple[int, int]:
    """The periods that a product's lags leave undefined at the start, and its leads at the end."""
    lags = [0, *(lag for _, lag in factors)]
    return max(lags), -min(lags)


def dated(series: Floats, factors: list[list[int]]) -> list[Floats]:
    """Views of a product's factors, over the periods in which all of them exist."""
    first, spare = margins(factors)
    return [series[row, first - lag :][: max(0, series.shape[1] - first - spare)] for row, lag in factors]


def multiplied(factors: list[Floats]) -> Any:
    product: Any = 1.0
    for factor in factors:
        product = product * factor
    return product


def product_means(plan: ProductPlan, path: Floats) -> tuple[Floats, Floats]:
    """The products' means in a complete path, and the series."""
    series = plan.series(path)
    terms = (multiplied(dated(series, plan.product(place))) for place in range(len(plan.starts) - 1))
    return np.array([term.sum() / len(term) for term in terms]), series


def product_means_adjoint(
    plan: ProductPlan, path: Floats, means: Floats, series: Floats, weights: Floats
) -> tuple[Floats]:
    series_bar, path_bar = np.zeros(series.shape), np.zeros(path.shape)
    if not np.isfinite(means).all():
        return (path_bar,)
    touched: set[int] = set()
    for place in np.flatnonzero(weights).tolist():
        product = plan.product(place)
        factors = dated(series, product)
        for left_out, factor_bar in enumerate(dated(series_bar, product)):
            factor_bar += weights[place] / len(factor_bar) * multiplied(factors[:left_out] + factors[left_out + 1 :])
        touched.update(row for row, _ in product)
    for row in touched:
        # Both transforms are symmetric matrices.
        path_bar[:, plan.sources[row]] += plan.transform(row, series_bar[row])
    return (path_bar,)


def sample_products(plan: ProductPlan, path: Tensor) -> Tensor:
    shapes = [(len(plan.starts) - 1,), (len(plan.sources), None)]
    return KernelOp(product_means, product_means_adjoint, plan, shapes, saved=1)(path)[0]
