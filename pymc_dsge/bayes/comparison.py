"""Bayes factors and posterior odds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from pymc_dsge.bayes.marginal import MarginalDensity
from pymc_dsge.bayes.mode import Mode
from pymc_dsge.core.arguments import by_name, positive
from pymc_dsge.errors import DSGEError, listing, warn
from pymc_dsge.report.tables import Table

METHODS = ("bridge", "harmonic_mean", "laplace")
#: Jeffreys' words for odds below each limit.
JEFFREYS = {3: "barely worth mentioning", 10: "substantial", 30: "strong", 100: "very strong"}


def compare_models(
    densities: Mapping[str, MarginalDensity | Mode | float],
    prior: Mapping[str, float] | None = None,
    method: str = "bridge",
) -> Table:
    """Posterior odds = prior odds × Bayes factor, of the most probable model against each model.

    Parameters
    ----------
    densities
        For each model's name, the result of `marginal_density`, a `Mode` (whose Laplace approximation is used), or a
        log marginal density. All must be for the same data.
    prior
        The models' prior probabilities, or numbers in proportion to them; equal by default.
    method
        Which estimate of a `MarginalDensity` to use: ``"bridge"``, ``"harmonic_mean"`` or ``"laplace"``.

    Returns
    -------
    Table
        A table with the most probable model first. ``evidence against`` puts the posterior odds on Jeffreys' scale.
    """
    if method not in METHODS:
        raise DSGEError(f"method must be one of {', '.join(METHODS)}, not {method!r}.")
    if not isinstance(densities, Mapping) or len(densities) < 2:
        raise DSGEError("compare_models takes at least two models, as {name: marginal density}.")
    given = dict.fromkeys(densities, 1.0) if prior is None else by_name("prior", prior, "{'small': 1, 'large': 3}")
    if given.keys() != densities.keys():
        raise DSGEError(f"prior needs one positive probability for each of {', '.join(map(str, densities))}.")
    weights = pd.Series({name: positive(f"The prior probability of '{name}'", value) for name, value in given.items()})
    rows = [_estimate(name, found, method) for name, found in densities.items()]
    if len({getattr(found, "_data", "") for found in densities.values()} - {""}) > 1:
        warn(
            "These are densities of different data, so their odds may mean nothing. Give the models the same series "
            "and periods, and the same presample, loglinear and prefilter."
        )

    frame = pd.DataFrame(rows, list(densities), ["log density", "stderr"]).assign(prior=weights / weights.sum())
    log_joint = (frame["log density"] + np.log(frame["prior"])).sort_values(ascending=False)
    frame, best = frame.loc[log_joint.index], log_joint.index[0]
    with np.errstate(over="ignore"):
        frame["Bayes factor"] = np.exp(frame["log density"].iloc[0] - frame["log density"])
        frame["posterior odds"] = np.exp(log_joint.iloc[0] - log_joint)
    frame["probability"] = special.softmax(log_joint.to_numpy())
    frame["evidence against"] = ["", *map(_evidence, frame["posterior odds"].iloc[1:])]
    formats = dict.fromkeys(frame, ".3f") | dict.fromkeys(["Bayes factor", "posterior odds"], ".4g")
    note = f"Bayes factors and odds are those of {best} against each model; the evidence is on Jeffreys' scale."
    return Table("Model comparison", frame, note, formats, missing="")


def _estimate(name: str, found: MarginalDensity | Mode | float, method: str) -> tuple[float, float]:
    if isinstance(found, Mode) and found._improper:
        raise DSGEError(f"'{name}' has no marginal density. It needs proper priors for {listing(found._improper)}.")
    if isinstance(found, MarginalDensity):
        value, error = getattr(found, method), found.stderr if method == "bridge" else np.nan
    elif isinstance(found, Mode | int | float | np.number):
        value, error = found.laplace if isinstance(found, Mode) else float(found), np.nan
    else:
        raise DSGEError(f"'{name}' is a {type(found).__name__}. Pass the result of marginal_density() for it.")
    if not np.isfinite(value):
        raise DSGEError(f"The log marginal density of '{name}' is {value}. Its notes say why; try bridge sampling.")
    return value, error


def _evidence(odds: float) -> str:
    return next((words for limit, words in JEFFREYS.items() if odds < limit), "decisive")
