"""From a result to what is drawn: chosen labels, a centre line and pointwise bands."""

from collections.abc import Iterable, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from pymc_dsge.errors import DSGEError
from pymc_dsge.report.choices import Names, chosen, probabilities
from pymc_dsge.report.plots.canvas import BLUE

Probs = float | Sequence[float]
DRAWS = ("chain", "draw")


def field(result: Any, name: str, source: str) -> xr.DataArray:
    """A DataArray as it is, or the entry `name` of a Dataset, with the names that the Dataset carries."""
    if isinstance(result, xr.DataArray):
        return result
    if not (isinstance(result, xr.Dataset) and name in result):
        raise DSGEError(f"Expected the result of {source}, which has '{name}', not this {type(result).__name__}.")
    return result[name].assign_attrs(result.attrs)


def select(array: xr.DataArray, optional: Iterable[str] = (), **choices: Names) -> xr.DataArray:
    """The chosen labels of each dimension, also of one that `.sel` has reduced to a single label."""
    for dim, names in choices.items():
        if dim not in array.dims and dim not in array.coords:
            raise DSGEError(f"This plot needs a '{dim}' dimension, but the result has {array.dims}.")
        array = array if dim in array.dims else array.expand_dims(dim)
        array = array if names is None else array.sel({dim: chosen(names, array[dim].values.tolist(), dim)})
    if extra := [dim for dim in array.dims if dim not in (*choices, *optional, *DRAWS)]:
        raise DSGEError(f"This plot cannot show the dimension '{extra[0]}'. Pick one of its labels with .sel().")
    return array


def default_variables(array: xr.DataArray) -> list[str] | None:
    """The observables that a result names and still has; None, for all, if there are none."""
    present = np.atleast_1d(array.coords.get("variable", [])).tolist()
    return [name for name in array.attrs.get("observables", "").split() if name in present] or None


def valid_draws(array: xr.DataArray) -> xr.DataArray:
    """Chains and draws as one first dimension `draw`, without the draws that are NaN throughout."""
    array = array.transpose(*(dim for dim in DRAWS if dim in array.dims), ...)
    rest = [dim for dim in array.dims if dim not in DRAWS]
    values = array.values.reshape(-1, *(array.sizes[dim] for dim in rest))
    failed = np.isnan(values).reshape(len(values), -1).all(axis=1)
    values = values if failed.all() else values[~failed]
    return xr.DataArray(values, {dim: array[dim].values for dim in rest}, ("draw", *rest), attrs=array.attrs)


def has_draws(array: xr.DataArray) -> bool:
    return "draw" in array.dims or "chain" in array.dims


def average(array: xr.DataArray) -> xr.DataArray:
    """The mean over any draws. Unlike medians, means of parts add up to the mean of the whole."""
    return valid_draws(array).mean("draw", skipna=False, keep_attrs=True) if has_draws(array) else array


class Bands(NamedTuple):
    """`limits` has a probability with its lower and upper limit, widest first."""

    centre: xr.DataArray
    limits: list[tuple[float, xr.DataArray, xr.DataArray]]
    label: str | None

    @classmethod
    def of(cls, array: xr.DataArray, probs: Probs, variance: xr.DataArray | None = None) -> "Bands":
        """Equal-tailed quantiles of draws; else normal ones, if there is a `variance`; else only the line."""
        levels = sorted(probabilities(probs), reverse=True)
        if has_draws(array):
            tails = [0.5, *(0.5 + sign * level / 2 for level in levels for sign in (-1, 1))]
            with np.errstate(invalid="ignore"):
                centre, *ends = valid_draws(array).quantile(tails, "draw", skipna=False).drop_vars("quantile")
            return cls(centre, list(zip(levels, ends[::2], ends[1::2], strict=True)), "Median")
        if variance is None:
            return cls(array, [], None)
        spreads = [NormalDist().inv_cdf(0.5 + level / 2) * variance**0.5 for level in levels]
        return cls(array, [(level, array - s, array + s) for level, s in zip(levels, spreads, strict=True)], "Mean")

    def draw(
        self, panel: Axes, x: Any, where: dict[str, Any], color: Any = BLUE, label: str | None = None, dashes: str = "-"
    ) -> None:
        """One series. With a `label` it is one of several in the panel, and has only its widest band."""
        centre = self.centre.sel(where).values
        # Dashes would blur a long series.
        style: dict[str, Any] = {"linewidth": 1.4, "linestyle": dashes} if len(centre) < 120 else {"linewidth": 1.0}
        style |= {"color": color, "zorder": 3}
        panel.plot(x, centre, label=label or self.label, marker="o" if len(centre) == 1 else None, **style)
        for depth, (level, lower, upper) in enumerate(self.limits[:1] if label else self.limits):
            # Opaque tints, so that the legend shows the colours as they appear.
            tint = 1 - (1 - np.array(to_rgb(color))) * (0.18 + 0.24 * depth / max(len(self.limits) - 1, 1))
            shade = {"color": color, "alpha": 0.15} if label else {"color": tint, "label": f"{100 * level:g}%"}
            low, high = lower.sel(where).values, upper.sel(where).values
            if len(centre) == 1:
                panel.vlines(x, low, high, linewidth=8, zorder=1, **shade)
            else:
                panel.fill_between(x, low, high, linewidth=0, zorder=1, **shade)
