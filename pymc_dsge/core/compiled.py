"""A model ready for the kernels: its names beside its tapes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

from pymc_dsge.core.balanced_growth import check_balanced_growth
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.parameters import Calibration, Parameters
from pymc_dsge.core.steady_state import SteadyStateSolver
from pymc_dsge.core.tracing import SteadyStateFunction, trace
from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Ints
from pymc_dsge.language.specification import Specification
from pymc_dsge.symbolic.graph import Kind, Leaf
from pymc_dsge.symbolic.plans import CURRENT, SHOCK, FirstOrderPlan
from pymc_dsge.symbolic.static import StaticSystem
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.tape import Tape, integers


class CompiledModel:
    """`variables` are the declared names; arrays have `system.size` rows, the auxiliary variables after those."""

    def __init__(
        self, specification: Specification, steady_state: SteadyStateFunction | None = None, follow: bool = False
    ) -> None:
        if not (steady_state is None or callable(steady_state)):
            raise DSGEError(
                "steady_state must be a function from a dict of parameters to a dict of steady-state values, such as "
                f"lambda p: {{'r': 1/p['beta']}}, not a {type(steady_state).__name__}."
            )
        traced = trace(specification, steady_state) if steady_state else specification
        self.specification = traced or replace(specification, steady_state_model=())
        self.system = DynamicSystem(self.specification)
        static = StaticSystem(self.system)
        self.parameters = Parameters(static, follow)
        if specification.trends:
            check_balanced_growth(self.system, self.parameters.theta)
        self.steady_state = SteadyStateSolver(static, self.parameters, None if traced else steady_state)
        self.variables, self.shocks = self.system.declared, self.system.shocks
        self.states, self.forward = integers(self.system.states), integers(self.system.forward)
        self._places = {name: place for place, name in enumerate(self.variables)}

    def calibrate(self, params: Mapping[str, float] | None = None, observables: Sequence[str] = ()) -> Calibration:
        """θ, the shocks' covariance, and the covariance of the measurement errors on `observables`."""
        return self.parameters.calibrate(params, observables)

    def index(self, variables: Sequence[str]) -> list[int]:
        """The rows of these declared variables."""
        for name in variables:
            if name not in self._places:
                hint = did_you_mean(str(name), self.variables)
                raise DSGEError(f"'{name}' is not an endogenous variable of {self.specification.source}.{hint}")
        return [self._places[name] for name in variables]

    def first_order_plan(self, options: SolverOptions = SolverOptions()) -> FirstOrderPlan:  # noqa: B008
        return FirstOrderPlan(*self._linearization, options.tolerance, options.qz_criterium, options.qz_zero_threshold)

    @cached_property
    def _linearization(self) -> tuple[Tape, Ints, Ints, Ints, int]:
        system = self.system
        columns = {-1: system.states, 0: range(system.size), 1: system.forward}
        column = {(number, shift): place for shift, group in columns.items() for place, number in enumerate(group)}

        def entry(leaf: Leaf) -> tuple[int, int, int]:
            if leaf.kind == Kind.SHOCK:
                return SHOCK, leaf.number, leaf.number
            return CURRENT + leaf.shift, leaf.number, column[leaf.number, leaf.shift]

        entries = [(row, *entry(leaf)) for row, slopes in enumerate(system.jacobian) for leaf in slopes]
        tape = system.steady_tape([node for slopes in system.jacobian for node in slopes.values()])
        return tape, integers(entries, 4), self.states, self.forward, len(self.shocks)


class HasCompiled(Protocol):
    """A `Model`, for the layers below it."""

    @property
    def compiled(self) -> CompiledModel: ...


def compiled_of(model: HasCompiled | CompiledModel) -> CompiledModel:
    compiled = getattr(model, "compiled", model)
    if not isinstance(compiled, CompiledModel):
        raise DSGEError(f"Expected a model from load(), parse() or Model(), not {model!r}.")
    return compiled
