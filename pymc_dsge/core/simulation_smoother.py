"""Draws of all variables, shocks and measurement errors from a state space, with or without data."""

import numpy as np

from pymc_dsge.core.observation import Observer, Params
from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.core.smoother import Failure, estimate, start_of
from pymc_dsge.core.state_space import StateSpace, covariance_root
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.kalman.start import WIDE_VARIANCE


def simulate_targets(space: StateSpace, init: str, periods: int, draws: int, rng: np.random.Generator) -> Floats:
    """Draws of the targets from the model, by draw, period and target. Diffuse directions start at zero."""
    (count, shocks), observables = space.impact.shape, space.observed.size
    paths = np.empty((draws, periods, count + shocks + observables))
    for part, covariance in ((slice(count, -observables), space.shocks), (slice(-observables, None), space.errors)):
        paths[..., part] = rng.standard_normal((draws, periods, len(covariance))) @ shock_factor(covariance).T
    paths[..., :count] = paths[..., count : count + shocks] @ space.impact.T
    if init == "wide":
        # The variance of 10 includes the first shocks' part, as far as it can.
        root = covariance_root(WIDE_VARIANCE * np.eye(count) - space.impact @ space.shocks @ space.impact.T)
    else:
        root = space.transition @ covariance_root(start_of(space, init)[0])
    paths[:, 0, :count] += rng.standard_normal((draws, root.shape[1])) @ root.T
    states, memory = paths[..., space.states].copy(), space.transition[space.states].T.copy()
    # By doubling: after each step a period holds the effects of twice as many earlier ones.
    for step in range(int(periods - 1).bit_length()):
        states[:, 2**step :] += states[:, : -(2**step)] @ memory
        memory = memory @ memory
    paths[:, 1:, :count] += states[:, :-1] @ space.transition.T
    return paths


def draw_targets(space: StateSpace, data: Floats, init: str, draws: int, rng: np.random.Generator) -> Floats:
    """Draws of the targets given the data: w⁺ + E[w | y − y⁺], for (w⁺, y⁺) drawn from the model."""
    paths = simulate_targets(space, init, len(data), draws, rng)
    for path in paths:
        path += estimate(space, data - observe(space, path), init, variances=False, only_smoothed=True).means[-1]
    return paths


def draw_data(observer: Observer, params: Params, periods: int, rng: np.random.Generator) -> Floats:
    """One sample from the model, in the units that its data are given in."""
    if observer.options.extended:
        from pymc_dsge.core.extended.filtering import draw_nonlinear_data

        return draw_nonlinear_data(observer, params, periods, rng)
    space, slopes = observer.solve(params)
    space = observer.in_data_units(space)
    try:
        path = simulate_targets(space, observer.options.init, periods, 1, rng)[0]
    except Failure as failure:
        raise observer.explain(failure.args[0], space) from None
    data = space.levels[space.observed] + observer.trend(slopes, periods) + observe(space, path)
    return np.exp(data) if observer.plan.log_data else data


def observe(space: StateSpace, targets: Floats) -> Floats:
    """The observables with their measurement errors."""
    return targets[..., space.observed] + targets[..., -space.observed.size :]
