"""How much of the prior lies where the model has no likelihood, why, and which parameters take it there."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.bayes.analysis.draws import DRAWS
from pymc_dsge.bayes.analysis.loop import Loop
from pymc_dsge.core.observation import Observer
from pymc_dsge.core.smoother import Failure, start_of
from pymc_dsge.errors import DeterminacyError, DSGEError, SteadyStateError
from pymc_dsge.kernels import status
from pymc_dsge.kernels.first_order import solve_first_order
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.report.tables import Table

VALID = "unique stable solution"
CAUSES = (
    VALID,
    "no steady state",
    "indeterminacy",
    "explosiveness",
    "rank failure",
    "unit root",
    "singular system",
    "invalid values",
)
BY_STATUS = {
    status.INDETERMINATE: "indeterminacy",
    status.NO_STABLE_SOLUTION: "explosiveness",
    status.RANK_FAILURE: "rank failure",
}
FALSE_ALARMS = 0.01


def _cause(observer: Observer, stationary: bool, params: dict[str, float]) -> tuple[str, DSGEError | None]:
    try:
        space = observer.solve(params)[0]
    except SteadyStateError as error:
        return "no steady state", error
    except DeterminacyError as error:
        compiled = observer.compiled
        levels, theta = compiled.steady_state.solve(compiled.calibrate(params, observer.names).theta)
        outcome = solve_first_order(compiled.first_order_plan(observer.options.solver), levels, theta)[2]
        return BY_STATUS.get(outcome, "singular system"), error
    except DSGEError as error:
        return "invalid values", error
    try:
        if stationary:
            start_of(space, "stationary")
    except Failure as failure:
        return "unit root", observer.explain(failure.args[0], space)
    return VALID, None


def _code(observer: Observer, stationary: bool, params: dict[str, float], rng: Any) -> dict[str, Floats]:
    return {"cause": np.array(CAUSES.index(_cause(observer, stationary, params)[0]), float)}


class PriorMass(Table):
    """The result of `prior_mass`: a table with a row for each cause.

    Attributes
    ----------
    retained
        The share of the prior where the model has a likelihood.
    blame
        By cause and parameter, worst first: the Kolmogorov–Smirnov `distance` between the draws lost to that cause and
        the valid ones, its `p_value`, and the `side` of the `threshold` on which the lost draws lie.
    draws
        A Dataset with each draw's parameters as `value`, and its `cause`.
    """

    def __init__(self, draws: xr.Dataset, notes: list[str]) -> None:
        causes = draws["cause"].values.ravel()
        shares = pd.Series({cause: np.mean(causes == cause) for cause in CAUSES})
        shares = shares[(shares > 0) | shares.index.isin(CAUSES[:4])].rename_axis("outcome")
        self.draws, self.retained, self.blame = draws, float(shares[VALID]), _blame(draws)
        frame = pd.DataFrame({"share": shares, "stderr": np.sqrt(shares * (1 - shares) / causes.size)})
        frame["most to blame"] = [self._culprits(cause) for cause in shares.index]
        if frame["most to blame"].any():
            notes = ["In brackets: how much more of the lost draws than of the valid ones lie on that side.", *notes]
        super().__init__(f"Prior mass by outcome, from {causes.size} draws", frame, notes, ".1%")

    def _culprits(self, cause: str) -> str:
        """At most three, of those that chance does not explain."""
        rows = self.blame[self.blame.index.get_level_values("cause") == cause].droplevel("cause")
        rows = rows[rows["p_value"] * len(rows) < FALSE_ALARMS].head(3)
        return ", ".join(f"{name} {r.side} {r.threshold:.3g} ({r.distance:.0%})" for name, r in rows.iterrows())


def _blame(draws: xr.Dataset) -> pd.DataFrame:
    from scipy.stats import ks_2samp

    causes, rows = draws["cause"].values.ravel(), []
    for cause in (cause for cause in CAUSES[1:] if cause in causes and VALID in causes):
        for name in draws["parameter"].values.tolist():
            values = draws["value"].sel(parameter=name).values.ravel()
            if np.nanmax(values) > np.nanmin(values):
                test = ks_2samp(values[causes == cause], values[causes == VALID], method="asymp", nan_policy="omit")
                side = "<" if test.statistic_sign > 0 else ">"
                rows.append((cause, name, test.statistic, test.pvalue, side, test.statistic_location))
    frame = pd.DataFrame(rows, columns=["cause", "parameter", "distance", "p_value", "side", "threshold"])
    return frame.sort_values(["cause", "distance"], ascending=[True, False]).set_index(["cause", "parameter"])


def prior_mass(model: Any = None, *, draws: int | None = 2000, idata: Any = None, **keywords: Any) -> PriorMass:
    """The share of the prior that is lost to each cause, with the parameters most to blame.

    The causes are: no steady state; indeterminacy; explosiveness; a rank failure, which is usually both at once; a unit
    root that ``init="stationary"`` cannot start from; a singular system; and invalid values, such as a negative
    standard deviation. A sampler rejects all of these, so the prior in effect is the stated one cut to the rest.

    Parameters
    ----------
    model
        The PyMC model, by default the one in context, or a DSGE model with ``estimated_params``.
    draws
        How many draws from the prior.
    idata
        Prior draws to use in place of new ones.
    **keywords
        As in `posterior_irf`.
    """
    loop = Loop(idata, model=model, draws=draws, group="prior", **keywords)
    observer, names, values = loop.draws.observer, loop.draws.names, loop.draws.values
    observed = loop.draws.sample is not None or observer.names == observer.compiled.specification.observables
    stationary = observed and observer.options.init == "stationary"
    codes = loop.run("Solving at prior draws", partial(_code, observer, stationary))["cause"].astype(int)
    fields = {"value": ((*DRAWS, "parameter"), values), "cause": (DRAWS, np.array(CAUSES)[codes])}
    notes = (
        [f"No draw is valid. The first: {_cause(observer, stationary, loop.valid_points(1)[0])[1]}"]
        if codes.all()
        else []
    )
    return PriorMass(xr.Dataset(fields, loop.draws.coords | {"parameter": list(names)}), notes)
