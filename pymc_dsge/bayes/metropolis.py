"""One chain of random-walk Metropolis with a proposal from the Hessian."""

import math

import numpy as np

from pymc_dsge.bayes.approximation import Approximation
from pymc_dsge.bayes.chains import Chain, Monitor
from pymc_dsge.bayes.density import Density
from pymc_dsge.kernels.jit import Floats


def metropolis_chain(
    density: Density,
    normal: Approximation,
    start: Floats,
    seed: int,
    monitor: Monitor,
    *,
    draws: int,
    tune: int,
    target_accept: float = 0.25,
    jump_scale: float | None = None,
) -> Chain:
    """Proposes u* ~ N(u, c² H⁻¹). While tuning, c moves by Robbins–Monro steps towards the target acceptance rate.

    It starts from `jump_scale`, or from 2.38 / √k, which is best for a normal posterior in k dimensions.
    """
    rng = np.random.default_rng(seed)
    scale = jump_scale or 2.38 / math.sqrt(start.size)
    point, value = start, sum(density.terms(start))
    points, values, accepted = np.empty((draws, start.size)), np.empty(draws), np.zeros(draws, dtype=bool)
    done = 0
    for step in range(-tune, draws):
        if monitor.stop:
            break
        proposal = point + scale * (normal.factor @ rng.standard_normal(start.size))
        proposed = sum(density.terms(proposal))
        chance = math.exp(min(proposed - value, 0.0))
        if move := rng.random() < chance:
            point, value = proposal, proposed
        if step < 0:
            scale *= math.exp(2 * (chance - target_accept) / (step + tune + 10) ** 0.75)
        else:
            points[step], values[step], accepted[step], done = point, value, move, step + 1
        monitor.share = (step + tune + 1) / (tune + draws)
        if step % 200 == 0 or done == draws:
            monitor.status = f"{accepted[:done].mean():.0%} accepted" if done else "tuning"
    return Chain(points[:done], {"lp": values[:done], "accepted": accepted[:done], "scaling": np.full(done, scale)})
