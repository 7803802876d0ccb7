"""How far a solution is from satisfying the model's equations."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.core.accuracy import ExpectedResiduals
from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.core.quadrature import MOST_ENTRIES, normal_rule
from pymc_dsge.data.storage import storable
from pymc_dsge.errors import DataError, DSGEError, did_you_mean, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed, generator_of
from pymc_dsge.report.accuracy import accuracy_table
from pymc_dsge.report.summarised import Summarised
from pymc_dsge.report.tables import Table
from pymc_dsge.solutions import paths
from pymc_dsge.symbolic.graph import Kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@storable("euler_errors")
class EulerErrors(Summarised):
    """The expected residual of each equation, when a solution's own rule gives the present and the future.

    Attributes
    ----------
    errors
        With their signs, over `equation` and either `time` or the dimensions of the grid.
    """

    def __init__(self, errors: xr.DataArray) -> None:
        self.errors = errors

    def summary(self) -> Table:
        """Base-10 logarithms of the mean and the largest absolute error, by equation and for all together."""
        return accuracy_table(self.errors)

    def plot(self, equations: str | Sequence[str] | None = None) -> "Figure":
        """A panel of log10 absolute errors for each of `equations`; by default the least accurate, up to twelve."""
        from pymc_dsge.report.plots.accuracy import plot_accuracy

        return plot_accuracy(self.errors, equations)

    def _to_stored(self) -> xr.DataArray:
        return self.errors

    @classmethod
    def _from_stored(cls, stored: xr.DataArray) -> Self:
        return cls(stored)


class Points(NamedTuple):
    """A row for each point: last period's levels, this period's shocks, and the levels that the rule gives."""

    previous: Floats
    shocks: Floats
    current: Floats
    coords: dict[str, Any]


def _along_path(solution: Any, periods: int | None, shocks: Any, initial: Any, generator: Any) -> Points:
    compiled, rule = solution.compiled, solution.rule
    draws, time = paths.shock_path(compiled, rule.shock_covariance, periods, shocks, generator)
    levels = [paths.initial_levels(compiled, rule.levels, initial)]
    for t, draw in enumerate(draws, 1):
        levels.append(np.asarray(solution.step(levels[-1][None], draw[None]))[0])
        if not abs(levels[-1]).max() < 1e100:
            raise DSGEError(
                f"The rule's path explodes in period {t}. Check it at the states of a pruned path, with "
                "states=solution.simulate(...), or on a grid."
            )
    return Points(np.array(levels[:-1]), draws, np.array(levels[1:]), {"time": time.rename("time")})


def _at_states(solution: Any, states: Any, shocks: Any) -> Points:
    compiled, rule = solution.compiled, solution.rule
    table = paths.named_table(states, "states", compiled.variables)
    if table.empty:
        raise DataError(
            "states has no rows. Give a table with a column for each variable that is off its steady state."
        )
    rows, previous = np.arange(len(table)), np.tile(rule.levels, (len(table), 1))
    draws = np.zeros((len(table), len(compiled.shocks)))
    if shocks is not None:
        draws, _ = paths.shock_path(compiled, rule.shock_covariance, len(table), shocks, None)
    for variable, origin in enumerate(compiled.system.origins):
        if origin is None or origin.shift > 0:
            continue
        if origin.kind == Kind.SHOCK:
            previous[1 - origin.shift :, variable] += draws[: origin.shift - 1, origin.number]
        elif (name := compiled.variables[origin.number]) in table:
            previous[:, variable] = table[name].to_numpy()[np.maximum(rows + origin.shift, 0)]
    return Points(previous, draws, solution.step(previous, draws), {"time": table.index.rename("time")})


def _on_grid(solution: Any, grid: Any) -> Points:
    compiled, rule = solution.compiled, solution.rule
    if not isinstance(grid, Mapping) or not grid:
        raise DataError("grid must map states and shocks to lists of values, as in {'k': np.linspace(20, 40, 21)}.")
    places = {compiled.system.label(state, -1): state for state in compiled.states}
    places |= {compiled.variables[state]: state for state in compiled.states if state < len(compiled.variables)}
    places |= {name: place for place, name in enumerate(compiled.shocks, len(rule.levels))}
    for name in grid:
        if name not in places:
            hint = did_you_mean(str(name), places)
            raise DataError(f"grid has '{name}', which is neither a shock nor a variable that appears lagged.{hint}")
    if len({places[name] for name in grid}) < len(grid):
        raise DataError("grid names one state twice: k and k(-1) both mean its level in the last period.")
    axes = {name: paths.named_table({name: values}, "grid", (name,))[name].to_numpy() for name, values in grid.items()}
    count = math.prod(map(len, axes.values()))
    if not 0 < count * len(rule.levels) <= MOST_ENTRIES:
        raise DataError(f"grid has {count:,} points. It needs at least one, and must fit in memory.")
    points = np.tile(np.concatenate([rule.levels, np.zeros(len(compiled.shocks))]), (count, 1))
    for name, values in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True):
        points[:, places[name]] = values.ravel()
    previous, draws = (np.ascontiguousarray(part) for part in np.split(points, [len(rule.levels)], axis=1))
    return Points(previous, draws, solution.step(previous, draws), axes)


def _equation_names(solution: Any, count: int) -> list[str]:
    """The ``name`` tag where it is unique, else the number."""
    tags = [equation.tags.get("name") for equation in solution.compiled.system.equations]
    uses = Counter(tags)
    names = [tag if tag and uses[tag] == 1 else f"equation {number}" for number, tag in enumerate(tags, 1)]
    return names + [f"expectation {number + 1}" for number in range(count - len(names))]


def euler_errors(
    solution: Any,
    periods: int | None = None,
    shocks: Any = None,
    initial: Any = None,
    random_seed: RandomSeed = None,
    *,
    grid: Mapping[str, Any] | None = None,
    states: Any = None,
    method: str | None = None,
    nodes: int | None = None,
    degree: int | None = None,
    units: str = "relative",
) -> EulerErrors:
    """The work of `Solution.euler_errors`, which describes the arguments."""
    compiled, generator = solution.compiled, generator_of(random_seed)
    if units not in ("relative", "absolute", *compiled.variables):
        hint = did_you_mean(str(units), ("relative", "absolute", *compiled.variables))
        raise DSGEError(f"units must be 'relative', 'absolute' or an endogenous variable, not {units!r}.{hint}")
    unit = None if units in ("relative", "absolute") else compiled.index([units])[0]
    residuals = ExpectedResiduals(compiled, solution.rule, solution.step, unit)
    if not residuals.measurable.any():
        raise DSGEError(f"No equation has the current value of '{units}'. Choose other units.")
    factor = shock_factor(solution.rule.shock_covariance)
    factor = factor[:, factor.any(axis=0)]
    nodes = None if nodes is None else whole_number("nodes", nodes)
    rule = normal_rule(residuals.leads * factor.shape[1], method, nodes, degree, generator.spawn(1)[0])
    futures = rule.points.reshape(len(rule.weights), residuals.leads, factor.shape[1]) @ factor.T
    with np.errstate(all="ignore"):
        points = _points(solution, periods, shocks, initial, generator, grid, states)
        errors, scale = residuals(points.previous, points.shocks, points.current, futures, rule.weights)
        errors = errors if units == "absolute" else np.where(errors == 0, 0.0, errors / scale)
    coords = points.coords | {"equation": _equation_names(solution, errors.shape[1])}
    attrs = {"units": units, "integration": rule.name, "nodes": len(rule.weights), "order": solution.order}
    result = xr.DataArray(errors.reshape(*map(len, coords.values())), coords, tuple(coords), "euler_error", attrs)
    result = result.isel(equation=residuals.measurable)
    _warn_if_undefined(result)
    return EulerErrors(result)


def _points(
    solution: Any, periods: int | None, shocks: Any, initial: Any, generator: Any, grid: Any, states: Any
) -> Points:
    if grid is None and states is None:
        return _along_path(solution, periods, shocks, initial, generator)
    others = {"periods": periods, "initial": initial} | ({} if grid is None else {"shocks": shocks, "states": states})
    if clash := [name for name, value in others.items() if value is not None]:
        raise DSGEError(f"{'states' if grid is None else 'grid'} takes the place of {', '.join(clash)}. Give only one.")
    return _at_states(solution, states, shocks) if grid is None else _on_grid(solution, grid)


def _warn_if_undefined(errors: xr.DataArray) -> None:
    undefined = ~np.isfinite(errors.to_numpy()).reshape(-1, errors.sizes["equation"])
    if undefined.any():
        names = pd.Index(errors["equation"])[undefined.any(axis=0)]
        warn(
            f"At {undefined.any(axis=1).sum()} of {len(undefined)} points the error of {', '.join(names[:5])} is not "
            "finite: the rule leaves the model's domain there, now or at a node of the quadrature."
        )
