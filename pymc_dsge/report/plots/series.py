"""Lines over time: impulse responses, paths and smoothed series."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pymc_dsge.errors import DSGEError
from pymc_dsge.report.choices import Names
from pymc_dsge.report.names import Labeller, Labels
from pymc_dsge.report.plots.bands import Bands, Probs, field, select
from pymc_dsge.report.plots.canvas import (
    INK,
    NORMAL,
    PALE,
    Canvas,
    colors,
    hide_rounding,
    legend_entry,
    plain,
    positions,
    rule,
)

MOST_IN_A_MATRIX = 64
# A path stays visible under a later one that equals it.
DASHES = ("-", "--", "-.", ":")


def plot_irf(
    responses: xr.DataArray,
    variables: Names = None,
    shocks: Names = None,
    *,
    probs: Probs = (0.68, 0.9),
    overlay: bool | None = None,
    labels: Labels = "tex",
    title: str | None = None,
) -> Figure:
    """Impulse responses, with a row for each variable and a column for each shock.

    Parameters
    ----------
    responses
        From ``solution.irf()``, or from `posterior_irf` for the median and bands.
    variables
        Those to show; by default all.
    shocks
        Likewise. With one shock, the panels are wrapped into a grid.
    probs
        The probabilities of the pointwise, equal-tailed bands.
    overlay
        One panel for each variable, with a line for each shock. The default beyond 64 panels or 8 shocks.
    labels
        "tex" or "long" for those names where the model has them, "name", or a mapping from names to text.
    title
        The heading.
    """
    array = select(field(responses, "response", "irf()"), time=None, variable=variables, shock=shocks)
    label, bands, time = Labeller(array, labels), Bands.of(array, probs), array.get_index("time")
    rows, columns = array["variable"].values.tolist(), array["shock"].values.tolist()
    if overlay is None:
        overlay = len(rows) * len(columns) > MOST_IN_A_MATRIX or len(columns) > 8
    overlay = overlay and len(columns) > 1
    matrix = not overlay and len(columns) > 1
    canvas = Canvas(len(rows) * len(columns), len(columns)) if matrix else Canvas(len(rows))
    for i, variable in enumerate(rows):
        for j, (shock, color) in enumerate(zip(columns, colors(len(columns)), strict=True)):
            panel = canvas.panels[i * len(columns) + j if matrix else i]
            style = (color, legend_entry(label(shock))) if overlay else ()
            bands.draw(panel, time, {"variable": variable, "shock": shock}, *style)
            if matrix and j == 0:
                panel.set_ylabel(canvas.wrapped(label(variable), 1.6), fontsize=NORMAL + 1, color=INK)
            if (matrix and i == 0) or (not matrix and j == 0):
                canvas.name(panel, label(shock if matrix else variable))
    scale = float(np.nan_to_num(abs(bands.centre).max()))
    for panel in canvas:
        # Overlaid responses of zero would paint the axis in the last shock's colour.
        rule(panel, 0.0, **({"zorder": 4, "linewidth": 1.5, "color": PALE} if overlay else {}))
        hide_rounding(panel, scale)
        canvas.time_axis(panel, time)
    if matrix:
        canvas.figure.align_ylabels()
    heading = f"Responses to {label(columns[0])}" if len(columns) == 1 and title is None else plain(title)
    return canvas.finish(heading, "Period")


def plot_paths(
    paths: Any,
    variables: Names = None,
    *,
    reference: Any = None,
    probs: Probs = (0.68, 0.9),
    labels: Labels = "tex",
    title: str | None = None,
) -> Figure:
    """Paths over time, with a panel for each variable: simulations, perfect-foresight paths or data.

    Parameters
    ----------
    paths
        A DataArray over `time` and `variable`, with bands if it has draws, or a DataFrame. To compare several,
        a mapping from the legend's entries to these.
    variables
        Those to show; by default all of the first path's.
    reference
        Levels by variable to mark with a dashed line, such as ``solution.steady_state``.
    probs, labels, title
        As in `plot_irf`.
    """
    several = isinstance(paths, Mapping) and not isinstance(paths, xr.Dataset)
    arrays = {plain(name): _as_paths(path) for name, path in (paths if several else {None: paths}).items()}
    if not arrays:
        raise DSGEError("There are no paths to plot.")
    first = select(next(iter(arrays.values())), time=None, variable=variables)
    names, label = first["variable"].values.tolist(), Labeller(first, labels)
    levels = dict(
        reference.to_series() if isinstance(reference, xr.DataArray) else {} if reference is None else reference
    )
    canvas = Canvas(len(names))
    for (entry, array), color, dashes in zip(arrays.items(), colors(len(arrays)), cycle(DASHES)):
        shared = [name for name in names if name in array["variable"].values]
        bands, time = Bands.of(array.sel(variable=shared), probs), positions(array.get_index("time"))
        for name in shared:
            bands.draw(canvas.panels[names.index(name)], time, {"variable": name}, color, entry, dashes)
    for panel, name in zip(canvas, names, strict=True):
        if name in levels:
            rule(panel, float(levels[name]), linestyle="--", linewidth=0.8)
        hide_rounding(panel, 1e-3)
        canvas.name(panel, label(name))
        canvas.time_axis(panel, positions(first.get_index("time")))
    return canvas.finish(plain(title))


def _as_paths(path: Any) -> xr.DataArray:
    if isinstance(path, pd.Series):
        path = path.to_frame()
    if isinstance(path, pd.DataFrame):
        path = xr.DataArray(path.to_numpy(float), {"time": positions(path.index).values, "variable": list(path)})
    if not isinstance(path, xr.DataArray):
        raise DSGEError(f"A path is a DataArray or a DataFrame, not a {type(path).__name__}. Pick one of its entries.")
    return select(path, time=None, variable=None)


def plot_smoothed(
    smoothed: xr.Dataset | xr.DataArray,
    variables: Names = None,
    *,
    probs: Probs = (0.68, 0.9),
    labels: Labels = "tex",
    title: str | None = None,
) -> Figure:
    """Smoothed variables with their bands, from ``model.smooth`` or `posterior_smooth`. Arguments as in `plot_irf`."""
    return _estimates(smoothed, "smoothed", "variable", variables, probs, labels, title)


def plot_shocks(
    smoothed: xr.Dataset | xr.DataArray,
    shocks: Names = None,
    *,
    probs: Probs = (0.68, 0.9),
    labels: Labels = "tex",
    title: str | None = None,
) -> Figure:
    """Smoothed shocks with their bands, or those behind a conditional forecast. Arguments as in `plot_irf`.

    For measurement errors, pass ``smoothed["measurement_errors"]``.
    """
    if isinstance(smoothed, xr.DataArray) and "observable" in smoothed.dims:
        smoothed = smoothed.rename(observable="shock")
    return _estimates(smoothed, "shocks", "shock", shocks, probs, labels, title)


def _estimates(result: Any, name: str, dim: str, names: Names, probs: Probs, labels: Labels, title: Any) -> Figure:
    array = select(field(result, name, "smooth()"), (), time=None, **{dim: names})
    variance = result.get(f"{name}_variance") if isinstance(result, xr.Dataset) else None
    bands = Bands.of(array, probs, None if variance is None else select(variance, (), time=None, **{dim: names}))
    label, time = Labeller(array, labels), positions(array.get_index("time"))
    canvas = Canvas(array.sizes[dim], aspect=0.5, widest=2 if array.sizes[dim] <= 8 else 4)
    for panel, entry in zip(canvas, array[dim].values.tolist(), strict=True):
        bands.draw(panel, time, {dim: entry})
        if dim == "shock":
            rule(panel)
        hide_rounding(panel, 1e-3)
        canvas.name(panel, label(entry))
        canvas.time_axis(panel, time)
    return canvas.finish(plain(title))
