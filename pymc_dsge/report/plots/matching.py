"""Moments and impulse responses of a model against the data's, the objective, and identification."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from pymc_dsge.report.names import Labeller, Labels
from pymc_dsge.report.plots.canvas import BLUE, COLORS, GREY, INK, PALE, RED, Canvas, plain, rule

NORMAL_975 = 1.959964


def _rows(canvas: Canvas, labels: list[str]) -> np.ndarray:
    """Panels with a row for each label, from the top."""
    places = np.arange(len(labels))
    canvas.figure.set_size_inches(7.2, min(1.5 + 0.24 * len(labels), 60))
    for panel in canvas:
        panel.set_yticks(places, labels if panel is canvas.panels[0] else [""] * len(labels))
        panel.set_ylim(len(labels) - 0.4, -0.6)
        panel.grid(axis="y", color=PALE, linewidth=0.4)
        panel.set_axisbelow(True)
    return places


def plot_matched_moments(moments: xr.Dataset, labels: Labels, title: str | None) -> Figure:
    label, canvas = Labeller(moments, labels), Canvas(2)
    places, (levels, gaps) = _rows(canvas, [label(name) for name in moments["moment"].values.tolist()]), canvas
    style = {"color": INK, "markersize": 3, "elinewidth": 0.9, "label": "Data, with 95% interval"}
    levels.errorbar(moments["data"], places, xerr=NORMAL_975 * moments["stderr"], fmt="o", **style)  # type: ignore[arg-type]
    levels.plot(moments["model"], places, "D", color=BLUE, markerfacecolor="none", markersize=6, label="Model")
    canvas.name(levels, "Moment")
    scores = moments["t_statistic"].values
    gaps.axvspan(-NORMAL_975, NORMAL_975, color=GREY, alpha=0.13, linewidth=0)
    gaps.barh(places, scores, 0.55, color=[RED if abs(score) > NORMAL_975 else BLUE for score in scores])
    gaps.axvline(0, color=GREY, linewidth=0.6)
    canvas.name(gaps, "Data less model, in standard errors")
    return canvas.finish(plain(title))


def plot_matched_responses(moments: xr.Dataset, labels: Labels, title: str | None) -> Figure:
    pairs = moments.to_dataframe().sort_values("time", kind="stable").groupby(["variable", "shock"], sort=False)
    label, canvas = Labeller(moments, labels), Canvas(len(pairs))
    for panel, ((variable, shock), rows) in zip(canvas, pairs, strict=True):
        time, data, margin = rows["time"], rows["data"], NORMAL_975 * rows["stderr"]
        if margin.notna().any():
            panel.fill_between(time, data - margin, data + margin, color=GREY, alpha=0.2, lw=0, label="95% band")
        panel.plot(time, data, "o", color=INK, markersize=2.5, label="Data")
        panel.plot(time, rows["model"], "-" if len(time) > 1 else "D", color=BLUE, linewidth=1.4, label="Model")
        rule(panel)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        canvas.name(panel, f"{label(variable)} to {label(shock)}")
    return canvas.finish(plain(title), "Period")


def plot_objective(slices: xr.Dataset, labels: Labels, title: str | None) -> Figure:
    label, canvas = Labeller(slices, labels), Canvas(slices.sizes["parameter"])
    for panel, name in zip(canvas, slices["parameter"].values.tolist(), strict=True):
        here = slices.sel(parameter=name)
        x, y = here["value"].values, here["objective"].values
        panel.plot(x, y, color=BLUE, linewidth=1.3, label="Objective")
        if "distance" in here:
            panel.plot(x, here["distance"], "--", color=COLORS[1], linewidth=1.3, label="Without the penalty")
        panel.axvline(float(here["estimate"]), color=RED, linewidth=0.8, label="Estimate")
        if (outside := ~np.isfinite(y)).any():
            style = {"color": INK, "markersize": 4, "label": "No solution", "transform": panel.get_xaxis_transform()}
            panel.plot(x[outside], np.full(outside.sum(), 0.05), "x", **style)  # type: ignore[arg-type]
        _scale_objective(panel, y[~outside])
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        canvas.name(panel, label(name))
    return canvas.finish(plain(title))


def _scale_objective(panel: Axes, heights: np.ndarray) -> None:
    """Moments explode beside a unit root, which must not flatten the valley. An exact fit has no logarithm."""
    low, typical, high = np.quantile(heights, [0, 0.5, 1]) if heights.size else np.zeros(3)
    logarithmic = high > 100 * low > 1e-9 * typical
    if logarithmic:
        panel.set_yscale("log")
        panel.yaxis.set_minor_locator(NullLocator())
    if high > (ceiling := typical * (1000 if logarithmic else 30)) > 0:
        panel.set_ylim(low / 2 if logarithmic else -0.05 * ceiling, ceiling)


def plot_identification(found: xr.Dataset, labels: Labels, title: str | None) -> Figure:
    """`strength` and `collinearity` by draw, criterion and parameter: the median, and 90% of the draws."""
    label, canvas = Labeller(found, labels), Canvas(2)
    places, criteria = _rows(canvas, [label(name) for name in found["parameter"].values.tolist()]), found["criterion"]
    for number, criterion in enumerate(criteria.values.tolist()):
        here, rows = found.sel(criterion=criterion), places + 0.25 * (number - (len(criteria) - 1) / 2)
        for panel, field in zip(canvas, ("strength", "collinearity"), strict=True):
            _ranges(panel, rows, here[field].where(here["group"] == 0), COLORS[number], f"From the {criterion}")
        if (lost := (here["group"] != 0).all("draw").values).any():
            style = {"color": RED, "label": "Not identified", "transform": canvas.panels[0].get_yaxis_transform()}
            canvas.panels[0].plot(np.full(lost.sum(), 0.02), rows[lost], "x", **style)  # type: ignore[arg-type]
    for panel, name in zip(canvas, ("Strength: |value| / stderr", "Collinearity: inflation of stderr"), strict=True):
        panel.axvline(1, color=GREY, linewidth=0.6)
        panel.set_xscale("log")
        panel.xaxis.set_minor_locator(NullLocator())
        low, high = panel.dataLim.minposx, panel.dataLim.xmax
        panel.set_xlim(min(low, 1) / 1.8, max(high * 1.8, 12))
        canvas.name(panel, name)
    return canvas.finish(plain(title), least_legend=1)


def _ranges(panel: Axes, rows: np.ndarray, values: xr.DataArray, color: str, label: str) -> None:
    low, middle, high = values.where(values > 0).to_pandas().quantile([0.05, 0.5, 0.95]).to_numpy()
    panel.hlines(rows, low, high, color=color, linewidth=1.2)
    panel.plot(middle, rows, "o", color=color, markersize=4, label=label)
