"""Priors against posteriors, as a table and as a figure."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.bayes.analysis.marginals import Marginal, kernel_density, marginals
from pymc_dsge.errors import listing
from pymc_dsge.report.choices import Names, probabilities
from pymc_dsge.report.names import Labels
from pymc_dsge.report.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = 200


def posterior_table(
    idata: Any, var_names: Names = None, *, model: Any = None, mode: Any = None, prob: float = 0.9
) -> Table:
    """Each parameter's prior, posterior mean, standard deviation and highest-density interval, bulk ESS and R̂.

    The table prints as text, shows as HTML in a notebook, and has ``to_latex()`` and the unrounded ``frame``.

    Parameters
    ----------
    idata
        The result of `sample`, or any InferenceData or DataTree.
    var_names
        Variables of the posterior; by default the PyMC model's free variables.
    model
        Where the priors come from: the PyMC model, by default the one in context, or the DSGE model. Without either,
        the prior draws in `idata` are used.
    mode
        The result of `find_mode`, for a column with the mode.
    prob
        The probability of the interval.
    """
    import arviz as az

    (prob,), found = probabilities(prob), marginals(idata, var_names, model)
    values = np.stack([entry.draws for entry in found], axis=-1)
    draws = xr.Dataset({"x": (("chain", "draw", "parameter"), values)})
    interval = az.hdi(draws, prob)["x"].transpose("parameter", ...).values
    columns: dict[str, Any] = {
        "prior": [entry.prior.shape or None for entry in found],
        "prior mean": [entry.prior.mean for entry in found],
        "prior std": [entry.prior.std for entry in found],
        **({} if mode is None else {"mode": [entry.at(mode) for entry in found]}),
        "mean": values.mean(axis=(0, 1)),
        "std": values.std(axis=(0, 1), ddof=1),
        "HPD low": interval[:, 0],
        "HPD high": interval[:, 1],
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        columns["ESS"] = az.ess(draws)["x"].values
        columns["R-hat"] = az.rhat(draws)["x"].values if len(values) > 1 else np.nan
    frame = pd.DataFrame(columns, pd.Index([entry.label for entry in found], name="parameter"))
    notes = [
        f"{len(values)} chain(s) of {values.shape[1]} draws. HPD: the shortest interval with {100 * prob:g}% of them."
    ]
    tex = {entry.label: entry.tex for entry in found if entry.tex} | {"R-hat": r"\hat R"}
    formats = {"ESS": ".0f", "R-hat": ".3f"}
    return Table("Prior and posterior", frame, notes + _caveats(found, frame), formats, tex_names=tex, missing="")


def _caveats(found: list[Marginal], frame: pd.DataFrame) -> list[str]:
    cases = {
        "Bounds cut the priors of {}; their mean and std are those before the cut.": [e.prior.cut for e in found],
        "The prior mean and std of {} are estimated from prior draws.": [e.prior.simulated for e in found],
        "R-hat is above 1.01 for {}: the chains disagree. Draw more, or look for a second mode.": frame["R-hat"] > 1.01,
    }
    return [text.format(listing(frame.index[np.array(rows)])) for text, rows in cases.items() if any(rows)]


def plot_prior_posterior(
    idata: Any,
    var_names: Names = None,
    *,
    model: Any = None,
    mode: Any = None,
    labels: Labels = "tex",
    title: str | None = None,
) -> "Figure":
    """Each parameter's prior density, with a kernel estimate of its posterior density and any mode.

    `labels` and `title` are as in `plot_irf`, and the other arguments as in `posterior_table`.
    """
    from pymc_dsge.report.plots.parameters import plot_densities

    found = marginals(idata, var_names, model)
    curves = np.array([_curves(entry) for entry in found]).swapaxes(0, 1)
    fields: dict[str, Any] = {
        name: (("parameter", "point"), curve)
        for name, curve in zip(("value", "prior", "posterior"), curves, strict=True)
    }
    if mode is not None:
        fields["mode"] = "parameter", [entry.at(mode) for entry in found]
    names = {
        "tex_names": {entry.label: entry.tex for entry in found if entry.tex},
        "long_names": {entry.label: entry.long_name for entry in found if entry.long_name},
    }
    return plot_densities(
        xr.Dataset(fields, {"parameter": [e.label for e in found]}, names), labels=labels, title=title
    )


def _curves(entry: Marginal) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over the posterior's range and the prior's bulk, unless that would leave the posterior a sliver."""
    low, high = np.nanquantile(entry.draws, [0.0005, 0.9995])
    width = high - low or max(abs(low), 1.0) / 100
    start = max(np.fmin(entry.prior.bulk[0], low - 0.05 * width), low - 15 * width)
    end = min(np.fmax(entry.prior.bulk[1], high + 0.05 * width), high + 15 * width)
    x = np.sort(
        np.concatenate([np.linspace(start, end, POINTS), np.linspace(low - width / 20, high + width / 20, POINTS)])
    )
    prior = np.full_like(x, np.nan) if entry.prior.density is None else entry.prior.density(x)
    return x, np.where(np.isfinite(prior), prior, np.nan), kernel_density(entry.draws.ravel(), x)
