"""Where an estimation starts: ``mode_file``, and the priors."""

import re
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from pymc_dsge.core.priors import Prior
from pymc_dsge.data.formats.mat import read_mat
from pymc_dsge.data.storage import open_result
from pymc_dsge.errors import DataError
from pymc_dsge.language.specification import Specification
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.verbs import Task


def _model_of(mode_file: str) -> str:
    """Dynare saves the mode of model.mod as model_mode.mat."""
    return PureWindowsPath(mode_file).name.removesuffix(".mat").removesuffix("_mode")


def _locate(task: Task, inputs: Inputs) -> Path:
    name = task.options.mode_file
    if path := inputs.find(name, ".mat", ".nc") or inputs.earlier(_model_of(name), "mode.nc"):
        return path
    raise DataError(
        f"The mode_file '{name}' is neither beside the model nor in an earlier results folder. Put it there, or remove "
        "mode_file and mode_compute=0 to search for the mode."
    )


def verify_mode_file(task: Task, inputs: Inputs) -> None:
    name = task.options.mode_file
    if name and not ("mode" in inputs.planned and _model_of(name) == inputs.file.stem):
        _read(_locate(task, inputs), task.command.specification)


def starting_values(job: Job) -> dict[str, float]:
    """Those in ``mode_file``. If it is this model's own, an estimation above has replaced it."""
    if not (name := job.options.mode_file):
        return {}
    if "mode" in job.memory.latest and _model_of(name) == job.inputs.file.stem:
        return dict(job.memory.latest["mode"].params)
    path = _locate(job.task, job.inputs)
    job.show(f"Starting values are from {path}.")
    return _read(path, job.model.specification)


def _read(path: Path, specification: Specification) -> dict[str, float]:
    names = _in_dynare_order(specification)
    if path.suffix == ".nc":
        values = getattr(open_result(path), "params", {})
    else:
        content = read_mat(path.read_bytes(), str(path))
        numbers = np.ravel(content.get("xparam1", [])).astype(float).tolist()
        labels = _labels(path, specification)
        if len(numbers) != len(labels or names):
            raise DataError(f"xparam1 in {path} has {len(numbers)} values, but {len(names)} parameters are estimated.")
        values = dict(zip(labels or names, numbers, strict=True))
    if not (known := {name: float(values[name]) for name in names if name in values}):
        raise DataError(f"{path} has none of the estimated parameters. Give the mode file of this model.")
    return known


def _labels(path: Path, specification: Specification) -> list[str]:
    """The names in a newer mode file, where a shock's name stands for its standard deviation."""
    from scipy.io import loadmat

    try:
        cells: Any = loadmat(path, variable_names=["parameter_names"], squeeze_me=True).get("parameter_names", [])
    except (NotImplementedError, ValueError):
        return []
    labels = []
    for cell in map(str.strip, map(str, np.atleast_1d(cells))):
        if pair := re.fullmatch(r"corr (\w+), (\w+)", cell):
            labels.append(f"corr_{pair[1]}_{pair[2]}")
        else:
            own = cell in specification.parameter_values
            labels.append(cell if own else "stderr_" + re.sub("^SE_(EOBS_)?", "", cell))
    return labels


def _in_dynare_order(specification: Specification) -> list[str]:
    """Standard deviations of shocks and then of errors, their correlations likewise, and last the parameters."""
    shocks = [shock.name for shock in specification.shocks]

    def group(name: str) -> int:
        if name in specification.parameter_values:
            return 4
        if name.startswith("stderr_"):
            return 0 if name.removeprefix("stderr_") in shocks else 1
        return 2 if any(name == f"corr_{first}_{second}" for first in shocks for second in shocks) else 3

    return sorted((row.name for row in specification.estimated), key=group)


def draw_priors(job: Job, priors: dict[str, Prior]) -> None:
    if job.options.plot_priors:
        proper = [name for name, prior in priors.items() if prior.shape != "flat"]
        job.draw_pages("priors", "Priors", _plot_priors, priors, proper)


def _plot_priors(priors: dict[str, Prior], names: list[str]) -> Any:
    from pymc_dsge.report.escape import escape_matplotlib
    from pymc_dsge.report.plots.canvas import BLUE, Canvas

    canvas = Canvas(len(names))
    for panel, name in zip(canvas, names, strict=True):
        x = np.linspace(priors[name].quantile(0.001), priors[name].quantile(0.99), 200)
        panel.plot(x, np.exp(priors[name].log_density(x)), color=BLUE, linewidth=1.4)
        panel.set_ylim(bottom=0)
        canvas.name(panel, escape_matplotlib(name))
    return canvas.finish()
