"""The covariance of the first period's prediction, and its adjoint.

The stationary covariance of the states solves P = A P A′ + W_xx. Under unit roots it is that of Π x, where Π projects
their subspace away. That is all of the state that matters if no observable loads on the subspace, and is the finite
part of the covariance under a diffuse start.
"""

import numpy as np

from pymc_dsge.kernels.jit import Floats, kernel, vector_kernel
from pymc_dsge.kernels.kalman.gain import add, predict_covariance, symmetrize
from pymc_dsge.kernels.kalman.products import add_symmetric_product, transposed
from pymc_dsge.kernels.kalman.unit_roots import unit_root_basis, unit_root_basis_adjoint
from pymc_dsge.kernels.linalg import accumulate, assign, copy, gemm, identity, largest, product
from pymc_dsge.kernels.sealed import Indices, Matrices, Matrix, sealed_kernel

WIDE_VARIANCE = 10.0
# Enough for powers of a root just under UNIT_ROOT to vanish.
MAX_SQUARINGS = 27
# A loading on a unit root below this share of the observable's other loadings is the solver's rounding error.
NO_LOADING = 1e-8

Start = tuple[bool, Matrix, Matrix, Matrix, Matrices]


@vector_kernel
def _square(powers: Floats) -> int:
    """Fill in A², A⁴, … after A. Return how many of the powers matter, or −1 if they do not vanish."""
    for k in range(MAX_SQUARINGS):
        power, size = powers[k], 0.0
        for i in range(power.size):
            size += power.flat[i] ** 2
        if size < 1e-17:
            return k
        if not size < 1e100:
            break
        gemm(1.0, power, power, 0.0, powers[k + 1])
    return -1


@sealed_kernel
def _sum_series(powers: Matrices, adjoint: bool, total: Matrix) -> None:
    """total ← Σ Aᵏ total A′ᵏ. Unlike `solve_stein`, it shares the powers between both sides and with the adjoint."""
    half = np.empty(total.shape)
    for k in range(powers.shape[0]):
        right = powers[k][::1] if adjoint else transposed(powers[k])
        gemm(1.0, total, right, 0.0, half)
        add_symmetric_product(1.0, right.T, half, total)


@kernel
def loading_tolerance(loading: Floats, row: int) -> float:
    return NO_LOADING * largest(loading[row : row + 1]) + 1e-13 * largest(loading)


@sealed_kernel
def stationary_covariance(loading: Matrix, noise: Matrix, diffuse: bool) -> Start:
    """Whether it exists, P, the basis of the unit roots, and for the adjoint Π and the powers of Π A."""
    size, states = loading.shape
    transition, powers = loading[:states], np.empty((MAX_SQUARINGS + 1, states, states))
    covariance, basis, projector = copy(noise[:states, :states]), np.empty((states, 0)), identity(states)
    assign(transition, powers[0])
    count = -1 if diffuse and states else _square(powers)
    if count < 0:
        basis = unit_root_basis(transition)
        gemm(-1.0, basis, basis.T, 1.0, projector)
        gemm(1.0, projector, transition, 0.0, powers[0])
        covariance = product(product(projector, covariance), projector)
        count = _square(powers)
        for i in range(states, states if diffuse else size):
            if largest(product(loading[i : i + 1], basis)) > loading_tolerance(loading, i):
                count = -1
    powers = powers[: max(count, 0)]
    _sum_series(powers, False, covariance)
    return count >= 0, covariance, basis, projector, powers


@sealed_kernel
def stationary_covariance_adjoint(
    loading: Matrix,
    noise: Matrix,
    start: Start,
    covariance_bar: Matrix,
    basis_bar: Matrix,
    loading_bar: Matrix,
    noise_bar: Matrix,
) -> None:
    """Add to M̄ and W̄. With Λ = Σ (ΠA)′ᵏ P̄ (ΠA)ᵏ: W̄ = Π Λ Π, Ā = 2 W̄ A P and Π̄ = 2 Λ Π (A P A′ + W)."""
    _, covariance, basis, projector, powers = start
    states = loading.shape[1]
    transition = loading[:states]
    spread = product(transition, covariance)
    _sum_series(powers, True, covariance_bar)
    if basis.shape[1]:
        half, variance = product(covariance_bar, projector), copy(noise[:states, :states])
        gemm(1.0, spread, transition.T, 1.0, variance)
        projector_bar = product(half, variance)
        symmetrize(projector_bar)
        add(-4.0, product(projector_bar, basis), basis_bar)
        unit_root_basis_adjoint(transition, basis, projector, basis_bar, loading_bar[:states])
        covariance_bar = product(projector, half)
    gemm(2.0, covariance_bar, spread, 1.0, loading_bar[:states])
    accumulate(1.0, covariance_bar, noise_bar[:states, :states])


@sealed_kernel
def first_covariance(
    loading: Matrix, noise: Matrix, errors: Matrix, wide: Indices, diffuse: bool, spread: Matrix, joint: Matrix
) -> Start:
    """Fill M P and the first period's covariance of the stack, and return what `stationary_covariance` does.

    If `wide` labels the stack's variables, that covariance is 10 I on the distinct ones, plus the measurement errors'.
    """
    states = loading.shape[1]
    start = stationary_covariance(np.empty((0, 0)) if wide.size else loading, noise, diffuse)
    if wide.size:
        for i in range(wide.size):
            for j in range(wide.size):
                joint[i, j] = WIDE_VARIANCE if wide[i] == wide[j] else 0.0
        accumulate(1.0, errors, joint[states:, states:])
    else:
        predict_covariance(loading, noise, start[1], spread, joint)
    return start
