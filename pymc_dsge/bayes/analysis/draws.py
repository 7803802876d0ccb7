"""Draws of a DSGE model's parameters, from ArviZ data and either the PyMC model or the DSGE model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.bayes.analysis.record import group_of, records_of
from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.observation import Observer
from pymc_dsge.core.parameters import as_mapping
from pymc_dsge.core.priors import read_priors
from pymc_dsge.errors import DataError, DSGEError, listing, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.model import Model
from pymc_dsge.parallel import RandomSeed
from pymc_dsge.report.choices import one_name
from pymc_dsge.solutions.forecast import observer_without_data
from pymc_dsge.solutions.sample import Sample, select

DRAWS = ("chain", "draw")
DEFAULT_DRAWS = 1000
WINDOW = ("observables", "first_obs", "nobs")


@dataclass(frozen=True, eq=False)
class Draws:
    """`values` is by chain, draw and parameter. `coords` has the labels of the chains and draws that were kept."""

    model: Model
    observer: Observer
    sample: Sample | None
    names: tuple[str, ...]
    values: Floats
    coords: dict[str, np.ndarray]

    def observed(self, what: str) -> Sample:
        if self.sample is None:
            raise DataError(f"{what} need data. Pass data=, or a PyMC model whose DSGE variable is observed.")
        return self.sample


def read_draws(
    idata: Any,
    random_seed: RandomSeed,
    *,
    model: Any = None,
    name: str | None = None,
    data: Any = None,
    params: Mapping[str, Any] | None = None,
    draws: int | None = DEFAULT_DRAWS,
    group: str = "posterior",
    **options: Any,
) -> Draws:
    """The keywords are those that `posterior_irf` documents."""
    count, given = None if draws is None else whole_number("draws", draws), as_mapping(params)
    stored = group_of(idata, group)
    if stored is None and group != "prior":
        raise DSGEError(f"There are no draws of the {group}. Pass the result of sample(), or group='prior'.")
    kept = xr.Dataset(coords={"chain": [0], "draw": range(count or DEFAULT_DRAWS)}) if stored is None else stored
    kept, fresh = _thinned(kept, count), stored is None
    if isinstance(model, Model):
        record = _record(records_of(idata), name)
        values = (
            _file_prior(model, record, given, kept, random_seed) if fresh else _stored(model, record, given, kept, name)
        )
        recorded = FilterOptions(**record.get("options", {}))
        observer, sample = _observer(model.compiled, recorded.changed(options), data), None
    else:
        model, values, observer, sample = _from_pymc(model, name, kept, fresh, random_seed)
        observer, sample = _changed(observer, sample, options, data)
    values |= {key: _aligned(key, value, kept) for key, value in given.items()}
    model.compiled.parameters.plan(list(values), observer.names)
    table = np.empty((kept.sizes["chain"], kept.sizes["draw"], len(values)))
    for column, value in enumerate(values.values()):
        table[..., column] = value
    coords = {dim: kept[dim].values for dim in DRAWS}
    return Draws(model, observer, sample if data is None else select(observer, data), tuple(values), table, coords)


def _thinned(draws: xr.Dataset, count: int | None) -> xr.Dataset:
    """At most `count` draws, evenly spaced and equally many from each chain, so that R̂ and ESS still apply."""
    chains, length = draws.sizes["chain"], draws.sizes["draw"]
    draws = draws.assign_coords({dim: draws[dim].values for dim in DRAWS})
    if count is None or count >= chains * length:
        return draws
    each = max(1, count // chains)
    return draws.isel(chain=slice(count), draw=np.arange(1, each + 1) * length // each - 1)


def _aligned(name: str, value: Any, draws: xr.Dataset) -> Any:
    """A number, or values by chain and draw."""
    try:
        if not isinstance(value, xr.DataArray):
            return float(value)
        picked = value.sel({dim: draws[dim].values for dim in value.dims if dim in DRAWS})
        return picked.variable.set_dims(DRAWS).values
    except (TypeError, ValueError, KeyError):
        raise DSGEError(f"'{name}' must be a number, or a DataArray with one value for each chain and draw.") from None


def _observer(compiled: CompiledModel, options: FilterOptions, data: Any) -> Observer:
    return (observer_without_data if data is None else Observer)(compiled, options)


def _from_pymc(model: Any, name: str | None, draws: xr.Dataset, fresh: bool, random_seed: RandomSeed) -> Any:
    from pymc_dsge.bayes.analysis import graphs

    block = graphs.pymc_model(model)
    term = graphs.term_of(block, name)
    if fresh:
        drawn = graphs.draw_from_prior(block, [term.values], draws.sizes["draw"], random_seed)[0]
        values = dict(zip(term.names, drawn.T, strict=True))
    else:
        values = graphs.evaluate(block, term.params, draws)
    return term.model, {key: values[key] for key in term.names}, term.observer, term.sample


def _changed(observer: Observer, sample: Sample | None, options: Mapping[str, Any], data: Any) -> Any:
    """A DSGE variable's filter options with some replaced."""
    if not options:
        return observer, sample
    changed = _observer(observer.compiled, observer.options.changed(options), data)
    if sample is None or data is not None:
        return changed, None
    if cut := [key for key in WINDOW if key in options]:
        raise DSGEError(f"The PyMC model only has the sample that it was given. To change {cut[0]}, pass data= too.")
    return changed, Sample(changed, sample.observations)


