"""A linear model with the variables that are observed, in the form that the Kalman kernels take."""

from typing import NamedTuple

import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints


class StateSpace(NamedTuple):
    """yₜ = transition · yₜ₋₁[states] + impact · eₜ, of which yₜ[observed] is seen with errors.

    y is in deviations from `levels`. `shocks` and `errors` are covariance matrices.
    """

    levels: Floats
    transition: Floats
    impact: Floats
    shocks: Floats
    errors: Floats
    states: Ints
    observed: Ints

    @property
    def stack(self) -> Ints:
        """The states, then the observables."""
        return np.concatenate([self.states, self.observed])

    @property
    def loading(self) -> Floats:
        return self.transition[self.stack]

    @property
    def noise(self) -> Floats:
        """The covariance of the stack given last period's states, with the measurement errors."""
        impact, count = self.impact[self.stack], self.states.size
        noise = impact @ self.shocks @ impact.T
        noise[count:, count:] += self.errors
        return (noise + noise.T) / 2

    def wide_labels(self, init: str) -> Ints:
        """The kernels' argument `wide` for this start."""
        return self.stack if init == "wide" else self.stack[:0]


def covariance_root(covariance: Floats) -> Floats:
    """R with R R′ = the positive part of a computed covariance, on whose rounding errors Cholesky could pivot."""
    scale = np.sqrt(np.abs(covariance.diagonal()))
    scale = np.maximum(scale, 1e-6 * scale.max(initial=1e-100))
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return scale[:, None] * vectors * np.sqrt(np.where(values > 1e-14, values, 0.0))
