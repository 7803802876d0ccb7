"""The smoother in the diffuse periods.

Their targets are carried through each step of the diffuse filter as if they were further rows of the stack, with a
diffuse part of their own. From the first ordinary period on, the usual recursions revise them.
"""

import numpy as np

from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.kalman.diffuse import Schedule, Trace
from pymc_dsge.kernels.kalman.start import NO_LOADING

PREDICTED, FILTERED, SMOOTHED = range(3)


def quadratic_diagonal(cross: Floats, weight: Floats) -> Floats:
    """The diagonal of X Ω X′, for each period."""
    return np.einsum("...ij,...ij->...i", cross @ weight, cross)


def _tolerance(lagged: Floats, directions: Floats) -> Floats:
    """For each target, the loading on diffuse `directions` that is only rounding error."""
    rows = np.abs(lagged).max(axis=1, initial=0.0)
    return (NO_LOADING * rows + 1e-13 * rows.max()) * np.abs(directions).max(initial=1.0)


def mark_unknown(transition: Floats, lagged: Floats, directions: Floats, variances: Floats) -> None:
    """What loads on a unit root that the data never reveal has an infinite variance."""
    if np.abs(directions).max(initial=0.0) > NO_LOADING:
        for t in range(variances.shape[1]):
            variances[:, t, np.abs(lagged @ directions).max(axis=1) > _tolerance(lagged, directions)] = np.inf
            directions = transition @ directions


def carry_targets(
    loading: Floats,
    lagged: Floats,
    schedule: Schedule,
    trace: Trace,
    cross: Floats,
    ahead: tuple[Floats, Floats],
    means: Floats,
    variances: Floats,
) -> None:
    """Fill in the diffuse periods from their finite predictions. `ahead` has ρ and any Ω of the period after them."""
    pull, precision = ahead
    periods, rows, before, history = schedule
    _, _, _, gains, scores, _, gains_spent, columns, errors = trace
    length, states, tolerance = len(history), loading.shape[1], _tolerance(lagged, history)
    mean, variance, diffuse = means[PREDICTED, :length].copy(), variances[PREDICTED, :length].copy(), lagged @ history

    def store(kind: int, when: int | slice) -> None:
        unknown = np.abs(diffuse[when]).max(axis=-1) > tolerance
        means[kind, when], variances[kind, when] = mean[when], np.where(unknown, np.inf, variance[when])

    store(PREDICTED, slice(length))
    for t in range(length):
        live = slice(t + 1)
        for s in np.flatnonzero(periods == t):
            row, direction = rows[s], before[s, rows[s]]
            gain = diffuse[live] @ direction / (direction @ direction)
            mean[live] += gain * errors[s]
            variance[live] += gain * (gain * columns[s, row] - 2 * cross[live, :, row])
            cross[live] -= gain[..., None] * columns[s]
            cross[live] -= cross[live, :, row, None] * gains_spent[s]
            diffuse[live] -= gain[..., None] * direction
        seen = cross[live, :, states:]
        mean[live] += seen @ scores[t]
        variance[live] -= quadratic_diagonal(seen, gains[t, :, states:])
        cross[live] = (cross[live, :, :states] - seen @ gains[t, :, :states]) @ loading.T
        store(FILTERED, t)
    mean += cross @ pull
    if len(precision):
        variance -= quadratic_diagonal(cross, precision)
    store(SMOOTHED, slice(length))


def directions_left(schedule: Schedule, trace: Trace) -> Floats:
    """The states' diffuse directions after the last observation spent."""
    _, rows, before, history = schedule
    return (before[-1] - np.outer(trace[6][-1], before[-1, rows[-1]]))[: history.shape[1]]
