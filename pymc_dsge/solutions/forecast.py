"""Forecasts at one parameter point, with or without data and conditions."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.core.arguments import flag, whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.forecasting import Outlook, Unreachable, last_state
from pymc_dsge.core.observation import Observer, Params
from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.core.state_space import StateSpace
from pymc_dsge.data.calendar import continue_time, label
from pymc_dsge.errors import DataError, DSGEError, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed, generator_of
from pymc_dsge.report.choices import Names, chosen, probabilities
from pymc_dsge.report.names import name_attributes
from pymc_dsge.solutions.conditions import Controlled, read_conditions
from pymc_dsge.solutions.paths import initial_levels
from pymc_dsge.solutions.sample import Sample, prepare
from pymc_dsge.solutions.smoothing import filtering, smooth_arrays

NEEDS_DATA = ("init", "presample", "nobs", "logdata", "prefilter")
BY_VARIABLE = ("time", "variable")


def observer_without_data(compiled: CompiledModel, options: FilterOptions) -> Observer:
    """A model needs no ``varobs`` to be solved in logs or forecast from its steady state."""
    specification = compiled.specification
    if options.observables is None and (not specification.observables or "observables" in specification.obstacles):
        trending = list(options.observation_trends or ())
        options = replace(options, observables=trending or compiled.variables[:1])
    return Observer(compiled, options)


def require_linear(observer: Observer, what: str) -> None:
    if observer.options.filter != "kalman":
        raise DSGEError(
            f"{what} need the first-order solution, not filter={observer.options.filter!r}. "
            "Pass filter='kalman' for those of the linearised model at the same parameters."
        )


def result_attributes(observer: Observer, observed: bool = True) -> dict[str, str]:
    attributes = name_attributes(observer.compiled.specification)
    return attributes | ({"observables": " ".join(observer.names)} if observed else {})


class Origin(NamedTuple):
    """Where a forecast starts, in the filter's units. `unknown` marks variables whose level the data do not reveal."""

    space: StateSpace
    mean: Floats
    covariance: Floats
    baseline: Floats
    unknown: np.ndarray


class Forecaster:
    """Everything about a forecast but the parameters, checked once."""

    def __init__(
        self,
        observer: Observer,
        sample: Sample | None,
        periods: int,
        conditions: Any,
        controlled: Controlled,
        initial: Any,
        measurement_error: bool,
        variables: Names,
    ) -> None:
        if conditions is not None:
            require_linear(observer, "Conditional forecasts")
        if sample is not None and initial is not None:
            raise DSGEError("A forecast starts from the end of the data or from initial, not from both. Drop one.")
        compiled, periods = observer.compiled, whole_number("periods", periods)
        self.observer, self.sample, self.initial = observer, sample, initial
        self.measurement_error = flag("measurement_error", measurement_error)
        self.time = (
            pd.RangeIndex(1, periods + 1) if sample is None else continue_time(sample.observations.time, periods)
        )
        self.conditions = read_conditions(compiled, conditions, controlled, self.time)
        self.variables = chosen(variables, compiled.variables, "variable")
        self.rows = compiled.index(self.variables)
        _warn_of_announced_shocks(compiled)

    def fields(self, params: Params, draws: int, rng: np.random.Generator, variance: bool) -> dict[str, Floats]:
        """`paths` and `shocks` have the mean first and then the draws."""
        origin = self.from_initial(params) if self.sample is None else self._from_data(self.sample, params)
        outlook, space = self._outlook(origin), origin.space
        deviations, shocks = outlook.outcomes(draws, rng)
        paths = origin.baseline + deviations
        if self.measurement_error:
            noise = rng.standard_normal((draws, len(self.time), space.observed.size))
            paths[1:, :, space.observed] += noise @ shock_factor(space.errors).T
        paths[1:, :, origin.unknown] = np.nan
        fields = {"paths": paths[..., self.rows], "shocks": shocks}
        if variance:
            variances = np.where(origin.unknown, np.inf, outlook.variance())
            variances[:, space.observed] += space.errors.diagonal() if self.measurement_error else 0.0
            fields["variance"] = variances[:, self.rows]
        return fields

    def labelled(self, fields: dict[str, Any], points: Sequence[Params]) -> xr.Dataset:
        """With the conditions, and the smoothed history averaged over `points`."""
        compiled = self.observer.compiled
        coords = {"time": self.time.rename("time"), "variable": self.variables, "shock": list(compiled.shocks)}
        if self.sample is not None:
            history = np.mean([self._history(self.sample, params) for params in points], axis=0)
            coords["past"] = self.sample.observations.time.rename("past")
            fields["history"] = ("past", "variable"), history
        if self.conditions is not None:
            table = np.full((len(self.time), len(compiled.variables)), np.nan)
            table[self.conditions.periods, self.conditions.rows] = self.conditions.values
            fields["conditions"] = BY_VARIABLE, table[:, self.rows]
        return xr.Dataset(fields, coords, result_attributes(self.observer, self.sample is not None))

    def _history(self, sample: Sample, params: Params) -> Floats:
        smoothed = smooth_arrays(sample, params)
        history = smoothed.baseline + smoothed.deviations
        history[:, smoothed.space.observed] += smoothed.errors if self.measurement_error else 0.0
        return history[:, self.rows]

    def _from_data(self, sample: Sample, params: Params) -> Origin:
        with filtering(sample, params) as (space, slopes, past, data):
            mean, covariance, unknown = last_state(space, data, self.observer.options.init)
        return Origin(space, mean, covariance, self.continued(past, slopes), unknown)

    def continued(self, past: Floats, slopes: Floats) -> Floats:
        """The sample's baseline, carried on over the forecast."""
        baseline = np.tile(past[-1], (len(self.time), 1))
        baseline[:, self.observer.rows] += np.outer(np.arange(1, len(self.time) + 1), slopes)
        return baseline

    def from_initial(self, params: Params) -> Origin:
        observer, compiled = self.observer, self.observer.compiled
        solved, slopes = observer.solve(params)
        space, start = observer.in_data_units(solved), initial_levels(compiled, solved.levels, self.initial)
        # The logarithm of a positive number is never that number.
        logged = np.flatnonzero(space.levels != solved.levels)
        if (bad := logged[start[logged] <= 0]).size:
            name = compiled.system.label(int(bad[0]), 0)
            raise DataError(
                f"loglinear takes the logarithm of initial, but '{name}' is {start[bad[0]]:g}. Give levels."
            )
        start[logged] = np.log(start[logged])
        baseline = np.tile(space.levels, (len(self.time), 1))
        baseline[:, space.observed] += observer.trend(slopes, len(self.time))
        certain = np.zeros((space.states.size,) * 2)
        return Origin(space, (start - space.levels)[space.states], certain, baseline, np.zeros(len(start), bool))

    def _outlook(self, origin: Origin) -> Outlook:
        given, variables = self.conditions, self.observer.compiled.variables
        if given is None:
            return Outlook(origin.space, origin.mean, origin.covariance, len(self.time))
        if (unknown := given.rows[origin.unknown[given.rows]]).size:
            raise DSGEError(f"The data do not reveal the level of '{variables[unknown[0]]}'. Fix its growth instead.")
        deviations = given._replace(values=given.values - origin.baseline[given.periods, given.rows])
        try:
            return Outlook(origin.space, origin.mean, origin.covariance, len(self.time), deviations)
        except Unreachable as failure:
            name, moment = variables[given.rows[failure.args[0]]], label(self.time[given.periods[failure.args[0]]])
            raise DSGEError(
                f"The {'' if given.movable is None else 'controlled '}shocks cannot set '{name}' in period {moment} "
                "along with the other conditions. Each condition needs a shock with a variance that moves it in time: "
                "fix fewer variables, or control more shocks. A shock without variance can be paired with a variable, "
                "as in controlled={'r': 'e_r'}."
            ) from None


