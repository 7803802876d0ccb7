"""``datatomfile`` and ``save_params_and_steady_state``. Their files go into the results folder."""

from pathlib import PureWindowsPath

import pandas as pd

from pymc_dsge.errors import DSGEError
from pymc_dsge.runner.commands.diagnostics import steady_state
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import text
from pymc_dsge.runner.verbs import Task, Verb


def datatomfile(job: Job) -> None:
    """Every variable is written, whichever the file lists, and a later ``datafile`` of this name reads them."""
    if job.memory.path is None:
        raise DSGEError("The simulation above it has no result.")
    name, frame = (
        job.options.argument_1.removesuffix(".m"),
        pd.DataFrame(job.memory.path.values, columns=job.model.variables),
    )
    job.inputs.simulated[name] = frame
    path = job.write(name, ".csv", frame.to_csv(index=False))
    job.show(f"Wrote the simulation to {path.parent.name}/{path.name}. It is the datafile '{name}' for this run.")


def _verify_simulated(task: Task, inputs: Inputs) -> None:
    if task.options.argument_1 is None or "simulation" not in inputs.planned:
        raise DSGEError("datatomfile needs a file name in quotes, and a simulation above it.")
    inputs.simulated[task.options.argument_1.removesuffix(".m")] = None


def save_params_and_steady_state(job: Job) -> None:
    levels, parameters = steady_state(job.model)
    values = parameters | levels.to_series().to_dict()
    name = PureWindowsPath(job.options.argument_1).stem
    path = job.write(name, ".txt", "".join(f"{key} {value!r}\n" for key, value in values.items()))
    job.show(f"Wrote {path.parent.name}/{path.name}. To load it, copy it beside the model.")


VERBS = {
    "datatomfile": Verb(datatomfile, {"argument_1": text()}, isolated=True, verify=_verify_simulated),
    "save_params_and_steady_state": Verb(save_params_and_steady_state, {"argument_1": text("values")}, isolated=True),
}
