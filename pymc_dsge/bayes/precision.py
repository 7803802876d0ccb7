"""Standard errors and Laplace's approximation at a peak, and by parameter the reasons why they may not exist."""

from typing import NamedTuple

import numpy as np

from pymc_dsge.bayes.ascent import Objective, Peak, covariance_factor, curvature, moved
from pymc_dsge.bayes.coordinates import Coordinates
from pymc_dsge.kernels.jit import Floats

#: An eigenvalue of the Hessian, scaled to a unit diagonal, below which a direction counts as flat.
FLAT = 1e-6


class Precision(NamedTuple):
    """`covariance` is that of the parameters' own values, NaN where there is none. `log_volume` is log ∫ exp(−½ d′Hd)
    over the coordinates, NaN unless the peak is regular. `flags` has a few words for each parameter."""

    covariance: Floats
    log_volume: float
    flags: dict[str, str]
    notes: list[str]


def accurate_curvature(objective: Objective, peak: Peak) -> tuple[Floats, Floats]:
    """Minus the Hessian by central differences, and their steps: 1e-4 of each conditional standard error."""
    rough = covariance_factor(np.diag(curvature(objective, peak).diagonal()), peak.point).diagonal()
    steps = 1e-4 * np.minimum(rough, 1 + abs(peak.point))
    return curvature(objective, peak, steps), steps


def poles(coordinates: Coordinates, peak: Peak) -> list[int]:
    """Coordinates along which the density grows without limit towards a bound, as a U-shaped beta prior's does."""
    far = np.flatnonzero((abs(peak.point) > 20) & (peak.gradient * np.sign(peak.point) > 1e-3)).tolist()
    return [i for i in far if np.isfinite(coordinates.limit(peak.point, i, peak.point[i]))]


def precision_at(coordinates: Coordinates, objective: Objective, peak: Peak) -> Precision:
    labels = [coordinates.labels[position] for position in coordinates.positions]
    flags, notes = _edges(coordinates, objective, peak, labels)
    hessian, steps = accurate_curvature(objective, peak)
    for i in np.flatnonzero(abs(hessian.diagonal()) * (1 + abs(peak.point)) ** 2 < 1e-8).tolist():
        if i not in flags:
            flags[i] = "not identified"
            notes.append(f"The objective does not change with {labels[i]}. Calibrate it, or give it a proper prior.")

    free = np.array([i for i in range(peak.point.size) if i not in flags], dtype=int)
    scale = abs(hessian.diagonal()[free]) ** -0.5
    values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)] * np.outer(scale, scale))
    for value, vector in zip(values[values < FLAT], vectors.T, strict=False):
        involved = [free[i] for i in np.argsort(-abs(vector)) if abs(vector[i]) > 0.01]
        flags |= dict.fromkeys(involved, "not identified" if value > -FLAT else "not a maximum")
        notes.append(_indefinite_note(value, [labels[i] for i in involved]))
    if not peak.converged and not peak.blocked:
        notes.append("The optimiser stopped before the gradient vanished. Try more starts, or other initial values.")

    # At a stationary point the Hessian transforms as a tensor, so the delta method is exact.
    factor = scale[:, None] * vectors[:, values >= FLAT] / np.sqrt(values[values >= FLAT])
    slopes = np.zeros((len(coordinates.labels), len(free)))
    for column, i in enumerate(free):
        up, down = (coordinates.vector(moved(peak.point, i, step)) for step in (steps[i], -steps[i]))
        slopes[:, column] = (up - down) / (2 * steps[i])
    covariance = slopes @ factor @ factor.T @ slopes.T
    missing = [coordinates.positions[i] for i in flags]
    covariance[missing, :] = covariance[:, missing] = np.nan
    volume = np.nan if notes else np.log(scale).sum() + 0.5 * np.log(2 * np.pi / values).sum()
    return Precision(covariance, float(volume), {labels[i]: flag for i, flag in flags.items()}, notes)


def _indefinite_note(eigenvalue: float, names: list[str]) -> str:
    combination = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    if eigenvalue > -FLAT:
        return (
            f"The Hessian is not positive definite: the objective is flat along a combination of {combination}, "
            "which the data cannot tell apart. Calibrate one of them, or tighten its prior."
        )
    return (
        f"The Hessian is not positive definite: the objective curves upwards along a combination of {combination}. "
        "Try more starts, or other initial values."
    )


def _edges(
    coordinates: Coordinates, objective: Objective, peak: Peak, labels: list[str]
) -> tuple[dict[int, str], list[str]]:
    """The coordinates that a bound or a cliff holds in place."""
    flags, notes, unbounded = {}, [], poles(coordinates, peak)
    for i, direction in enumerate(np.sign(peak.gradient)):
        if i in unbounded or (direction and _presses_on_bound(objective, peak, i)):
            bound = coordinates.limit(peak.point, i, direction)
            side = "lower" if bound <= coordinates.limit(peak.point, i, -direction) else "upper"
            flags[i] = f"at {side} bound" if np.isfinite(bound) else "diverges"
            notes.append(_bound_note(labels[i], side, bound, i in unbounded))
    if blocked := [i for i in peak.blocked if i not in flags]:
        flags |= dict.fromkeys(blocked, "at the model's edge")
        notes.append(
            f"A small change in {', '.join(labels[i] for i in blocked)} makes the log posterior infinite: the mode is "
            "at the edge of the region where the model has a unique stable solution. Use priors that stay inside it."
        )
    return flags, notes


def _presses_on_bound(objective: Objective, peak: Peak, i: int) -> bool:
    """The objective has levelled off towards one end of the coordinate, and falls towards the other."""
    direction = np.sign(peak.gradient[i])
    if peak.point[i] * direction < 5 or objective(moved(peak.point, i, 10 * direction))[0] < peak.value - 1e-8:
        return False
    return objective(moved(peak.point, i, -peak.point[i]))[0] < peak.value - 1e-6


def _bound_note(name: str, side: str, bound: float, pole: bool) -> str:
    if not np.isfinite(bound):
        return f"The objective keeps rising as {name} goes to {bound}. Give it a bound or a proper prior."
    if pole:
        return (
            f"The density grows without limit as {name} approaches its {side} bound {bound:g}, so there is no finite "
            "mode. A beta or gamma prior with a large standard deviation does this; sampling is not affected."
        )
    return (
        f"{name} is at its {side} bound {bound:g}, so it has no standard error and the others are conditional on it. "
        "Calibrate it, or widen the bound if the model allows."
    )
