"""Predictive checks: statistics of the data against those of samples that the model simulates."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.bayes.analysis.draws import DRAWS
from pymc_dsge.bayes.analysis.loop import Loop
from pymc_dsge.core.arguments import flag
from pymc_dsge.core.observation import Observer
from pymc_dsge.core.simulation_smoother import draw_data
from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.solutions.forecast import result_attributes

Statistics = Mapping[str, Callable[[pd.DataFrame], Any]]


def _simulated(observer: Observer, periods: int, params: dict[str, float], rng: Any) -> dict[str, Floats]:
    return {"data": draw_data(observer, params, periods, rng)}


def _mean(values: Floats) -> Floats:
    """Over the periods that are not missing; NaN, silently, if there are none."""
    counts = (~np.isnan(values)).sum(axis=-2)
    return np.nansum(values, axis=-2) / np.where(counts > 0, counts, np.nan)


def _standard(samples: Floats, names: Sequence[str], means: bool) -> dict[str, Floats]:
    """`samples` is by sample, period and series."""
    centred = samples - _mean(samples)[:, None]
    std = np.sqrt(_mean(centred**2))
    scores = centred / np.where(std > 0, std, np.nan)[:, None]
    kinds = {"mean": _mean(samples)} if means else {}
    kinds |= {"std": std, "autocorr": _mean(scores[:, 1:] * scores[:, :-1])}
    found = {f"{kind}({name})": values[:, i] for kind, values in kinds.items() for i, name in enumerate(names)}
    for i, j in combinations(range(len(names)), 2):
        found[f"corr({names[i]}, {names[j]})"] = _mean(scores[..., [i]] * scores[..., [j]])[:, 0]
    return found


def _own(statistics: Statistics, samples: Floats, time: pd.Index, names: Sequence[str]) -> dict[str, Floats]:
    """The first sample is the data. A statistic is one number, or a Series such as one value for each column."""
    valid = ~np.isnan(samples).all(axis=(1, 2))
    found: dict[str, Floats] = {}
    for kind, function in statistics.items():
        results = [function(pd.DataFrame(sample, time, list(names))) for sample in samples[valid]]
        if np.ndim(results[0]) and not isinstance(results[0], pd.Series):
            raise DSGEError(
                f"The statistic '{kind}' must give a number or a Series, not a {type(results[0]).__name__}."
            )
        table = pd.DataFrame(results).set_axis(np.flatnonzero(valid)).reindex(range(len(samples)))
        found |= {f"{kind}({name})" if np.ndim(results[0]) else kind: table[name].to_numpy(float) for name in table}
    return found


def predictive_check(
    idata: Any = None, statistics: Statistics | None = None, *, differences: bool | None = None, **keywords: Any
) -> xr.Dataset:
    """p = P(T(simulated sample) ≥ T(data)) for statistics T. Near 0 or 1, the model fails to reproduce that feature.

    Each draw simulates a sample with the data's length and gaps. The statistics see what the likelihood sees: logs
    under `loglinear`, no presample, and demeaned series under `prefilter`.

    Parameters
    ----------
    idata, **keywords
        As in `posterior_irf`; ``group="prior"`` gives a prior predictive check.
    statistics
        Functions of a DataFrame by name, each giving a number or a Series. By default each series' mean, standard
        deviation and first autocorrelation, and the correlation of each pair.
    differences
        Whether to use first differences. By default only with ``init="diffuse"``, which leaves the level open.

    Returns
    -------
    xarray.Dataset
        `observed`, `replicated` and `p_value` over `statistic`, and the `simulated` samples in the units of the data.
    """
    if statistics is not None and not (isinstance(statistics, Mapping) and all(map(callable, statistics.values()))):
        raise DSGEError("statistics must map names to functions of a DataFrame, as in {'skew': pd.DataFrame.skew}.")
    loop = Loop(idata, **keywords)
    sample = loop.draws.observed("Predictive checks")
    observer, data = sample.observer, sample.observations
    differences = observer.options.init == "diffuse" if differences is None else flag("differences", differences)
    if len(data.time) - observer.options.presample - differences < 3:
        raise DataError("A predictive check needs at least three periods after the presample.")
    simulated = loop.run("Simulating samples", partial(_simulated, observer, len(data.time)))["data"]
    samples = np.concatenate([data.values[None], simulated.reshape(-1, *data.values.shape)])
    samples = sample.counted(np.where(np.isnan(data.values), np.nan, samples))
    samples = np.diff(samples, axis=1) if differences else samples
    if statistics:
        found = _own(statistics, samples, data.time[-samples.shape[1] :], data.names)
    else:
        found = _standard(samples, data.names, means=differences or not observer.options.prefilter)
    table = np.column_stack(list(found.values()))
    fields = {
        "observed": ("statistic", table[0]),
        "replicated": ((*DRAWS, "statistic"), table[1:].reshape(*simulated.shape[:2], -1)),
        "p_value": ("statistic", _mean(np.where(np.isnan(table[1:] - table[0]), np.nan, table[1:] >= table[0]))),
        "simulated": ((*DRAWS, "time", "observable"), simulated),
    }
    coords = {**loop.draws.coords, "statistic": list(found), "time": data.time, "observable": list(data.names)}
    return xr.Dataset(fields, coords, result_attributes(observer))
