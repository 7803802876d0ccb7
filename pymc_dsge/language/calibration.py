"""The numbers that a file has set so far, and the `Specification` that they make."""

import math
from collections import ChainMap
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeAlias

from pymc_dsge.errors import DSGEError, ModelSyntaxError
from pymc_dsge.language.covariance import Covariance, Scalar
from pymc_dsge.language.definitions import Definitions
from pymc_dsge.language.estimated import EstimatedParameters, starting_value
from pymc_dsge.language.logarithms import outputs, with_logged_levels
from pymc_dsge.language.matlab.values import Unknown
from pymc_dsge.language.specification import Boundary, ShockPath, Specification
from pymc_dsge.language.syntax import Assignment, Expression, Position, symbols

SteadySolver: TypeAlias = Callable[[Specification], Mapping[str, float]]


@dataclass
class Levels:
    """An ``initval`` or ``endval`` block, with the parameters at a ``steady`` command after it.

    `inherited` has the variables that it leaves at the result of a ``steady`` command before it.
    """

    values: dict[str, Scalar] = field(default_factory=dict)
    steady_parameters: Mapping[str, float] | None = None
    inherited: Mapping[str, Callable[[str], Scalar]] = field(default_factory=dict)


@dataclass
class Collected:
    """What `load` takes from the whole file."""

    estimated: EstimatedParameters = field(default_factory=EstimatedParameters)
    observables: dict[str, None] = field(default_factory=dict)
    observation_trends: dict[str, Expression] = field(default_factory=dict)
    matched_moments: list[tuple[Expression, Position]] = field(default_factory=list)
    obstacles: dict[str, str] = field(default_factory=dict)

    def copy(self) -> "Collected":
        twin = Collected(*(copy(part) for part in vars(self).values()))
        twin.estimated.rows = dict(self.estimated.rows)
        return twin


