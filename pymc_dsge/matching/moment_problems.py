"""From a model, data and options to the problem that GMM or SMM solves."""

from dataclasses import replace
from typing import Any

import numpy as np

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.kinks import warn_about_kinks
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.perturbation.moments import split_unit_roots
from pymc_dsge.core.perturbation.rule import check_order, solve_rule
from pymc_dsge.data.observations import align
from pymc_dsge.errors import DataError, DSGEError, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.language.syntax import symbols
from pymc_dsge.matching.functions import DataFunction
from pymc_dsge.matching.moments import Moments, MomentSet, read_moments
from pymc_dsge.matching.options import SampleOptions, SimulationOptions
from pymc_dsge.matching.predictions import ClosedForm, Simulated
from pymc_dsge.matching.problem import Problem
from pymc_dsge.matching.sample import DataMoments, NeweyWest, Replicated, data_moments
from pymc_dsge.matching.unknowns import Unknowns
from pymc_dsge.parallel import spawn_seeds


def checked_order(compiled: CompiledModel, order: Any) -> int:
    order = check_order(compiled, order)
    warn_about_kinks(compiled.system)
    return order


def needs_simulation(moments: MomentSet) -> list[str]:
    """The moments that have no closed form."""
    return [
        label
        for label, moment in zip(moments.labels, moments.moments, strict=True)
        if isinstance(moment, DataFunction)
        or any(series.smoothing for symbol in symbols(moment) for series, _ in moments.products[int(symbol.name)])
    ]


def moment_problem(
    compiled: CompiledModel,
    data: Any,
    moments: Moments,
    order: int,
    unknowns: Unknowns,
    sample: SampleOptions,
    simulation: SimulationOptions | None,
    solvers: SolverOptions,
    seed: int,
) -> Problem:
    """SMM's if there are options for a `simulation`, else GMM's."""
    window = FilterOptions.read(
        **{name: getattr(sample, name) for name in ("first_obs", "nobs", "prefilter", "logdata")}
    )
    matched = read_moments(compiled, moments, sample.observables, bool(sample.prefilter), simulation is not None)
    if simulation is None and (labels := needs_simulation(matched)):
        raise DSGEError(f"There is no closed form for {', '.join(labels)}. Functions and hp() need smm().")
    if set(matched.names) & compiled.specification.observation_trends.keys():
        raise DSGEError("Series with observation_trends have no moments. Detrend the data, and remove that block.")
    observed = align(data, matched.names, reserved=compiled.variables).values
    observed = observed[window.window(len(observed))]
    found, (path_seed, variance_seed) = data_moments(matched, observed), spawn_seeds(seed, 2)
    shared = compiled, unknowns.all_names, checked_order(compiled, order), solvers, matched
    options = simulation or SimulationOptions()
    simulated = Simulated(*shared, bool(options.pruning), int(options.burnin))
    variance = _variance(found, observed, sample, simulated, variance_seed, options.bounded_shock_support)
    problem = Problem("gmm", matched.labels, found.values, ClosedForm(*shared), unknowns, variance, len(observed))
    if sample.variance != "aligned" and isinstance(variance, NeweyWest) and found.aligned is not None:
        problem = replace(problem, aligned=NeweyWest(found.aligned, variance.lags, found.ends))
    if simulation is None:
        if solvers.schur_vec_tol != SolverOptions.schur_vec_tol:
            warn("schur_vec_tol has no effect on GMM's closed-form moments.")
        return problem
    _require_stationary(simulated, unknowns)
    for function in matched.functions.values():
        if function.obstacle:
            message = f"The moment '{function.label}' has no exact gradient, as {function.obstacle}."
            warn(f"{message} Derivatives are numerical, with steps of se_tolx.")
    draws = _draws(simulated, simulation, len(observed), path_seed)
    inflation = 1 + len(observed) / len(draws[1])
    return replace(problem, method="smm", prediction=simulated, draws=draws, inflation=inflation)


def _require_stationary(simulated: Simulated, unknowns: Unknowns) -> None:
    """A path of a random walk has sample moments too, but they estimate nothing."""
    compiled, options = simulated.compiled, simulated.options
    start = dict(zip(unknowns.all_names, unknowns.values(unknowns.column("initial")).tolist(), strict=True))
    try:
        stationary = split_unit_roots(solve_rule(compiled, start, simulated.order, options), options)[1]
    except DSGEError:
        return  # The first evaluation says why.
    used = {series.name for product in simulated.moments.products for series, _ in product if not series.smoothing}
    if wandering := [name for name in sorted(used) if not stationary[compiled.index([name])[0]]]:
        raise DSGEError(
            f"{', '.join(wandering)} has a unit root at the starting values, and so no moments. Match growth rates or "
            "hp() cycles, or choose other params=."
        )


def _variance(
    found: DataMoments, observed: Floats, sample: SampleOptions, simulated: Simulated, seed: int, bounded: bool
) -> NeweyWest | Replicated:
    if found.influence is not None and sample.variance != "simulated":
        if sample.bartlett_kernel_lag >= len(observed):
            raise DataError(
                f"bartlett_kernel_lag={sample.bartlett_kernel_lag} needs more than the {len(observed)} periods in the "
                "sample. Lower it."
            )
        if sample.variance == "aligned" and found.aligned is not None:
            return NeweyWest(found.aligned, int(sample.bartlett_kernel_lag), found.ends)
        return NeweyWest(found.influence, int(sample.bartlett_kernel_lag))
    if sample.variance in ("newey_west", "aligned"):
        raise DSGEError(
            "The Newey–West variance needs each function to return a series, whose mean is the moment. For a function "
            "that returns one number, use variance='simulated'."
        )
    if np.isnan(observed).any():
        raise DataError(
            "A simulated variance of the moments does not allow for missing data. Choose a complete sample, or use "
            "variance='newey_west' with functions that return series."
        )
    return Replicated(simulated, len(observed), sample.replications, seed, bounded)


def _draws(simulated: Simulated, options: SimulationOptions, periods: int, seed: int) -> tuple[Floats, ...]:
    length, shocks = round(options.simulation_multiple * periods), len(simulated.compiled.shocks)
    if length <= 2 + simulated.moments.plan.span:
        raise DSGEError(f"simulation_multiple={options.simulation_multiple} gives only {length} periods. Raise it.")
    draws = simulated.draws(length, np.random.default_rng(seed), options.bounded_shock_support)
    if options.draws is None:
        return draws
    try:
        given = np.array(options.draws, float, order="C")
    except (TypeError, ValueError):
        raise DSGEError(f"draws must be an array of standardised shocks, not {options.draws!r}.") from None
    if given.shape != draws[0].shape or not np.isfinite(given).all():
        raise DSGEError(
            f"draws must be finite, with {len(draws[0])} rows (burnin + simulation_multiple × periods) and a column "
            f"for each of the {shocks} shocks. It has the shape {given.shape}."
        )
    return given.clip(-2, 2) if options.bounded_shock_support else given, draws[1]
