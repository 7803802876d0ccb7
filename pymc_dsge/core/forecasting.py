"""Forecasts of a state space, with or without conditions on future values, on arrays.

The future is linear in the sources z = (x_T, e_T+1, …, e_T+H), which are normal. Conditions A z = r are met by
z ← z + K (r − A z) with K = L (A L)⁺, where the columns of L span the sources that may move. With L L′ = Var z this is
the conditional distribution (Waggoner and Zha); with only some shocks in L, the rest keep their own distribution.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.core.propagation import propagate, shock_factor
from pymc_dsge.core.smoother import SMOOTHED, Failure, estimate, start_of
from pymc_dsge.core.state_space import StateSpace, covariance_root
from pymc_dsge.kernels import status
from pymc_dsge.kernels.jit import Floats, Ints
from pymc_dsge.kernels.kalman.smoother import filter_forwards


def as_rule(space: StateSpace) -> FirstOrderRule:
    return FirstOrderRule(np.empty(0), space.levels, space.shocks, space.transition, space.impact)


def last_state(space: StateSpace, data: Floats, init: str) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """The states' mean and covariance at the end of `data`, and the variables whose level the data do not reveal."""
    count = len(space.levels)
    if init == "diffuse":
        means, variances, _, covariance = estimate(space, data, init)
        assert variances is not None
        return means[SMOOTHED, -1, space.states], covariance, np.isinf(variances[SMOOTHED, -1, :count])
    # The last period needs no backward pass, which would double the cost.
    _, _, joint, floor = start_of(space, init)
    densities, means, covariances, _, _ = filter_forwards(
        space.loading, space.noise, np.zeros(len(joint)), joint, data, floor
    )
    if not np.isfinite(densities).all():
        raise Failure(status.SINGULAR)
    return means[-1], covariances[-1], np.zeros(count, bool)


class Conditions(NamedTuple):
    """Variable `rows[i]` is `values[i]` in period `periods[i]`, counted from 0.

    `movable` marks, by period and shock, those that may move to meet them; None frees the state and all shocks.
    If they are `paired`, one with each condition, their variances do not matter and may be zero.
    """

    periods: Ints
    rows: Ints
    values: Floats
    movable: NDArray[np.bool_] | None = None
    paired: bool = False


class Unreachable(Exception):
    """Carries the place of a condition that cannot be met to the caller, who knows its name."""


class Outlook:
    """The distribution of the next `periods` periods in deviations, from states with this `mean` and `covariance`."""

    def __init__(
        self, space: StateSpace, mean: Floats, covariance: Floats, periods: int, conditions: Conditions | None = None
    ) -> None:
        self.space, self.periods, self.conditions = space, periods, conditions
        self._state_root, self._shock_root = covariance_root(covariance), shock_factor(space.shocks)
        self._centre = np.concatenate([mean, np.zeros(periods * len(space.shocks))])[:, None]
        if conditions is not None:
            self._loadings = self._loadings_of(conditions)
            self._spread = self._times_root(self._loadings)
            self._gain = self._gain_for(conditions)

    def outcomes(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Variables and shocks by experiment and period: first the mean, then so many draws."""
        noise = np.vstack([np.zeros(len(self._centre)), rng.standard_normal((draws, len(self._centre)))])
        sources = self._centre + self._times_root(noise, transpose=True).T
        if self.conditions is not None:
            sources += self._gain @ (self.conditions.values[:, None] - self._loadings @ sources)
        return np.moveaxis(self._paths(sources), -1, 0), np.moveaxis(self._shocks(sources), -1, 0)

    def variance(self) -> Floats:
        """By period and variable."""
        from_state, from_shocks = self._responses
        variance = ((from_state @ self._state_root) ** 2).sum(-1)
        variance += ((from_shocks @ self._shock_root) ** 2).sum(-1).cumsum(axis=0)
        if self.conditions is not None:
            moved, shared = self._paths(self._gain), self._paths(self._times_root(self._spread, transpose=True).T)
            variance += (moved * (moved @ (self._spread @ self._spread.T) - 2 * shared)).sum(-1)
            variance[self.conditions.periods, self.conditions.rows] = 0.0
        return np.maximum(variance, 0.0)

    def _shocks(self, sources: Floats) -> Floats:
        return sources[self.space.states.size :].reshape(self.periods, len(self.space.shocks), sources.shape[1])

    def _paths(self, sources: Floats) -> Floats:
        states = self.space.states
        return propagate(as_rule(self.space), states, self._shocks(sources), sources[: states.size])

    @cached_property
    def _responses(self) -> list[Floats]:
        """By period and variable: to each state, and to each shock in the first period."""
        states, shocks = self.space.states.size, len(self.space.shocks)
        return np.split(self._paths(np.eye(len(self._centre), states + shocks)), [states], axis=-1)

    def _times_root(self, matrix: Floats, transpose: bool = False) -> Floats:
        """`matrix` times the block-diagonal root of Var z, or its transpose."""
        state, shock = (root.T if transpose else root for root in (self._state_root, self._shock_root))
        by_period = matrix[:, len(state) :].reshape(len(matrix), self.periods, len(shock))
        return np.hstack([matrix[:, : len(state)] @ state, (by_period @ shock).reshape(len(matrix), -1)])

    def _loadings_of(self, conditions: Conditions) -> Floats:
        from_state, from_shocks = self._responses
        lags = conditions.periods[:, None] - np.arange(self.periods)
        by_period = from_shocks[np.maximum(lags, 0), conditions.rows[:, None]] * (lags >= 0)[..., None]
        return np.hstack([from_state[conditions.periods, conditions.rows], by_period.reshape(len(lags), -1)])

    def _movable_root(self, movable: NDArray[np.bool_], paired: bool) -> Floats:
        size = np.sqrt(self.space.shocks.diagonal())
        covariance = np.diag(np.where(size > 0, size, size.max() or 1.0) ** 2) if paired else self.space.shocks
        blocks = [shock_factor(covariance * np.outer(free, free))[:, free] for free in movable]
        return block_diag(np.zeros((self.space.states.size, 0)), *blocks)

    def _gain_for(self, conditions: Conditions) -> Floats:
        root = None if conditions.movable is None else self._movable_root(conditions.movable, conditions.paired)
        reach = self._spread if root is None else self._loadings @ root
        # In each variable's own standard deviations, so that units do not decide what counts as no effect.
        scale = np.linalg.norm(np.hstack([reach, self._spread]), axis=1)
        floor = 1e-13 * np.abs(self._responses[1] @ self._shock_root).max(initial=0.0)
        weights = 1 / np.where(scale > floor, scale, np.inf)
        left, sizes, right = np.linalg.svd(reach * weights[:, None], full_matrices=False)
        inverse = (right.T / np.where(sizes > 1e-10, sizes, np.inf)) @ left.T * weights
        gain = self._times_root(inverse.T, transpose=True).T if root is None else root @ inverse
        # Conditions that repeat each other are harmless as long as all of them end up met.
        expected = (self._loadings @ self._centre)[:, 0]
        gaps = np.column_stack([conditions.values - expected, self._spread])
        missed = np.abs(gaps - reach @ (inverse @ gaps)).max(axis=1)
        rounding = 1e-12 * (np.abs(self.space.levels[conditions.rows]) + np.abs(expected)) + floor
        if (unmet := missed > 1e-7 * np.maximum(scale, np.abs(gaps[:, 0])) + rounding).any():
            raise Unreachable(int(unmet.argmax()))
        return gain
