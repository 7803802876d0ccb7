"""After an extended filter: the solution that it used, and forecasts simulated from that solution."""

from typing import Any

import numpy as np

from pymc_dsge.core.observation import Observer
from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.solutions.forecast import Forecaster
from pymc_dsge.solutions.smoothing import draw_arrays, smooth_arrays
from pymc_dsge.solutions.solving import solve


def solution_of(observer: Observer, params: dict[str, float], order: int | str) -> Any:
    names = ("qz_criterium", "horizon", "path_tolerance") if order == "dynamic" else ("qz_criterium",)
    options = {name: value for name in names if (value := getattr(observer.options, name)) is not None}
    return solve(observer.compiled, params, order, **options)


def simulated_forecast(forecaster: Forecaster, params: dict[str, float], rng: np.random.Generator) -> dict[str, Floats]:
    """One path of the unpruned rule, which is the filter's own, from one draw of the last state."""
    observer, sample, periods = forecaster.observer, forecaster.sample, len(forecaster.time)
    if sample is None:
        origin = forecaster.from_initial(params)
        space, baseline, last = origin.space, origin.baseline, origin.space.levels.copy()
        last[space.states] += origin.mean
    else:
        smoothed = smooth_arrays(sample, params)
        space, baseline = smoothed.space, forecaster.continued(smoothed.baseline, smoothed.slopes)
        last = space.levels + draw_arrays(sample, smoothed, 1, rng)[0][0, -1]
    solution, path = solution_of(observer, params, observer.options.order), baseline - space.levels
    shocks = rng.standard_normal((periods, len(space.shocks))) @ shock_factor(space.shocks).T
    for t in range(periods):
        last = solution.step(last, shocks[t])
        if not np.isfinite(last).all():
            raise DSGEError(f"The forecast explodes in its period {t + 1}. Shorten it, or use order='dynamic'.")
        path[t] += last
    if forecaster.measurement_error:
        path[:, space.observed] += rng.standard_normal((periods, space.observed.size)) @ shock_factor(space.errors).T
    return {"paths": path[:, forecaster.rows], "shocks": shocks}
