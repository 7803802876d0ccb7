"""Smoothed paths split by what caused them, on arrays."""

import numpy as np

from pymc_dsge.core.forecasting import as_rule
from pymc_dsge.core.propagation import propagate
from pymc_dsge.core.state_space import StateSpace
from pymc_dsge.kernels.jit import Floats


def contributions(space: StateSpace, first: Floats, shocks: Floats, membership: Floats) -> Floats:
    """yₜ = Σ_g Σ_{j≤t} Ψ_{t−j} e_j[g] + Φₜ (y₁ − R e₁), by period, variable and group, the initial conditions last.

    `first` is y₁ in deviations, and `membership` is 1 where a shock (row) is in a group (column). The last term is
    propagated like the others and is not a residual, so a wrong smoother shows as parts that do not add up.
    """
    pushes = np.zeros((len(shocks), len(membership), membership.shape[1] + 1))
    pushes[..., :-1] = shocks[:, :, None] * membership
    opening = space.impact @ pushes[0]
    opening[:, -1] = first - space.impact @ shocks[0]
    if len(shocks) == 1:
        return opening[None]
    return np.concatenate([opening[None], propagate(as_rule(space), space.states, pushes[1:], opening[space.states])])
