"""The moments that ``stoch_simul`` reports."""

from typing import Any

import pandas as pd
import xarray as xr

from pymc_dsge.core.spectra import read_filter
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import flag, positive, several, switched, whole
from pymc_dsge.solutions.sample_moments import sample_moments

OPTIONS = {
    "ar": whole(5),
    "hp_filter": positive(0.0, zero=True),
    "bandpass_filter": switched((6.0, 32.0), several(positive())),
    "conditional_variance_decomposition": several(whole(least=1)),
    **dict.fromkeys(["nocorr", "nodecomposition", "contemporaneous_correlation"], flag()),
}


def filters(job: Job) -> dict[str, Any]:
    return {"hp_filter": job.options.hp_filter or None, "bandpass_filter": job.options.bandpass_filter or None}


def filter_note(job: Job) -> list[str]:
    if band := job.options.bandpass_filter:
        return [f"Second moments are of cycles from {band[0]:g} to {band[1]:g} periods."]
    return [f"Second moments are of the HP cycle, lambda = {job.options.hp_filter:g}."] * bool(job.options.hp_filter)


def _moments(job: Job, solution: Any, path: xr.DataArray | None) -> tuple[str, xr.Dataset, list[str]]:
    options = job.options
    if path is not None:
        cycle = read_filter(**filters(job))
        kept = path.values[options.drop :]
        found = sample_moments(job.model.variables, kept, min(options.ar, len(kept) - 1), cycle)
        return "Simulated", found, [f"From {len(kept)} periods, after {options.drop} were dropped."]
    if solution.order == 2 and not options.pruning:
        found = solution.first_order.moments(lags=options.ar, **filters(job)).assign(mean=solution.ergodic_mean())
        return "Theoretical", found, ["Means are of second order and the rest of first order; pruning gives more."]
    notes = ["Of the pruned solution."] * (solution.order > 1)
    return "Theoretical", solution.moments(lags=options.ar, **filters(job)), notes


def report(job: Job, solution: Any, path: xr.DataArray | None) -> None:
    """Simulated moments if there is a `path`, and else theoretical ones."""
    options, names = job.options, job.variables()
    kind, moments, notes = _moments(job, solution, path)
    shown = job.keep("moments", moments).sel(variable=names)
    columns = [name for name in ("mean", "std", "variance", "skewness", "kurtosis") if name in shown]
    notes += ["Kurtosis is in excess of the normal's."] * ("kurtosis" in shown) + filter_note(job)
    job.table(f"{kind} moments", shown[columns].to_dataframe(), *notes)
    # Constant and non-stationary variables have no correlations.
    moving = [name for name, variance in shown["variance"].to_series().items() if variance > 1e-20]
    linear = solution if solution.order == 1 else solution.first_order
    if not options.nodecomposition and len(job.model.shocks) > 1 and moving:
        shares = job.keep("variance_decomposition", linear.variance_decomposition(**filters(job)))
        order = ["Of the first-order solution, in theory."] * (solution.order > 1 or path is not None)
        show_shares(job, "Variance decomposition", shares.sel(variable=moving), *order)
    if horizons := options.conditional_variance_decomposition:
        shares = job.keep("conditional_variance_decomposition", linear.variance_decomposition(sorted(set(horizons))))
        show_by_horizon(job, "Conditional variance decomposition", shares.sel(variable=names))
    if not options.nocorr or options.contemporaneous_correlation:
        job.table(f"{kind} correlations", shown["correlation"].sel(variable=moving, other=moving))
    job.table(f"{kind} autocorrelations by lag", shown["autocorrelation"].sel(variable=moving).T)


def show_shares(job: Job, title: str, shares: xr.DataArray, *notes: str) -> None:
    job.table(f"{title} (percent)", 100 * shares, *notes, number_format=".2f")


def show_by_horizon(job: Job, title: str, shares: xr.DataArray) -> None:
    for horizon in shares["horizon"].values.tolist():
        show_shares(job, f"{title}, period {horizon}", shares.sel(horizon=horizon))


def spectrum(job: Job, solution: Any) -> None:
    linear = solution if solution.order == 1 else solution.first_order
    density = job.keep("spectrum", linear.spectrum(**filters(job)))
    if job.graphs:
        from pymc_dsge.report.plots import plot_paths

        frame: pd.DataFrame = density.to_pandas()
        job.draw_pages("spectrum", "Spectral densities, by radians a period", plot_paths, frame, job.variables())
