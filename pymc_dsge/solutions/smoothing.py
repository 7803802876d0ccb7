"""Smoothed, filtered and predicted values: on arrays for loops over draws, and with names for one point."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.diffuse_smoother import FILTERED, PREDICTED, SMOOTHED
from pymc_dsge.core.observation import Params
from pymc_dsge.core.simulation_smoother import draw_targets
from pymc_dsge.core.smoother import Estimates, Failure, estimate
from pymc_dsge.core.state_space import StateSpace
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import generator_of
from pymc_dsge.report.names import name_attributes
from pymc_dsge.solutions.sample import Sample, prepare

if TYPE_CHECKING:
    from pymc_dsge.core.extended.smoother import LocalModel


class Smoothed(NamedTuple):
    """The smoother at one point. `space` is in the filter's units: logs under `loglinear`.

    A variable's value is `baseline`, by period and variable, plus its deviation. The baseline is the steady state,
    and for observables also the trend and any mean that `prefilter` removed. Auxiliary variables come last.
    After an extended filter `space` is still the first-order model, and `local` is the one that was smoothed.
    """

    space: StateSpace
    slopes: Floats
    baseline: Floats
    data: Floats
    estimates: Estimates
    local: "LocalModel | None" = None

    def split(self, targets: Floats) -> list[Floats]:
        """Deviations, shocks and measurement errors, out of an array with all three in its last axis."""
        return np.split(targets, np.cumsum(self.space.impact.shape), axis=-1)

    @property
    def deviations(self) -> Floats:
        return self.split(self.estimates.means[SMOOTHED])[0]

    @property
    def shocks(self) -> Floats:
        return self.split(self.estimates.means[SMOOTHED])[1]

    @property
    def errors(self) -> Floats:
        return self.split(self.estimates.means[SMOOTHED])[2]


@contextmanager
def filtering(sample: Sample, params: Params) -> Iterator[tuple[StateSpace, Floats, Floats, Floats]]:
    """Solve for the first four fields of `Smoothed`. A filter's `Failure` in the block becomes a named error."""
    observer, raw = sample.observer, sample.observations.values
    solved, slopes = observer.solve(params)
    space, data = observer.in_data_units(solved), sample.deviations(solved, slopes)
    baseline = np.tile(space.levels, (len(data), 1))
    baseline[:, space.observed] += observer.trend(slopes, len(data))
    if observer.options.prefilter:
        removed = (np.log(raw) if observer.plan.log_data else raw) - data - baseline[:, space.observed]
        baseline[:, space.observed] += np.nansum(removed, axis=0) / np.maximum((~np.isnan(raw)).sum(axis=0), 1)
    try:
        yield space, slopes, baseline, data
    except Failure as failure:
        observer.check_sources(params, raw)
        raise observer.explain(failure.args[0], space) from None


def smooth_arrays(sample: Sample, params: Params = None, variances: bool = False) -> Smoothed:
    """Solve and smooth, without labels."""
    with filtering(sample, params) as (space, slopes, baseline, data):
        if sample.observer.options.extended:
            from pymc_dsge.core.extended.smoother import local_model

            local = local_model(sample.observer, params, space, data)
            return Smoothed(space, slopes, baseline, data, local.estimates(variances), local)
        return Smoothed(space, slopes, baseline, data, estimate(space, data, sample.observer.options.init, variances))


def draw_arrays(sample: Sample, smoothed: Smoothed, draws: int, rng: np.random.Generator) -> list[Floats]:
    """Joint draws of the deviations, the shocks and the measurement errors given the data, by draw and period."""
    if smoothed.local is not None:
        return smoothed.split(smoothed.local.draw_targets(draws, rng))
    return smoothed.split(draw_targets(smoothed.space, smoothed.data, sample.observer.options.init, draws, rng))


def smooth(
    compiled: CompiledModel,
    data: Any,
    params: Params = None,
    *,
    draws: int = 0,
    random_seed: Any = None,
    **options: Any,
) -> xr.Dataset:
    """E[yₜ | all data] for variables, shocks and measurement errors, and more: see `Model.smooth`."""
    draws = whole_number("draws", draws, 0)
    sample = prepare(compiled, data, **options)
    observer, count = sample.observer, len(compiled.variables)
    smoothed = smooth_arrays(sample, params, variances=True)
    observer.check_sources(params, sample.observations.values)
    if sample is not data:
        sample.warn_if_implausible(*observer.solve(params))
    means, variances = (smoothed.split(np.asarray(moment)) for moment in smoothed.estimates[:2])
    baseline, by_variable = smoothed.baseline[:, :count], ("time", "variable")
    fields: dict[str, Any] = {"baseline": (by_variable, baseline)}
    for name, kind in (("smoothed", SMOOTHED), ("filtered", FILTERED), ("predicted", PREDICTED)):
        fields[name] = by_variable, baseline + means[0][kind, :, :count]
        fields[f"{name}_variance"] = by_variable, variances[0][kind, :, :count]
    sources = ((1, "shocks", "shock"), (2, "measurement_errors", "observable"))
    for part, name, dim in sources:
        fields[name] = ("time", dim), means[part][SMOOTHED]
        fields[f"{name}_variance"] = ("time", dim), variances[part][SMOOTHED]
    counted = np.arange(len(baseline)) >= observer.options.presample
    note = {"description": "one-step-ahead log densities, not leave-one-out ones; zero in the presample"}
    fields["log_density"] = "time", np.where(counted, smoothed.estimates.densities, 0.0), note
    if draws:
        paths = draw_arrays(sample, smoothed, draws, generator_of(random_seed))
        fields["smoothed_draws"] = ("draw", *by_variable), baseline + paths[0][..., :count]
        fields |= {f"{name}_draws": (("draw", "time", dim), paths[part]) for part, name, dim in sources}
    labels = {"variable": compiled.variables, "shock": compiled.shocks, "observable": observer.names}
    coords = {"time": sample.observations.time} | {dim: list(names) for dim, names in labels.items()}
    coords |= {"draw": np.arange(draws)} if draws else {}
    return xr.Dataset(fields, coords, name_attributes(compiled.specification))
