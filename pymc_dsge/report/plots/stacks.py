"""Stacked bars: historical shock decompositions and variance decompositions."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from pymc_dsge.report.choices import Names
from pymc_dsge.report.names import Labeller, Labels
from pymc_dsge.report.plots.bands import average, default_variables, field, select
from pymc_dsge.report.plots.canvas import INK, NORMAL, PALE, SMALL, Canvas, colors, legend_entry, plain, positions, rule

NEUTRAL = {"initial conditions": PALE, "other shocks": "#7d7d7d"}


def plot_shock_decomposition(
    decomposition: xr.Dataset, variables: Names = None, *, labels: Labels = "tex", title: str | None = None
) -> Figure:
    """What each shock contributed to a variable's deviation from its baseline, which is the black line.

    Parameters
    ----------
    decomposition
        From ``model.shock_decomposition``, or from `posterior_shock_decomposition` for the mean over
        draws. For part of the sample, pass ``decomposition.sel(time=slice("2000", None))``.
    variables
        Those to show; by default the observables.
    labels, title
        As in `plot_irf`.
    """
    array = field(decomposition, "contributions", "shock_decomposition()")
    variables = default_variables(array) if variables is None else variables
    parts = average(select(array, variable=variables, shock=None, time=None)).transpose("variable", "shock", "time")
    total = parts.sum("shock", skipna=False)
    if isinstance(decomposition, xr.Dataset) and {"smoothed", "baseline"} <= set(decomposition):
        total = average(select(decomposition["smoothed"] - decomposition["baseline"], variable=variables, time=None))
    label, time = Labeller(array, labels), positions(parts.get_index("time"))
    x = dates.date2num(time) if isinstance(time, pd.DatetimeIndex) else time.to_numpy(float)
    canvas = Canvas(len(parts), aspect=0.55, widest=3 if len(parts) > 8 else 2)
    for panel, name in zip(canvas, parts["variable"].values.tolist(), strict=True):
        panel.plot(time, total.sel(variable=name), color=INK, linewidth=1.0 if len(x) <= 120 else 0.5, zorder=3)
        _stack(panel, x, parts.sel(variable=name).values, _styles(parts, label))
        rule(panel)
        canvas.name(panel, label(name))
        canvas.time_axis(panel, time)
    return canvas.finish(plain(title), least_legend=1)


def plot_variance_decomposition(
    shares: xr.DataArray, variables: Names = None, *, labels: Labels = "tex", title: str | None = None
) -> Figure:
    """Each shock's share of each variable's variance; by horizon, with a panel for each variable, if there are several.

    Parameters
    ----------
    shares
        Over `variable`, `shock` and possibly `horizon`, as fractions or percentages, or a Dataset of moments
        that has them. Draws are averaged.
    variables
        Those to show; by default all.
    labels, title
        As in `plot_irf`.
    """
    array = field(shares, "variance_decomposition", "moments()")
    parts = average(select(array, ("horizon",), variable=variables, shock=None)).transpose("variable", "shock", ...)
    label, names = Labeller(array, labels), parts["variable"].values.tolist()
    percent = ticker.PercentFormatter(whole := 100.0 if float(parts.max()) > 1 + 1e-6 else 1.0, decimals=0)
    if "horizon" not in parts.dims:
        canvas = Canvas(1)
        canvas.figure.set_figheight(1.1 + 0.24 * len(names))
        panel, starts = canvas.panels[0], (parts.cumsum("shock") - parts).values
        for j, style in enumerate(_styles(parts, label)):
            panel.barh(range(len(names)), np.nan_to_num(parts.values[:, j]), 0.75, np.nan_to_num(starts[:, j]), **style)
        panel.set_yticks(range(len(names)), map(label, names), fontsize=NORMAL)
        panel.set(xlim=(0, whole), ylim=(len(names) - 0.5, -0.5))
        panel.xaxis.set_major_formatter(percent)
        return canvas.finish(plain(title), "Share of the variance", least_legend=1)
    canvas, horizons = Canvas(len(names)), parts["horizon"].values
    ticks = np.arange(len(horizons))[:: -(-len(horizons) // 8)]
    for panel, name in zip(canvas, names, strict=True):
        _stack(panel, np.arange(len(horizons)), parts.sel(variable=name).values, _styles(parts, label))
        panel.set_xticks(ticks, ["∞" if np.isinf(h) else f"{h:g}" for h in horizons[ticks]], fontsize=SMALL)
        panel.set(xlim=(-0.5, len(horizons) - 0.5), ylim=(0, whole))
        panel.yaxis.set_major_formatter(percent)
        canvas.name(panel, label(name))
    return canvas.finish(plain(title), "Horizon", least_legend=1)


def _styles(parts: xr.DataArray, label: Labeller) -> list[dict[str, Any]]:
    shocks = parts["shock"].values.tolist()
    coloured = [shock for shock in shocks if shock not in NEUTRAL]
    palette = dict(zip(coloured, colors(len(coloured)), strict=True)) | NEUTRAL
    texts = [shock.capitalize() if shock in NEUTRAL and label(shock) == shock else label(shock) for shock in shocks]
    return [
        {"facecolor": palette[shock], "linewidth": 0, "label": legend_entry(text)}
        for shock, text in zip(shocks, texts, strict=True)
    ]


def _stack(panel: Axes, x: np.ndarray, parts: np.ndarray, styles: list[dict[str, Any]]) -> None:
    """Positive parts upwards and negative ones downwards. One collection for each is far quicker than `Axes.bar`."""
    middles = (x[1:] + x[:-1]) / 2 if len(x) > 1 else x + 0.5
    edges = np.concatenate([[2 * x[0] - middles[0]], middles, [2 * x[-1] - middles[-1]]])[: len(x) + 1]
    # Gaps between narrow bars would only make stripes.
    gap = np.diff(edges) * (0.08 if len(x) <= 60 else 0.0)
    left, right = edges[:-1] + gap, edges[1:] - gap
    above, below = np.zeros(len(x)), np.zeros(len(x))
    for part, style in zip(np.nan_to_num(parts), styles, strict=True):
        start = np.where(part >= 0, above, below)
        corners = [(left, start), (right, start), (right, start + part), (left, start + part)]
        panel.add_collection(PolyCollection(list(np.transpose(corners, (2, 0, 1))), antialiased=False, **style))
        above, below = above + np.maximum(part, 0), below + np.minimum(part, 0)
    panel.autoscale_view()
