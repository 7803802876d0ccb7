"""Local identification, at a point or over the prior."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import combinations_with_replacement, product
from typing import Any

import cloudpickle
import numpy as np
import xarray as xr

from pymc_dsge.core.arguments import positive, whole_number
from pymc_dsge.core.compiled import CompiledModel, HasCompiled, compiled_of
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.errors import DSGEError, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.identified import Identification
from pymc_dsge.matching.information import FromLikelihood, FromMoments, Information
from pymc_dsge.matching.moment_problems import checked_order, needs_simulation
from pymc_dsge.matching.moments import Moments, MomentSet, observables_of, read_moments
from pymc_dsge.matching.options import SEED, split_options
from pymc_dsge.matching.predictions import ClosedForm, Simulated
from pymc_dsge.matching.problem import Problem
from pymc_dsge.matching.sample import Replicated
from pymc_dsge.matching.unknowns import Unknowns, read_unknowns
from pymc_dsge.parallel import RandomSeed, map_tasks, one_blas_thread, spawn_seeds
from pymc_dsge.report.choices import chosen
from pymc_dsge.report.names import name_attributes

BURNIN = 500
Criteria = dict[str, Callable[[Floats], Information]]


def identification(
    model: HasCompiled,
    params: Mapping[str, float] | None = None,
    *,
    estimate: Sequence[str] | None = None,
    criteria: str | Sequence[str] | None = None,
    moments: Moments = None,
    lags: int | None = None,
    order: int = 1,
    observables: Sequence[str] | None = None,
    prefilter: bool = False,
    init: str = "stationary",
    nobs: int = 200,
    replications: int = 300,
    draws: int = 0,
    prior_trunc: float = 0.0,
    tolerance: float = 1e-8,
    random_seed: RandomSeed = SEED,
    executor: Executor | None = None,
    **options: Any,
) -> Identification:
    """Which parameters the observables determine locally, and how well, from exact Jacobians.

    A parameter is identified if no combination of the others has the same effect on the moments, or on the likelihood.
    Its strength is |value| / stderr, with the standard error that an efficient estimator has in `nobs` periods.

    Parameters
    ----------
    model
        The model.
    params
        The point. Estimated parameters that it leaves out are at their initial values in ``estimated_params``.
    estimate
        The names to examine; by default those in ``estimated_params``, or without it all that the model uses.
    criteria
        ``"moments"``, ``"likelihood"`` or both. By default both, less one that the model does not have, such as the
        likelihood with fewer shocks than observables; a note says so. The likelihood is the first-order solution's.
    moments, lags
        The moments as in `smm`; or the means, covariances and `lags` autocovariances of the observables. By default
        the file's ``matched_moments``, or else 3 lags.
    order
        The order of the perturbation behind the moments.
    observables, prefilter
        As in `gmm`.
    init
        How the Kalman filter starts; ``"diffuse"`` for a model with unit roots.
    nobs, replications
        The length and the number of the simulated samples behind the strength, whose relative error is about
        1 / √(2 replications). There are at least three for each moment and parameter. The rank is not affected.
    draws
        If positive, the analysis is made at so many draws from the priors, cut by `prior_trunc`, instead.
    tolerance
        The share of the largest singular value below which one counts as zero, after the columns are scaled.
    random_seed
        For the draws and the samples.
    executor
        Runs the draws.
    **options
        The solver options of `Model.solve`.
    """
    compiled, (solvers,) = compiled_of(model), split_options("identification", options)
    FilterOptions.read(init=init, prefilter=prefilter)
    names = _all_names(compiled) if estimate is None and not compiled.specification.estimated else estimate
    unknowns = read_unknowns(compiled, params, names, None, prior_trunc)
    nobs, tolerance = whole_number("nobs", nobs, 4), positive("tolerance", tolerance)
    replications = max(whole_number("replications", replications), 3 * len(unknowns.names) + 3)
    wanted, seeds = chosen(criteria, ("moments", "likelihood"), "criterion"), spawn_seeds(random_seed, 3)
    shared, tests = (compiled, unknowns.all_names), Criteria()
    if "moments" in wanted:
        matched = _moments(compiled, moments, lags, observables, prefilter)
        simulated = Simulated(*shared, checked_order(compiled, order), solvers, matched, True, BURNIN)
        tests["moments"] = FromMoments(_problem(simulated, unknowns, nobs, replications, seeds[0]), tolerance)
    if "likelihood" in wanted:
        observed = MomentSet((), (), (), observables_of(compiled, observables))
        simulated = Simulated(*shared, 1, solvers, observed, True, BURNIN)
        tests["likelihood"] = FromLikelihood(
            simulated, unknowns, init, prefilter, nobs, replications, seeds[1], tolerance
        )
    points = _points(unknowns, whole_number("draws", draws, 0), seeds[2])
    if executor is None:
        with one_blas_thread():
            outcomes = [_examine(tests, point) for point in points]
    else:
        outcomes = map_tasks(partial(_examine_pickled, cloudpickle.dumps(tests)), points, executor)
    found = _gathered(unknowns, points, outcomes, required=criteria is not None)
    attrs = {"nobs": nobs, "order": int(order), "prior_draws": int(draws), **name_attributes(compiled.specification)}
    for note in found.attrs["notes"]:
        warn(note)
    return Identification(found.assign_attrs(attrs))


def _all_names(compiled: CompiledModel) -> list[str]:
    spec, parameters = compiled.specification, compiled.parameters
    free = [name for name in spec.parameter_values if name in parameters.used and name not in parameters._calibrated]
    return free + [name for name, size in spec.shock_sizes.items() if size]


def _moments(
    compiled: CompiledModel, moments: Moments, lags: int | None, observables: Sequence[str] | None, prefilter: bool
) -> MomentSet:
    spec = compiled.specification
    if moments is not None and lags is not None:
        raise DSGEError("Give moments or lags, not both.")
    if moments is None and (lags is not None or not (spec.matched_moments or "matched_moments" in spec.obstacles)):
        names, count = observables_of(compiled, observables), whole_number("lags", 3 if lags is None else lags, 0)
        listed = [] if prefilter else [f"mean({name})" for name in names]
        listed += [f"cov({a}, {b})" for a, b in combinations_with_replacement(names, 2)]
        moments = listed + [f"cov({a}, {b}(-{lag}))" for lag, a, b in product(range(1, count + 1), names, names)]
    return read_moments(compiled, moments, observables, prefilter)


def _problem(simulated: Simulated, unknowns: Unknowns, nobs: int, replications: int, seed: int) -> Problem:
    """One without data. Moments with no closed form are those of a long path."""
    matched, count = simulated.moments, len(simulated.moments.labels)
    if not simulated.differentiable:
        raise DSGEError("identification() needs exact gradients. Write the moments with PyTensor's operations.")
    if nobs <= (longest := matched.plan.span) + 1:
        raise DSGEError(f"nobs={nobs} is too short for moments with a lag of {longest}. Raise it.")
    variance = Replicated(simulated, nobs, max(replications, 3 * count + 3), seed, False)
    if needs_simulation(matched):
        draws = simulated.draws(50 * nobs, np.random.default_rng(seed + 1))
        return Problem("smm", matched.labels, np.zeros(count), simulated, unknowns, variance, nobs, draws)
    exact = ClosedForm(simulated.compiled, simulated.names, simulated.order, simulated.options, matched)
    return Problem("gmm", matched.labels, np.zeros(count), exact, unknowns, variance, nobs)


def _points(unknowns: Unknowns, draws: int, seed: int) -> list[Floats]:
    if not draws:
        return [unknowns.column("initial")]
    generator = np.random.default_rng(seed)
    return list(np.column_stack([prior.draw(generator, draws) for prior in unknowns.priors]))


def _examine(tests: Criteria, point: Floats) -> dict[str, Information | DSGEError]:
    outcomes: dict[str, Information | DSGEError] = {}
    for name, test in tests.items():
        try:
            outcomes[name] = test(point)
        except DSGEError as error:
            outcomes[name] = error
    return outcomes


def _examine_pickled(tests: bytes, point: Floats) -> dict[str, Information | DSGEError]:
    return _examine(cloudpickle.loads(tests), point)


def _gathered(unknowns: Unknowns, points: list[Floats], outcomes: list[dict[str, Any]], required: bool) -> xr.Dataset:
    """Without the criteria that fail everywhere, and then the points where another one fails."""
    failed = {name: error for name, error in outcomes[0].items() if all(_is_error(row[name]) for row in outcomes)}
    criteria = [name for name in outcomes[0] if name not in failed]
    if failed and (required or not criteria):
        raise next(iter(failed.values()))
    notes = [f"The {name} criterion is left out. {error}" for name, error in failed.items()]
    kept = [place for place, row in enumerate(outcomes) if not any(_is_error(row[name]) for name in criteria)]
    if not kept:
        raise DSGEError("At no draw can both criteria be computed. Choose one with criteria=.")
    if len(kept) < len(points):
        notes.append(f"{len(points) - len(kept)} of {len(points)} draws are outside the model's domain, and left out.")
    dims = ("draw", "criterion", "parameter")
    found = xr.Dataset(coords={"criterion": criteria, "parameter": list(unknowns.names)}, attrs={"notes": tuple(notes)})
    found["value"] = ("draw", "parameter"), np.array(points)[kept]
    for field in Information._fields:
        values = [[getattr(outcomes[place][name], field) for name in criteria] for place in kept]
        found[field] = (*dims[:2], "direction") if field == "singular_values" else dims, values
    return found.assign(strength=(abs(found["value"]) / found["stderr"]).transpose(*dims))


def _is_error(outcome: Any) -> bool:
    return isinstance(outcome, DSGEError)
