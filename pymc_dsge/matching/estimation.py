"""The stages of an estimation, from its settings to a fit."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
import xarray as xr

from pymc_dsge.errors import DSGEError, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.fit import MomentFit
from pymc_dsge.matching.inference import Inference, bound_notes, step_notes, unfinished
from pymc_dsge.matching.optimizers import Minimum, Optimizer, minimize, read_optimizers
from pymc_dsge.matching.options import Settings
from pymc_dsge.matching.predictions import Responses
from pymc_dsge.matching.problem import Objective, Problem
from pymc_dsge.matching.weighting import Stage, read_stages
from pymc_dsge.parallel import map_tasks, one_blas_thread, spawn_seeds
from pymc_dsge.report.names import name_attributes

MOST_DRAWS_PER_START = 200


def estimate(problem: Problem, settings: Settings, weighting: Any, optimizer: Any, seed: int) -> MomentFit:
    stages, chain = read_stages(weighting, problem.labels), read_optimizers(optimizer, settings.optimizer_options)
    _check_counts(problem, settings)
    exact = settings.jacobian == "exact" and problem.prediction.differentiable
    with one_blas_thread():
        point, history = problem.unknowns.column("initial"), list[list[Minimum]]()
        problem.predict(point)
        points = _starts(problem, point, settings.starts if chain else 1, seed)
        for stage in stages:
            # Dynare centres the first stage's variance on the data's moments, and later ones on the model's.
            root = problem.root(stage, point, problem.target - problem.predict(point) if history else 0.0)
            step = None if exact else settings.se_tolx
            objective = Objective(problem, np.sqrt(settings.weighting_scale) * root, settings.penalized, step)
            history.append(_descend(objective, points, chain, settings, seed + len(history)))
            points, point = [found.point for found in history[-1]], _best(history[-1]).point
            if settings.verbose:
                values = ", ".join(f"{name} = {x:.6g}" for name, x in zip(problem.unknowns.names, point, strict=True))
                print(f"Stage {len(history)}, {stage.name} weights: objective {objective(point):.10g} at {values}")
        fit = _fit(objective, root, stages, history, settings, bool(chain))
    for note in fit.notes:
        warn(note)
    return fit


def _check_counts(problem: Problem, settings: Settings) -> None:
    names, priors = problem.unknowns.names, int(np.isfinite(problem.unknowns.column("stdev")).sum())
    if settings.penalized and not priors:
        raise DSGEError("penalized=True needs priors with a mean and a finite standard deviation in estimated_params.")
    if len(problem.labels) + settings.penalized * priors < len(names):
        raise DSGEError(
            f"There are fewer moments than parameters: {len(problem.labels)} ({', '.join(problem.labels)}) for "
            f"{len(names)} ({', '.join(names)}). Add moments, or estimate fewer parameters."
        )


def _starts(problem: Problem, first: Floats, count: int, seed: int) -> list[Floats]:
    points, generator = [first], np.random.default_rng(seed)
    for _ in range(MOST_DRAWS_PER_START * count):
        if len(points) == count:
            return points
        if np.isfinite(problem.forward(point := problem.unknowns.draw(generator)).value).all():
            points.append(point)
    raise DSGEError(
        f"The model can be solved at only {len(points) - 1} of {MOST_DRAWS_PER_START * count} random starts. "
        "Narrow the bounds or the priors, or use fewer starts."
    )


def _from_start(task: bytes, start: tuple[Floats, int]) -> Minimum:
    objective, chain, huge = cloudpickle.loads(task)
    return minimize(objective, start[0], chain, start[1], huge)


def _descend(
    objective: Objective, points: Sequence[Floats], chain: list[Optimizer], settings: Settings, seed: int
) -> list[Minimum]:
    starts = list(zip(points, spawn_seeds(seed, len(points)), strict=True))
    if settings.executor is None:
        return [minimize(objective, point, chain, seed, settings.huge_number) for point, seed in starts]
    # A moment may be a lambda, which the standard pickle refuses.
    task = cloudpickle.dumps((objective, chain, settings.huge_number))
    return map_tasks(partial(_from_start, task), starts, settings.executor)


def _best(minima: list[Minimum]) -> Minimum:
    return min(minima, key=lambda minimum: minimum.value)


def _inference(problem: Problem, point: Floats, root: Floats, efficient: bool, settings: Settings) -> Inference:
    if settings.standard_errors == "numerical" or not problem.prediction.differentiable:
        return Inference(problem, point, problem.numerical_jacobian(point, settings.se_tolx), root, efficient, 1e-7)
    jacobian = problem.exact_jacobian(problem.forward(point))
    return Inference(problem, point, jacobian, root, efficient, 1e-9)


def _convergence_notes(objective: Objective, best: Minimum, stderr: Floats) -> list[str]:
    """A method that reports a loss of precision at a true minimum has converged all the same."""
    moving = unfinished(objective, best.point, stderr)
    exhausted = not best.success and any(word in best.message.lower() for word in ("maximum", "limit", "max."))
    if not (moving or exhausted):
        return []
    state = f"The objective still falls along {', '.join(moving)}. " if moving else ""
    return [
        f"The fit did not converge ({best.message.rstrip('. ')}). {state}Allow more iterations, or try other starts or "
        "optimizers; the optimum may also lie where the model has no solution."
    ]


def _fit(
    objective: Objective,
    root: Floats,
    stages: list[Stage],
    history: list[list[Minimum]],
    settings: Settings,
    optimized: bool,
) -> MomentFit:
    problem, unknowns, best = objective.problem, objective.unknowns, _best(history[-1])
    optimal = stages[-1].name == "optimal"
    found = _inference(problem, best.point, root, optimal and len(stages) > 1, settings)
    covariance, test = found.covariance(), found.j_test(optimized and (settings.penalized or not optimal))
    stderr = np.sqrt(covariance.diagonal())
    failures = _convergence_notes(objective, best, stderr) if optimized else []
    notes = [
        *step_notes(problem, best.point, found.jacobian),
        *failures,
        *(bound_notes(problem, best.point) if optimized else []),
        *found.notes,
    ]
    described = ("initial", "lower", "upper", *("mean", "stdev") * settings.penalized)
    arrays = {
        "estimate": ("parameter", best.point),
        **{field: ("parameter", unknowns.column(field)) for field in described},
        "covariance": (("parameter", "other_parameter"), covariance),
        "data": ("moment", problem.target),
        "model": ("moment", found.predicted),
        "data_stderr": ("moment", found.data_stderr),
        "jacobian": (("moment", "parameter"), found.jacobian),
        "weights": (("moment", "other_moment"), root.T @ root),
        "weighting": ("stage", [stage.name for stage in stages]),
        "points": (("stage", "start", "parameter"), [[minimum.point for minimum in row] for row in history]),
        "objectives": (("stage", "start"), [[minimum.value for minimum in row] for row in history]),
        "evaluations": (("stage", "start"), [[minimum.evaluations for minimum in row] for row in history]),
    }
    attrs = {
        "method": problem.method,
        "order": problem.prediction.order,
        "periods": problem.periods,
        "inflation": problem.inflation,
        "correlated": problem.correlated,
        "overstatement": found.overstatement(),
        "optimized": optimized,
        "converged": optimized and not failures,
        "fixed": unknowns.fixed,
        "j_test": tuple(test),
        "notes": tuple(notes),
        **name_attributes(problem.prediction.compiled.specification),
    }
    coords: dict[str, Any] = {"parameter": list(unknowns.names), "moment": list(problem.labels)}
    if isinstance(problem.prediction, Responses):
        for place, name in enumerate(("time", "variable", "shock")):
            coords[name] = "moment", [cell[place] for cell in problem.prediction.cells]
    return MomentFit(xr.Dataset(arrays, coords, attrs), objective)
