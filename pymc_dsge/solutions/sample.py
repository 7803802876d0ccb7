"""Data, checked and cut to the sample, beside the model that is to explain them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pymc_dsge.core.compiled import CompiledModel, HasCompiled, compiled_of
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.observation import Observer
from pymc_dsge.core.smoother import Failure, start_of
from pymc_dsge.core.state_space import StateSpace
from pymc_dsge.data.calendar import label
from pymc_dsge.data.observations import Observations, align, warn_if_implausible
from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.kalman.observed import deviations


@dataclass(frozen=True, eq=False)
class Sample:
    """`observations` are the rows that `first_obs` and `nobs` select, before any logs or demeaning."""

    observer: Observer
    observations: Observations

    def deviations(self, space: StateSpace, slopes: Floats) -> Floats:
        """What the filter sees. `space` is in the model's own units."""
        return deviations(self.observer.plan, space.levels, slopes, self.observations.values)

    def counted(self, values: Floats) -> Floats:
        """The numbers that the likelihood is a density of, for these data or a batch of samples like them."""
        options = self.observer.options
        values = np.log(values) if self.observer.plan.log_data else values
        if options.prefilter:
            present = np.maximum((~np.isnan(values)).sum(axis=-2, keepdims=True), 1)
            values = values - np.nansum(values, axis=-2, keepdims=True) / present
        return values[..., options.presample :, :]

    def warn_if_implausible(self, space: StateSpace, slopes: Floats) -> None:
        """Compare the data with the model's stationary distribution, if it has one."""
        logged = self.observer.in_data_units(space)
        with suppress(Failure):
            variances = start_of(logged, "stationary")[2].diagonal()[space.states.size :]
            mean = np.zeros(len(slopes)) if self.observer.options.prefilter else logged.levels[space.observed]
            detrended = replace(self.observations, values=self.deviations(space, slopes) + mean)
            warn_if_implausible(detrended, mean, np.sqrt(np.maximum(variances, 0.0)))


def prepare(model: HasCompiled | CompiledModel, data: Any, **options: Any) -> Sample:
    """Check the options and the data once. A `Sample` is returned as it is."""
    compiled = compiled_of(model)
    if isinstance(data, Sample):
        if options:
            raise DSGEError(f"These data carry their own filter options. Drop {', '.join(options)}.")
        return data
    return select(Observer(compiled, FilterOptions.read(**options)), data)


def select(observer: Observer, data: Any) -> Sample:
    whole = align(data, observer.names, reserved=observer.compiled.variables)
    rows = observer.options.window(len(whole.values))
    observations = replace(whole, values=whole.values[rows], time=whole.time[rows])
    if observer.plan.log_data and (bad := np.argwhere(observations.values <= 0)).size:
        t, i = bad[0]
        raise DataError(
            f"loglinear takes the logarithm of the data, but '{observer.names[i]}' is {observations.values[t, i]:g} at "
            f"{label(observations.time[t])}. If the data are in logs already, add logdata=True."
        )
    return Sample(observer, observations)
