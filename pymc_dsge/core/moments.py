"""Second moments of a first-order rule, on arrays. A variable that a unit root reaches gets NaN."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.core.lyapunov import solve_lyapunov
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.propagation import impulse_responses, shock_factor
from pymc_dsge.kernels.first_order import roots_within
from pymc_dsge.kernels.jit import Floats, Ints


class Process(NamedTuple):
    """x_t = a x_t−1 + b ε_t and y_t = c x_t−1 + d ε_t, with orthonormal ε. It holds for the `stationary` rows of y."""

    a: Floats
    b: Floats
    c: Floats
    d: Floats
    stationary: NDArray[np.bool_]


def stationary_process(
    rule: FirstOrderRule,
    states: Ints,
    rows: slice | list[int],
    options: SolverOptions,
    removed: Callable[[complex], bool] | None = None,
) -> Process:
    """The variables in `rows`, with the unit roots split off. Those that a filter has `removed` may stay."""
    factor, radius = shock_factor(rule.shock_covariance), 1 - abs(options.qz_criterium - 1)
    a, b, c, d = (
        rule.transition[states],
        rule.impact[states] @ factor,
        rule.transition[rows],
        rule.impact[rows] @ factor,
    )
    if roots_within(a, radius):
        return Process(a, b, c, d, np.ones(len(c), bool))
    from scipy.linalg import schur

    def is_unit(real: float, imaginary: float) -> bool:
        return bool(np.hypot(real, imaginary) >= radius) and not (removed and removed(complex(real, imaginary)))

    triangle, basis, units = schur(a, sort=is_unit)
    loadings, stable = abs(c @ basis[:, :units]).max(axis=1, initial=0), basis[:, units:]
    stationary = loadings <= options.schur_vec_tol * abs(c).max(axis=1) + 1e-14 * abs(a).max()
    return Process(triangle[units:, units:].copy(), stable.T @ b, c @ stable, d, stationary)


def blank_nonstationary(process: Process, covariances: Floats) -> Floats:
    covariances[..., ~process.stationary, :] = covariances[..., ~process.stationary] = np.nan
    return covariances


def autocovariances(process: Process, lags: int, options: SolverOptions) -> Floats:
    """Γ[h, i, j] = Cov(y_i,t, y_j,t−h) for h = 0 … `lags`."""
    a, b, c, d, _ = process
    state = solve_lyapunov(a, b, options)
    result, ahead = [c @ state @ c.T + d @ d.T], a @ state @ c.T + b @ d.T
    for _ in range(lags):
        result.append(c @ ahead)
        ahead = a @ ahead
    return blank_nonstationary(process, np.array(result))


def variances_by_shock(process: Process, options: SolverOptions) -> Floats:
    """Variable × shock: the variance that each orthogonalised shock causes."""
    a, b, c, d, stationary = process
    parts = d**2
    for shock in range(b.shape[1]):
        parts[:, shock] += ((c @ solve_lyapunov(a, b[:, [shock]], options)) * c).sum(axis=1)
    return np.where(stationary[:, None], parts, np.nan)


def forecast_variances_by_shock(rule: FirstOrderRule, states: Ints, horizons: Ints) -> Floats:
    """Horizon × variable × shock: the forecast error's variance. Horizon 1 is the impact."""
    responses = impulse_responses(rule, states, shock_factor(rule.shock_covariance), int(horizons.max()))
    return np.cumsum(responses**2, axis=0)[horizons - 1]


def without_rounding(variances: Floats) -> Floats:
    """Zero for a constant's variance, along the last axis: its rounding error would give arbitrary correlations."""
    largest = np.nan_to_num(variances).max(axis=-1, keepdims=True, initial=0)
    return np.where(variances <= np.minimum(1e-26 * largest, 1e-14), 0.0, variances)


def shares(parts: Floats) -> Floats:
    """Each shock's share, for variances by variable and shock in the last two axes. NaN for a constant."""
    total = without_rounding(parts.sum(axis=-1))[..., None]
    return parts / np.where(total > 0, total, np.nan)
