"""``simul``, the perfect-foresight pair, ``extended_path`` and ``rplot``."""

from typing import Any

import xarray as xr

from pymc_dsge.errors import DSGEError
from pymc_dsge.runner.commands.common import GRAPHS
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import choice, flag, positive, whole
from pymc_dsge.runner.verbs import Task, Verb, because

SETUP = {"periods": whole(0), "endval_steady": flag()}
NEWTON = {
    "maxit": whole(50, least=1),
    "tolf": positive(1e-10),
    "lmmcp": flag(),
    "no_homotopy": flag(),
    "noprint": flag(),
    **GRAPHS,
}
COSMETIC = {
    **because(
        "Paths are found by one sparse Newton method.",
        "stack_solve_algo solve_algo robust_lin_solve markowitz minimal_solving_periods tolx "
        "endogenous_terminal_period",
    ),
    **because(
        "The homotopy chooses its own steps, and fails if it cannot reach the whole shock.",
        "homotopy_initial_step_size homotopy_min_step_size homotopy_step_size_increase_success_count "
        "homotopy_linearization_fallback homotopy_marginal_linearization_fallback homotopy_exclude_varexo",
    ),
    **because(
        "The steady state is found by one method, to rounding error.",
        "steady_solve_algo steady_tolf steady_tolx steady_maxit steady_markowitz",
    ),
}
LACKING = {
    "linear_approximation": "Remove it for the exact path, or write the model in linear form.",
    "datafile": "Write the paths in shocks, initval and endval blocks.",
}


def _newton(job: Job) -> dict[str, Any]:
    options = job.options
    # These two of Dynare's algorithms solve complementarity problems.
    mcp = options.lmmcp or job.task.command.options.get("solve_algo") in (10, 11)
    if not mcp and any("mcp" in equation.tags for equation in job.model.specification.equations):
        job.warn("As in Dynare, the model's mcp tags are not enforced without the option lmmcp.")
    return {"mcp": mcp, "homotopy": not options.no_homotopy, "tolerance": options.tolf, "max_iterations": options.maxit}


def _report(job: Job, title: str, path: xr.DataArray) -> None:
    job.memory.path = job.keep("simulation", path)
    time = path["time"].values.tolist()
    shown = sorted({*time[:3], *time[-2:], *({5, 10, 20, 50} & set(time))})
    job.table(f"{title}, in some periods", path.sel(time=shown).T)
    # A file that draws its own choice of variables needs no figure of them all.
    if "rplot" not in job.inputs.planned:
        _draw(job, title, path, job.model.variables)


def _draw(job: Job, title: str, path: xr.DataArray, names: list[str]) -> None:
    if job.graphs:
        from pymc_dsge.report.plots import plot_paths

        job.draw_pages("simulation", title, plot_paths, path, names)


def setup(job: Job) -> None:
    job.show(f"The simulation will have {job.options.periods} periods.")


def solver(job: Job) -> None:
    path = job.model.perfect_foresight(periods=job.options.periods, boundaries=True, **_newton(job))
    job.show(f"A perfect-foresight path was found. Periods 0 and {job.options.periods + 1} are its boundaries.")
    _report(job, "Perfect-foresight path", path)


def extended_path(job: Job) -> None:
    options, initial = job.options, "histval" if job.model.specification.history else None
    drawn = {"random_seed": job.seed(), "initial": initial, "horizon": options.solver_periods}
    _report(job, "Extended path", job.model.extended_path(periods=options.periods, **drawn, **_newton(job)))


def rplot(job: Job) -> None:
    names = [name for name in job.variables() if name in job.model.variables]
    if job.memory.path is None:
        job.warn("rplot has nothing to draw. Put it after a simulation.")
        return
    if len(names) < len(job.variables()):
        job.warn("rplot leaves out exogenous variables. To draw one, add a variable that equals it.")
    _draw(job, f"Simulated {', '.join(names)}" if len(names) < 5 else "Simulation", job.memory.path, names)


def _verify(task: Task, inputs: Inputs) -> None:
    obstacles = task.command.specification.obstacles
    if "foresight" in obstacles and task.command.name != "extended_path":
        raise DSGEError(obstacles["foresight"])
    if not task.options.periods:
        raise DSGEError(f"{task.command.name} needs a number of periods. Add periods=, here or to the setup.")
    inputs.planned.add("simulation")


VERBS = {
    "perfect_foresight_setup": Verb(setup, SETUP, lacking=LACKING, verify=_verify),
    "perfect_foresight_solver": Verb(solver, {"periods": whole(0), **NEWTON}, COSMETIC, LACKING, verify=_verify),
    "simul": Verb(solver, SETUP | NEWTON, COSMETIC, LACKING, verify=_verify),
    "extended_path": Verb(
        extended_path,
        {"periods": whole(0), "solver_periods": whole(200, least=1), "order": choice(0, 0), **NEWTON},
        COSMETIC,
        because("For precautions against later shocks, solve by perturbation at order 2.", "order hybrid"),
        local=("periods", "order"),
        verify=_verify,
        slow=True,
    ),
    "rplot": Verb(
        rplot,
        {"graph_format": GRAPHS["graph_format"]},
        verify=lambda task, inputs: inputs.planned.add("rplot"),
        dispensable=True,
    ),
}