def _record(records: Mapping[str, dict[str, Any]], name: str | None) -> dict[str, Any]:
    return records[one_name(name, list(records), "DSGE variable")] if records else {}


def _stored(
    model: Model, record: Mapping[str, Any], given: Mapping[str, Any], draws: xr.Dataset, name: str | None
) -> dict[str, Any]:
    sources = record["params"] if record else _by_name(model, given, draws, name)
    sources = {key: source for key, source in sources.items() if key not in given}
    if missing := [source for source in sources.values() if isinstance(source, str) and source not in draws]:
        raise DSGEError(f"The draws lack {listing(missing)}. Pass the PyMC model as model=, or values as params=.")
    if wide := [s for s in sources.values() if isinstance(s, str) and not set(draws.variables[s].dims) <= {*DRAWS}]:
        raise DSGEError(f"The draws of {listing(wide)} are not scalars. Pick an element, and pass it in params=.")
    return {key: draws.variables[s].set_dims(DRAWS).values if isinstance(s, str) else s for key, s in sources.items()}


def _by_name(model: Model, given: Mapping[str, Any], draws: xr.Dataset, name: str | None) -> dict[str, str]:
    """Without a record, a variable of the draws is the parameter of the same name, after any prefix ``name::``."""
    sources, unused = {}, []
    for label in sorted(map(str, draws.data_vars), key=lambda label: "::" in label):
        key = label.removeprefix(f"{name}::")
        try:
            model.compiled.parameters.value(key)
            sources[key] = label
        except DSGEError:
            unused += [] if label.endswith("__") else [label]
    remedy = "Pass the PyMC model as model=, call record_parameters() before saving, or give their values as params=."
    if not sources and not given:
        raise DSGEError(f"None of the draws ({listing(unused)}) is named after a parameter of the model. {remedy}")
    if unused and not given:
        message = f"The draws of {listing(unused)} are not parameters of the model. Any that were computed from them"
        warn(f"{message} keep the file's values here. {remedy}")
    return sources


def _file_prior(
    model: Model, record: Mapping[str, Any], given: Mapping[str, Any], draws: xr.Dataset, random_seed: RandomSeed
) -> dict[str, Any]:
    sources = {key: source for key, source in record.get("params", {}).items() if key not in given}
    if own := [key for key, source in sources.items() if isinstance(source, str) and key not in record["file_priors"]]:
        raise DSGEError(f"The priors of {listing(own)} were written in PyMC. Pass the PyMC model as model=.")
    priors, rng = read_priors(model.specification), np.random.default_rng(random_seed)
    sources = sources if record else {key: key for key in priors if key not in given}
    return {key: priors[key].draw(rng, draws.sizes["draw"]) if isinstance(s, str) else s for key, s in sources.items()}
