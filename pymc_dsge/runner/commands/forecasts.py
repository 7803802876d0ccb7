"""``forecast``, ``conditional_forecast`` and ``plot_conditional_forecast``."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.errors import DSGEError
from pymc_dsge.runner.commands.common import GRAPHS, OUTPUT, require_among, verify_names
from pymc_dsge.runner.commands.smoothing import PARAMETER_SET, parameter_set
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import flag, positive, several, text, whole
from pymc_dsge.runner.verbs import Task, Verb

PATHS = "conditional_forecast_paths", "default"


def report(job: Job, title: str, forecast: xr.Dataset, variables: list[str], probability: float) -> None:
    mean = forecast["mean"].sel(variable=variables)
    mean = mean.mean([dim for dim in ("chain", "draw") if dim in mean.dims])
    job.table(f"{title}, mean", mean.isel(time=slice(12)), *["The first 12 periods."] * (mean.sizes["time"] > 12))
    _draw(job, title, forecast, variables, probability)


def _draw(job: Job, title: str, forecast: xr.Dataset, variables: list[str], probability: float) -> None:
    if job.graphs:
        from pymc_dsge.report.plots import plot_forecast

        job.draw_pages(title.lower(), title, plot_forecast, forecast, variables, 12, probs=probability)


def _start(job: Job, loglinear: bool) -> dict[str, Any]:
    return {"initial": "histval" if job.model.specification.history else None, "loglinear": loglinear}


def forecast(job: Job) -> None:
    """As in Dynare, it starts from ``histval`` or the steady state. The option of ``estimation`` starts from data."""
    options = job.options
    job.show(f"A first-order forecast from {'histval' if job.model.specification.history else 'the steady state'}.")
    result = job.model.forecast(periods=options.periods or 5, probs=options.conf_sig, **_start(job, options.loglinear))
    report(job, "Forecast", job.keep("forecast", result), job.variables(), options.conf_sig)


def _conditions(task: Task) -> dict[str, np.ndarray]:
    """By variable in the order of declaration, which is how Dynare pairs them with the controlled shocks."""
    entries, paths = task.blocks[PATHS].entries, dict[str, np.ndarray]()
    for variable in task.command.specification.variables:
        for entry in (entry for entry in entries if entry.names[0] == variable.name):
            if entry.periods.stop - 1 > task.options.periods:
                raise DSGEError(f"The path of '{variable.name}' is longer than periods={task.options.periods}.")
            path = paths.setdefault(variable.name, np.full(task.options.periods, np.nan))
            path[entry.periods.start - 1 : entry.periods.stop - 1] = entry.values["value"]
    return paths


def conditional_forecast(job: Job) -> None:
    options, conditions = job.options, _conditions(job.task)
    name, params = parameter_set(job)
    sample = None if name == "calibration" else job.memory.latest.get("sample")
    data, keywords = sample or (None, _start(job, options.loglinear))
    job.show(f"At the {name.replace('_', ' ')}, from {'the end of the data' if sample else 'the initial state'}.")
    keywords = {"periods": options.periods, "probs": options.conf_sig, **keywords}
    controlled = dict(zip(conditions, options.controlled_varexo, strict=True))
    job.keep("unconditional_forecast", job.model.forecast(data, params, **keywords))
    result = job.model.forecast(data, params, conditions=conditions, controlled=controlled, **keywords)
    job.memory.latest["conditional_forecast"] = job.keep("conditional_forecast", result), options.conf_sig
    report(job, "Conditional forecast", result, list(conditions), options.conf_sig)


def plot_conditional_forecast(job: Job) -> None:
    if "conditional_forecast" not in job.memory.latest:
        job.warn("plot_conditional_forecast has nothing to draw. Put it after conditional_forecast.")
        return
    result, probability = job.memory.latest["conditional_forecast"]
    _draw(job, "Conditional forecast", result.isel(time=slice(job.options.periods)), job.variables(), probability)


def verify_unannounced(task: Task, inputs: Inputs | None = None) -> None:
    specification = task.command.specification
    verify_names(task)
    announced = {shock.name for shock in specification.deterministic_shocks}
    if names := sorted(announced & {path.name for path in specification.shock_paths}):
        raise DSGEError(f"A forecast with a path for varexo_det ({', '.join(names)}) is not supported. Use simul.")


def _verify_conditional(task: Task, inputs: Inputs) -> None:
    verify_unannounced(task)
    options = task.options
    if PATHS not in task.blocks:
        raise DSGEError("conditional_forecast needs a conditional_forecast_paths block above it.")
    require_among(options.controlled_varexo, task.command.specification.shocks, "a shock")
    if len(conditions := _conditions(task)) != len(options.controlled_varexo):
        raise DSGEError(f"controlled_varexo needs one shock for each of {', '.join(conditions)}.")


VERBS = {
    "forecast": Verb(
        forecast,
        {"periods": whole(0), "conf_sig": positive(0.9, below=1), "loglinear": flag(), **OUTPUT},
        verify=verify_unannounced,
    ),
    "conditional_forecast": Verb(
        conditional_forecast,
        {
            "controlled_varexo": several(text()),
            "periods": whole(40, least=1),
            "conf_sig": positive(0.8, below=1),
            "loglinear": flag(),
            **PARAMETER_SET,
            **OUTPUT,
        },
        {"replic": "The bands are exact, so nothing is simulated."},
        local=("controlled_varexo", "periods", "conf_sig", "parameter_set"),
        verify=_verify_conditional,
    ),
    "plot_conditional_forecast": Verb(
        plot_conditional_forecast,
        {"periods": whole(least=1), "graph_format": GRAPHS["graph_format"]},
        local=("periods",),
        verify=verify_names,
        dispensable=True,
    ),
}
