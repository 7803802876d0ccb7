"""A panel for each parameter or statistic: densities, mode checks and predictive checks."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pymc_dsge.report.choices import Names, chosen
from pymc_dsge.report.names import Labeller, Labels
from pymc_dsge.report.plots.bands import field, select, valid_draws
from pymc_dsge.report.plots.canvas import BLUE, COLORS, GREY, INK, RED, SMALL, Canvas, plain


def plot_densities(curves: xr.Dataset, *, labels: Labels = "tex", title: str | None = None) -> Figure:
    """`prior` and `posterior` against `value`, all over `parameter` and `point`, with any `mode`."""
    label, canvas = Labeller(curves, labels), Canvas(curves.sizes["parameter"])
    for panel, name in zip(canvas, curves["parameter"].values.tolist(), strict=True):
        x, prior, posterior = (curves[entry].sel(parameter=name).values for entry in ("value", "prior", "posterior"))
        if np.isfinite(prior).any():
            panel.plot(x, prior, color=GREY, linewidth=1.2, linestyle="--", label="Prior")
        panel.fill_between(x, posterior, color=BLUE, alpha=0.18, linewidth=0)
        panel.plot(x, posterior, color=BLUE, linewidth=1.4, label="Posterior")
        if "mode" in curves and np.isfinite(mode := float(curves["mode"].sel(parameter=name))):
            panel.axvline(mode, color=RED, linewidth=0.8, label="Mode")
        # A prior with a pole at its bound must not flatten the posterior.
        panel.set_ylim(0, min(panel.get_ylim()[1], 3 * posterior.max()) or 1)
        _density_axes(panel)
        canvas.name(panel, label(name))
    return canvas.finish(plain(title))


def _density_axes(panel: Axes) -> None:
    panel.set_yticks([])
    panel.spines["left"].set_visible(False)
    panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    panel.margins(x=0.01)


def plot_mode_check(
    check: xr.Dataset, parameters: Names = None, *, labels: Labels = "tex", title: str | None = None
) -> Figure:
    """The log posterior and log likelihood along each parameter, with the others at the mode.

    Both are shown relative to their value at the mode, where the log posterior should peak. Crosses mark points
    outside the model's domain.

    Parameters
    ----------
    check
        From `mode_check`.
    parameters
        Those to show; by default all.
    labels, title
        As in `plot_irf`.
    """
    values = select(field(check, "value", "mode_check()"), parameter=parameters, point=None)
    label, canvas = Labeller(check, labels), Canvas(values.sizes["parameter"])
    curves = {"log_posterior": ("Log posterior", BLUE, "-"), "log_likelihood": ("Log likelihood", COLORS[1], "--")}
    for panel, name in zip(canvas, values["parameter"].values.tolist(), strict=True):
        x, mode = values.sel(parameter=name).values, float(check["mode"].sel(parameter=name))
        drawn = []
        for entry, (text, color, dashes) in curves.items():
            y = check[entry].sel(parameter=name).values
            if (inside := np.isfinite(y)).any():
                y = np.where(inside, y - np.interp(mode, x[inside], y[inside]), np.nan)
                panel.plot(x, y, dashes, color=color, linewidth=1.3, label=text)
                drawn += list(y[inside])
        # A prior plunges at its bound, which must not flatten the peak.
        if drawn and min(drawn) < (floor := 5 * np.quantile(drawn, 0.1)) < 0:
            panel.set_ylim(floor, max(drawn) - 0.05 * floor)
        panel.axvline(mode, color=RED, linewidth=0.8, label="Mode")
        if (outside := ~np.isfinite(check["log_posterior"].sel(parameter=name).values)).any():
            style = {"color": INK, "markersize": 4, "label": "No density", "transform": panel.get_xaxis_transform()}
            panel.plot(x[outside], np.full(outside.sum(), 0.05), "x", **style)  # type: ignore[arg-type]
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        canvas.name(panel, label(name))
    return canvas.finish(plain(title))


def plot_predictive_check(
    check: xr.Dataset, statistics: Names = None, *, labels: Labels = "tex", title: str | None = None
) -> Figure:
    """Each statistic of the data against its distribution in simulated samples, with the share of those above it.

    Parameters
    ----------
    check
        From `predictive_check`.
    statistics
        Those to show, such as "std(y)", or "std" for that of every series; by default all.
    labels, title
        As in `plot_irf`.
    """
    replicated = valid_draws(select(field(check, "replicated", "predictive_check()"), statistic=None))
    known = replicated["statistic"].values.tolist()
    wanted = chosen(statistics, list(dict.fromkeys([*known, *(name.split("(")[0] for name in known)])), "statistic")
    names = [name for name in known if name in wanted or name.split("(")[0] in wanted]
    label, canvas = Labeller(check, labels), Canvas(len(names))
    for panel, name in zip(canvas, names, strict=True):
        values, here = replicated.sel(statistic=name).values, check.sel(statistic=[name]).squeeze("statistic")
        if (values := values[np.isfinite(values)]).size:
            ends = np.quantile(values, [0.002, 0.998])
            counts, edges = np.histogram(values, int(np.clip(np.sqrt(values.size), 8, 30)), (ends[0], ends[1]))
            panel.stairs(counts, edges, fill=True, color=BLUE, alpha=0.4, linewidth=0, label="Simulated")
        panel.axvline(float(here["observed"]), color=RED, linewidth=1.4, label="Data")
        note = {"transform": panel.transAxes, "ha": "right", "va": "top", "fontsize": SMALL, "color": INK}
        box = {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.8}
        panel.text(1, 1, f"p = {float(here['p_value']):.2f}", bbox=box, **note)  # type: ignore[arg-type]
        _density_axes(panel)
        panel.margins(x=0.05, y=0.18)
        canvas.name(panel, _statistic_label(name, label))
    return canvas.finish(plain(title))


def _statistic_label(name: str, label: Labeller) -> str:
    """``corr(y, pi)`` with the labels of y and pi."""
    kind, bracket, series = name.removesuffix(")").partition("(")
    if not (bracket and name.endswith(")")) or label(name) != name:
        return label(name)
    return f"{kind}({', '.join(map(label, series.split(', ')))})"
