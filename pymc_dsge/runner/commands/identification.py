"""``identification``."""

from typing import Any

from pymc_dsge.core.priors import read_priors
from pymc_dsge.errors import DSGEError
from pymc_dsge.runner.commands import smoothing
from pymc_dsge.runner.commands.common import OUTPUT, without_none
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import choice, flag, positive, whole
from pymc_dsge.runner.verbs import Task, Verb, because


def identification(job: Job) -> None:
    from pymc_dsge.matching.identify import identification

    options, estimated = job.options, job.model.specification.estimated
    has_priors = any(row.shape for row in estimated)
    name, params = smoothing.parameter_set(job, "prior_mean" if has_priors else "calibration")
    if name == "calibration":
        params = {row.name: job.model.compiled.parameters.value(row.name) for row in estimated}
    diffuse = options.diffuse_filter or options.lik_init == 3
    keywords = {
        "order": options.order,
        "lags": options.ar,
        "nobs": options.periods,
        "replications": options.replic,
        "tolerance": options.tol_rank,
        "criteria": "likelihood" if options.no_identification_moments else None,
        "init": "diffuse" if diffuse else "wide" if options.lik_init == 2 else "stationary",
        "schur_vec_tol": options.schur_vec_tol,
        "random_seed": job.seed(),
    }
    job.show(f"At the {name.replace('_', ' ')}.")
    _report(job, "identification", identification(job.model, params or None, **without_none(keywords)))
    if options.prior_mc > 1:
        found = identification(
            job.model, draws=options.prior_mc, prior_trunc=options.prior_trunc, **without_none(keywords)
        )
        _report(job, "prior_identification", found)


def _report(job: Job, name: str, found: Any) -> None:
    job.show(job.keep(name, found).summary())
    job.draw(name, name.replace("_", " ").capitalize(), found.plot)


def _verify(task: Task, inputs: Inputs) -> None:
    specification = task.command.specification
    if not specification.observables:
        raise DSGEError("identification needs observed variables. List them with varobs.")
    if task.options.prior_mc > 1 or "estimated" in specification.obstacles:
        read_priors(specification)


VERBS = {
    "identification": Verb(
        identification,
        {
            "order": whole(1, least=1),
            "ar": whole(1),
            "periods": whole(300, least=2),
            "replic": whole(100, least=1),
            "prior_mc": whole(1),
            "prior_trunc": positive(1e-10, zero=True, below=0.5),
            "tol_rank": positive(),
            "schur_vec_tol": positive(),
            "lik_init": choice(1, 1, 2, 3),
            "diffuse_filter": flag(),
            "no_identification_moments": flag(),
            **smoothing.PARAMETER_SET,
            **OUTPUT,
        },
        {
            **smoothing.FILTER_COSMETIC,
            **because(
                "Ranks come from the exact, scaled Jacobians of the moments and of the likelihood.",
                "analytic_derivation analytic_derivation_mode normalize_jacobians tol_deriv tol_sv useautocorr "
                "checks_via_subsets max_dim_subsets_groups grid_nbr no_identification_spectrum "
                "no_identification_minimal no_identification_reducedform load_ident_files",
            ),
            **because(
                "Strength and collinearity are always reported.",
                "advanced max_dim_cova_group no_identification_strength",
            ),
        },
        because("Draws are from the priors.", "prior_range gsa_sample_file"),
        isolated=True,
        verify=_verify,
        slow=True,
    )
}
