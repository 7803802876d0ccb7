"""Spectra of a first-order rule, and moments after a filter: Γ_h = (1/π) Re ∫ gain² H H* e^(iωh) dω over [0, π]."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from pymc_dsge.core.moments import Process, blank_nonstationary
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats


@dataclass(frozen=True)
class CycleFilter:
    """The Hodrick–Prescott cycle if it has a `smoothing`; else the ideal pass of frequencies `low` to `high`."""

    smoothing: float | None = None
    low: float = 0.0
    high: float = np.pi

    def gain(self, frequencies: Floats) -> Floats:
        if self.smoothing is None:
            return ((self.low <= frequencies) & (frequencies <= self.high)).astype(float)
        penalty = 16 * self.smoothing * np.sin(frequencies / 2) ** 4
        return penalty / (1 + penalty)

    def removes(self, root: complex) -> bool:
        angle = abs(np.angle(root))
        return bool(angle < 1e-4 if self.smoothing else not self.low - 1e-9 <= angle <= self.high + 1e-9)


def read_filter(hp_filter: Any, bandpass_filter: Any) -> CycleFilter | None:
    if bandpass_filter is None:
        if hp_filter is None or (isinstance(hp_filter, Real) and hp_filter == 0):
            return None
        if isinstance(hp_filter, bool) or not (isinstance(hp_filter, Real) and 0 < float(hp_filter) < np.inf):
            raise DSGEError(f"hp_filter is the smoothing parameter, such as 1600 for quarters, not {hp_filter!r}.")
        return CycleFilter(float(hp_filter))
    if hp_filter:
        raise DSGEError("Choose either hp_filter or bandpass_filter, not both.")
    band = np.asarray(bandpass_filter, dtype=object)
    if band.shape != (2,) or not all(isinstance(length, Real) for length in band) or not 2 <= band[0] < band[1]:
        raise DSGEError(
            "bandpass_filter is the shortest and the longest cycle to keep, in periods, such as (6, 32); the shortest "
            f"is at least 2. It cannot be {bandpass_filter!r}."
        )
    return CycleFilter(None, 2 * np.pi / band[1], 2 * np.pi / band[0])


def _transfers(process: Process, frequencies: Floats) -> Iterator[tuple[slice, np.ndarray]]:
    """H(ω) = d + c (e^iω − a)⁻¹ b as variable × frequency × shock, in batches that bound memory."""
    from scipy.linalg import schur

    triangle, basis = schur(process.a, output="complex")
    b, c = basis.conj().T @ process.b, process.c @ basis
    count, shocks = b.shape
    batch = max(1, 2_000_000 // max(1, shocks * max(count, len(c))))
    for start in range(0, len(frequencies), batch):
        circle = np.exp(1j * frequencies[start : start + batch])[:, None]
        solved = np.empty((count, len(circle), shocks), complex)
        for row in reversed(range(count)):
            later = np.tensordot(triangle[row, row + 1 :], solved[row + 1 :], 1)
            solved[row] = (b[row] + later) / (circle - triangle[row, row])
        yield slice(start, start + batch), process.d[:, None] + np.tensordot(c, solved, 1)


def _quadrature(process: Process, cycle: CycleFilter, lags: int) -> tuple[Floats, Floats]:
    """Frequencies and weights, gain included. Panels shrink near persistent roots, whose peaks a grid would miss."""
    roots = np.linalg.eigvals(process.a)
    poles = abs(np.angle(roots[abs(roots) > 0.5])) + 1j * np.maximum(abs(np.log(abs(roots[abs(roots) > 0.5]))), 1e-4)
    if cycle.smoothing:
        poles = np.append(poles, 0.5j * cycle.smoothing**-0.25)
    pending, panels = list(pairwise(np.linspace(cycle.low, cycle.high, 9 + lags // 2))), []
    while pending:
        low, high = pending.pop()
        middle = (low + high) / 2
        if high - low > abs(poles - middle).min(initial=np.inf):
            pending += [(low, middle), (middle, high)]
        else:
            panels.append((middle, (high - low) / 2))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    middles, halves = np.array(panels).T[:, :, None]
    frequencies = (middles + halves * nodes).ravel()
    return frequencies, (halves * weights).ravel() * cycle.gain(frequencies) ** 2 / np.pi


def filtered_autocovariances(process: Process, lags: int, cycle: CycleFilter) -> Floats:
    """Γ[h, i, j] = Cov(y_i,t, y_j,t−h) of the cyclical components."""
    frequencies, weights = _quadrature(process, cycle, lags)
    count = len(process.c)
    result = np.zeros((lags + 1, count, count))
    for part, transfer in _transfers(process, frequencies):
        for lag in range(lags + 1):
            weighted = transfer * (weights[part] * np.exp(1j * lag * frequencies[part]))[:, None]
            result[lag] += (weighted.reshape(count, -1) @ transfer.reshape(count, -1).conj().T).real
    return blank_nonstationary(process, result)


def filtered_variances_by_shock(process: Process, cycle: CycleFilter) -> Floats:
    frequencies, weights = _quadrature(process, cycle, 0)
    parts = sum(weights[part] @ abs(transfer) ** 2 for part, transfer in _transfers(process, frequencies))
    return np.where(process.stationary[:, None], parts, np.nan)


def spectral_density(process: Process, frequencies: Floats, cycle: CycleFilter | None) -> Floats:
    """Frequency × variable. Its integral over [−π, π] is the variance."""
    gain = np.ones_like(frequencies) if cycle is None else cycle.gain(frequencies)
    density, passed = np.zeros((len(frequencies), len(process.c))), np.flatnonzero(gain)
    for part, transfer in _transfers(process, frequencies[passed]):
        density[passed[part]] = (abs(transfer) ** 2).sum(axis=2).T * gain[passed[part], None] ** 2 / (2 * np.pi)
    return np.where(process.stationary, density, np.nan)
