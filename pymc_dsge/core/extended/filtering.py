"""The extended filters at one vector of parameters, with a named error for each way they can fail."""

from typing import NamedTuple

import numpy as np

from pymc_dsge.core.dynamic.plan import path_plan
from pymc_dsge.core.dynamic.policy import PathOptions, Policy, not_at_rest
from pymc_dsge.core.first_order import FirstOrderRule, solve_first_order
from pymc_dsge.core.observation import Observer, Params
from pymc_dsge.core.perturbation.paths import Simulator
from pymc_dsge.core.perturbation.rule import check_order, solve_rule
from pymc_dsge.core.propagation import shock_factor
from pymc_dsge.core.smoother import Failure, start_of
from pymc_dsge.core.state_space import StateSpace, covariance_root
from pymc_dsge.errors import DSGEError, warn
from pymc_dsge.kernels import status
from pymc_dsge.kernels.dynamic.path import LONGEST_HORIZON
from pymc_dsge.kernels.extended.likelihood import extended_log_likelihood
from pymc_dsge.kernels.extended.policy import TOO_SHORT, ExtendedPlan
from pymc_dsge.kernels.jit import Floats, Ints
from pymc_dsge.symbolic.monomials import monomials


class Filtered(NamedTuple):
    """The log likelihood, and the kernel's `Trace` without the paths."""

    value: float
    means: Floats
    covariances: Floats
    settled: Floats
    points: Floats
    locals: Floats


def path_options(observer: Observer) -> PathOptions:
    options = observer.options
    tolerance = PathOptions.path_tolerance if options.path_tolerance is None else options.path_tolerance
    return PathOptions(horizon=options.horizon, path_tolerance=tolerance)


def _factors(inputs: int, order: int) -> Ints:
    """The monomials of a rule's columns. σ, the variable after the inputs, is 1, and so also serves as padding."""
    tables = [monomials(inputs + 1, degree) for degree in range(1, order + 1)]
    return np.vstack([np.pad(table, ((0, 0), (0, order - table.shape[1])), constant_values=inputs) for table in tables])


def extended_plan(observer: Observer) -> ExtendedPlan:
    compiled, options, paths = observer.compiled, observer.options, path_options(observer)
    factors = np.zeros((0, 0), np.int64)
    if options.order != "dynamic":
        factors = _factors(len(compiled.states) + len(compiled.shocks), check_order(compiled, options.order))
    return ExtendedPlan(
        path=path_plan(compiled.system),
        factors=np.ascontiguousarray(factors),
        stack=observer.plan.stack,
        iterated=options.filter == "iekf",
        known_start=options.init == "steady_state",
        presample=int(options.presample),
        horizon=int(paths.horizon or 0),
        tolerance=float(paths.path_tolerance),
    )


def _solve(observer: Observer, params: Params) -> tuple[FirstOrderRule, Floats]:
    """The first-order rule, and the polynomial's coefficients; none under dynamic perturbation."""
    compiled, options = observer.compiled, observer.options
    if options.order == "dynamic":
        return solve_first_order(compiled, params, options.solver), np.zeros((compiled.system.size, 0))
    rule = solve_rule(compiled, params, int(options.order), options.solver)
    return rule.linear, np.ascontiguousarray(rule.coefficients)


def run_filter(observer: Observer, params: Params, space: StateSpace, deviations: Floats) -> Filtered:
    """`deviations` are the data less the steady state and the trends."""
    (rule, coefficients), data = _solve(observer, params), deviations + space.levels[space.observed]
    arrays = (rule.levels, rule.theta, rule.transition, rule.impact, coefficients, space.shocks, space.errors, data)
    results = extended_log_likelihood(extended_plan(observer), *arrays)
    filtered, (outcome, period) = Filtered(*results[:6]), results[7:]
    if outcome != status.OK:
        if outcome == status.NO_STEADY_STATE:
            raise not_at_rest(observer.compiled, extended_plan(observer).path, rule)
        observer.check_sources(params, deviations)
        raise _explain(observer, space, outcome, period)
    if observer.options.filter == "iekf" and (rows := np.flatnonzero(filtered.settled == 0) + 1).size:
        warn(
            f"The iterated filter did not settle in {rows.size} of the sample's periods (the first is number "
            f"{rows[0]}), and took the extended filter's step there. That happens when the likeliest state lies on a "
            "kink, or far from the data. A smoother penalty or larger measurement errors help."
        )
    return filtered


def _explain(observer: Observer, space: StateSpace, outcome: int, period: int) -> DSGEError:
    where = f"In period {period + 1} of the sample"
    if outcome == TOO_SHORT:
        return DSGEError(
            f"{where} the path is still far from the steady state after {LONGEST_HORIZON} periods. Raise "
            "path_tolerance, or fix the length with horizon."
        )
    if outcome == status.NOT_CONVERGED:
        dynamic = observer.options.order == "dynamic"
        problem = "from which no path leads back to the steady state" if dynamic else "at which the polynomial explodes"
        return DSGEError(
            f"{where} the filter reached a state {problem}. The data may be far from what these parameters imply, or "
            "in other units than the model's. Check them; or try filter='iekf', measurement errors, or "
            "init='steady_state' if a state is so persistent that its first estimate is wild."
        )
    if outcome == status.NON_STATIONARY:
        return DSGEError(
            "An observable has a unit root, so there is no stationary distribution to start the filter from. Use "
            "init='steady_state', or observe growth rates."
        )
    return observer.explain(outcome, space)


def draw_nonlinear_data(observer: Observer, params: Params, periods: int, rng: np.random.Generator) -> Floats:
    """One sample from the nonlinear solution, started as the filter assumes. A polynomial rule is not pruned."""
    compiled, options, (space, slopes) = observer.compiled, observer.options, observer.solve(params)
    start = np.zeros(space.states.size)
    if options.init != "steady_state":
        try:
            start = covariance_root(start_of(space, options.init)[0]) @ rng.standard_normal(start.size)
        except Failure as failure:
            raise _explain(observer, space, failure.args[0], 0) from None
    shocks, errors = (rng.standard_normal((periods, len(v))) @ shock_factor(v).T for v in (space.shocks, space.errors))
    if options.order == "dynamic":
        policy, levels = Policy(compiled, _solve(observer, params)[0], path_options(observer)), space.levels.copy()
        levels[space.states] += start
        path = policy.simulate(levels, shocks)[:, space.observed]
    else:
        simulator = Simulator(
            solve_rule(compiled, params, int(options.order), options.solver), list(observer.rows), False
        )
        path = space.levels[space.observed] + simulator(start[None], shocks[None])[0][0]
    return path + observer.trend(slopes, periods) + errors
