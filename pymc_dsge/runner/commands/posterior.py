"""What ``estimation`` reports from its draws."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.errors import DSGEError
from pymc_dsge.report.names import name_attributes
from pymc_dsge.runner.commands import forecasts, moments, responses, smoothing
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import flag, positive, whole

ALL = ("consider_all_endogenous", "consider_all_endogenous_and_auxiliary")
OPTIONS = {
    **dict.fromkeys(["bayesian_irf", "moments_varendo", "nodiagnostic", "posterior_nograph"], flag()),
    **dict.fromkeys([*ALL, "consider_only_observed"], flag()),
    "forecast": whole(0),
    "mh_conf_sig": positive(0.9, below=1),
    "conf_sig": positive(0.9, below=1),
    "sub_draws": whole(least=1),
    "posterior_max_subsample_draws": whole(1200, least=1),
    **responses.OPTIONS,
    **moments.OPTIONS,
}
DRAWS = ("chain", "draw")
TRACE_POINTS = 400


def variables(job: Job) -> list[str]:
    """Where Dynare would ask which variables to consider, the observables are taken."""
    every = any(getattr(job.options, name) for name in ALL) and not job.options.consider_only_observed
    return job.variables(None if every else job.model.observables)


def summarise(job: Job, block: Any, idata: Any, mode: Any) -> None:
    from pymc_dsge.bayes.analysis import posterior_table
    from pymc_dsge.bayes.analysis.summary import plot_prior_posterior
    from pymc_dsge.bayes.marginal import marginal_density

    names = list(mode.params)
    for kind, centre in (("posterior_mean", np.mean), ("posterior_median", np.median)):
        job.memory.parameter_sets[kind] = {name: float(centre(idata.posterior[name].values)) for name in names}
    job.memory.estimates |= job.memory.parameter_sets["posterior_mean"]
    job.show(posterior_table(idata, model=block, mode=mode, prob=job.options.mh_conf_sig))
    if "accepted" in idata.sample_stats:
        rates = idata.sample_stats["accepted"].mean("draw").values
        job.show(f"Acceptance rates by chain: {', '.join(f'{rate:.1%}' for rate in rates)}.")
    try:
        density = marginal_density(idata, random_seed=job.seed(), model=block)
        job.keep("marginal_density", density)
        job.show(density.summary())
    except DSGEError as error:
        job.warn(f"There is no marginal density. {error}")
    job.draw_pages("posteriors", "Priors and posteriors", plot_prior_posterior, idata, names, model=block, mode=mode)
    if job.graphs and not job.options.nodiagnostic:
        from pymc_dsge.report.plots import plot_paths

        step = -(-idata.posterior.sizes["draw"] // TRACE_POINTS)
        draws = xr.Dataset({name: idata.posterior[name] for name in names}).to_dataarray("variable")
        thinned = draws[..., ::step].rename(draw="time").assign_attrs(name_attributes(job.model.specification))
        traces = {
            f"Chain {number}": thinned.isel(chain=number - 1, drop=True) for number in range(1, len(draws[0]) + 1)
        }
        job.draw_pages("traces", "Draws in order", plot_paths, traces, names)


def analyse(job: Job, block: Any, idata: Any) -> None:
    from pymc_dsge.bayes import analysis

    options, names = job.options, variables(job)
    job.graphs &= not options.posterior_nograph
    count = options.sub_draws or options.posterior_max_subsample_draws
    shared = {"model": block, "draws": count, "variables": names, "progressbar": job.progressbar}
    if options.bayesian_irf and options.irf:
        result = analysis.posterior_irf(idata, options.irf, shocks=list(options.irf_shocks) or None, **shared)
        responses.draw(job, "posterior_irf", job.keep("posterior_irf", result), names, probs=options.mh_conf_sig)
    if options.moments_varendo:
        _moments(job, idata, shared)
    if options.moments_varendo and (horizons := sorted(set(options.conditional_variance_decomposition))):
        shares = analysis.posterior_variance_decomposition(idata, horizons, **shared)
        job.keep("posterior_conditional_variance_decomposition", shares)
        moments.show_by_horizon(job, "Posterior mean conditional variance decomposition", shares.mean(DRAWS))
    if options.smoother:
        smoothed = analysis.posterior_smooth(idata, random_seed=job.seed(), **shared)
        smoothing.draw_smoothed(job, job.keep("posterior_smoother", smoothed), names, probs=options.mh_conf_sig)
    if options.forecast:
        forecast = analysis.posterior_forecast(idata, options.forecast, random_seed=job.seed(), **shared)
        forecasts.report(job, "Posterior forecast", job.keep("posterior_forecast", forecast), names, options.conf_sig)


def _moments(job: Job, idata: Any, shared: dict[str, Any]) -> None:
    from pymc_dsge.bayes import analysis

    options, filters = job.options, moments.filters(job)
    found = job.keep("posterior_moments", analysis.posterior_moments(idata, lags=options.ar, **filters, **shared))
    tail = (1 - options.mh_conf_sig) / 2
    columns = {}
    for name in ("mean", "std"):
        columns[name] = found[name].mean(DRAWS).to_series()
        columns |= {f"{name} {q:.1%}": found[name].quantile(q, DRAWS).to_series() for q in (tail, 1 - tail)}
    job.table("Posterior moments", pd.DataFrame(columns), *moments.filter_note(job))
    if not options.nocorr or options.contemporaneous_correlation:
        job.table("Posterior mean correlations", found["correlation"].mean(DRAWS))
    job.table("Posterior mean autocorrelations by lag", found["autocorrelation"].mean(DRAWS).T)
    if not options.nodecomposition:
        shares = analysis.posterior_variance_decomposition(idata, **filters, **shared)
        job.keep("posterior_variance_decomposition", shares)
        moments.show_shares(job, "Posterior mean variance decomposition", shares.mean(DRAWS))
