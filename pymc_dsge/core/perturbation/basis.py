"""A better basis for the states, where the model's own would lose the higher orders to rounding error.

If net worth is a small difference of large assets and debts, both get huge coefficients that nearly cancel, and each
order multiplies the cancellation. Along the singular vectors of the transition matrix nothing cancels.
"""

import numpy as np

from pymc_dsge.core.perturbation.programs import run
from pymc_dsge.kernels.jit import Floats, Ints
from pymc_dsge.symbolic.monomials import columns, count
from pymc_dsge.symbolic.taylor.builder import Builder
from pymc_dsge.symbolic.taylor.polynomials import compose

# The diagonal of |h||h| does not depend on units, and is near one unless the diagonal of h² comes from cancellation.
MOST_CANCELLATION = 100.0


def better_basis(transition: Floats, states: Ints) -> tuple[Floats, ...]:
    """B and its inverse in s = B ŝ, or nothing if the states will do."""
    own = abs(transition[states])
    if (own * own.T).sum(axis=1).max(initial=0) <= MOST_CANCELLATION:
        return ()
    lengths = np.linalg.norm(transition, axis=0)
    lengths = np.maximum(lengths, 1e-8 * lengths.max())
    directions = np.linalg.svd(transition / lengths, full_matrices=False)[2]
    return directions.T / lengths[:, None], directions * lengths


def substitute_states(coefficients: Floats, coordinates: Floats, inputs: int, order: int) -> Floats:
    """The coefficients on s, from those on ŝ = `coordinates` · s."""
    builder, linear = Builder(differentiable=False), np.eye(inputs + 1)
    linear[: len(coordinates), : len(coordinates)] = coordinates
    given, result = builder.input(*coefficients.shape), builder.zeros(*coefficients.shape)
    for degree in range(1, order + 1):
        start = columns(inputs, degree).start
        block = slice(start, start + count(inputs + 1, degree))
        compose(builder, given[:, block], degree, {1: builder.constant(linear)}, degree, result[:, block])
    return run(builder.finish(result, 0.0), [coefficients])
