"""Rules for E g(z) ≈ Σ w_i g(z_i), with z standard normal."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Floats

METHODS = ("gauss-hermite", "monomial", "qmc")
MOST_ENTRIES = 50_000_000


class Rule(NamedTuple):
    """`points` has a row for each node."""

    points: Floats
    weights: Floats
    name: str


def _check_size(count: int, dimension: int) -> None:
    if count * dimension > MOST_ENTRIES:
        raise DSGEError(
            f"This rule has about 10^{len(str(count)) - 1} nodes in {dimension} dimensions, too many to hold. Use "
            "fewer nodes, method='monomial' with degree=3, or method='qmc'."
        )


def gauss_hermite(dimension: int, nodes: int) -> Rule:
    """The product rule, exact for powers up to 2 `nodes` − 1 of each coordinate."""
    from scipy.special import roots_hermitenorm

    _check_size(nodes**dimension, dimension)
    points, weights = roots_hermitenorm(nodes)
    digits = np.arange(nodes**dimension)[:, None] // nodes ** np.arange(dimension) % nodes
    name = f"Gauss–Hermite quadrature, {nodes} a shock"
    return Rule(points[digits], (weights / weights.sum())[digits].prod(axis=1), name)


def monomial(dimension: int, degree: int) -> Rule:
    """Exact for polynomials of total degree 3, on 2n nodes, or 5, on 2n² + 1."""
    n, name = dimension, f"the monomial rule of degree {degree}"
    if degree not in (3, 5):
        raise DSGEError(f"A monomial rule has degree 3 or 5, not {degree!r}.")
    _check_size(2 * n if degree == 3 else 2 * n * n + 1, n)
    unit = np.eye(n)
    axes = np.vstack([unit, -unit])
    if degree == 3:
        return Rule(np.sqrt(n) * axes, np.full(2 * n, 1 / (2 * n)), name)
    first, second = np.array(list(combinations(range(n), 2)), dtype=int).reshape(-1, 2).T
    diagonals = np.vstack([a * unit[first] + b * unit[second] for a in (1, -1) for b in (1, -1)])
    points = np.vstack([np.zeros(n), np.sqrt(n + 2) * axes, np.sqrt(n / 2 + 1) * diagonals])
    weights = np.repeat([2 * (n + 2), 2 - n / 2, 1], [1, len(axes), len(diagonals)]) / (n + 2) ** 2
    return Rule(points, weights, name)


def quasi_monte_carlo(dimension: int, nodes: int, generator: np.random.Generator) -> Rule:
    """Scrambled Sobol points and their mirror images, which make every odd moment exact."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    if nodes < 2 or nodes & (nodes - 1):
        raise DSGEError(f"Sobol points are balanced only if nodes is a power of two, such as 1024, not {nodes}.")
    _check_size(nodes, dimension)
    # Points are multiples of 2⁻³⁰; half a step keeps them off zero.
    half = ndtri(qmc.Sobol(dimension, seed=generator).random(nodes // 2) + 2.0**-31)
    return Rule(np.vstack([half, -half]), np.full(nodes, 1 / nodes), "quasi-Monte Carlo")


def normal_rule(
    dimension: int, method: str | None, nodes: int | None, degree: int | None, generator: np.random.Generator
) -> Rule:
    """The named rule; by default Gauss–Hermite up to two dimensions, then the monomial rules."""
    if method is None:
        method = "gauss-hermite" if degree is None and (nodes is not None or dimension <= 2) else "monomial"
    if method not in METHODS:
        hint = did_you_mean(str(method), METHODS)
        raise DSGEError(f"There is no method {method!r}.{hint} Choose from {', '.join(METHODS)}.")
    if (nodes if method == "monomial" else degree) is not None:
        raise DSGEError("degree belongs to method='monomial', and nodes to 'gauss-hermite' and 'qmc'.")
    if dimension == 0:
        return Rule(np.empty((1, 0)), np.ones(1), "the one possible future")
    if method == "monomial":
        return monomial(dimension, (5 if dimension <= 10 else 3) if degree is None else degree)
    if method == "qmc":
        return quasi_monte_carlo(dimension, nodes or 1024, generator)
    return gauss_hermite(dimension, nodes or 7)
