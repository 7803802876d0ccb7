"""Closed-form moments of a pruned rule, on arrays. A variable that a unit root reaches gets NaN."""

from collections.abc import Sequence
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.perturbation.programs import require_memory, run
from pymc_dsge.core.perturbation.rule import PolynomialRule
from pymc_dsge.core.spectra import CycleFilter
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.first_order import roots_within
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import one_blas_thread
from pymc_dsge.symbolic.monomials import columns, factorials, monomials, product_table
from pymc_dsge.symbolic.program import Program
from pymc_dsge.symbolic.taylor.moments import Factor, Layout, covariance_program, product_program

# The groupings of so many legs grow faster than exponentially.
MOST_LEGS = 12
MOST_LAGS = 5000

_covariance_program = lru_cache(maxsize=8)(covariance_program)


def stein_solver(options: SolverOptions) -> str:
    """The method for the cumulants' Stein equations, which generalise Lyapunov's."""
    if options.lyapunov == "square_root":
        raise DSGEError("lyapunov='square_root' cannot find these moments. Use 'doubling', 'schur' or 'fixed_point'.")
    return options.lyapunov


def read_products(compiled: CompiledModel, products: Any, order: int) -> tuple[tuple[int, ...], list[list[Factor]]]:
    """The rows that the products use, and the products in places among those."""
    try:
        factors = [[(name, date) for name, date in product] for product in products]
    except (TypeError, ValueError):
        factors = []
    pairs = [pair for product in factors for pair in product]
    if not (factors and all(factors) and all(isinstance(n, str) and isinstance(d, Integral) for n, d in pairs)):
        raise DSGEError(
            "products must be lists of (variable, date), such as [[('c', 0)], [('c', 0), ('y', -1)]] for E[c] and "
            f"E[c*y(-1)], not {products!r}."
        )
    check_size(max(map(len, factors)), order, max(max(d for _, d in p) - min(d for _, d in p) for p in factors))
    names = list(dict.fromkeys(name for name, _ in pairs))
    return tuple(compiled.index(names)), [[(names.index(name), int(date)) for name, date in p] for p in factors]


def check_size(factors: int, order: int, lags: int) -> None:
    if factors * order > MOST_LEGS or lags > MOST_LAGS:
        raise DSGEError(
            f"Moments of {factors} factors, {lags} periods apart, at order {order} are too large for a closed form: "
            f"factors times order can be at most {MOST_LEGS}, and the distance {MOST_LAGS}. Simulate them instead."
        )


def _slopes_along(rule: PolynomialRule, directions: Floats, tolerance: float) -> Floats:
    """The coefficients of each variable's derivatives along directions of the state, without their rounding error."""
    slopes, variables = [], rule.inputs + 1
    for degree in range(1, rule.order + 1):
        table = product_table(variables, degree - 1, 1)[:, : len(rule.states)]
        scales = factorials(monomials(variables, degree))
        terms = rule.coefficients[:, columns(rule.inputs, degree).start :][:, : len(scales)] * scales
        slope, size = (terms[:, table] @ directions).reshape(len(terms), -1), abs(terms).max(axis=1, keepdims=True)
        slopes.append(np.where(abs(slope) > tolerance * (size + 1e-4 * (1 + size.max())), slope, 0))
    return np.hstack(slopes)


def split_unit_roots(rule: PolynomialRule, options: SolverOptions) -> tuple[Floats, NDArray[np.bool_]]:
    """A basis of the unit roots' directions, and which variables are stationary.

    The directions that wander are those, and any into which the rule's nonlinear terms carry them. A variable is
    stationary if it does not change along any of them.
    """
    transition, radius = rule.transition, 1 - abs(options.qz_criterium - 1)
    if roots_within(transition, radius):
        return transition[:, :0], np.ones(len(rule.coefficients), bool)
    from scipy.linalg import schur

    _, basis, units = schur(transition, sort=lambda real, imaginary: np.hypot(real, imaginary) >= radius)
    wandering = basis[:, :units]
    while True:
        slopes = _slopes_along(rule, wandering, options.schur_vec_tol)
        reached = slopes[rule.states][:, slopes[rule.states].any(axis=0)]
        outside = reached - wandering @ (wandering.T @ reached)
        vectors, sizes, _ = np.linalg.svd(outside / (1 + abs(reached).max(initial=0)), full_matrices=False)
        new = vectors[:, sizes > 100 * options.schur_vec_tol]
        if not new.size:
            return basis[:, :units], np.count_nonzero(slopes, axis=1) == 0
        wandering = np.linalg.qr(np.hstack([wandering, new]))[0]


