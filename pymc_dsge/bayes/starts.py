"""Starting points at which the posterior is finite, and the reason when there are none."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from pymc_dsge.bayes.ascent import Objective, Peak
from pymc_dsge.bayes.coordinates import Coordinates
from pymc_dsge.bayes.density import Density
from pymc_dsge.bayes.terms import dsge_terms
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats

PRIOR_DRAWS = 500


def require_count(name: str, value: Any, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise DSGEError(f"{name} must be a whole number, at least {least}, not {value!r}.")


def starting_points(
    coordinates: Coordinates, density: Density, count: int, initial: Mapping[str, Any] | None, rng: np.random.Generator
) -> list[Floats]:
    """The initial values, then draws from the priors. A point where the posterior is zero is passed over."""
    first = coordinates.point(initial) if initial else coordinates.initial
    starts = [first] if density(first)[0] > -np.inf else []
    if len(starts) == count:
        return starts
    candidates = coordinates.prior_points(PRIOR_DRAWS + count, rng)
    for point in candidates:
        if len(starts) < count and density(point)[0] > -np.inf:
            starts.append(point)
    if not starts:
        raise DSGEError(
            f"The log posterior is not finite at the initial values, nor at any of {len(candidates)} draws from the "
            f"priors. At the initial values:\n{explain_failure(coordinates, first)}"
        )
    return starts + [finite_near(density, starts[0], point) for point in candidates[: count - len(starts)]]


def finite_near(objective: Objective, centre: Floats, point: Floats) -> Floats:
    """`point`, drawn towards `centre` until the objective is finite."""
    for _ in range(30):
        if objective(point)[0] > -np.inf:
            return point
        point = (point + centre) / 2
    return centre


def distinct_peaks(objective: Objective, peaks: list[Peak]) -> list[tuple[Peak, int]]:
    """The highest peak, then the converged ones that a valley separates, each with the number of climbs to it."""
    best, *others = sorted(peaks, key=lambda peak: -peak.value)
    found, hits = [best], [1]
    for peak in others:
        same = next((i for i, higher in enumerate(found) if not _valley(objective, higher, peak)), None)
        if same is not None:
            hits[same] += 1
        elif peak.converged:
            found.append(peak)
            hits.append(1)
    return list(zip(found, hits, strict=True))


def _valley(objective: Objective, higher: Peak, lower: Peak) -> bool:
    between = (lower.point + share * (higher.point - lower.point) for share in (0.02, 0.1, 0.3, 0.5, 0.8))
    return any(objective(point)[0] < lower.value - 1e-4 for point in between)


def explain_failure(coordinates: Coordinates, point: Floats) -> str:
    """One line for each term of the log posterior that is not finite."""
    model = coordinates.model
    variables = model.basic_RVs + model.potentials
    terms = coordinates.evaluate(model.logp(variables, sum=False), point)
    values, lines = coordinates.values(point), []
    for variable, term in zip(variables, terms, strict=True):
        if np.isfinite(term).all():
            continue
        if variable.name in values:
            lines.append(
                f"- '{variable.name}' = {values[variable.name]} has no prior density. Change its initial value."
            )
        else:
            cause = _cause(coordinates, variable, point) or "Check the data and the parameters that enter it."
            lines.append(f"- '{variable.name}' has log density {np.sum(term)}. {cause}")
    return "\n".join(lines) or "- the log posterior is finite, but its gradient is not. Change the initial values."


def _cause(coordinates: Coordinates, variable: Any, point: Floats) -> str:
    term = next((term for term in dsge_terms(coordinates.model) if term.rv is variable), None)
    return "" if term is None else str(term.explain(coordinates.evaluate([term.values], point)[0].tolist()) or "")
