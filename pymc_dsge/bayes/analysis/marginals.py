"""Each scalar in the posterior, beside its marginal prior."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

from pymc_dsge.bayes.analysis.record import group_of, records_of
from pymc_dsge.core.arguments import by_name
from pymc_dsge.core.priors import Prior, read_priors
from pymc_dsge.errors import DSGEError, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.model import Model
from pymc_dsge.report.choices import Names, chosen
from pymc_dsge.report.names import tex_names

PRIOR_DRAWS = 4000
BULK = (0.01, 0.98)


@dataclass(frozen=True)
class MarginalPrior:
    """`bulk` is the interval to plot. A `cut` prior has bounds that its mean and deviation do not reflect."""

    shape: str = ""
    mean: float = math.nan
    std: float = math.nan
    density: Callable[[Floats], Any] | None = None
    bulk: tuple[float, float] = (math.nan, math.nan)
    simulated: bool = False
    cut: bool = False


@dataclass(frozen=True)
class Marginal:
    """Element `index` of `variable`. `draws` is by chain and draw."""

    label: str
    variable: str
    index: tuple[int, ...]
    draws: Floats
    prior: MarginalPrior = MarginalPrior()
    tex: str | None = None
    long_name: str | None = None

    def within(self, values: Any) -> Any:
        """This element of an array whose last axes are the variable's."""
        return np.asarray(values)[cast(Any, (..., *self.index))]

    def at(self, mode: Any) -> float:
        params = by_name("mode", getattr(mode, "params", mode), "find_mode().params")
        return float(self.within(params[self.variable])) if self.variable in params else math.nan


def kernel_density(draws: Floats, x: Floats) -> Floats:
    """A Gaussian estimate with Silverman's bandwidth, reflected at the extreme draws to respect any bound."""
    draws = draws[np.isfinite(draws)]
    if not draws.size or not np.ptp(draws):
        return np.zeros_like(x)
    low, high = np.quantile(draws, [0.25, 0.75])
    spread, centred = min(draws.std(), (high - low) / 1.34 or np.inf), draws - draws.mean()
    # A slow chain has far fewer independent draws than its length, and would show its noise as bumps.
    memory = np.clip(centred[1:] @ centred[:-1] / (centred @ centred), 0, 0.99)
    width = 0.9 * spread * (draws.size * (1 - memory) / (1 + memory)) ** -0.2
    ends = max(draws.min(), low - 30 * spread), min(draws.max(), high + 30 * spread)
    counts, edges = np.histogram(draws, 1024, ends)
    smooth = gaussian_filter1d(counts / (draws.size * np.diff(edges)), width / (edges[1] - edges[0]), mode="reflect")
    return np.where((x >= ends[0]) & (x <= ends[1]), np.interp(x, (edges[1:] + edges[:-1]) / 2, smooth), 0.0)


def from_file(prior: Prior) -> MarginalPrior:
    if prior.shape == "flat":
        return MarginalPrior("flat")
    low, high = prior.quantile(BULK)
    density = lambda x: np.exp(prior.log_density(x))  # noqa: E731
    return MarginalPrior(prior.shape, prior.mean, prior.stdev, density, (low, high), cut=prior.mass < 0.999)


def from_draws(shape: str, draws: Floats) -> MarginalPrior:
    low, high = np.nanquantile(draws, BULK)
    mean, std = float(np.nanmean(draws)), float(np.nanstd(draws))
    return MarginalPrior(shape, mean, std, partial(kernel_density, draws.ravel()), (low, high), simulated=True)


def marginals(idata: Any, var_names: Names, model: Any) -> list[Marginal]:
    """By default the free variables of a PyMC model, and otherwise every variable of the posterior."""
    posterior = group_of(idata, "posterior")
    if posterior is None:
        raise DSGEError("There are no draws of the posterior. Pass the result of sample().")
    known = [str(name) for name in posterior.data_vars if "draw" in posterior[name].dims]
    block = None
    if not isinstance(model, Model):
        from pymc_dsge.bayes.analysis import graph_priors, graphs

        block = graphs.pymc_model(model, required=False)
    default = [name for name in known if not name.endswith("__")] if block is None else graph_priors.estimated(block)
    names = chosen(default if var_names is None else var_names, known, "variable of the posterior")
    found = [element for name in names for element in _elements(posterior[name].transpose("chain", "draw", ...))]
    if block is not None:
        found = [_named(entry, *place) for entry, place in zip(found, graph_priors.places(block, found), strict=True)]
        found = graph_priors.with_priors(block, found)
    elif model is not None:
        found = _with_file_priors(model, idata, found)
    return _with_stored_priors(group_of(None if isinstance(idata, xr.Dataset) else idata, "prior"), found)


def _elements(variable: xr.DataArray) -> Iterator[Marginal]:
    for index in np.ndindex(variable.shape[2:]):
        labels = ", ".join(str(variable[dim].values[i]) for dim, i in zip(variable.dims[2:], index, strict=True))
        label = f"{variable.name}[{labels}]" if index else str(variable.name)
        yield Marginal(label, str(variable.name), index, variable.values[(..., *index)].astype(float))


def _named(entry: Marginal, model: Model | None, parameter: str) -> Marginal:
    """With the TeX name of the parameter, if it has that parameter's plain name. Another country's would look alike."""
    if model is None or entry.label != parameter:
        return entry
    long_name = next((known.long_name for known in model.specification.parameters if known.name == parameter), None)
    return replace(entry, tex=tex_names(model.specification).get(parameter), long_name=long_name)


def _with_file_priors(model: Model, idata: Any, found: list[Marginal]) -> list[Marginal]:
    priors, records = read_priors(model.specification) if model.specification.estimated else {}, records_of(idata)
    if records:
        pairs = [(record["params"][name], name) for record in records.values() for name in record["file_priors"]]
        priors = {label: priors[name] for label, name in pairs if name in priors}
    found = [_named(entry, model, entry.label) for entry in found]
    return [replace(entry, prior=from_file(priors[entry.label])) if entry.label in priors else entry for entry in found]


def _with_stored_priors(stored: xr.Dataset | None, found: list[Marginal]) -> list[Marginal]:
    for place, entry in enumerate(found):
        if entry.prior.density is None and stored is not None and entry.variable in stored:
            draws = entry.within(stored[entry.variable].transpose("chain", "draw", ...))
            found[place] = replace(entry, prior=from_draws(entry.prior.shape, draws))
    if not any(entry.prior.shape or entry.prior.density for entry in found):
        message = (
            "The priors are not known. Pass the PyMC model as model=, or add prior draws to idata. "
            "A DSGE model knows only those of its estimated_params."
        )
        warn(message)
    return found