def _run(rule: PolynomialRule, program: Program, unit_roots: Floats, options: SolverOptions) -> Floats:
    """The states' rows come first, less their part along the unit roots; then every variable's."""
    require_memory(program.memory_size, f"The closed form at order {rule.order}", "Use simulated_moments().")
    states = rule.coefficients[rule.states]
    rows = np.vstack([states - unit_roots @ (unit_roots.T @ states), rule.coefficients])
    inputs = [rule.levels[rule.states], rule.levels, rows, rule.linear.shock_covariance, *rule.cumulants]
    with one_blas_thread():
        result = run(program, inputs, stein_solver(options))
    if not np.isfinite(result).all():
        raise DSGEError("The moments did not converge: a root is too near one. Raise qz_criterium to count it as one.")
    return result


def _layout(rule: PolynomialRule, rows: Sequence[int]) -> Layout:
    lagged, shocks = len(rule.states), len(rule.linear.shock_covariance)
    wanted = tuple(lagged + int(row) for row in rows)
    size = lagged + len(rule.coefficients)
    return Layout(size, tuple(range(lagged)), shocks, rule.order, wanted, 2 + len(rule.cumulants))


def autocovariances(
    rule: PolynomialRule, rows: Sequence[int], lags: int, options: SolverOptions
) -> tuple[Floats, Floats]:
    """The means, and Γ[h, i, j] = Cov(y_i,t, y_j,t−h) for h = 0 … `lags`; −1 asks for none."""
    check_size(1 if lags < 0 else 2, rule.order, lags)
    rule = rule.up_to(1) if rule.is_linear else rule
    unit_roots, stationary = split_unit_roots(rule, options)
    program = _covariance_program(_layout(rule, rows), lags, options.lyapunov_tol, False)
    result, wandering = _run(rule, program, unit_roots, options), ~stationary[list(rows)]
    result[:, wandering] = np.nan
    covariances = result[1:].reshape(lags + 1, len(rows), len(rows))
    covariances[:, wandering] = np.nan
    return result[0], covariances


def mean_parts(rule: PolynomialRule, options: SolverOptions) -> Floats:
    """The mean of each order's part of the state, in deviations."""
    means = [rule.levels[rule.states]]
    for order in range(1, rule.order + 1):
        means.append(autocovariances(rule.up_to(order), rule.states.tolist(), -1, options)[0])
    return np.diff(means, axis=0)


def product_moments(compiled: CompiledModel, rule: PolynomialRule, products: Any, options: SolverOptions) -> Floats:
    rows, factors = read_products(compiled, products, rule.order)
    unit_roots, stationary = split_unit_roots(rule, options)
    program = product_program(_layout(rule, rows), factors, options.lyapunov_tol, False)
    exists = [all(stationary[rows[place]] for place, _ in product) for product in factors]
    return np.where(exists, _run(rule, program, unit_roots, options), np.nan)


def slowest_root(rule: PolynomialRule, options: SolverOptions) -> float:
    """The largest modulus among the roots that are not unit roots."""
    roots = abs(np.linalg.eigvals(rule.transition))
    return float(roots[roots < 1 - abs(options.qz_criterium - 1)].max(initial=0.5))


def filtered_autocovariances(
    rule: PolynomialRule, rows: Sequence[int], lags: int, cycle: CycleFilter, options: SolverOptions
) -> tuple[Floats, Floats]:
    """As `autocovariances`, for the cycles: Σ_j w_j Γ_h−j, with the Fourier coefficients w of the squared gain."""
    # Terms are dropped once the autocovariances have died out, or the weights.
    reach = len(rule.states) + int(np.log(1e-10) / np.log(slowest_root(rule, options)))
    if cycle.smoothing:
        reach = min(reach, lags + 10 + int(45 * cycle.smoothing**0.25))
    reach = max(reach, lags)
    mean, raw = autocovariances(rule, rows, reach, options)
    distances = np.arange(reach + lags + 1)
    if cycle.smoothing:
        weights = np.fft.irfft(cycle.gain(np.linspace(0, np.pi, 2**16 + 1)) ** 2)[distances]
    else:
        low, high = cycle.low / np.pi, cycle.high / np.pi
        weights = high * np.sinc(high * distances) - low * np.sinc(low * distances)
    both_ways = np.concatenate([raw[:0:-1].transpose(0, 2, 1), raw])
    gaps = np.arange(lags + 1)[:, None] - np.arange(-reach, reach + 1)
    return mean, np.tensordot(weights[abs(gaps)], both_ways, 1)
