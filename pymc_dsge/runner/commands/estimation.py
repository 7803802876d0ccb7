"""``estimation``: the mode, then draws from the posterior, then what they imply."""

from dataclasses import replace
from typing import Any

from pymc_dsge.core.priors import read_priors
from pymc_dsge.errors import DSGEError
from pymc_dsge.runner.commands import chains, forecasts, posterior, smoothing, starts
from pymc_dsge.runner.commands.common import OUTPUT, SOLVERS_COSMETIC, STEADY_COSMETIC
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import choice, flag, positive, several, text, whole
from pymc_dsge.runner.verbs import Task, Verb, because

LOCAL_OPTIMIZERS, GLOBAL_OPTIMIZERS = (1, 3, 4, 5, 7, 8, 13, 101), (2, 6, 9, 10, 12, 102)
OPTIMIZERS = sorted((0, *LOCAL_OPTIMIZERS, *GLOBAL_OPTIMIZERS))
GLOBAL_STARTS = 6


def _pymc_model(job: Job, data: Any) -> Any:
    """With Dynare's priors, which are not scaled up where bounds cut them."""
    import pymc as pm

    from pymc_dsge.bayes.distribution import DSGE
    from pymc_dsge.bayes.priors import priors

    with pm.Model() as block:
        params = priors(job.model, renormalize=False, prior_trunc=job.options.prior_trunc)
        name = "economy" + "_" * ("economy" in params)
        DSGE(name, job.model, params, observed=data, **smoothing.filter_options(job))
    return job.keep("pymc_model", block, saved=False)


def _mode_as_given(block: Any, values: dict[str, float]) -> Any:
    from pymc_dsge.bayes.ascent import Peak
    from pymc_dsge.bayes.density import posterior_of
    from pymc_dsge.bayes.mode import describe_mode
    from pymc_dsge.bayes.starts import explain_failure

    coordinates, density = posterior_of(block)
    point = coordinates.point(values)
    value, gradient = density.without_jacobian()(point)
    if not value > -float("inf"):
        raise DSGEError(
            f"With mode_compute=0 the posterior must be finite at the start:\n{explain_failure(coordinates, point)}"
        )
    mode = describe_mode(coordinates, density, [Peak(point, value, gradient, converged=True)])
    notes = [note for note in mode.notes if "not positive definite" not in note]
    if len(notes) < len(mode.notes):
        notes.append("These values are not a maximum for these data. Remove mode_compute=0 to search from them.")
    return replace(mode, notes=tuple(notes))


def _mode(job: Job, block: Any) -> Any:
    from pymc_dsge.bayes.mode import find_mode

    options, initial = job.options, starts.starting_values(job)
    if options.mode_compute == 0:
        job.show("mode_compute=0: the starting values stand for the mode, with the curvature there.")
        return _mode_as_given(block, initial)
    searches = any(
        number in GLOBAL_OPTIMIZERS for number in (options.mode_compute, *options.additional_optimizer_steps)
    )
    count = GLOBAL_STARTS if searches else 1
    where = f"the initial values and {count - 1} draws from the priors" if searches else "the initial values"
    job.show(
        f"mode_compute={options.mode_compute} is done by a quasi-Newton search with exact gradients, from {where}."
    )
    return find_mode(starts=count, initial=initial, random_seed=job.seed(), model=block)


def _report_mode(job: Job, block: Any, mode: Any) -> None:
    job.memory.latest["mode"] = job.keep("mode", mode)
    job.show(mode.summary())
    if job.options.mode_check:
        from pymc_dsge.bayes.mode_check import mode_check
        from pymc_dsge.report.plots import plot_mode_check

        slices = job.keep("mode_check", mode_check(mode, points=job.options.mode_check_number_of_points, model=block))
        job.draw_pages("mode_check", "Mode check", plot_mode_check, slices, list(mode.params))


def _estimate(job: Job, data: Any) -> Any:
    """Leave the estimates in the run's memory, and return any draws."""
    priors, block = read_priors(job.model.specification, job.options.prior_trunc), _pymc_model(job, data)
    bayesian = any(prior.shape != "flat" for prior in priors.values())
    mode = _mode(job, block)
    _report_mode(job, block, mode)
    point = {name: float(value) for name, value in mode.params.items()}
    job.memory.parameter_sets = {"posterior_mode" if bayesian else "mle_mode": point}
    job.memory.estimates |= point
    idata = chains.posterior_draws(job, block, mode) if bayesian else None
    if idata is None:
        starts.draw_priors(job, priors)
    else:
        posterior.summarise(job, block, idata, mode)
    return idata