def _warn_of_announced_shocks(compiled: CompiledModel) -> None:
    specification = compiled.specification
    deterministic = {shock.name for shock in specification.deterministic_shocks}
    if names := sorted(deterministic & {path.name for path in specification.shock_paths}):
        warn(
            f"The forecast holds {', '.join(names)} (varexo_det) at the steady state and ignores the path in the "
            "shocks block. For the effect of an announced path, use perfect_foresight()."
        )


def forecast(
    compiled: CompiledModel,
    data: Any = None,
    params: Params = None,
    *,
    periods: int = 12,
    conditions: Any = None,
    controlled: Controlled = None,
    initial: Any = None,
    probs: float | Sequence[float] = (0.68, 0.9),
    measurement_error: bool = False,
    variables: Names = None,
    draws: int = 0,
    random_seed: RandomSeed = None,
    **options: Any,
) -> xr.Dataset:
    """The normal distribution of y_T+1 … y_T+H given the data and any conditions: see `Model.forecast`."""
    levels, draws = probabilities(probs), whole_number("draws", draws, least=0)
    if data is None:
        read = FilterOptions.read(**options)
        if idle := [name for name in NEEDS_DATA if getattr(read, name) != getattr(FilterOptions, name)]:
            raise DSGEError(f"{', '.join(idle)} only act(s) on data, and this forecast has none. Pass data=.")
        sample, observer = None, observer_without_data(compiled, read)
    else:
        sample = prepare(compiled, data, **options)
        observer = sample.observer
        observer.check_sources(params, sample.observations.values)
        if sample is not data:
            sample.warn_if_implausible(*observer.solve(params))
    require_linear(observer, "Forecasts in closed form")
    forecaster = Forecaster(observer, sample, periods, conditions, controlled, initial, measurement_error, variables)
    found = forecaster.fields(params, draws, generator_of(random_seed), variance=True)
    mean, variance = found["paths"][0], found["variance"]
    reach = np.multiply.outer([NormalDist().inv_cdf(0.5 + level / 2) for level in levels], np.sqrt(variance))
    fields = {
        "mean": (BY_VARIABLE, mean),
        "variance": (BY_VARIABLE, variance),
        "lower": (("prob", *BY_VARIABLE), mean - reach),
        "upper": (("prob", *BY_VARIABLE), mean + reach),
        "shocks": (("time", "shock"), found["shocks"][0]),
    }
    if draws:
        fields["paths"] = ("draw", *BY_VARIABLE), found["paths"][1:]
    result = forecaster.labelled(fields, [params]).assign_coords(prob=levels)
    return result.assign_coords(draw=np.arange(draws)) if draws else result
