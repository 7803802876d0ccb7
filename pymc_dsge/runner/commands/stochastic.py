"""``stoch_simul``: the decision rule, a simulation, moments and impulse responses."""

import math
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.forecasting import as_rule
from pymc_dsge.core.spectra import read_filter
from pymc_dsge.errors import DeterminacyError, DSGEError, SteadyStateError
from pymc_dsge.model import Model
from pymc_dsge.runner.commands import moments, responses
from pymc_dsge.runner.commands.common import (
    OUTPUT,
    SOLVERS,
    SOLVERS_COSMETIC,
    STEADY_COSMETIC,
    solver_options,
    verify_names,
)
from pymc_dsge.runner.commands.diagnostics import model_summary
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.settings import flag, positive, whole
from pymc_dsge.runner.verbs import Task, Verb, because
from pymc_dsge.solutions.linear import LinearSolution
from pymc_dsge.symbolic.graph import Kind


def _is_linear(model: Model) -> bool:
    system = model.compiled.system
    slopes = [node for row in system.jacobian for node in row.values()]
    dated = (leaf.kind in (Kind.VARIABLE, Kind.SHOCK) for leaf in system.graph.leaves_of(slopes))
    return model.specification.linear or not any(dated)


def _in_logs(solution: LinearSolution) -> LinearSolution:
    """The same rule for the logarithms of the variables, with ``histval`` in logs too."""
    from pymc_dsge.solutions.forecast import observer_without_data

    compiled, rule = copy(solution.compiled), solution.rule
    observer = observer_without_data(
        compiled, FilterOptions(loglinear=True, qz_criterium=solution.options.qz_criterium)
    )
    space = observer.solve(None)[0]._replace(transition=rule.transition, impact=rule.impact)
    history = {
        key: (math.log(value) if value > 0 else math.nan) if key[0] in compiled.variables else value
        for key, value in compiled.specification.history.items()
    }
    compiled.specification = replace(compiled.specification, history=history)
    return LinearSolution(compiled, as_rule(observer.in_data_units(space))._replace(theta=rule.theta), solution.options)


def _solve(job: Job) -> Any:
    options = job.options
    order = 1 if options.order == 1 or _is_linear(job.model) else options.order
    if order > 1 and options.loglinear:
        raise DSGEError("loglinear works only at first order. Add order=1, or declare the variables with var(log).")
    solution = job.model.solve(order=order, **solver_options(options))
    why = ", since the model is linear" * (order < options.order) + ", in logarithms" * options.loglinear
    job.show(f"Solved by perturbation at order {order}{', with pruning' * (options.pruning and order > 1)}{why}.")
    return _in_logs(solution) if options.loglinear else solution


def _rule(job: Job, solution: Any) -> None:
    """Dynare's layout: a column for each variable, and a row for each term."""
    if solution.order == 1:
        slopes = solution.transition.rename(state="term"), solution.impact.rename(shock="term")
        terms = xr.concat(slopes, "term")
    else:
        terms = solution.coefficients
    job.keep("steady_state", solution.steady_state)
    job.keep("decision_rule", terms.rename("coefficient"))
    if job.options.nofunctions or solution.order > 2:
        return
    frame = terms.sel(variable=job.variables()).to_pandas().T.rename(index={"1": "(correction)"})
    constant = solution.steady_state.sel(variable=job.variables()).values
    constant = constant + (frame.loc["(correction)"].to_numpy() if solution.order > 1 else 0.0)
    frame = frame[(frame.abs() > job.options.dr_display_tol).any(axis=1)].T
    frame.insert(0, "Constant", constant, allow_duplicates=True)
    note = "States are deviations from the steady state. Terms that are zero are left out."
    job.table("Policy and transition functions", frame.T.rename_axis(None), note, number_format=".6f")


def _simulate(job: Job, solution: Any) -> xr.DataArray:
    options, initial = job.options, "histval" if job.model.specification.history else None
    paths = [
        solution.simulate(options.periods, initial=initial, pruning=options.pruning, random_seed=job.seed())
        for _ in range(options.simul_replic)
    ]
    if len(paths) > 1:
        job.keep("simulations", xr.concat(paths, "replication"))
    job.memory.path = paths[0]
    return job.keep("simulation", paths[0])


def stoch_simul(job: Job) -> None:
    options = job.options
    try:
        solution = job.keep("solution", _solve(job), saved=False)
    except (DeterminacyError, SteadyStateError) as error:
        if not options.noprint:
            raise
        # Files rely on this to search a grid of parameters.
        job.warn(f"stoch_simul has no result. Under noprint the run goes on, as in Dynare. {error}")
        job.memory.path = None
        return
    if not options.nomodelsummary:
        model_summary(job)
        job.table("Covariance of the shocks", solution.shock_covariance, number_format=".6g")
    _rule(job, solution)
    path = _simulate(job, solution) if options.periods else None
    if not options.nomoments:
        moments.report(job, solution, path)
    if options.spectral_density:
        moments.spectrum(job, solution)
    if options.irf and np.any(solution.rule.shock_covariance):
        responses.report(job, solution)
    elif options.irf:
        job.warn("No shock has a variance, so there are no impulse responses. Set them in a shocks block.")


def _verify(task: Task, inputs: Inputs) -> None:
    options = task.options
    verify_names(task)
    if 0 < options.periods <= options.drop:
        raise DSGEError(f"periods={options.periods} leaves nothing after drop={options.drop}. Change either of them.")
    if options.hp_filter and options.bandpass_filter:
        raise DSGEError("hp_filter and bandpass_filter are both set, here or above. Set hp_filter=0 to use the other.")
    if not options.nomoments:
        read_filter(options.hp_filter, options.bandpass_filter or None)
    if options.periods:
        inputs.planned.add("simulation")


VERBS = {
    "stoch_simul": Verb(
        stoch_simul,
        {
            "order": whole(2, least=1),
            "pruning": flag(),
            "loglinear": flag(),
            "periods": whole(0),
            "drop": whole(100),
            "simul_replic": whole(1, least=1),
            "replic": whole(least=1),
            "relative_irf": flag(),
            "dr_display_tol": positive(1e-6, zero=True),
            **dict.fromkeys(["nomoments", "nofunctions", "nomodelsummary", "spectral_density"], flag()),
            **responses.OPTIONS,
            **moments.OPTIONS,
            **SOLVERS,
            **OUTPUT,
        },
        {
            **STEADY_COSMETIC,
            **SOLVERS_COSMETIC,
            **because(
                "Filtered moments are integrated without a fixed grid.", "filtered_theoretical_moments_grid hp_ngrid"
            ),
            "linear": "Whether the model is linear is found from its equations.",
        },
        {
            "one_sided_hp_filter": "Use hp_filter, or filter the simulation in Python.",
            "partial_information": "Agents observe the whole state here.",
        },
        verify=_verify,
    )
}
