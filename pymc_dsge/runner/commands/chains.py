"""Dynare's options for its Metropolis sampler, as a call of `sample`."""

from pathlib import Path
from typing import Any

from pymc_dsge.data.storage import open_result
from pymc_dsge.errors import DataError
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import flag, positive, switched, text, whole
from pymc_dsge.runner.verbs import Task, because

RANDOM_WALK = "random_walk_metropolis_hastings"
#: A draw of NUTS is worth tens to hundreds of a random walk's, for which files choose mh_replic.
MOST_NUTS_DRAWS = 1000
LEAST_TUNING, MOST_TUNING = 100, 400

OPTIONS = {
    "mh_replic": whole(20_000),
    "mh_nblocks": whole(2, least=1),
    "mh_drop": positive(0.5, zero=True, below=1),
    "mh_jscale": positive(),
    "mh_tune_jscale": switched(0.33, positive(below=1)),
    "mh_tune_guess": positive(),
    "posterior_sampling_method": text(),
    "load_mh_file": flag(),
}
COSMETIC = {
    **because(
        "Chains start near the mode, and take their scale from the curvature there.",
        "mh_init_scale mh_init_scale_factor mcmc_jumping_covariance posterior_sampler_options "
        "mh_initialize_from_previous_mcmc mh_initialize_from_previous_mcmc_directory "
        "mh_initialize_from_previous_mcmc_record mh_initialize_from_previous_mcmc_prior",
    ),
    **because(
        "Convergence is judged by R-hat and the effective sample size.",
        "taper_steps geweke_interval brooks_gelman_plotrows raftery_lewis_diagnostics raftery_lewis_qrs",
    ),
    "mh_recover": "An interrupted run saves its draws, and load_mh_file continues them.",
    "load_results_after_load_mh": "Results are computed again from the draws.",
}


def _earlier(inputs: Inputs) -> Path:
    if path := inputs.earlier(inputs.file.stem, "posterior.nc"):
        return path
    raise DataError("load_mh_file finds no draws in an earlier results folder; Dynare's own cannot be read. Remove it.")


def verify(task: Task, inputs: Inputs) -> None:
    if task.options.load_mh_file and "posterior" not in inputs.planned:
        _earlier(inputs)
    if task.options.mh_replic if inputs.draws is None else inputs.draws:
        inputs.planned.add("posterior")


def _nuts(job: Job, kept: int) -> dict[str, Any]:
    draws = min(kept, MOST_NUTS_DRAWS) if job.inputs.draws is None else kept
    if idle := sorted(job.task.given & {"mh_jscale", "mh_tune_jscale", "mh_tune_guess"}):
        job.warn(f"{', '.join(idle)} is ignored by NUTS, which tunes its own step.")
    instead = job.options.posterior_sampling_method or "Metropolis"
    job.show(
        f"Sampling by NUTS in place of {instead}: {draws} draws a chain after tuning. "
        "--draws changes their number, and --sampler metropolis runs Dynare's sampler."
    )
    return {"draws": draws, "tune": min(max(draws, LEAST_TUNING), MOST_TUNING)}


def _metropolis(job: Job, kept: int, dropped: int) -> dict[str, Any]:
    """A scale that the file fixes stays fixed. Otherwise it is tuned on the draws that are dropped."""
    options = job.options
    if options.mh_jscale and not options.mh_tune_jscale:
        job.show(f"Sampling by Metropolis with mh_jscale={options.mh_jscale:g}: {kept} draws a chain after {dropped}.")
        return {"draws": kept + dropped, "tune": 0, "jump_scale": options.mh_jscale}
    job.show(f"Sampling by Metropolis: {kept} draws a chain, after {dropped} that tune the scale.")
    tuning = {"target_accept": options.mh_tune_jscale or 0.25, "jump_scale": options.mh_tune_guess}
    return {"draws": kept, "tune": dropped} | {name: value for name, value in tuning.items() if value}


def posterior_draws(job: Job, block: Any, mode: Any) -> Any:
    """The draws, saved; or None if the file asks for none."""
    from pymc_dsge.bayes.sampling import sample

    options, inputs = job.options, job.inputs
    kept = round(options.mh_replic * (1 - options.mh_drop)) if inputs.draws is None else inputs.draws
    # --draws shortens the sampling that a file has, and adds none.
    kept = kept if options.mh_replic else 0
    earlier = None
    if options.load_mh_file:
        earlier = open_result(path := _earlier(inputs))
        job.show(f"Earlier draws are from {path}.")
    if not kept:
        return None if earlier is None else job.keep("posterior", earlier)
    asked = "metropolis" if (options.posterior_sampling_method or "").lower() == RANDOM_WALK else "nuts"
    method = inputs.sampler or (asked if earlier is None else earlier.posterior.attrs["method"])
    dropped = 0 if earlier is not None else round(kept * options.mh_drop / (1 - options.mh_drop))
    counts = _nuts(job, kept) if method == "nuts" else _metropolis(job, kept, dropped)
    start = {"mode": mode, "chains": options.mh_nblocks} if earlier is None else {"extend": earlier}
    idata = sample(method=method, random_seed=job.seed(), progressbar=job.progressbar, model=block, **counts, **start)
    before = 0 if earlier is None else earlier.posterior.sizes["draw"]
    done = (idata.posterior.sizes["draw"] - before) / counts["draws"]
    burnt = int(done * dropped) if method == "metropolis" and not counts["tune"] else 0
    idata = job.keep("posterior", idata.isel(draw=slice(burnt, None)) if burnt else idata)
    # The sampler answers an interrupt with the draws so far. They are saved now, and the run stops.
    if done < 1:
        raise KeyboardInterrupt
    return idata
