"""What the data imply at each draw: smoothed states, historical decompositions and forecasts."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.bayes.analysis.loop import DRAWS, Loop
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.report.choices import Names, chosen
from pymc_dsge.solutions.conditions import Controlled
from pymc_dsge.solutions.decomposition import Decomposer, Groups
from pymc_dsge.solutions.forecast import Forecaster, require_linear, result_attributes
from pymc_dsge.solutions.sample import Sample
from pymc_dsge.solutions.smoothing import draw_arrays, smooth_arrays

Point = dict[str, float]
Fields = dict[str, Floats]


def _smoothed(sample: Sample, rows: list[int], drawn: bool, params: Point, rng: np.random.Generator) -> Fields:
    smoothed = smooth_arrays(sample, params)
    deviations, shocks, errors = smoothed.deviations, smoothed.shocks, smoothed.errors
    if drawn:
        deviations, shocks, errors = (part[0] for part in draw_arrays(sample, smoothed, 1, rng))
    return {"smoothed": (smoothed.baseline + deviations)[:, rows], "shocks": shocks, "measurement_errors": errors}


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
    require_linear(sample.observer, "Smoothed values over draws")
    names = chosen(variables, compiled.variables, "variable")
    fields = loop.run("Smoothing", partial(_smoothed, sample, compiled.index(names), state_uncertainty))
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
    return fields | {"mean": fields["paths"][0], "paths": fields["paths"][1], "shocks": fields["shocks"][1]}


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
        varies only with the parameters; any `conditions`; and `history`, the smoothed past averaged over the draws.
    """
    loop = Loop(idata, **keywords)
    draws = loop.draws
    forecaster = Forecaster(
        draws.observer, draws.sample, periods, conditions, controlled, initial, measurement_error, variables
    )
    fields = loop.run("Forecasts", partial(_forecast, forecaster))
    history = np.nanmean(fields["history"], axis=(0, 1)) if "history" in fields else None
    last = {"paths": "variable", "mean": "variable", "shocks": "shock"}
    entries = {name: ((*DRAWS, "time", dim), fields[name]) for name, dim in last.items()}
    return forecaster.labelled(entries, history).assign_coords(draws.coords)
