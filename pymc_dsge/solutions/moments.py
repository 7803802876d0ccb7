"""Means and autocovariances, labelled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pymc_dsge.core.moments import without_rounding
from pymc_dsge.deferred import xr
from pymc_dsge.errors import listing, warn
from pymc_dsge.kernels.jit import Floats


def warn_if_nonstationary(variables: Sequence[str], stationary: np.ndarray) -> None:
    if not stationary.all():
        names = listing(name for name, holds in zip(variables, stationary, strict=True) if not holds)
        warn(
            f"A unit root makes {names} non-stationary, so their moments are NaN. The other variables' are right. "
            "Look at growth rates, or use hp_filter or bandpass_filter."
        )


def labelled_moments(variables: Sequence[str], mean: Floats, autocovariances: Floats) -> xr.Dataset:
    """From Γ[h, i, j] = Cov(y_i,t, y_j,t−h), for h from 0."""
    variance = without_rounding(np.diagonal(autocovariances[0]))
    std = np.sqrt(variance)
    correlations = autocovariances / np.outer(*[np.where(std > 0, std, np.nan)] * 2)
    return xr.Dataset(
        {
            "mean": ("variable", mean),
            "variance": ("variable", variance),
            "std": ("variable", std),
            "covariance": (("variable", "other"), autocovariances[0]),
            "correlation": (("variable", "other"), correlations[0]),
            "autocorrelation": (("lag", "variable"), np.diagonal(correlations[1:], axis1=1, axis2=2).copy()),
            "autocovariance": (("lag", "variable", "other"), autocovariances[1:]),
        },
        {"variable": list(variables), "other": list(variables), "lag": np.arange(1, len(autocovariances))},
    )
