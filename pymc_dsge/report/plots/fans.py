"""Fan charts of forecasts."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pymc_dsge.report.choices import Names
from pymc_dsge.report.names import Labeller, Labels
from pymc_dsge.report.plots.bands import Bands, Probs, average, default_variables, field, select
from pymc_dsge.report.plots.canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    Canvas,
    hide_rounding,
    plain,
    positions,
)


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


def _from_last(bands: Bands, last: xr.DataArray) -> Bands:
    """The fan opens from the last point of the history."""

    def extended(array: xr.DataArray) -> xr.DataArray:
        return xr.concat([last.reset_coords(drop=True), array.reset_coords(drop=True)], "time")

    limits = [(level, extended(lower), extended(upper)) for level, lower, upper in bands.limits]
    return Bands(extended(bands.centre), limits, bands.label)
