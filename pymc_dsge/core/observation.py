"""How a model is observed: which variables, in which units, and what to say when the filter fails."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from pymc_dsge.core.arguments import names_in
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.first_order import rule_at
from pymc_dsge.core.state_space import StateSpace
from pymc_dsge.errors import DataError, DSGEError, SteadyStateError, did_you_mean
from pymc_dsge.kernels import status
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.kalman.observed import SMALLEST_LEVEL, FilterPlan, log_scales
from pymc_dsge.kernels.kalman.sweep import SHORTEST_STRETCH
from pymc_dsge.kernels.kalman.unit_roots import UNIT_ROOT
from pymc_dsge.kernels.tape import evaluate
from pymc_dsge.language import parse_expression
from pymc_dsge.language.syntax import Expression
from pymc_dsge.symbolic.tape import integers

Params = Mapping[str, float] | None


class Observer:
    """A model with its filter options. `trends` is the tape of the observables' slopes, if they have any."""

    def __init__(self, compiled: CompiledModel, options: FilterOptions) -> None:
        self.compiled, self.options = compiled, options
        self.names = _observables(compiled, options)
        self.rows = integers(compiled.index(self.names))
        slopes = _slopes(compiled, self.names, options.observation_trends)
        self.trends = compiled.system.steady_expressions(slopes) if slopes else None
        stack = np.concatenate([compiled.states, self.rows])
        self.plan = FilterPlan(
            stack=stack,
            wide=stack if options.init == "wide" else integers([]),
            diffuse=True if options.init == "diffuse" else None,
            logged=len(compiled.variables) if options.loglinear else 0,
            log_data=bool(options.loglinear and not options.logdata),
            demean=bool(options.prefilter),
            first_period=int(options.first_obs),
            presample=int(options.presample),
            shortest=SHORTEST_STRETCH,
            gradient=False,
            idle=False,
        )

    def solve(self, params: Params) -> tuple[StateSpace, Floats]:
        """The state space in the model's own units, and the slopes of the trends."""
        compiled = self.compiled
        theta, shocks, errors = compiled.calibrate(params, self.names)
        levels, theta = compiled.steady_state.solve(theta)
        if self.options.loglinear and (missing := np.flatnonzero(np.isnan(log_scales(self.plan, levels)))).size:
            listed = ", ".join(f"{compiled.variables[i]} = {levels[i]:.4g}" for i in missing[:10])
            raise SteadyStateError(
                f"loglinear takes the logarithm of every variable, but these steady states are not positive: {listed}. "
                "Write those variables as gross rates or levels, or drop loglinear and observe a variable such as "
                "log_y = log(y)."
            )
        slopes = np.zeros(len(self.names)) if self.trends is None else evaluate(self.trends, levels, theta)[0]
        for name, slope in zip(self.names, slopes, strict=True):
            if not math.isfinite(slope):
                raise DSGEError(
                    f"The trend of '{name}' is {slope}. Set the parameters in its observation_trends entry."
                )
        transition, impact = rule_at(compiled, levels, theta, self.options.solver)
        return StateSpace(levels, transition, impact, shocks, errors, compiled.states, self.rows), slopes

    def in_data_units(self, space: StateSpace) -> StateSpace:
        """The same in logs, under `loglinear`."""
        if not self.options.loglinear:
            return space
        scales = log_scales(self.plan, space.levels)
        return space._replace(
            levels=np.where(space.levels > SMALLEST_LEVEL, -np.log(scales), space.levels),
            transition=scales[:, None] * space.transition / scales[space.states],
            impact=scales[:, None] * space.impact,
        )

    def trend(self, slopes: Floats, periods: int) -> Floats:
        """By period and observable."""
        return np.outer(self.plan.first_period + np.arange(periods), slopes)

    def check_sources(self, params: Mapping[str, Any] | None, data: Floats | None, free: Collection[str] = ()) -> None:
        """Refuse more series in one period than shocks and measurement errors. Sizes in `free` count as positive."""
        parameters, given = self.compiled.parameters, {} if params is None else params
        sizes = {subject: f"stderr_{subject}" for subject in (*self.compiled.shocks, *self.names)}
        following = parameters.specification.definitions if parameters.follow else {}
        active = [
            subject
            for subject, size in sizes.items()
            if size in free or (given[size] != 0 if size in given else size in following or parameters.value(size) != 0)
        ]
        most = len(self.names) if data is None else int((~np.isnan(data)).sum(axis=1).max())
        if most > len(active):
            idle = [sizes[shock] for shock in self.compiled.shocks if shock not in active]
            raise DSGEError(
                f"Stochastic singularity: {most} series are observed at once ({', '.join(self.names)}), but only "
                f"{len(active)} shocks and measurement errors have a variance ({', '.join(active) or 'none'}). "
                + (f"These sizes are zero: {', '.join(idle)}. " if idle else "")
                + "Observe fewer variables, add shocks, or give measurement errors a size with stderr_<variable>."
            )

    def explain(self, outcome: int, space: StateSpace) -> DSGEError:
        """The error for a filter kernel's status."""
        if outcome == status.NON_STATIONARY:
            return self._non_stationary(space)
        if outcome == status.SINGULAR:
            return DSGEError(
                f"Stochastic singularity: the model predicts {self._exact_relation(space)} without error, so the data "
                "have no density. Drop one of the observables involved, add a shock that moves it, or give it a "
                "measurement error with stderr_<variable>."
            )
        return DataError(
            "The log likelihood is not finite. Look for infinite or huge values in the data and the parameters, and "
            "under loglinear for data that are not positive."
        )

    def _non_stationary(self, space: StateSpace) -> DSGEError:
        roots, vectors = np.linalg.eig(space.transition[space.states])
        loads = np.abs(space.transition[self.rows] @ vectors[:, np.abs(roots) >= min(UNIT_ROOT, np.abs(roots).max())])
        loads = loads.max(axis=1)
        names = [name for name, load in zip(self.names, loads, strict=True) if load >= 1e-6 * loads.max()]
        return DSGEError(
            f"The solution has a root of modulus {np.abs(roots).max():.8g}, so there is no stationary distribution of "
            f"{', '.join(names)} to start the filter from. Use init='diffuse' or init='wide', or observe growth rates."
        )

    def _exact_relation(self, space: StateSpace) -> str:
        """The observables in the combination that varies least, at a frequency where nothing cancels by chance."""
        system = np.exp(0.7j) * np.eye(space.states.size) - space.transition[space.states]
        response = space.transition[self.rows] @ np.linalg.solve(system, space.impact[space.states])
        response = response + space.impact[self.rows]
        spectrum = response @ space.shocks @ response.conj().T + space.errors
        scale = np.sqrt(np.abs(spectrum.diagonal()))
        if (constant := scale <= 1e-13 * scale.max()).any():
            return ", ".join(np.array(self.names)[constant])
        weights = np.abs(np.linalg.eigh(spectrum / np.outer(scale, scale))[1][:, 0])
        return "a combination of " + ", ".join(np.array(self.names)[weights > 1e-4 * weights.max()])


