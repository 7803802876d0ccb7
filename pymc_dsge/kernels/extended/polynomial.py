"""A policy that is a polynomial, g(z) = Σₘ cₘ Πₖ z[factors[m, k]]. A factor past the end of z is 1."""

import numpy as np

from pymc_dsge.kernels.dynamic.workspace import Table
from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel


@kernel
def _monomial(factors: Ints, m: int, point: Floats, skip: int, also: int) -> float:
    """Monomial m without the factors in two places."""
    value = 1.0
    for k in range(factors.shape[1]):
        if k != skip and k != also and factors[m, k] < point.size:
            value *= point[factors[m, k]]
    return value


@sealed_kernel
def linearize_polynomial(factors: Table, coefficients: Matrix, point: Vector, local: Matrix) -> None:
    """`coefficients` has a row for each monomial."""
    order = factors.shape[1]
    for i in range(local.size):
        local.flat[i] = 0.0
    for m in range(factors.shape[0]):
        # Place `order` stands for the value, the others for the derivative in that factor.
        for k in range(order + 1):
            if k == order or factors[m, k] < point.size:
                row, weight = point.size if k == order else factors[m, k], _monomial(factors, m, point, k, k)
                for i in range(local.shape[1]):
                    local[row, i] += weight * coefficients[m, i]


@sealed_kernel
def polynomial_adjoint(
    factors: Table, coefficients: Matrix, point: Vector, local_bar: Matrix, coefficients_bar: Matrix
) -> Vector:
    """z̄. Adds to `coefficients_bar`."""
    order, point_bar = factors.shape[1], np.zeros(point.size)
    for m in range(factors.shape[0]):
        for k in range(order + 1):
            if k == order or factors[m, k] < point.size:
                row, weight = point.size if k == order else factors[m, k], _monomial(factors, m, point, k, k)
                weight_bar = 0.0
                for i in range(local_bar.shape[1]):
                    coefficients_bar[m, i] += weight * local_bar[row, i]
                    weight_bar += coefficients[m, i] * local_bar[row, i]
                for other in range(order):
                    if other != k and factors[m, other] < point.size:
                        point_bar[factors[m, other]] += weight_bar * _monomial(factors, m, point, k, other)
    return point_bar
