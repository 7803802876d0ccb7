"""Climbing a log density that is −inf outside an unknown region.

SciPy's line searches give up at the first infinite value, and DSGE posteriors end in cliffs, so this is BFGS with a
bisecting line search. It restarts from the true curvature until a restart gains nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from pymc_dsge.kernels.jit import Floats

Objective = Callable[[Floats], tuple[float, Floats]]

#: Thresholds for g′H⁻¹g, which is the squared distance to the peak in standard errors.
CONVERGED, SETTLED = 1e-10, 1e-6


class Peak(NamedTuple):
    """Where a climb ended. `blocked` lists the coordinates that cannot move uphill without falling off a cliff."""

    point: Floats
    value: float
    gradient: Floats
    converged: bool = False
    blocked: tuple[int, ...] = ()


def ascend(objective: Objective, start: Floats) -> Peak:
    """The local maximum uphill of `start`, where the objective must be finite."""
    peak, everything = Peak(start, *objective(start)), np.arange(start.size)
    for _ in range(12):
        before = peak.value
        peak = _bfgs(objective, peak, everything)
        if not peak.converged and (blocked := _blocked(objective, peak)):
            peak = _bfgs(objective, peak, np.setdiff1d(everything, blocked))
            peak = _slide(objective, peak, blocked)._replace(converged=False, blocked=tuple(blocked))
        elif not peak.converged and peak.value - before < SETTLED:
            peak = _leave_cliff(objective, peak)
        if peak.value - before < SETTLED:
            break
    return peak


def curvature(objective: Objective, peak: Peak, steps: Floats | None = None) -> Floats:
    """Minus the Hessian, from differences of the exact gradient: central with `steps`, else rough and forward.

    Next to a cliff a difference is one-sided.
    """
    size = peak.point.size
    columns = np.zeros((size, size))
    for i, step in enumerate(1e-6 * (1 + abs(peak.point)) if steps is None else steps):
        slopes = []
        for signed in (step, -step):
            value, gradient = objective(moved(peak.point, i, signed))
            if value > -np.inf:
                slopes.append((peak.gradient - gradient) / signed)
                if steps is None:
                    break
        if slopes:
            columns[i] = np.mean(slopes, axis=0)
    return (columns + columns.T) / 2


def covariance_factor(precision: Floats, point: Floats) -> Floats:
    """L with LL′ = `precision`⁻¹ if that is positive definite. Otherwise eigenvalues count by their size.

    It only shapes steps and proposals, so it may be inexact. A flat coordinate takes the scale of its own value.
    """
    diagonal = abs(precision.diagonal())
    flat = diagonal * (1 + abs(point)) ** 2 < 1e-12
    scale = np.where(flat, 1 + abs(point), np.where(flat, 1, diagonal) ** -0.5)
    values, vectors = np.linalg.eigh(precision * np.outer(scale, scale) + np.diag(flat))
    return scale[:, None] * (vectors / np.sqrt(np.maximum(abs(values), 1e-7))) @ vectors.T


def moved(point: Floats, coordinates: Any, step: Any) -> Floats:
    shifted = point.copy()
    shifted[coordinates] += step
    return shifted


def _bfgs(objective: Objective, peak: Peak, free: Any) -> Peak:
    if not len(free):
        return peak
    factor = covariance_factor(curvature(objective, peak)[np.ix_(free, free)], peak.point[free])
    inverse = factor @ factor.T
    for _ in range(100 + 10 * len(free)):
        direction = moved(np.zeros(peak.point.size), free, inverse @ peak.gradient[free])
        decrement = direction @ peak.gradient
        higher = _line_search(objective, peak, direction) if decrement > CONVERGED else None
        if higher is None:
            return peak._replace(converged=bool(decrement < SETTLED), blocked=())
        step, change = (higher.point - peak.point)[free], (peak.gradient - higher.gradient)[free]
        if (bend := step @ change) > 1e-8 * (step @ peak.gradient[free]):
            # The curvature falls by orders of magnitude on the way in from a tail, which plain BFGS is slow to learn.
            inverse *= max(1.0, bend / (change @ inverse @ change))
            projection = np.eye(len(free)) - np.outer(step, change) / bend
            inverse = projection @ inverse @ projection.T + np.outer(step, step) / bend
        peak = higher
    return peak


def _line_search(objective: Objective, peak: Peak, direction: Floats) -> Peak | None:
    """A step that meets the weak Wolfe conditions, or failing that one that gains; None if there is neither."""
    slope = direction @ peak.gradient
    longest = 1 / np.max(abs(direction) / (1 + abs(peak.point)))
    length, low, high, best, cliff = min(1.0, longest), 0.0, np.inf, None, False
    for _ in range(20):
        point = peak.point + length * direction
        value, gradient = objective(point)
        if value - peak.value > 1e-4 * length * slope:
            best, low = Peak(point, value, gradient), length
            # Bisecting towards a cliff would jam the climb against it.
            if direction @ gradient < 0.9 * slope or cliff or length >= longest:
                break
        else:
            high, cliff = length, cliff or value == -np.inf
            if cliff and best is not None:
                break
        length = min(3 * length, longest) if high == np.inf else low + (high - low) * (0.5 if low else 0.3)
    return best


def _blocked(objective: Objective, peak: Peak) -> list[int]:
    steps = 1e-4 * (1 + abs(peak.point)) * np.sign(peak.gradient)
    return [i for i, step in enumerate(steps) if objective(moved(peak.point, i, step))[0] == -np.inf]


def _leave_cliff(objective: Objective, peak: Peak) -> Peak:
    """Newton's direction can lead over a cliff that the gradient leads away from, so climb each coordinate alone."""
    for i in range(peak.point.size):
        direction = moved(np.zeros(peak.point.size), i, np.sign(peak.gradient[i]) * 1e-2 * (1e-3 + abs(peak.point[i])))
        peak = (_line_search(objective, peak, direction) if direction.any() else None) or peak
    return peak


def _slide(objective: Objective, peak: Peak, blocked: list[int]) -> Peak:
    """Move the blocked coordinates along a cliff that is oblique to them, which a simplex can follow."""
    if len(blocked) < 2:
        return peak
    back = -0.05 * (1 + abs(peak.point[blocked])) * np.sign(peak.gradient[blocked])
    found = optimize.minimize(
        lambda step: -objective(moved(peak.point, blocked, step))[0],
        np.zeros(len(blocked)),
        method="Nelder-Mead",
        options={"initial_simplex": np.vstack([0 * back, np.diag(back)]), "maxfev": 200, "xatol": 1e-6, "fatol": 1e-7},
    )
    point = moved(peak.point, blocked, found.x)
    return Peak(point, *objective(point))
