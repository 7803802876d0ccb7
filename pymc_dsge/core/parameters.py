"""What a ``params`` mapping may name, and how it becomes θ and covariance matrices."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from pymc_dsge.core.arguments import by_name
from pymc_dsge.errors import DSGEError, did_you_mean, warn
from pymc_dsge.kernels import status
from pymc_dsge.kernels.calibration import calibrate
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.language.syntax import symbols
from pymc_dsge.symbolic.graph import Graph, Kind
from pymc_dsge.symbolic.lowering import Lowering
from pymc_dsge.symbolic.plans import CalibrationPlan
from pymc_dsge.symbolic.static import StaticSystem
from pymc_dsge.symbolic.tape import integers, record


class Calibration(NamedTuple):
    theta: Floats
    shock_covariance: Floats
    error_covariance: Floats


def as_number(name: str, value: Any, error: type[DSGEError] = DSGEError) -> float:
    with suppress(TypeError, ValueError):
        if np.size(value) == 1 and not np.iscomplexobj(value):
            return float(np.ravel(value)[0])
    raise error(f"The value of '{name}' must be one real number, not {value!r}.")


def as_mapping(params: Any) -> dict[str, Any]:
    return by_name("params", params, "{'beta': 0.99}")


class Parameters:
    """The file's values, and a plan for each set of names that overrides them.

    With `follow`, a value that the file computes from other parameters is computed again when those are overridden.
    """

    def __init__(self, static: StaticSystem, follow: bool) -> None:
        system, spec = static.system, static.system.specification
        self.specification, self.follow = spec, follow
        self.shocks, self._variables = system.shocks, frozenset(system.declared)
        levels = {**spec.initval.values, **(spec.endval.values if spec.endval else {})}
        self.defaults = {name: spec.parameter_values.get(name, levels.get(name, 0.0)) for name in system.theta_names}
        self._calibrated = static.calibrated
        self.used = static.needed_parameters()
        self._plans: dict[tuple[tuple[str, ...], tuple[str, ...]], CalibrationPlan] = {}
        self._reported: set[str] = set()

    @property
    def theta(self) -> Floats:
        """θ at the file's values, with NaN for those that are unset."""
        return np.array(list(self.defaults.values()), dtype=float)

    def _pair(self, name: str) -> frozenset[str] | None:
        """The two shocks, or the two variables, in ``corr_<a>_<b>``. Either name may have underscores."""
        parts = name.split("_")
        for cut in range(2, len(parts) if parts[0] == "corr" else 0):
            pair = frozenset(("_".join(parts[1:cut]), "_".join(parts[cut:])))
            if len(pair) == 2 and (pair <= self._variables or pair.issubset(self.shocks)):
                return pair
        return None

    def is_size(self, name: str) -> bool:
        subject = name.removeprefix("stderr_")
        return subject != name and (subject in self._variables or subject in self.shocks)

    def value(self, name: str) -> float:
        """The file's value for anything that ``params`` may name."""
        self.check_names([name])
        sizes, pair = self.specification.shock_sizes, self._pair(name)
        if name not in self.defaults and pair:
            return next((value for key, value in sizes.items() if self._pair(key) == pair), 0.0)
        return self.defaults.get(name, sizes.get(name, 0.0))

    def check_names(self, names: Sequence[str]) -> None:
        pairs: dict[frozenset[str], str] = {}
        for name in names:
            pair = self._pair(str(name))
            if pair and pairs.setdefault(pair, name) != name:
                raise DSGEError(f"'{pairs[pair]}' and '{name}' are the same correlation. Give only one of them.")
            if not (pair or name in self.specification.parameter_values or self.is_size(str(name))):
                sizes = [f"stderr_{subject}" for subject in (*self.shocks, *self.specification.observables)]
                hint = did_you_mean(str(name), [*self.specification.parameter_values, *sizes])
                raise DSGEError(
                    f"'{name}' is not a parameter of {self.specification.source}.{hint} Sizes of shocks and "
                    "measurement errors are named stderr_<name>, and their correlations corr_<a>_<b>."
                )

    def _followers(self, names: Collection[str]) -> Iterator[str]:
        """The values that the file computes from `names`, directly or not, each after those that it needs."""
        definitions = self.specification.definitions
        needs = {
            name: {symbol.name for symbol in symbols(definition.value)}
            for name, definition in definitions.items()
            if name not in names
        }
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as cycle:
            if not self.follow:
                return
            loop = " and ".join(sorted(set(cycle.args[1])))
            raise DSGEError(
                f"{loop} are assigned from each other, so neither can follow. Set one to a number."
            ) from None
        moved = set(names)
        for name in order:
            if needs.get(name, set()) & moved:
                moved.add(name)
                yield name

    def influential(self) -> set[str]:
        """The parameters that move results, directly or through assignments that follow them."""
        found, definitions = set(self.used), self.specification.definitions if self.follow else {}
        pending = [name for name in definitions if name in found or name not in self.defaults]
        while pending:
            fresh = {symbol.name for symbol in symbols(definitions[pending.pop()].value)} - found
            found |= fresh
            pending += fresh & definitions.keys()
        return found

    def warn_if_frozen(self, names: Collection[str]) -> None:
        """Say once which assignments will not follow `names`."""
        frozen = [
            name
            for name in ([] if self.follow else self._followers(names))
            if (name in self.used or name not in self.defaults) and name not in (*self._reported, *self._calibrated)
        ]
        if frozen:
            self._reported.update(frozen)
            places = ", ".join(f"{name} (line {self.specification.definitions[name].position.line})" for name in frozen)
            warn(
                f"{self.specification.source} computes {places} from parameters that are estimated or overridden. "
                "As in Dynare, these keep the values that they had when the file was read. To make them follow, "
                "load the model with follow=True, or define them with # in the model block."
            )

    def plan(self, names: Sequence[str], observables: Sequence[str] = ()) -> CalibrationPlan:
        key = (tuple(names), tuple(observables))
        if key not in self._plans:
            self.check_names(names)
            self._check_evaluated(names)
            self.warn_if_frozen(names)
            self._warn_if_overwritten(names)
            self._plans[key] = self._build_plan(*key)
        return self._plans[key]

    def _check_evaluated(self, names: Sequence[str]) -> None:
        """Refuse to go on without a value that is needed and that MATLAB code computes."""
        supplied = {*names, *(self._followers(names) if self.follow else ())}
        for name, message in self.specification.unevaluated.items():
            if name not in supplied and (name in self.used or name not in self.defaults):
                raise DSGEError(message)

    def _warn_if_overwritten(self, names: Sequence[str]) -> None:
        if overwritten := [name for name in names if name in self._calibrated]:
            warn(
                f"The steady state of {self.specification.source} sets {', '.join(overwritten)}, replacing the value "
                "given. Change the targets that it is calibrated to, or remove its line from steady_state_model."
            )

    def _build_plan(self, names: tuple[str, ...], observables: tuple[str, ...]) -> CalibrationPlan:
        graph, sizes = Graph(), self.specification.shock_sizes
        given = {name: graph.leaf(Kind.PARAMETER, place) for place, name in enumerate(names)}

        def node(name: str, defaults: Mapping[str, float]) -> int:
            return given[name] if name in given else graph.constant(defaults.get(name, 0.0))

        lower = Lowering(graph, lambda symbol: node(symbol.name, self.defaults))
        for name in self._followers(names) if self.follow else ():
            given[name] = lower(self.specification.definitions[name].value)
        place = {subject: number for number, subject in enumerate((*self.shocks, *observables))}
        spelled = {pair: name for name in (*sizes, *given) if (pair := self._pair(name)) and pair.issubset(place)}
        roots = [node(name, self.defaults) for name in self.defaults]
        roots += [node(name, sizes) for name in (*(f"stderr_{subject}" for subject in place), *spelled.values())]
        pairs = integers([sorted(place[subject] for subject in pair) for pair in spelled], 2)
        tape = record(graph, roots, lambda leaf: leaf.number, len(names))
        return CalibrationPlan(tape, pairs, len(self.shocks), len(observables))

    def calibrate(self, params: Mapping[str, float] | None = None, observables: Sequence[str] = ()) -> Calibration:
        given = self._as_numbers(params)
        *arrays, outcome = calibrate(self.plan(list(given), observables), np.array(list(given.values()), dtype=float))
        if outcome != status.OK:
            raise self._explain(given)
        return Calibration(*arrays)

    def _as_numbers(self, params: Mapping[str, float] | None) -> dict[str, float]:
        """Plain floats, without the NaN that `Model.parameters` shows for an unset parameter."""
        given = {}
        for name, value in as_mapping(params).items():
            number = value if type(value) is float else as_number(name, value)
            if not (math.isnan(number) and math.isnan(self.defaults.get(name, 0.0))):
                given[name] = number
        return given

    def _explain(self, given: Mapping[str, float]) -> DSGEError:
        values = {**self.specification.shock_sizes, **given}
        for name, value in values.items():
            if not math.isfinite(value):
                return DSGEError(f"'{name}' is {value}. Give it a finite value.")
            if self.is_size(name) and not 0 <= value < 1e150:
                return DSGEError(f"'{name}' is {value:g}. A standard deviation must be zero or positive, and finite.")
        correlations = ", ".join(f"{name} = {value:g}" for name, value in values.items() if self._pair(name))
        if not correlations:
            return DSGEError("A standard deviation computed from these parameters is negative or not finite.")
        return DSGEError(
            f"No covariance matrix has these correlations: {correlations}. "
            "Each must lie in [-1, 1], and together they must be positive semidefinite."
        )
