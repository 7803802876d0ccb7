"""The smoother of the linear model that an extended filter leaves behind.

A period's unknowns are x = (z, u): last period's states, the shocks and the measurement errors. The observables load
on x by H, and the next states by T. Going backwards, r is the score of the later data in the next states and N its
variance; the smoothed x is the filtered one plus P T′ r, and its covariance is P − P T′ N T P.
"""

import numpy as np
from scipy.linalg import block_diag

from pymc_dsge.core.diffuse_smoother import quadratic_diagonal
from pymc_dsge.core.extended.filtering import Filtered, run_filter
from pymc_dsge.core.observation import Observer, Params
from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.core.smoother import Estimates
from pymc_dsge.core.state_space import StateSpace, covariance_root
from pymc_dsge.kernels.jit import Floats


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("tij,tj->ti", matrices, vectors)


class LocalModel:
    """Arrays are by period. Targets are all variables, the shocks and the measurement errors, as for `Estimates`."""

    def __init__(self, space: StateSpace, filtered: Filtered, data: Floats) -> None:
        self.space, self.filtered = space, filtered
        (periods, observables), states = data.shape, space.states.size
        # A pair for each: as linearised for the observables, and at the updated mean.
        self.intercepts, self.loadings = zip(*(self._targets(place) for place in range(2)), strict=True)
        self.prior = np.pad(filtered.means[:-1], ((0, 0), (0, len(space.shocks) + observables)))
        self.spread = np.tile(block_diag(np.zeros((states, states)), space.shocks, space.errors), (periods, 1, 1))
        self.spread[:, :states, :states] = filtered.covariances[:-1]
        seen = ~np.isnan(data)
        self.observation = (self.loadings[0][:, space.observed] + self.loadings[0][:, -observables:]) * seen[..., None]
        self.transition = self.loadings[1][:, space.states]
        errors = np.where(seen, data - self.intercepts[0][:, space.observed], 0.0) - _times(
            self.observation, self.prior
        )
        variance = self.observation @ self.spread @ self.observation.mT + np.eye(observables) * ~seen[:, None]
        self.precision = np.linalg.inv(variance)
        self.scores, self.gain = _times(self.precision, errors), self.spread @ self.observation.mT @ self.precision
        self.updated = self.prior + _times(self.gain, errors)
        self.kept = np.eye(self.prior.shape[1]) - self.gain @ self.observation
        self.remaining = self.kept @ self.spread @ self.kept.mT
        constants = seen.sum(axis=1) * np.log(2 * np.pi) + np.linalg.slogdet(variance)[1]
        self.densities = -0.5 * (constants + (errors * self.scores).sum(axis=1))
        pulls = self._pulls(self.scores[..., None])[..., 0]
        self.smoothed = self.intercepts[1] + _times(self.loadings[1], self.updated + _times(self.remaining, pulls))

    def _targets(self, place: int) -> tuple[Floats, Floats]:
        """Targets = intercept + loading · x, under a period's first or second linearisation."""
        points, local = self.filtered.points[place::2], self.filtered.locals[place::2]
        (periods, count), size = points.shape, local.shape[2]
        sources = len(self.space.shocks) + len(self.space.errors)
        loading = np.zeros((periods, size + sources, self.space.states.size + sources))
        loading[:, :size, :count], loading[:, size:, -sources:] = local[:, :-1].mT, np.eye(sources)
        return np.pad(local[:, -1] - _times(local[:, :-1].mT, points), ((0, 0), (0, sources))), loading

    def _pulls(self, scores: Floats) -> Floats:
        """T′ r by period, for scores with a column for each sample."""
        states, direct = self.space.states.size, self.observation.mT @ scores
        pulls, later = np.empty(direct.shape), np.zeros((states, scores.shape[2]))
        for t in range(len(scores) - 1, -1, -1):
            pulls[t] = self.transition[t].T @ later
            later = (direct[t] + self.kept[t].T @ pulls[t])[:states]
        return pulls

    def _variances(self) -> Floats:
        states, direct = self.space.states.size, self.observation.mT @ self.precision @ self.observation
        smoothed, later = self.remaining.copy(), np.zeros((states, states))
        for t in range(len(smoothed) - 1, -1, -1):
            information = self.transition[t].T @ later @ self.transition[t]
            smoothed[t] -= self.remaining[t] @ information @ self.remaining[t]
            later = (direct[t] + self.kept[t].T @ information @ self.kept[t])[:states, :states]
        pairs = ((self.loadings[0], self.spread), (self.loadings[1], self.remaining), (self.loadings[1], smoothed))
        return np.maximum([quadratic_diagonal(*pair) for pair in pairs], 0.0)

    def estimates(self, variances: bool) -> Estimates:
        predicted = self.intercepts[0] + _times(self.loadings[0], self.prior)
        filtered = self.intercepts[1] + _times(self.loadings[1], self.updated)
        means, spreads = np.stack([predicted, filtered, self.smoothed]), self._variances() if variances else None
        return Estimates(means, spreads, self.densities, self.filtered.covariances[-1])

    def draw_targets(self, draws: int, rng: np.random.Generator) -> Floats:
        """By draw, period and target: the smoothed values plus the smoother's error on a sample from this model."""
        sources = block_diag(shock_factor(self.space.shocks), shock_factor(self.space.errors))
        states = covariance_root(self.filtered.covariances[0]) @ rng.standard_normal((self.space.states.size, draws))
        misses, scores = np.empty((*self.prior.shape, draws)), np.empty((*self.scores.shape, draws))
        for t in range(len(misses)):
            surprise = np.vstack([states, sources @ rng.standard_normal((len(sources), draws))])
            scores[t], misses[t] = self.precision[t] @ self.observation[t] @ surprise, self.kept[t] @ surprise
            states = self.transition[t] @ misses[t]
        misses -= self.remaining @ self._pulls(scores)
        return self.smoothed + np.moveaxis(self.loadings[1] @ misses, 2, 0)


def local_model(observer: Observer, params: Params, space: StateSpace, deviations: Floats) -> LocalModel:
    return LocalModel(space, run_filter(observer, params, space, deviations), deviations)