def estimation(job: Job) -> None:
    options, data = job.options, job.inputs.observations(job.task)
    job.memory.latest["sample"] = data, smoothing.filter_options(job)
    idata = _estimate(job, data) if job.model.specification.estimated else None
    params = {row.name: job.memory.estimates[row.name] for row in job.model.specification.estimated}
    where = "posterior mean" if idata is not None else "estimates" if params else "calibration"
    job.show(f"The smoother, and later commands, use the {where}.")
    smoothing.smooth(job, data, params, drawn=idata is None or not options.smoother)
    if "conditional_variance_decomposition" in job.task.command.options and not options.moments_varendo:
        job.warn("As in Dynare, conditional_variance_decomposition has no result without the option moments_varendo.")
    if idata is not None:
        posterior.analyse(job, job.step["pymc_model"], idata)
        return
    if options.forecast:
        keywords = {"periods": options.forecast, "probs": options.conf_sig, **smoothing.filter_options(job)}
        result = job.keep("forecast", job.model.forecast(data, params, **keywords))
        forecasts.report(job, "Forecast", result, posterior.variables(job), options.conf_sig)
    if idle := [name for name in ("bayesian_irf", "moments_varendo") if getattr(options, name)]:
        job.warn(f"Without posterior draws there is nothing for {' or '.join(idle)}. Use stoch_simul afterwards.")


def _verify(task: Task, inputs: Inputs) -> None:
    specification = task.command.specification
    smoothing.verify_data(task, inputs)
    if task.options.forecast:
        forecasts.verify_unannounced(task)
    if specification.estimated or "estimated" in specification.obstacles:
        read_priors(specification, task.options.prior_trunc)
        starts.verify_mode_file(task, inputs)
        chains.verify(task, inputs)
        inputs.planned.add("mode")


_PARTICLES = (
    "order number_of_particles resampling resampling_threshold resampling_method filter_algorithm cpf_weights "
    "proposal_approximation distribution_approximation nonlinear_filter_initialization particle_filter_options"
)

VERBS = {
    "estimation": Verb(
        estimation,
        {
            "order": choice(1, 1),
            "prior_trunc": positive(1e-10, zero=True, below=0.5),
            "plot_priors": flag(True),
            "mode_compute": choice(4, *OPTIMIZERS),
            "additional_optimizer_steps": several(choice(None, *OPTIMIZERS)),
            "mode_file": text(),
            "mode_check": flag(),
            "mode_check_number_of_points": whole(21, least=3),
            # Both always hold.
            "silent_optimizer": flag(),
            "analytic_derivation": flag(),
            "dirname": text(),
            **smoothing.FILTER,
            **smoothing.SMOOTHER,
            **chains.OPTIONS,
            **posterior.OPTIONS,
            **OUTPUT,
        },
        {
            **smoothing.FILTER_COSMETIC,
            **chains.COSMETIC,
            **STEADY_COSMETIC,
            **SOLVERS_COSMETIC,
            **because("The search for the mode runs until its exact gradient vanishes.", "optim huge_number"),
            **because(
                "The curvature at the mode always comes from exact gradients.",
                "cova_compute use_penalized_objective_for_hessian analytic_derivation_mode "
                "mh_posterior_mode_estimation",
            ),
            **because(
                "The slices span two standard errors on each side.",
                "mode_check_neighbourhood_size mode_check_symmetric_plots",
            ),
            **because(
                "The likelihood uses the default solvers, which have exact gradients.",
                "aim_solver dr dr_cycle_reduction_tol dr_logarithmic_reduction_tol k_order_solver qz_zero_threshold "
                "lyapunov lyapunov_fixed_point_tol lyapunov_doubling_tol sylvester sylvester_fixed_point_tol",
            ),
            "no_posterior_kernel_density": "Densities are estimated only for the figures.",
        },
        {
            **smoothing.FILTER_LACKING,
            **because("There is no particle filter. In Python, see DSGE(filter='iekf').", _PARTICLES),
            **because("DSGE-VARs are not offered.", "dsge_var dsge_varlag"),
            "endogenous_prior": "In Python, add such a prior with pm.Potential and ops.moments.",
            "conditional_likelihood": "Remove it for the exact likelihood.",
            "relative_irf": "In Python, pass size= to posterior_irf.",
        },
        implies={"order": 1},
        local=("dirname",),
        verify=_verify,
        slow=True,
    )
}
