"""Impulse responses, and a number of figures that stays affordable."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.errors import DSGEError
from pymc_dsge.runner.job import MOST_PANELS, Job
from pymc_dsge.runner.settings import positive, several, text, whole

OPTIONS = {"irf": whole(40), "irf_shocks": several(text()), "irf_plot_threshold": positive(1e-10, zero=True)}
REPLICATIONS = 50


def report(job: Job, solution: Any) -> None:
    options, covariance = job.options, solution.rule.shock_covariance
    sizes = dict(zip(job.model.shocks, shock_factor(covariance).diagonal(), strict=True))
    if not (shocks := [name for name in dict.fromkeys(options.irf_shocks or sizes) if sizes[name] > 0]):
        job.warn("No shock in irf_shocks has a variance, so there are no impulse responses.")
        return
    if solution.order == 1:
        responses = solution.irf(options.irf, shocks)
        if options.relative_irf:
            responses = responses.copy(data=responses.values * [100 / sizes[name] for name in shocks])
    else:
        if options.relative_irf and np.count_nonzero(np.triu(covariance, 1)):
            raise DSGEError("Above first order, relative_irf needs uncorrelated shocks. Remove it, or use order=1.")
        try:
            responses = _generalised(job, solution, shocks)
        except DSGEError as error:
            if options.pruning:
                raise
            job.warn(f"There are no impulse responses. Add the option pruning. {error}")
            return
    draw(job, "irf", job.keep("irf", responses), job.variables())


def _generalised(job: Job, solution: Any, shocks: list[str]) -> xr.DataArray:
    """With pruning the average is exact, unless the file asks for a number of replications."""
    options = job.options
    return solution.irf(
        options.irf,
        shocks,
        0.01 if options.relative_irf else None,
        pruning=options.pruning,
        replications=options.replic or (None if options.pruning else REPLICATIONS),
        burn_in=options.drop,
        random_seed=job.seed(),
    )


def draw(job: Job, name: str, responses: xr.DataArray, variables: list[str], **style: Any) -> None:
    """Figures by shock, as in Dynare. Where that takes too many panels, a panel has a line for each shock."""
    if not job.graphs:
        return
    from pymc_dsge.report.plots import plot_irf

    others = [dim for dim in responses.dims if dim not in ("variable", "shock")]
    visible = (abs(responses.sel(variable=variables)).max(others) >= job.options.irf_plot_threshold).to_pandas()
    if visible.to_numpy().sum() > MOST_PANELS and len(visible.columns) > 1:
        moved = list(visible.index[visible.any(axis=1)])
        job.draw_pages(name, "Impulse responses", plot_irf, responses, moved, overlay=True, **style)
        return
    for shock, column in visible.items():
        moved = list(visible.index[column])
        job.draw_pages(f"{name}_{shock}", f"Responses to {shock}", plot_irf, responses, moved, shocks=shock, **style)
