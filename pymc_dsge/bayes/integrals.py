"""Estimates of log ∫ q(u) du from draws of the unnormalised density q and from a normal density fitted to others."""

from typing import NamedTuple

import arviz as az
import numpy as np
from scipy import linalg, special

from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats


class Sample(NamedTuple):
    """At each draw, log q − log g for the normal density g, and the squared Mahalanobis distance from its centre."""

    log_ratio: Floats
    distance: Floats


class FittedNormal:
    def __init__(self, points: Floats) -> None:
        self.mean, self.size = points.mean(axis=0), points.shape[1]
        if len(np.unique(points, axis=0)) <= 2 * self.size + 2:
            raise DSGEError(f"There are too few distinct draws for {self.size} parameters. Sample for longer.")
        self.factor = np.linalg.cholesky(np.atleast_2d(np.cov(points, rowvar=False)))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.mean + rng.standard_normal((count, self.size)) @ self.factor.T

    def compare(self, points: Floats, log_density: Floats) -> Sample:
        deviations = (points - self.mean).reshape(-1, self.size).T
        distance = (linalg.solve_triangular(self.factor, deviations, lower=True) ** 2).sum(axis=0)
        distance = distance.reshape(log_density.shape)
        log_normal = -0.5 * (distance + self.size * np.log(2 * np.pi)) - np.log(self.factor.diagonal()).sum()
        return Sample(log_density - log_normal, distance)


def harmonic_mean(posterior: Sample, normal: Sample, size: int, truncation: float) -> float:
    """Geweke's estimate, 1 / mean(f / q), where f is g cut to the ellipsoid that holds `truncation` of its mass.

    f must integrate to one where q is positive, so the share of the ellipsoid without a solution is taken out.
    """
    radius = special.chdtri(size, 1 - truncation)
    inside, probes = posterior.distance <= radius, normal.log_ratio[normal.distance <= radius]
    if not inside.any() or not np.isfinite(probes).any():
        return np.nan
    mass = truncation * np.isfinite(probes).mean()
    return float(np.log(mass * inside.size) - special.logsumexp(-posterior.log_ratio[inside]))


def bridge(posterior: Sample, normal: Sample) -> tuple[float, float]:
    """Meng and Wong's optimal bridge estimate, with Frühwirth-Schnatter's standard error.

    `posterior` has a row for each chain. Its draws count by their effective number, in the weights and in the error.
    """
    effective = min(_effective_size(posterior.log_ratio), posterior.log_ratio.size)
    log_odds = np.log(effective / normal.log_ratio.size)
    estimate = float(np.median(posterior.log_ratio))
    if not np.isfinite(normal.log_ratio).any():
        return np.nan, np.nan
    for _ in range(10_000):
        # The probability that each draw came from the other sample.
        from_normal = special.expit(estimate - posterior.log_ratio - log_odds)
        from_posterior = special.expit(normal.log_ratio - estimate + log_odds)
        step = np.log(from_posterior.mean() / from_normal.mean()) - log_odds
        estimate += step
        if not abs(step) > 1e-10:
            break
    variance = from_posterior.var() / from_posterior.mean() ** 2 / from_posterior.size
    variance += from_normal.var() / from_normal.mean() ** 2 / _effective_size(from_normal)
    return float(estimate), float(np.sqrt(variance))


def _effective_size(chains: Floats) -> float:
    return float(az.ess(chains, method="mean"))