def _observables(compiled: CompiledModel, options: FilterOptions) -> tuple[str, ...]:
    specification, given = compiled.specification, options.observables
    if given is None and "observables" in specification.obstacles:
        raise DSGEError(specification.obstacles["observables"])
    names = specification.observables if given is None else names_in("observables", given)
    if not names:
        raise DataError("There are no observables. Add a varobs statement to the model, or pass observables=[...].")
    for name in names:
        if names.count(name) > 1:
            raise DSGEError(f"'{name}' is among the observables twice. List each one once.")
    return names


def _slopes(compiled: CompiledModel, names: tuple[str, ...], given: Mapping[str, Any] | None) -> list[Expression]:
    """Each observable's growth per period; an empty list if none has a trend."""
    specification = compiled.specification
    trends = dict(specification.observation_trends) if given is None else {}
    for name, slope in (given or {}).items():
        if name not in names:
            raise DSGEError(f"observation_trends names '{name}', which is not observed.{did_you_mean(name, names)}")
        if not (isinstance(slope, str) or (isinstance(slope, Real) and math.isfinite(slope))):
            raise DSGEError(
                f"The trend of '{name}' must be a number or an expression in the model's parameters, not {slope!r}. "
                "To estimate it, declare a parameter for it."
            )
        trends[name] = parse_expression(slope if isinstance(slope, str) else repr(float(slope)), specification)
    if trends.keys().isdisjoint(names):
        return []
    return [trends.get(name) or parse_expression("0", specification) for name in names]
