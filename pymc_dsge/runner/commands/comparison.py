"""``model_comparison``, from this run's estimation and the results folders of other models."""

import re
from pathlib import Path
from typing import Any

from pymc_dsge.data.storage import open_result
from pymc_dsge.errors import DSGEError
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import choice, flag
from pymc_dsge.runner.verbs import Task, Verb

METHODS = {"laplace": "laplace", "modifiedharmonicmean": "harmonic_mean", "bridge": "bridge"}


def _weights(task: Task) -> dict[str, float]:
    """The tokens of ``a(0.25) folder/b.mod(0.75)``, as prior probabilities by name."""
    written = re.sub(r" ?([/.\\(]) ?| (\))", r"\1\2", " ".join(task.command.variables))
    weights = {}
    for word in written.split():
        if not (match := re.fullmatch(r"([^()]+?)(?:\.mod)?(?:\((\d*\.?\d+(?:[eE]\d+)?)\))?", word)):
            raise DSGEError(f"'{word}' is not a model. Write each as name, or name(prior probability).")
        weights[match[1].replace("\\", "/")] = float(match[2] or 1)
    if len(weights := {name: weight for name, weight in weights.items() if weight}) < 2:
        raise DSGEError("model_comparison needs two or more models with a positive prior probability.")
    return weights


def _locate(name: str, task: Task, inputs: Inputs) -> Path:
    """Both kinds of density come from the model's latest estimation."""
    path = inputs.earlier(name, "mode.nc")
    if path and task.options.marginal_density != "laplace":
        path = path.with_name("marginal_density.nc")
    if not (path and path.is_file()):
        lacks = "no estimation" if path is None else "no posterior draws in its latest estimation"
        raise DSGEError(f"The model '{name}' has {lacks} in a folder {name}_results. Run {name}.mod first.")
    return path


def model_comparison(job: Job) -> None:
    from pymc_dsge.bayes.comparison import compare_models

    method, weights = job.options.marginal_density, _weights(job.task)
    densities: dict[str, Any] = {}
    for name in weights:
        path = _locate(name, job.task, job.inputs)
        job.show(f"{name}: the {method} marginal density in {path}.")
        densities[name] = open_result(path)
    table = compare_models(densities, weights, METHODS[method])
    job.keep("model_comparison", table.frame.rename_axis("model").to_xarray())
    job.show(table)


def _verify(task: Task, inputs: Inputs) -> None:
    needed = "mode" if task.options.marginal_density == "laplace" else "posterior"
    for name in _weights(task):
        if not (name == inputs.file.stem and needed in inputs.planned):
            _locate(name, task, inputs)


VERBS = {
    "model_comparison": Verb(
        model_comparison,
        {"marginal_density": choice("laplace", *METHODS), "tex": flag()},
        local=("marginal_density",),
        verify=_verify,
    )
}
