"""Cyclic reduction on the non-zero columns.

Solved for y_t, the model links two ends: s_t = E s_t−1 + Y f_t+1 and f_t = X s_t−1 + F f_t+1. Eliminating every other
period gives the same form over twice the span, so X converges quadratically to the policy f_t = X s_t−1. Static
variables drop out, and each step inverts only a matrix the size of f.
"""

import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.linalg import accumulate, assign, copy, gemm, identity, largest, lu_factor, lu_solve, product
from pymc_dsge.kernels.linearization import Linearization, take_rows, with_expectations

MAX_STEPS = 30


@kernel
def two_point_form(
    linear: Linearization, states: Ints, forward: Ints, guess: Floats
) -> tuple[Floats, Floats, Floats, Floats, bool]:
    """E, Y, X and F for f_t − guess · s_t−1, and whether the model could be solved for y_t."""
    count = states.size
    factors, pivots, ratio = lu_factor(with_expectations(linear, states, guess))
    sides = np.zeros((linear.current.shape[0], count + forward.size))
    accumulate(-1.0, linear.lag, sides[:, :count])
    accumulate(-1.0, linear.lead, sides[:, count:])
    solved = lu_solve(factors, pivots, sides, False)
    back, ahead = take_rows(solved, states), take_rows(solved, forward)
    accumulate(-1.0, guess, ahead[:, :count])
    return copy(back[:, :count]), copy(back[:, count:]), copy(ahead[:, :count]), copy(ahead[:, count:]), ratio > 1e-11


@kernel
def starting_guess(states: Ints, forward: Ints) -> Floats:
    """A fixed matrix with no structure. Any such shift makes a singular `current` regular in a well-posed model."""
    guess = np.empty((forward.size, states.size))
    for i in range(forward.size):
        for j in range(states.size):
            guess[i, j] = np.sin(1.0 + (i * states.size + j) ** 2) / np.sqrt(states.size)
    return guess


@kernel
def cyclic_reduction(linear: Linearization, states: Ints, forward: Ints, tolerance: float) -> tuple[Floats, bool]:
    """The policy, and whether the iteration converged. Convergence does not prove determinacy."""
    count, policy = states.size, np.zeros((forward.size, states.size))
    e, y, x, f, regular = two_point_form(linear, states, forward, policy)
    if not regular:
        policy = starting_guess(states, forward)
        e, y, x, f, regular = two_point_form(linear, states, forward, policy)
    sides = np.empty((forward.size, count + forward.size))
    for _ in range(MAX_STEPS if regular else 0):
        size = largest(e) * largest(f)
        if not tolerance < size < 1e100:
            accumulate(1.0, x, policy)
            return policy, size <= tolerance
        coupling = identity(forward.size)
        gemm(-1.0, x, y, 1.0, coupling)
        factors, pivots, _ = lu_factor(coupling)
        gemm(1.0, x, e, 0.0, sides[:, :count])
        assign(f, sides[:, count:])
        middle = lu_solve(factors, pivots, sides, False)
        halfway = product(y, middle)
        accumulate(1.0, e, halfway[:, :count])
        gemm(1.0, e, halfway[:, count:], 1.0, y)
        gemm(1.0, f, middle[:, :count], 1.0, x)
        e, f = product(e, halfway[:, :count]), product(f, middle[:, count:])
    return policy, False
