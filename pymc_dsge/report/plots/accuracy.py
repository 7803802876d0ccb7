"""Euler-equation errors along a path or over a grid."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.report.accuracy import by_equation, log_size, units_of
from pymc_dsge.report.escape import escape_matplotlib
from pymc_dsge.report.plots.canvas import BLUE, INK, SMALL, Canvas, positions

MOST_EQUATIONS = 12
ROUNDING = 1e-13


def _chosen(errors: xr.DataArray, equations: str | Sequence[str] | None) -> list[str]:
    known = errors["equation"].to_numpy().tolist()
    if equations is None:
        largest = np.nan_to_num(by_equation(errors), nan=np.inf).max(axis=0)
        worst = np.argsort(-largest, kind="stable")[:MOST_EQUATIONS]
        inexact = worst[largest[worst] > ROUNDING]
        return [known[place] for place in sorted(inexact if inexact.size else worst)]
    names = [equations] if isinstance(equations, str) else list(equations)
    for name in names:
        if name not in known:
            raise DSGEError(f"There is no equation {name!r} among these errors.{did_you_mean(str(name), known)}")
    return names


def plot_accuracy(errors: xr.DataArray, equations: str | Sequence[str] | None = None) -> Figure:
    """Lines over one dimension and a colour map over two. Further ones are reduced to their largest error."""
    names = _chosen(errors, equations)
    others = [name for name in errors.dims if name != "equation"]
    shown = [name for name in others if errors.sizes[name] > 1][:2] or others[:1]
    sizes = abs(errors.sel(equation=names)).max([name for name in others if name not in shown], skipna=False)
    sizes = sizes if shown == ["time"] else sizes.sortby(shown)
    logs = log_size(sizes.transpose("equation", *reversed(shown)).to_numpy())
    canvas, across = Canvas(len(names)), positions(sizes.get_index(shown[0]))
    finite = logs[np.isfinite(logs)] if np.isfinite(logs).any() else np.zeros(1)
    # Where an error changes sign its logarithm plunges, which would flatten everything else.
    high = np.ceil(finite.max())
    low = min(np.floor(np.quantile(finite, 0.05)), high - 1)
    for panel, name, values in zip(canvas, names, logs, strict=True):
        canvas.name(panel, escape_matplotlib(name))
        if len(shown) == 2:
            mesh = panel.pcolormesh(across, sizes[shown[1]], values, cmap="viridis", vmin=low, vmax=high)
        else:
            panel.plot(across, values, color=BLUE, linewidth=1.0, marker="o" if len(across) == 1 else None)
            panel.set_ylim(low - 0.2, high + 0.2)
            panel.margins(x=0)
        if shown == ["time"]:
            canvas.time_axis(panel, across)
    for panel in canvas.panels[:: canvas.columns]:
        panel.set_ylabel(escape_matplotlib(str(shown[1])) if shown[1:] else "log10 error", fontsize=SMALL, color=INK)
    if len(shown) == 2:
        bar = canvas.figure.colorbar(mesh, ax=canvas.panels, extend="min")
        bar.set_label("log10 error", fontsize=SMALL, color=INK)
        bar.ax.tick_params(labelsize=SMALL)
    title = escape_matplotlib(f"Euler-equation errors, {units_of(errors)}")
    return canvas.finish(title, escape_matplotlib(str(shown[0])))
