"""Paths of a polynomial rule and generalised impulse responses, in deviations from the steady state.

A state is a row: with pruning its parts of each order, one after another.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pymc_dsge.core.perturbation.rule import PolynomialRule
from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.simulation import simulate_paths
from pymc_dsge.symbolic.taylor.pruning import simulation_plan

# An unpruned path has exploded once it is this many times further out than the steady state and the start.
EXPLODED = 1e9
LONGEST_REST = 2**20

Experiments = Iterator[tuple[Floats, Floats, Floats]]
"""Batches of weights, starting states and shocks."""


class Simulator:
    """Simulates the variables in `rows`."""

    def __init__(self, rule: PolynomialRule, rows: Sequence[int], pruning: bool) -> None:
        self.rule, self.pruning, self.factor = rule, pruning, shock_factor(rule.linear.shock_covariance)
        self.plan = simulation_plan(rule.states.tolist(), len(self.factor), rule.order, rows, pruning)
        self.parts = rule.order if pruning else 1

    def state(self, deviations: Floats | None = None) -> Floats:
        """From one vector, which as in Dynare counts as the first-order part, or from a row for each part."""
        state = np.zeros((self.rule.order, len(self.rule.states)))
        if deviations is not None:
            state[: len(np.atleast_2d(deviations))] = deviations
        return state.ravel() if self.pruning else state.sum(axis=0)

    def unchecked(self, states: Floats, shocks: Floats) -> tuple[Floats, Floats]:
        """Path × period × variable, and the final states, for `shocks` by path, period and shock."""
        states, shocks = np.array(states, float, order="C"), np.require(shocks, float, ["C", "W"])
        return simulate_paths(self.plan, self.rule.coefficients, states, shocks), states

    def __call__(self, states: Floats, shocks: Floats) -> tuple[Floats, Floats]:
        paths, final = self.unchecked(states, shocks)
        size = 1 + max(abs(values).max(initial=0) for values in (self.rule.linear.levels, states, shocks))
        exploded = ~(abs(paths) < (np.inf if self.pruning else EXPLODED * size)).all(axis=(0, 2))
        if exploded.any():
            remedy = (
                "Check the size of the shocks and the initial values, and whether a root is above one"
                if self.pruning
                else "Use pruning=True: without it, terms of higher order feed on each other far from the steady state"
            )
            raise DSGEError(
                f"The path of order {self.rule.order} explodes in period {exploded.argmax() + 1}. {remedy}."
            )
        return paths, final

    def draw(self, generator: np.random.Generator, *shape: int) -> Floats:
        require_gaussian(self.rule)
        return generator.standard_normal((*shape, len(self.factor))) @ self.factor.T

    def rest(self) -> tuple[Floats, Floats]:
        """The variables and the state where the economy settles while shocks are expected but never come."""
        state, periods = self.state()[None], 64
        while periods <= LONGEST_REST:
            # Blocks of fixed length bound the memory.
            start = state
            for _ in range(periods // 64):
                path, state = self(state, np.zeros((1, 64, len(self.factor))))
            scale = abs(state).max(initial=0)
            if abs(state - start).max(initial=0) <= 1e-9 * scale:
                return path[0, -1], state[0]
            # With a unit root risk may add a constant drift, and the path doubles its distance for ever.
            if periods >= 2**12 and abs(state - 2 * start).max() <= 0.01 * scale and self._has_unit_root():
                break
            periods *= 2
        raise DSGEError(
            "There is no stochastic steady state: without shocks the economy keeps moving, as it does when risk makes "
            "a variable with a unit root drift. Write the model in stationary variables."
        )

    def _has_unit_root(self) -> bool:
        return bool(abs(np.linalg.eigvals(self.rule.transition)).max() > 1 - 1e-9)


def require_gaussian(rule: PolynomialRule) -> None:
    if rule.cumulants:
        raise DSGEError(
            "shock_moments does not determine a distribution to draw shocks from. "
            "Draw them yourself and pass them as simulate(shocks=...)."
        )


def generalised_responses(simulator: Simulator, experiments: Experiments, impulses: Floats) -> Floats:
    """Period × variable × impulse: the weighted sum of paths with an impulse in period 1, less those without."""
    total = np.zeros(())
    for weights, states, shocks in experiments:
        baseline = simulator(states, shocks)[0]
        responses = np.zeros((*baseline.shape[1:], impulses.shape[1]))
        for place, impulse in enumerate(impulses.T):
            hit = shocks.copy()
            hit[:, 0] += impulse
            responses[..., place] = np.tensordot(weights, simulator(states, hit)[0] - baseline, 1)
        total = total + responses
    return total


def exact_experiments(simulator: Simulator, start: Floats | int, periods: int, future: bool) -> Experiments:
    """Nodes that integrate a pruned response of order 3 or less exactly. `start` is a state, or a burn-in.

    The response is at most quadratic in the first-order state and the shocks, so its mean is f(0) plus half the second
    differences along each independent source of variance. At second order it is linear, and f(0) is all.
    """
    rule, factor = simulator.rule, simulator.factor
    lagged, spread = len(rule.states), np.zeros((len(rule.states), 0))
    if isinstance(start, int):
        start, spread = _distribution_after(simulator, start) if rule.order == 3 else (simulator.state(), spread)
    sources = factor[:, factor.any(axis=0)] if future and rule.order == 3 else factor[:, :0]
    yield (
        np.array([1.0 - spread.shape[1] - periods * sources.shape[1]]),
        start[None],
        np.zeros((1, periods, len(factor))),
    )
    if spread.size:
        states = np.tile(start, (2 * spread.shape[1], 1))
        states[:, :lagged] += np.vstack([spread.T, -spread.T])
        yield np.full(len(states), 0.5), states, np.zeros((len(states), periods, len(factor)))
    for period in range(periods if sources.size else 0):
        shocks = np.zeros((2 * sources.shape[1], periods, len(factor)))
        shocks[:, period] = np.vstack([sources.T, -sources.T])
        yield np.full(len(shocks), 0.5), np.tile(start, (len(shocks), 1)), shocks


def _distribution_after(simulator: Simulator, periods: int) -> tuple[Floats, Floats]:
    """The mean of the state's first two parts, and a factor of the first one's covariance, after so many periods."""
    rule, lagged = simulator.rule, len(simulator.rule.states)
    step, curvature = rule.derivatives(1)[rule.states], rule.derivatives(2)[rule.states]
    risk, mean, covariance = rule.derivatives(0, 2)[rule.states], np.zeros(lagged), np.zeros((rule.inputs,) * 2)
    covariance[lagged:, lagged:] = rule.linear.shock_covariance
    for _ in range(periods):
        mean = step[:, :lagged] @ mean + (np.tensordot(curvature, covariance) + risk) / 2
        covariance[:lagged, :lagged] = step @ covariance @ step.T
    variances, axes = np.linalg.eigh(covariance[:lagged, :lagged])
    return simulator.state(np.array([0 * mean, mean])), axes * np.sqrt(np.maximum(variances, 0))


def drawn_experiments(
    simulator: Simulator, start: Floats | int, periods: int, future: bool, count: int, generator: np.random.Generator
) -> Experiments:
    """At least `count` replications, in antithetic pairs. `start` is a state, or a burn-in."""
    pairs = (count + 1) // 2 if future or isinstance(start, int) else 1
    for _ in range(pairs):
        if isinstance(start, int):
            past = simulator.draw(generator, start)
            states = simulator(np.tile(simulator.state(), (2, 1)), np.array([past, -past]))[1]
        else:
            states = np.tile(start, (2, 1))
        shocks = simulator.draw(generator, periods) if future else np.zeros((periods, len(simulator.factor)))
        yield np.full(2, 0.5 / pairs), states, np.array([shocks, -shocks])
