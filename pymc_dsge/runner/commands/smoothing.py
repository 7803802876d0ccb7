"""``calib_smoother``, ``shock_decomposition`` and ``plot_shock_decomposition``, and the filter's options."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core.priors import Prior, read_priors
from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.runner.commands.common import DATA, GRAPHS, OUTPUT, verify_names, without_none
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import choice, flag, positive, several, switched, text, whole
from pymc_dsge.runner.verbs import Task, Verb, because

FILTER = {
    **DATA,
    "presample": whole(0),
    "loglinear": flag(),
    "lik_init": choice(1, 1, 2, 3),
    "diffuse_filter": flag(),
    "qz_criterium": positive(),
}
# The smoother always gives one-step predictions and variances.
SMOOTHER = {
    **dict.fromkeys(["smoother", "filtered_vars", "smoothed_state_uncertainty"], flag()),
    "filter_step_ahead": several(choice(None, 1)),
}
FILTER_COSMETIC = because(
    "The Kalman filter is exact, and chooses its own form.",
    "kalman_algo kalman_tol diffuse_kalman_tol fast_kalman_filter riccati_tol smoother_redux selected_variables_only "
    "rescale_prediction_error_covariance use_univariate_filters_if_singularity_is_detected "
    "keep_kalman_algo_if_singularity_is_detected no_init_estimation_check_first_obs",
)
FILTER_LACKING = {
    **because("Recursive estimation is a loop over nobs or first_obs in Python.", "nobs first_obs"),
    **because("The smoother gives one-step predictions and variances.", "filter_step_ahead filter_covariance"),
    "filter_decomposition": "shock_decomposition decomposes the smoothed variables.",
    "heteroskedastic_filter": "Shocks have constant variances here.",
}
ESTIMATES = ("posterior_mean", "mle_mode", "posterior_mode", "posterior_median")
PARAMETER_SET = {"parameter_set": choice(None, "calibration", "prior_mean", "prior_mode", *ESTIMATES)}


def filter_options(job: Job) -> dict[str, Any]:
    options = job.options
    start = "diffuse" if options.diffuse_filter else {1: "stationary", 2: "wide", 3: "diffuse"}[options.lik_init]
    same = ("first_obs", "nobs", "presample", "prefilter", "loglinear", "qz_criterium")
    given = {name: getattr(options, name) for name in same}
    return without_none(given | {"init": start, "logdata": options.logdata and options.loglinear})


def verify_data(task: Task, inputs: Inputs) -> None:
    verify_names(task)
    if (data := inputs.observations(task)) is not None:
        from pymc_dsge.core.filter_options import FilterOptions
        from pymc_dsge.data.observations import align

        specification, options = task.command.specification, task.options
        reserved = [variable.name for variable in specification.variables]
        rows = len(align(data, specification.observables, reserved=reserved).values)
        FilterOptions(first_obs=options.first_obs, nobs=options.nobs).window(rows)


def _prior_mode(prior: Prior) -> float:
    from scipy.optimize import minimize_scalar

    if prior.shape in ("flat", "uniform"):
        return prior.initial if prior.shape == "flat" else prior.mean
    bounds, tolerance = prior.quantile([1e-9, 1 - 1e-3]), {"xatol": 1e-12}
    return float(minimize_scalar(lambda x: -prior.log_density(x), bounds=bounds, method="bounded", options=tolerance).x)


def parameter_set(job: Job, default: str | None = None) -> tuple[str, dict[str, float]]:
    """The name of the chosen set, and its values. By default the latest estimates, or else the calibration."""
    sets = job.memory.parameter_sets
    name = job.options.parameter_set or default or next((name for name in ESTIMATES if name in sets), "calibration")
    if name.startswith("prior_"):
        priors = read_priors(job.model.specification).values()
        means = {prior.name: prior.initial if np.isnan(prior.mean) else prior.mean for prior in priors}
        return name, means if name == "prior_mean" else {prior.name: _prior_mode(prior) for prior in priors}
    if name != "calibration" and name not in sets:
        raise DSGEError(f"No estimation above gave parameter_set={name}. Choose from calibration, {', '.join(sets)}.")
    return name, sets.get(name, {})


def smooth(job: Job, data: Any, params: dict[str, float], drawn: bool = True) -> None:
    result = job.keep("smoother", job.model.smooth(data, params, **filter_options(job)))
    if drawn:
        draw_smoothed(job, result, job.variables(job.model.observables))


def draw_smoothed(job: Job, result: xr.Dataset, variables: list[str], **style: Any) -> None:
    if job.graphs:
        from pymc_dsge.report.plots import plot_shocks, plot_smoothed

        job.draw_pages("smoothed_shocks", "Smoothed shocks", plot_shocks, result, job.model.shocks, 12, **style)
        job.draw_pages("smoothed_variables", "Smoothed variables", plot_smoothed, result, variables, 12, **style)


def calib_smoother(job: Job) -> None:
    name, params = parameter_set(job)
    smooth(job, job.inputs.observations(job.task), params)
    density = job.step["smoother"]["log_density"]
    job.show(f"Smoothed {len(density)} periods at the {name.replace('_', ' ')}. Log likelihood {density.sum():.4f}.")


def _groups(task: Task) -> dict[str, tuple[str, ...]] | None:
    if (name := task.options.use_shock_groups) is None:
        return None
    if ("shock_groups", name) not in task.blocks:
        known = [label for kind, label in task.blocks if kind == "shock_groups"]
        raise DSGEError(f"No shock_groups block above is named '{name}'.{did_you_mean(name, known)}")
    return {entry.names[0]: entry.names[1:] for entry in task.blocks["shock_groups", name].entries}


def shock_decomposition(job: Job) -> None:
    name, params = parameter_set(job)
    job.show(f"Decomposed at the {name.replace('_', ' ')}.")
    arguments = job.inputs.observations(job.task), params
    job.memory.latest["shock_decomposition"] = job.model, arguments, filter_options(job)
    plot_shock_decomposition(job)


def plot_shock_decomposition(job: Job) -> None:
    model, arguments, options = job.memory.latest["shock_decomposition"]
    result = job.keep("shock_decomposition", model.shock_decomposition(*arguments, groups=_groups(job.task), **options))
    if job.graphs:
        from pymc_dsge.report.plots import plot_shock_decomposition as plot

        title, names = getattr(job.options, "fig_name", None), job.variables(model.observables)
        job.draw_pages("shock_decomposition", title or "Shock decomposition", plot, result, names, 3, title=title)


def _verify_decomposition(task: Task, inputs: Inputs) -> None:
    _groups(task)
    verify_names(task)
    if task.command.name == "shock_decomposition":
        inputs.planned.add("shock_decomposition")
        verify_data(task, inputs)
    elif "shock_decomposition" not in inputs.planned:
        raise DSGEError("plot_shock_decomposition has nothing to draw. Put it after shock_decomposition.")


GROUPS = {"use_shock_groups": switched("default", text())}
STYLE = because("Figures have one style.", "colormap interactive screen_shocks steadystate max_nrows detail_plot")

VERBS = {
    "calib_smoother": Verb(
        calib_smoother,
        FILTER | SMOOTHER | PARAMETER_SET | OUTPUT,
        FILTER_COSMETIC,
        FILTER_LACKING,
        implies={"order": 1, "parameter_set": "calibration"},
        verify=verify_data,
    ),
    "shock_decomposition": Verb(
        shock_decomposition,
        {**FILTER, **PARAMETER_SET, **GROUPS, **GRAPHS, "init_state": choice(0, 0)},
        FILTER_COSMETIC | STYLE,
        FILTER_LACKING,
        local=("nograph",),
        verify=_verify_decomposition,
    ),
    "plot_shock_decomposition": Verb(
        plot_shock_decomposition,
        {**GROUPS, **GRAPHS, "fig_name": text(), "type": choice("qoq", "qoq")},
        {
            **STYLE,
            **because("Figures show every period.", "plot_init_date plot_end_date"),
            "write_xls": "The decomposition is saved as netCDF.",
        },
        isolated=True,
        verify=_verify_decomposition,
        dispensable=True,
    ),
}
