"""``steady``, ``resid``, ``check``, ``model_diagnostics`` and ``model_info``."""

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.kernels.jit import Floats
from pymc_dsge.model import Model
from pymc_dsge.runner.commands.common import ROOTS, STEADY_COSMETIC, solver_options
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import anything, flag
from pymc_dsge.runner.verbs import Verb, because


def steady_state(model: Model) -> tuple[xr.DataArray, dict[str, float]]:
    """The levels, and the parameters with those that the steady state sets. It needs no stable solution."""
    compiled = model.compiled
    levels, theta = compiled.steady_state.solve(_theta(model))
    names = model.variables
    parameters = dict(zip(model.parameters, theta.tolist(), strict=False))
    return xr.DataArray(levels[: len(names)], {"variable": names}, "variable", "steady state"), parameters


def _theta(model: Model) -> Floats:
    """A shock's size may be unknown here, since the steady state does not depend on it."""
    specification = model.specification
    sizes = {name: 0.0 for name in specification.unevaluated if name not in specification.parameter_values}
    return model.compiled.calibrate(sizes).theta


def steady(job: Job) -> None:
    levels, _ = steady_state(job.model)
    job.keep("steady_state", levels)
    job.memory.remember_steady_state(job.task.command.specification, levels.to_series().to_dict())
    frame = levels.to_dataframe()
    if any(long_names := [variable.long_name or "" for variable in job.model.specification.variables]):
        frame["description"] = long_names
    job.table("Steady state", frame, number_format=".6g")


def resid(job: Job) -> None:
    specification, solver = job.model.specification, job.model.compiled.steady_state
    start = {**specification.initval.values, **(specification.endval.values if specification.endval else {})}
    theta = _theta(job.model)
    if solver.static.helpers or solver.function:
        unknowns = solver.search(theta).unknowns
    else:
        unknowns = np.array([start.get(name, 0.0) for name in solver.static.unknowns], dtype=float)
    equations = job.model.compiled.system.static_equations
    names = [f"{n} {equation.tags.get('name', '')}".strip() for n, equation in enumerate(equations, 1)]
    residuals = xr.DataArray(solver.residuals(theta, unknowns), {"equation": names}, "equation", "residual")
    frame = job.keep("residuals", residuals).to_dataframe().assign(line=[row.position.line for row in equations])
    if job.options.non_zero and (frame := frame[~(frame["residual"].abs() < 1e-10)]).empty:
        job.show("Every static residual is zero.")
    job.table("Residuals of the static equations", frame)


def check(job: Job) -> None:
    """As in Dynare, a model without one stable solution does not stop the run here."""
    diagnosis = job.keep("diagnosis", job.model.check(**solver_options(job.options)), saved=False)
    if (roots := diagnosis.eigenvalues) is not None:
        parts = {"modulus": abs(roots), "real": roots.real, "imaginary": roots.imag}
        job.keep("eigenvalues", xr.Dataset({name: ("root", values) for name, values in parts.items()}))
    job.show(diagnosis)
    if not diagnosis.ok:
        job.warn(f"{job.task.command.name} found a problem. {diagnosis.problems[0]}")


def model_summary(job: Job) -> None:
    system = job.model.compiled.system
    counts = {
        "variables": system.size,
        "stochastic shocks": len(system.shocks),
        "state variables": len(system.states),
        "jumpers": len(system.forward),
        "static variables": system.size - len({*system.states, *system.forward}),
    }
    extra = system.size - len(system.declared)
    notes = [f"With {extra} auxiliary variable(s) for long leads and lags."] if extra else []
    job.table("Model summary", pd.Series(counts, name="number"), *notes)


VERBS = {
    "steady": Verb(
        steady,
        {"nocheck": flag(), "noprint": flag()},
        {
            **STEADY_COSMETIC,
            **because(STEADY_COSMETIC["solve_algo"], "maxit tolf tolx markowitz"),
            **because(
                "The final values of homotopy_setup are used, and a homotopy is tried by itself when needed.",
                "homotopy_mode homotopy_steps homotopy_force_continue",
            ),
        },
    ),
    # Older files write resid(1), where the number chose a period.
    "resid": Verb(resid, {"non_zero": flag(), "argument_1": anything()}, isolated=True),
    "check": Verb(check, {**ROOTS, "noprint": flag(), "nocheck": flag()}, STEADY_COSMETIC),
    "model_diagnostics": Verb(check, ROOTS),
    "model_info": Verb(
        model_summary,
        cosmetic=because("The model is summarised as a whole.", "static block_static block_dynamic incidence"),
        dispensable=True,
    ),
}
