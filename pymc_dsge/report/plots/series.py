"""Lines over time: impulse responses, paths, smoothed series and fan charts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pymc_dsge.errors import DSGEError
from pymc_dsge.report.choices import Names
from pymc_dsge.report.names import Labeller, Labels
from pymc_dsge.report.plots.bands import Bands, average, field, select
from pymc_dsge.report.plots.canvas import (
    BLUE,
    GREY,
    INK,
    NORMAL,
    PALE,
    RED,
    Canvas,
    colors,
    hide_rounding,
    legend_entry,
    plain,
    positions,
    rule,
)

Probs = float | Sequence[float]
MOST_IN_A_MATRIX = 64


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
    for (entry, array), color in zip(arrays.items(), colors(len(arrays)), strict=True):
        shared = [name for name in names if name in array["variable"].values]
        bands, time = Bands.of(array.sel(variable=shared), probs), positions(array.get_index("time"))
        for name in shared:
            bands.draw(canvas.panels[names.index(name)], time, {"variable": name}, color, entry)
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


def plot_forecast(
    forecast: xr.Dataset,
    variables: Names = None,
    *,
    history: int | None = None,
    probs: Probs | None = None,
    actual: pd.DataFrame | None = None,
    labels: Labels = "tex",
    title: str | None = None,
) -> Figure:
    """Fan charts after the recent history. Dots mark the conditions of a conditional forecast.

    Parameters
    ----------
    forecast
        From ``model.forecast`` or `posterior_forecast`.
    variables
        Those to show; by default the observables, or all if there were no data.
    history
        The number of past periods to show; by default twice the horizon, and at least 20.
    probs
        The probabilities of the bands; by default the forecast's own, or 50%, 68% and 90% for draws.
    actual
        What happened, by date and variable, to draw over the forecast.
    labels, title
        As in `plot_irf`.
    """
    from_draws = isinstance(forecast, xr.Dataset) and "variance" not in forecast
    array = field(forecast, "paths" if from_draws else "mean", "forecast()")
    array = select(array, time=None, variable=default_variables(array) if variables is None else variables)
    names, label, time = array["variable"].values.tolist(), Labeller(array, labels), array.get_index("time")
    extras = {
        name: select(forecast[name], ("time", "past"), variable=names)
        for name in ("variance", "history", "conditions")
        if name in getattr(forecast, "data_vars", ())
    }
    if probs is None:
        probs = np.atleast_1d(forecast["prob"]).tolist() if "prob" in forecast.coords else (0.5, 0.68, 0.9)
    shown = max(20, 2 * len(time)) if history is None else history
    past = extras["history"].isel(past=slice(-shown, None)) if shown > 0 and "history" in extras else None
    bands, span = Bands.of(array, probs, extras.get("variance")), time
    if past is not None:
        dates = past.get_index("past")
        dates = dates if positions(dates) is dates else pd.Index(time[0] + np.arange(-len(dates), 0))
        past = average(past).assign_coords(past=dates.values)
        bands, span = _from_last(bands, past.isel(past=[-1]).rename(past="time")), dates.append(time)
    canvas = Canvas(len(names), aspect=0.8)
    for panel, name in zip(canvas, names, strict=True):
        if past is not None:
            panel.plot(past["past"], past.sel(variable=name), color=INK, linewidth=1.1, label="History", zorder=4)
            panel.axvline(past["past"].values[-1], color=GREY, linewidth=0.6, linestyle=":")
        bands.draw(panel, bands.centre.get_index("time"), {"variable": name}, BLUE)
        if "conditions" in extras and (fixed := extras["conditions"].sel(variable=name)).notnull().any():
            panel.plot(time, fixed, "o", color=RED, markersize=3, label="Conditions", zorder=5)
        if actual is not None and name in actual:
            outcome = actual[name].set_axis(positions(actual.index)).reindex(time)
            panel.plot(time, outcome, ".--", color=INK, linewidth=0.7, markersize=4, label="Actual", zorder=4)
        hide_rounding(panel, 1e-3)
        canvas.name(panel, label(name))
        canvas.time_axis(panel, span)
    return canvas.finish(plain(title))


def default_variables(array: xr.DataArray) -> list[str] | None:
    """The observables that a result names and still has; None, for all, if there are none."""
    present = np.atleast_1d(array.coords.get("variable", [])).tolist()
    return [name for name in array.attrs.get("observables", "").split() if name in present] or None


def _from_last(bands: Bands, last: xr.DataArray) -> Bands:
    """The fan opens from the last point of the history."""

    def extended(array: xr.DataArray) -> xr.DataArray:
        return xr.concat([last.reset_coords(drop=True), array.reset_coords(drop=True)], "time")

    limits = [(level, extended(lower), extended(upper)) for level, lower, upper in bands.limits]
    return Bands(extended(bands.centre), limits, bands.label)
