"""Predicted, filtered and smoothed values of everything in a state space, on arrays.

The targets wₜ are all variables, then the shocks, then the measurement errors: wₜ = L xₜ₋₁ + uₜ. Given the past, their
covariance with the stack is Xₜ = L Pₜ₋₁ M′ + Cov(uₜ, stack), which is all that the smoother's recursions need.
"""

from typing import NamedTuple

import numpy as np

from pymc_dsge.core.diffuse_smoother import (
    FILTERED,
    SMOOTHED,
    carry_targets,
    directions_left,
    mark_unknown,
    quadratic_diagonal,
)
from pymc_dsge.core.state_space import StateSpace
from pymc_dsge.kernels import status
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.kalman.diffuse import diffuse_filter, diffuse_schedule
from pymc_dsge.kernels.kalman.smoother import filter_forwards, first_period, smooth_backwards
from pymc_dsge.kernels.kalman.start import WIDE_VARIANCE


class Estimates(NamedTuple):
    """`means` and `variances` are indexed by PREDICTED, FILTERED or SMOOTHED, then by period and target."""

    means: Floats
    variances: Floats | None
    densities: Floats
    final_covariance: Floats


class Targets(NamedTuple):
    """L, the covariance of u, and the matrix that picks the stack out of the targets."""

    lagged: Floats
    covariance: Floats
    picker: Floats

    @classmethod
    def of(cls, space: StateSpace) -> "Targets":
        (count, shocks), observables = space.impact.shape, space.observed.size
        response = np.vstack([space.impact, np.eye(shocks + observables, shocks)])
        covariance = response @ space.shocks @ response.T
        covariance[-observables:, -observables:] = space.errors
        lagged = np.vstack([space.transition, np.zeros((shocks + observables, space.states.size))])
        picker = np.zeros((space.stack.size, len(lagged)))
        picker[np.arange(len(picker)), space.stack] = 1.0
        picker[space.states.size :, count + shocks :] = np.eye(observables)
        return cls(lagged, covariance, picker)

    def wide_start(self, space: StateSpace) -> Floats:
        """Their covariance in the first period: 10 I on the variables, which still covary with the shocks."""
        count, covariance = len(space.levels), self.covariance.copy()
        covariance[:count, :count] = WIDE_VARIANCE * np.eye(count)
        return covariance


class Failure(Exception):
    """Carries a kernel's status to the caller, who knows the names to explain it with."""


def start_of(space: StateSpace, init: str) -> tuple[Floats, Floats, Floats, Floats]:
    """The states' covariance and unit roots before the first period; its covariance of the stack, and the floor."""
    exists, covariance, basis, joint, floor = first_period(
        space.loading, space.noise, space.errors, space.wide_labels(init), init == "diffuse"
    )
    if not exists:
        raise Failure(status.NON_STATIONARY)
    if init == "wide":
        covariance, basis = np.zeros((space.states.size,) * 2), np.zeros((space.states.size, 0))
    return covariance, basis, joint, floor


def estimate(
    space: StateSpace, data: Floats, init: str, variances: bool = True, only_smoothed: bool = False
) -> Estimates:
    """Filter and smooth `data`, which are in deviations from their mean.

    With `only_smoothed`, the predicted and filtered means may be left out: take the smoothed ones as `means[-1]`.
    """
    loading, noise, targets, states = space.loading, space.noise, Targets.of(space), space.states.size
    start, basis, joint, floor = start_of(space, init)
    prediction, opening, skip = np.zeros(len(joint)), [], 0
    if init == "diffuse":
        schedule = diffuse_schedule(loading, basis, data)
        trace = diffuse_filter(loading, noise, schedule, prediction, joint, data, floor)
        opening, skip = [trace[:5]], len(trace[0])
    parts = [*opening, filter_forwards(loading, noise, prediction, joint, data[skip:], floor)]
    densities, filtered, covariances, gains, scores = (
        map(np.concatenate, zip(*parts, strict=True)) if skip else parts[-1]
    )
    if not np.isfinite(densities).all():
        raise Failure(status.SINGULAR)
    pulls, precisions = smooth_backwards(loading, gains[skip:], scores[skip:], variances)

    before = np.concatenate([np.zeros((1, states)), filtered[:-1]])
    uncertain = np.concatenate([start[None], covariances[: -1 if variances else max(skip - 1, 0)]])
    revisions = np.zeros((3, len(data), len(joint)))
    revisions[FILTERED, :, states:], revisions[SMOOTHED, skip:] = scores, pulls[:-1]
    revisions = revisions[SMOOTHED:] if only_smoothed and not skip else revisions
    pulled = (revisions @ loading).swapaxes(0, 1)
    revised = before + np.concatenate([pulled[:1] @ start, pulled[1:] @ covariances[:-1]]).swapaxes(0, 1)
    means = revised @ targets.lagged.T + revisions @ (targets.picker @ targets.covariance)
    cross, prior = _prior_moments(targets, loading, uncertain)
    if init == "wide":
        first = targets.wide_start(space)
        cross[0], prior[0] = first @ targets.picker.T, first.diagonal()
        means[:, 0] = revisions[:, 0] @ cross[0].T

    spreads = np.stack([prior] * 3)
    if variances:
        spreads[FILTERED, skip:] -= quadratic_diagonal(cross[skip:, :, states:], gains[skip:, :, states:])
        spreads[SMOOTHED, skip:] -= quadratic_diagonal(cross[skip:], precisions[:-1])
    if skip:
        ahead = pulls[0], precisions[:1]
        carry_targets(loading, targets.lagged, schedule, trace, cross[:skip], ahead, means, spreads)
        basis = directions_left(schedule, trace)
    if variances:
        mark_unknown(loading[:states], targets.lagged, basis, spreads[:, skip:])
    return Estimates(means, np.maximum(spreads, 0.0) if variances else None, densities, covariances[-1])


def _prior_moments(targets: Targets, loading: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """Xₜ and the targets' variances, given the past."""
    half = targets.lagged @ covariances
    cross = half @ loading.T + targets.covariance @ targets.picker.T
    return cross, np.einsum("tij,ij->ti", half, targets.lagged) + targets.covariance.diagonal()
