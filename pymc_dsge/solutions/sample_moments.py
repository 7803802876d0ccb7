"""The moments of a simulated path."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pymc_dsge.core.spectra import CycleFilter
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.solutions.moments import labelled_moments


def _cycles(path: Floats, cycle: CycleFilter) -> Floats:
    """The filter in the frequency domain. The line between the ends is taken out, so that they join without a jump."""
    joined = path - np.linspace(path[0], path[-1], len(path))
    gain = cycle.gain(2 * np.pi * np.fft.rfftfreq(len(path)))
    return np.fft.irfft(np.fft.rfft(joined, axis=0) * gain[:, None], len(path), axis=0)


def sample_moments(variables: Sequence[str], path: Floats, lags: int, cycle: CycleFilter | None) -> xr.Dataset:
    """`labelled_moments` of a path by period and variable, with `skewness` and excess `kurtosis`."""
    centred = path - path[0] if cycle is None else _cycles(path, cycle)
    centred = centred - centred.mean(axis=0)
    covariances = np.array([centred[lag:].T @ centred[: len(path) - lag] / len(path) for lag in range(lags + 1)])
    moments = labelled_moments(variables, path.mean(axis=0), covariances)
    scores = centred / np.where(moments["std"] > 0, moments["std"], np.nan)
    squares = scores**2
    shape = {"skewness": (squares * scores).mean(axis=0), "kurtosis": (squares**2).mean(axis=0) - 3}
    return moments.assign({name: ("variable", values) for name, values in shape.items()})
