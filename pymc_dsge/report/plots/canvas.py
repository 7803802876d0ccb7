"""The shared style and the grid of panels. Everything is set on the artists, never in rcParams."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pymc_dsge.errors import DSGEError
from pymc_dsge.report.escape import escape_matplotlib

BLUE, RED, INK, GREY, PALE = "#1f5c99", "#c8401e", "#222222", "#8a8a8a", "#c9c9c9"
# From the palettes of Okabe and Ito and of Tol, which colour-blind readers can tell apart.
COLORS = (BLUE, "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#882255", "#999933", "#332288", "#ddcc77")
SMALL, NORMAL, LARGE = 8, 9.5, 11.5
MOST_PANELS = 150


def colors(count: int) -> list[Any]:
    if count <= len(COLORS):
        return list(COLORS[:count])
    if count <= 20:
        return [matplotlib.colormaps["tab20"](i) for i in (*range(0, 20, 2), *range(1, 20, 2))][:count]
    return list(matplotlib.colormaps["turbo"](np.linspace(0.03, 0.97, count)))


class _Figure(Figure):
    def _repr_mimebundle_(self, **_: Any) -> None:
        """A notebook shows a cell's value and then every open figure. Closing this one keeps it from showing twice."""
        if "inline" in matplotlib.get_backend():
            plt.close(self)


class Canvas:
    """A figure with `count` styled panels. `aspect` is a panel's height over its width."""

    def __init__(self, count: int, columns: int | None = None, aspect: float = 0.68, widest: int = 6) -> None:
        if not 0 < count <= MOST_PANELS:
            raise DSGEError(f"A figure holds 1 to {MOST_PANELS} panels, not {count}. Choose what to plot by name.")
        self.columns = columns or _columns(count, widest)
        rows = math.ceil(count / self.columns)
        self.width = max(2.1, (6.0 if count == 1 else 7.2) / self.columns, 12.6 / widest if self.columns > 2 else 0)
        height = max(1.45, self.width * aspect * (0.85 if self.columns == 1 else 1))
        size = self.width * self.columns, (min(height, 2.1) if rows > 1 else height) * rows + 0.5
        self.figure: Figure = plt.figure(figsize=size, layout="constrained", FigureClass=_Figure)
        grid = self.figure.add_gridspec(rows, self.columns)
        self.panels = [_styled(self.figure.add_subplot(grid[divmod(i, self.columns)])) for i in range(count)]

    def __iter__(self) -> Iterator[Axes]:
        return iter(self.panels)

    def wrapped(self, label: str, inches: float | None = None) -> str:
        return label if "$" in label else textwrap.fill(label, int(13 * (inches or self.width)) - 3)

    def name(self, panel: Axes, label: str) -> None:
        panel.set_title(self.wrapped(label), fontsize=NORMAL + ("$" in label), color=INK, pad=4)

    def time_axis(self, panel: Axes, time: pd.Index) -> None:
        """Ticks for what `positions` gave."""
        most = max(3, int(1.7 * self.width))
        if isinstance(time, pd.DatetimeIndex):
            years = (time.max() - time.min()).days / 365
            locator: Any = dates.AutoDateLocator(minticks=2, maxticks=most + 1)
            if years >= 2.5:
                locator = dates.YearLocator(next((n for n in (1, 2, 5, 10, 20, 50) if years / n <= most + 0.5), 100))
            panel.xaxis.set_major_locator(locator)
            panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=years < 1))
        else:
            panel.xaxis.set_major_locator(ticker.MaxNLocator(most + 1, integer=True, steps=[1, 2, 4, 5, 10]))
        panel.margins(x=0.0 if len(time) > 1 else 0.5)

    def finish(self, title: str | None = None, xlabel: str | None = None, least_legend: int = 2) -> Figure:
        """Add the heading, and one legend for all panels if it has `least_legend` entries."""
        entries: dict[str, Any] = {}
        for panel in self.panels:
            handles, labels = panel.get_legend_handles_labels()
            entries |= {label: handle for label, handle in zip(labels, handles, strict=True) if label not in entries}
        if len(entries) >= least_legend:
            inches = 0.55 + 0.062 * max(8 if "$" in label else len(label) for label in entries)
            rows = math.ceil(len(entries) / max(1, int(self.figure.get_figwidth() / inches)))
            style: dict[str, Any] = {"frameon": False, "fontsize": SMALL + 0.5, "columnspacing": 1.4}
            columns = math.ceil(len(entries) / rows)
            self.figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, **style)
            self.figure.set_figheight(self.figure.get_figheight() + 0.2 * (rows - 1))
        for panel in self.panels[-self.columns :] if xlabel else ():
            panel.set_xlabel(str(xlabel), fontsize=SMALL, color=INK)
        if title:
            self.figure.suptitle(title, fontsize=LARGE, color=INK)
        return self.figure


def _columns(count: int, widest: int) -> int:
    """About square, with few empty places."""
    if count <= 3:
        return min(count, widest) if widest > 3 else 1
    near = min(widest, math.ceil(math.sqrt(count)))
    choices = [columns for columns in (near, near + 1, near - 1) if 1 < columns <= widest]
    return min(choices, key=lambda columns: -count % columns + (columns != near) / 2 + (columns < near))


def _styled(panel: Axes) -> Axes:
    panel.spines[["top", "right"]].set_visible(False)
    panel.spines[["left", "bottom"]].set(color=GREY, linewidth=0.6)
    panel.tick_params(labelsize=SMALL, length=2.5, width=0.6, color=GREY, labelcolor=INK, pad=2)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.get_offset_text().set_fontsize(SMALL)
    panel.ticklabel_format(useOffset=False, scilimits=(-4, 6), useMathText=True)
    return panel


def positions(time: pd.Index) -> pd.Index:
    """Dates and numbers as they are; other labels by their count."""
    if isinstance(time, pd.PeriodIndex):
        return time.to_timestamp()
    plain = isinstance(time, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(time)
    return time if plain else pd.RangeIndex(1, len(time) + 1)


def rule(panel: Axes, level: float = 0.0, **style: Any) -> None:
    panel.axhline(level, color=GREY, linewidth=0.6, zorder=1.5).set(**style)


def hide_rounding(panel: Axes, scale: float) -> None:
    """Show a series that is constant up to rounding error as a flat line."""
    low, high = panel.dataLim.intervaly
    if np.isfinite(high - low) and high - low <= 1e-10 * max(scale, abs(low), abs(high)):
        middle = (low + high) / 2 if abs(low) > 1e-10 * scale else 0.0
        margin = 0.05 * abs(middle) or 0.05 * scale or 1.0
        panel.set_ylim(middle - margin, middle + margin)


def plain(text: Any) -> str | None:
    """A user's text as a title or legend entry. Matplotlib leaves out entries that start with an underscore."""
    return None if text is None else legend_entry(escape_matplotlib(text))


def legend_entry(label: str) -> str:
    return " " + label if label.startswith("_") else label
