"""The parameters to estimate, with their starting values, bounds and priors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pymc_dsge.core.arguments import by_name, names_in
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.priors import Prior, read_priors
from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.language.specification import Estimated
from pymc_dsge.language.syntax import Position

Bounds = Mapping[str, tuple[float | None, float | None]] | None


@dataclass(frozen=True, eq=False)
class Unknowns:
    """`fixed` has the other parameters that override the file's values."""

    priors: tuple[Prior, ...]
    fixed: dict[str, float]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(prior.name for prior in self.priors)

    @property
    def all_names(self) -> tuple[str, ...]:
        return (*self.names, *self.fixed)

    def column(self, field: str) -> Floats:
        return np.array([getattr(prior, field) for prior in self.priors], float)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        return self.column("lower"), self.column("upper")

    def values(self, point: Floats) -> Floats:
        """The vector for `all_names`."""
        return np.concatenate([point, list(self.fixed.values())])

    def scales(self, point: Floats) -> Floats:
        """A typical size for each, also where it is zero."""
        size = np.maximum(abs(point), abs(self.column("initial")))
        return np.minimum(np.where(size > 1e-8, size, 1.0), self.box[1] - self.box[0])

    def on_bounds(self, point: Floats) -> tuple[np.ndarray, np.ndarray]:
        """Optimisers that stay strictly inside stop a little short of a bound."""
        near = 1e-4 * self.scales(point)
        return point - self.box[0] <= near, self.box[1] - point <= near

    def draw(self, generator: np.random.Generator) -> Floats:
        """From the priors, uniformly between two bounds, or else around the starting value."""
        start = self.column("initial")
        point = start + self.scales(start) * generator.uniform(-0.5, 0.5, len(start))
        for place, prior in enumerate(self.priors):
            if prior.shape != "flat" or math.isfinite(prior.upper - prior.lower):
                point[place] = prior.draw(generator)
        return point.clip(*self.box)


def read_unknowns(
    compiled: CompiledModel,
    params: Mapping[str, float] | None,
    estimate: str | Sequence[str] | None,
    bounds: Bounds = None,
    prior_trunc: float = 0.0,
) -> Unknowns:
    spec, given = compiled.specification, compiled.parameters._as_numbers(params)
    if estimate is None and "estimated" in spec.obstacles:
        raise DSGEError(spec.obstacles["estimated"])
    in_file = {row.name: row for row in spec.estimated}
    names = list(in_file if estimate is None else names_in("estimate", estimate))
    if not names:
        raise DSGEError(f"Nothing is estimated. Add estimated_params to {spec.source}, or pass estimate=[names].")
    if isinstance(estimate, Mapping) or len(set(names)) < len(names):
        raise DSGEError("estimate lists each name once. Starting values go in params=, and bounds in bounds=.")
    bounds = by_name("bounds", bounds, "{'rho': (0, 1)}")
    for name in bounds.keys() - set(names):
        raise DSGEError(f"bounds names '{name}', which is not estimated.{did_you_mean(str(name), names)}")
    rows = []
    for name in names:
        calibrated = compiled.parameters.value(name)
        row = in_file.get(name, Estimated(name, Position(spec.source, 0)))
        row = replace(row, **_interval(name, bounds[name])) if name in bounds else row
        if name in given or name not in in_file:
            row = replace(row, initial=_start(row, given.get(name, calibrated)))
        rows.append(row)
    priors = read_priors(replace(spec, estimated=tuple(rows), obstacles={}), prior_trunc)
    for name in given.keys() & priors.keys():
        _start(priors[name], given[name])
    return Unknowns(tuple(priors.values()), {name: value for name, value in given.items() if name not in priors})


def _interval(name: str, bounds: Any) -> dict[str, Any]:
    try:
        low, high = bounds
        lower, upper = -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except (TypeError, ValueError):
        lower = upper = math.nan
    if not lower < upper:
        raise DSGEError(f"The bounds of '{name}' must be (lower, upper), with None for no bound, not {bounds!r}.")
    return {"lower": lower, "upper": upper}


def _start(row: Estimated | Prior, value: float) -> float:
    lower, upper = -math.inf if row.lower is None else row.lower, math.inf if row.upper is None else row.upper
    if not math.isfinite(value) or value < lower or value > upper:
        raise DSGEError(
            f"'{row.name}' would start at {value:g}, but needs a finite value in [{lower:g}, {upper:g}]. "
            "Give it one in params=, or change its bounds."
        )
    return value