class Calibration:
    """`computed` has the names whose values in Dynare now come from a command, each with a way to get that value."""

    def __init__(self, model: Specification, collected: Collected) -> None:
        self.model, self.collected = model, collected
        self.parameters: dict[str, Scalar] = dict.fromkeys((p.name for p in model.parameters), math.nan)
        self.covariance, self.definitions = Covariance(), Definitions()
        self.initval = Levels()
        self.endval: Levels | None = None
        self.history: dict[tuple[str, int], float] = {}
        self.paths: list[ShockPath] = []
        self.periods: int | None = None
        self.check_steady_state = True
        self.foresight_obstacle: str | None = None
        self.computed: dict[str, Callable[[str], Scalar]] = {}
        self.assigned: set[str] = set()
        self.set_in_steady_state = {name for line in model.steady_state_model for name in outputs(line)}
        self._used = cache(lambda: _used_names(model) - self.set_in_steady_state)

    def value(self, name: str) -> Scalar:
        """A parameter, or the level of a variable or shock, as a Dynare statement would read it now."""
        if name in self.computed:
            return self.computed[name](name)
        return self.parameters[name] if name in self.parameters else self.levels().get(name, 0.0)

    def lacking(self) -> list[str]:
        """The parameters that the model uses, that have no value, and that nothing else will set."""
        unset = [name for name, value in self.parameters.items() if isinstance(value, float) and math.isnan(value)]
        if self.model.steady_state_file:
            return []
        return [name for name in unset if name in self._used() and name not in self.collected.estimated.rows]

    def levels(self) -> Mapping[str, Scalar]:
        return ChainMap(self.endval.values, self.initval.values) if self.endval else self.initval.values

    def set_value(self, name: str, value: Scalar) -> None:
        self.computed.pop(name, None)
        if name in self.parameters:
            self.parameters[name] = value
            self.assigned.add(name)
        else:
            (self.endval or self.initval).values[name] = value

    def steady_state(self, solve: SteadySolver | None) -> Callable[[str], Scalar]:
        """The steady state as things stand now. It is solved only if one of its values is read."""
        state = self.copy()
        state.initval, state.endval = Levels(dict(self.levels())), None

        @cache
        def solution() -> Mapping[str, float] | Unknown:
            try:
                return solve(state.snapshot([])) if solve else Unknown("it needs the steady state")
            except DSGEError as error:
                return Unknown(f"it needs the steady state, which fails ({str(error).splitlines()[0]})")

        def read(name: str) -> Scalar:
            found = solution()
            return found if isinstance(found, Unknown) else float(found.get(name, math.nan))

        return read

    def copy(self) -> "Calibration":
        """The present numbers, safe from later statements."""
        twin = copy(self)
        twin.collected = self.collected.copy()
        twin.parameters, twin.history, twin.paths = dict(self.parameters), dict(self.history), list(self.paths)
        twin.covariance, twin.definitions = self.covariance.copy(), self.definitions.copy()
        twin.initval = replace(self.initval, values=dict(self.initval.values))
        twin.endval = self.endval and replace(self.endval, values=dict(self.endval.values))
        return twin

    def snapshot(self, notes: list[str]) -> Specification:
        """Add to `notes` what could not be computed and matters. Raise for what is plainly wrong."""
        collected = self.collected
        covariance = self.covariance.copy()
        estimated = collected.estimated.finished(self.parameters | covariance.sizes(collected.estimated.rows))
        parameters, unevaluated = dict(self.parameters), dict[str, str]()
        starts = {row.name: start for row in estimated if (start := starting_value(row)) is not None}
        for name in covariance.paired():
            if name not in covariance.stderr and f"stderr_{name}" in starts:
                covariance.stderr[name] = starts[f"stderr_{name}"]
        sizes = covariance.sizes(collected.estimated.rows)
        notes += covariance.drifting(collected.estimated.rows)
        for name, start in starts.items():
            group = sizes if name in collected.estimated.sizes else parameters
            if _is_unset(group.get(name, math.nan)):
                group[name] = start
        for name, value in (*parameters.items(), *sizes.items()):
            if isinstance(value, Unknown) and (name in sizes or name in self._used()):
                unevaluated[name] = value.explain(f"'{name}'")
                if value.mistake:
                    raise ModelSyntaxError(unevaluated[name])
        notes += _summary(unevaluated)
        obstacles = {"estimated": collected.estimated.obstacle, **collected.obstacles}
        obstacles["foresight"] = self.foresight_obstacle
        parameter_values, shock_sizes = numbers(parameters), numbers(sizes)
        specification = replace(
            self.model,
            parameter_values=parameter_values,
            shock_sizes=shock_sizes,
            definitions=self.definitions.holding(shock_sizes | parameter_values),
            check_steady_state=self.check_steady_state,
            initval=self._boundary(self.initval, starts, notes, obstacles),
            endval=self._boundary(self.endval, starts, notes, obstacles) if self.endval else None,
            history=dict(self.history),
            shock_paths=tuple(self.paths),
            periods=self.periods,
            observables=tuple(collected.observables),
            observation_trends=dict(collected.observation_trends),
            estimated=estimated,
            matched_moments=tuple(collected.matched_moments),
            unevaluated=unevaluated,
            obstacles={topic: reason for topic, reason in obstacles.items() if reason},
        )
        return with_logged_levels(specification) if self.model.logged else specification

    def _boundary(
        self, levels: Levels, starts: Mapping[str, float], notes: list[str], obstacles: dict[str, str | None]
    ) -> Boundary:
        """A variable's level is only a guess for the steady state, so one that is unknown can be left out."""
        exogenous = {shock.name for shock in (*self.model.shocks, *self.model.deterministic_shocks)}
        values, guesses = {}, {}
        for name, value in levels.values.items():
            if not isinstance(value, Unknown):
                values[name] = value
                continue
            message = value.explain(f"The level of '{name}'")
            if name in exogenous or value.mistake:
                raise ModelSyntaxError(message)
            if levels.steady_parameters is None:
                obstacles["foresight"] = obstacles["foresight"] or message
            if name not in self.set_in_steady_state:
                guesses[name] = message
        for name, read in levels.inherited.items() if levels.steady_parameters is None else ():
            if isinstance(level := read(name), Unknown):
                obstacles["foresight"] = obstacles["foresight"] or level.explain(f"The level of '{name}'")
            else:
                values[name] = level
        notes += _summary(guesses)
        parameters = levels.steady_parameters
        if parameters is not None:
            parameters = {name: starts.get(name, x) if math.isnan(x) else x for name, x in parameters.items()}
        return Boundary(values, parameters)


def numbers(values: Mapping[str, Scalar]) -> dict[str, float]:
    return {name: math.nan if isinstance(value, Unknown) else value for name, value in values.items()}


def _is_unset(value: Scalar) -> bool:
    return value.unset if isinstance(value, Unknown) else math.isnan(value)


def _summary(messages: Mapping[str, str]) -> list[str]:
    """One note for each line at fault, however many names depend on it."""
    by_line: dict[str, list[str]] = {}
    for name, message in messages.items():
        by_line.setdefault(message.partition(": ")[0], []).append(name)
    return [
        messages[first] + (f"\nThe same holds for {', '.join(others)}." if others else "")
        for first, *others in by_line.values()
    ]


def _used_names(model: Specification) -> set[str]:
    expressions = [side for equation in model.equations for side in (equation.left, equation.right)]
    expressions += [
        line.value for line in (*model.model_locals, *model.steady_state_model) if isinstance(line, Assignment)
    ]
    expressions += [trend.value for trend in (*model.trends.values(), *model.deflators.values())]
    return {symbol.name for expression in expressions for symbol in symbols(expression)}
