"""``method_of_moments``."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core.priors import read_priors
from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.language.options import Option
from pymc_dsge.runner.commands import smoothing, starts
from pymc_dsge.runner.commands.common import DATA, OUTPUT, SOLVERS, SOLVERS_COSMETIC, solver_options, without_none
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import Setting, choice, flag, items, positive, several, text, whole
from pymc_dsge.runner.verbs import Task, Verb, because

# Dynare's optimisers, and the nearest of SciPy's.
OPTIMIZERS = {
    1: ("fmincon", "SLSQP"),
    2: ("simulated annealing", "dual_annealing"),
    3: ("fminunc", "BFGS"),
    4: ("csminwel", "BFGS"),
    5: ("newrat", "trust-exact"),
    6: ("Monte Carlo", "basinhopping"),
    7: ("fminsearch", "Nelder-Mead"),
    8: ("simplex", "Nelder-Mead"),
    9: ("CMA-ES", "differential_evolution"),
    10: ("simpsa", "dual_annealing"),
    12: ("particleswarm", "differential_evolution"),
    13: ("lsqnonlin", "least_squares"),
    101: ("SolveOpt", "Powell"),
    102: ("simulannealbnd", "dual_annealing"),
}
OPTIM = {"tolfun": "ftol", "tolx": "xtol", "maxiter": "max_iterations", "maxfunevals": "max_evaluations"}
WEIGHTS = ("identity_matrix", "diagonal", "optimal")
IRFS = "matched_irfs", "default"


def _pairs(value: Option) -> dict[str, Option]:
    entries = items(value)
    if len(entries) % 2 or not all(isinstance(name, str) for name in entries[::2]):
        raise ValueError("pairs of a name in quotes and a value")
    pairs = {str(name).lower(): entry for name, entry in zip(entries[::2], entries[1::2], strict=True)}
    return {name: positive().read(entry) if name in OPTIM else entry for name, entry in pairs.items()}


def _optimizer(job: Job) -> dict[str, Any]:
    options = job.options
    numbers = [number for number in (options.mode_compute, *options.additional_optimizer_steps) if number]
    for number in numbers:
        job.show("Optimiser {} ({}) is done by SciPy's {}.".format(number, *OPTIMIZERS[number]))
    if not numbers:
        job.show("mode_compute=0: the starting values stand for the estimates.")
    if idle := [name for name in options.optim if name not in (*OPTIM, "jacobian")]:
        job.warn(f"In optim, {', '.join(idle)} is ignored. The search is serial and silent, with exact derivatives.")
    numerical = str(options.optim.get("jacobian")).lower() == "off" and not options.analytic_jacobian
    return {
        "optimizer": [OPTIMIZERS[number][1] for number in numbers] or None,
        "optimizer_options": {OPTIM[name]: value for name, value in options.optim.items() if name in OPTIM},
        "jacobian": "numerical" if numerical else "exact",
    }


def _weighting(task: Task, inputs: Inputs) -> list[Any]:
    stages = []
    for name in task.options.weighting_matrix:
        if (stage := name.lower() if name.lower() in WEIGHTS else inputs.find(name, ".mat")) is None:
            raise DataError(f"weighting_matrix '{name}' is none of {', '.join(WEIGHTS)}, nor a file beside the model.")
        stages.append(stage)
    return stages


def _shared(job: Job) -> dict[str, Any]:
    options = job.options
    priors = read_priors(job.model.specification, options.prior_trunc)
    starts.draw_priors(job, priors)
    penalized = any(prior.shape != "flat" for prior in priors.values())
    if penalized and not options.penalized_estimator:
        job.show("The parameters have priors, so the estimator is penalised, as in Dynare.")
    if options.penalized_estimator and not penalized:
        job.warn("penalized_estimator has no priors to use. Add them to estimated_params.")
    # Derivatives are exact, unless the file chooses a step for differences.
    numerical = options.se_tolx is not None and not options.analytic_standard_errors
    keywords = {
        "order": options.order,
        "params": starts.starting_values(job) or None,
        "penalized": penalized,
        "prior_trunc": options.prior_trunc,
        "weighting_scale": options.weighting_matrix_scaling_factor,
        "standard_errors": "numerical" if numerical else "analytic",
        "se_tolx": options.se_tolx,
        "huge_number": options.huge_number,
        "random_seed": options.seed if job.inputs.seed is None else job.inputs.seed,
    }
    return without_none(keywords) | _optimizer(job) | solver_options(options)


def _fit_moments(job: Job) -> Any:
    from pymc_dsge.matching.estimators import gmm, smm

    options, names = job.options, ["first_obs", "nobs", "prefilter", "logdata", "bartlett_kernel_lag"]
    if simulated := options.mom_method == "smm":
        names += ["pruning", "burnin", "simulation_multiple", "bounded_shock_support"]
    keywords = {name: getattr(options, name) for name in names} | _shared(job)
    data, weighting = job.inputs.observations(job.task), _weighting(job.task, job.inputs)
    return (smm if simulated else gmm)(job.model, data, weighting=weighting, **keywords)


def _fit_responses(job: Job) -> Any:
    from pymc_dsge.matching.estimators import match_irfs

    entries = job.task.blocks[IRFS].entries
    coords: dict[str, Any] = {"time": np.arange(1, max(entry.periods.stop for entry in entries))}
    for place, dim in enumerate(("variable", "shock")):
        coords[dim] = list(dict.fromkeys(entry.names[place] for entry in entries))
    responses = xr.DataArray(np.nan, coords, tuple(coords))
    weights = xr.ones_like(responses)
    for entry in entries:
        cells = list(entry.periods), *entry.names
        responses.loc[cells], weights.loc[cells] = entry.values["value"], entry.values.get("weight", 1.0)
    return match_irfs(job.model, responses, weights=weights, **_shared(job))


def method_of_moments(job: Job) -> None:
    options = job.options
    fit = job.keep("fit", _fit_responses(job) if options.mom_method == "irf_matching" else _fit_moments(job))
    job.memory.estimates |= fit.params
    if options.verbose:
        job.table("Stages", fit.stages, number_format=".6g")
    job.show(fit.summary())
    job.show(fit.moment_table())
    job.draw("fit", "Data and model", fit.plot)
    if options.mode_check:
        window = options.mode_check_neighbourhood_size, options.mode_check_symmetric_plots
        slices = job.keep("mode_check", fit.mode_check(options.mode_check_number_of_points, *window))
        if job.graphs:
            from pymc_dsge.report.plots.matching import plot_objective

            job.draw("mode_check", "The objective along each parameter", plot_objective, slices, "tex", None)


def _verify(task: Task, inputs: Inputs) -> None:
    specification, method = task.command.specification, task.options.mom_method
    if method is None:
        raise DSGEError("method_of_moments needs mom_method=GMM, SMM or IRF_MATCHING.")
    read_priors(specification, task.options.prior_trunc)
    starts.verify_mode_file(task, inputs)
    if method == "irf_matching":
        if (
            IRFS not in task.blocks
            or not task.blocks[IRFS].entries
            or ("matched_irfs_weights", "default") in task.blocks
        ):
            raise DSGEError(
                "IRF matching needs a matched_irfs block, with any weights in it and not in a second block."
            )
        return
    if "matched_moments" in specification.obstacles or not specification.matched_moments:
        raise DSGEError(specification.obstacles.get("matched_moments", "List the moments in a matched_moments block."))
    smoothing.verify_data(task, inputs)
    _weighting(task, inputs)


VERBS = {
    "method_of_moments": Verb(
        method_of_moments,
        {
            "mom_method": choice(None, "gmm", "smm", "irf_matching"),
            "order": whole(1, least=1),
            **dict.fromkeys(["pruning", "penalized_estimator", "verbose", "bounded_shock_support"], flag()),
            "weighting_matrix": several(text(), ("diagonal", "optimal")),
            "weighting_matrix_scaling_factor": positive(1.0),
            "bartlett_kernel_lag": whole(20),
            "se_tolx": positive(),
            **dict.fromkeys(["analytic_standard_errors", "analytic_jacobian", "silent_optimizer"], flag()),
            "burnin": whole(500),
            "seed": whole(24051986),
            "simulation_multiple": positive(7),
            "dirname": text(),
            "plot_priors": flag(True),
            "prior_trunc": positive(1e-10, zero=True, below=0.5),
            "huge_number": positive(),
            "mode_file": text(),
            "mode_compute": choice(13, 0, *OPTIMIZERS),
            "additional_optimizer_steps": several(choice(None, 0, *OPTIMIZERS)),
            "optim": Setting(_pairs, {}),
            "mode_check": flag(),
            "mode_check_neighbourhood_size": positive(0.5),
            "mode_check_symmetric_plots": flag(True),
            "mode_check_number_of_points": whole(20, least=2),
            **DATA,
            **SOLVERS,
            **OUTPUT,
        },
        SOLVERS_COSMETIC | because("Standard errors are always computed.", "cova_compute"),
        {
            "mh_replic": "In Python, quasi_likelihood() gives a posterior to sample.",
            "irf_matching_file": "In Python, pass the transformed responses to match_irfs().",
        },
        isolated=True,
        verify=_verify,
        slow=True,
    )
}
