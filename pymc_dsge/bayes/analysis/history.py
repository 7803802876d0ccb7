"""What the data imply at each draw: smoothed states, historical decompositions and forecasts."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.bayes.analysis.draws import DRAWS
from pymc_dsge.bayes.analysis.loop import Loop
from pymc_dsge.bayes.analysis.nonlinear import simulated_forecast
from pymc_dsge.core.arguments import flag
from pymc_dsge.core.simulation_smoother import draw_targets
from pymc_dsge.core.smoother import SMOOTHED
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.report.choices import Names, chosen
from pymc_dsge.solutions.conditions import Controlled
from pymc_dsge.solutions.decomposition import Decomposer, Groups
from pymc_dsge.solutions.forecast import Forecaster, result_attributes
from pymc_dsge.solutions.sample import Sample
from pymc_dsge.solutions.smoothing import draw_arrays, filtering, smooth_arrays

Point = dict[str, float]
Fields = dict[str, Floats]
HISTORY_DRAWS = 50


def _smoothed(sample: Sample, rows: list[int], drawn: bool, params: Point, rng: np.random.Generator) -> Fields:
    if drawn and not sample.observer.options.extended:
        # A draw takes one pass of the smoother, and `smooth_arrays` would add a second.
        with filtering(sample, params) as (space, _, baseline, data):
            path = draw_targets(space, data, sample.observer.options.init, 1, rng)
        parts = np.split(path, np.cumsum(space.impact.shape), axis=-1)
    else:
        smoothed = smooth_arrays(sample, params)
        baseline = smoothed.baseline
        parts = draw_arrays(sample, smoothed, 1, rng) if drawn else smoothed.split(smoothed.estimates.means[[SMOOTHED]])
    deviations, shocks, errors = (part[0] for part in parts)
    return {"smoothed": (baseline + deviations)[:, rows], "shocks": shocks, "measurement_errors": errors}


def posterior_smooth(
    idata: Any = None, *, variables: Names = None, state_uncertainty: bool = True, **keywords: Any
) -> xr.Dataset:
    """Draws from p(variables, shocks, measurement errors | data), one path for each draw of the parameters.

    Parameters
    ----------
    idata, variables, **keywords
        As in `posterior_irf`.
    state_uncertainty
        If False, each path is the smoother's mean at that draw, as in Dynare. Its bands then show only the uncertainty
        about the parameters, and are too narrow for the states.

    Returns
    -------
    xarray.Dataset
        `smoothed` over `variable`, `shocks` over `shock` and `measurement_errors` over `observable`, each after
        `chain`, `draw` and `time`.
    """
    loop = Loop(idata, **keywords)
    sample, compiled = loop.draws.observed("Smoothed values"), loop.draws.model.compiled
    names, drawn = chosen(variables, compiled.variables, "variable"), flag("state_uncertainty", state_uncertainty)
    fields = loop.run("Smoothing", partial(_smoothed, sample, compiled.index(names), drawn))
    labels = {"variable": names, "shock": list(compiled.shocks), "observable": list(sample.observer.names)}
    entries = {
        name: ((*DRAWS, "time", dim), values) for (name, values), dim in zip(fields.items(), labels, strict=True)
    }
    coords = {**loop.draws.coords, "time": sample.observations.time, **labels}
    return xr.Dataset(entries, coords, result_attributes(sample.observer))


def _decomposed(decomposer: Decomposer, params: Point, rng: np.random.Generator) -> Fields:
    return decomposer.fields(params)


def posterior_shock_decomposition(
    idata: Any = None, *, groups: Groups = None, variables: Names = None, **keywords: Any
) -> xr.Dataset:
    """``model.shock_decomposition()`` at each draw: smoothed = baseline + Σ contributions.

    Parameters
    ----------
    idata, **keywords
        As in `posterior_irf`.
    groups
        Shocks by the name of their group. Those left out are gathered as "other shocks".
    variables
        Those to decompose; by default the observables, since the result is large.

    Returns
    -------
    xarray.Dataset
        `contributions`, whose `shock` ends with "initial conditions", `baseline` and `smoothed`.
    """
    loop = Loop(idata, **keywords)
    sample = loop.draws.observed("Shock decompositions")
    decomposer = Decomposer(sample, groups, sample.observer.names if variables is None else variables)
    fields = loop.run("Shock decompositions", partial(_decomposed, decomposer))
    return decomposer.labelled(fields, DRAWS).assign_coords(loop.draws.coords)


def _forecast(forecaster: Forecaster, params: Point, rng: np.random.Generator) -> Fields:
    fields = forecaster.fields(params, 1, rng, variance=False)
    return {"mean": fields["paths"][0], "paths": fields["paths"][1], "shocks": fields["shocks"][1]}


def posterior_forecast(
    idata: Any = None,
    periods: int = 12,
    *,
    conditions: Any = None,
    controlled: Controlled = None,
    initial: Any = None,
    measurement_error: bool = False,
    variables: Names = None,
    **keywords: Any,
) -> xr.Dataset:
    """Draws from p(y_T+1 … y_T+H | data), with the uncertainty about parameters, the last state and future shocks.

    Parameters
    ----------
    idata, variables, **keywords
        As in `posterior_irf`.
    periods, conditions, controlled, initial, measurement_error
        As in ``model.forecast``. Conditions hold at every draw; they do not reweight the draws of the parameters.

    Returns
    -------
    xarray.Dataset
        `paths`, one for each chain and draw, with the `shocks` behind it; `mean`, the expected path at each draw, which
        varies only with the parameters; any `conditions`; and `history`, the smoothed past averaged over 50 draws.
        After an extended filter the paths are simulated from the nonlinear solution, without `mean` or conditions.
    """
    loop = Loop(idata, **keywords)
    draws = loop.draws
    forecaster = Forecaster(
        draws.observer, draws.sample, periods, conditions, controlled, initial, measurement_error, variables
    )
    fields = loop.run(
        "Forecasts", partial(simulated_forecast if draws.observer.options.extended else _forecast, forecaster)
    )
    entries = {
        name: ((*DRAWS, "time", "shock" if name == "shocks" else "variable"), values) for name, values in fields.items()
    }
    return forecaster.labelled(entries, loop.valid_points(HISTORY_DRAWS)).assign_coords(draws.coords)
