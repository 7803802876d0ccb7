"""The steady state by name: starting values, the anchor that samplers start from, and why a search failed."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pymc_dsge.core.parameters import Parameters, as_number
from pymc_dsge.core.tracing import SteadyStateFunction, check_returned
from pymc_dsge.errors import DSGEError, SteadyStateError, listing, warn
from pymc_dsge.kernels import status
from pymc_dsge.kernels.dogleg import RANK_TOLERANCE, block_of, jacobian_of, row_weights, solve_block
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.steady_state import GIVEN_TOLERANCE, ROOT_TOLERANCE, solve_steady_state
from pymc_dsge.kernels.tape import evaluate, run
from pymc_dsge.kernels.zoom import zoom_of
from pymc_dsge.symbolic.graph import Kind, Leaf
from pymc_dsge.symbolic.plans import SteadyPlan
from pymc_dsge.symbolic.static import StaticSystem

# Tried in turn for unknowns without a starting value. Zero is Dynare's choice.
FILL_VALUES = (0.0, 1.0, 0.5, 0.1, 2.0, 10.0)


class Attempt(NamedTuple):
    """A search's result. `theta` has the parameters that the steady state sets."""

    levels: Floats
    theta: Floats
    unknowns: Floats
    outcome: int


class SteadyStateSolver:
    """`function` is a user's steady-state function that could not be traced: its values start the search."""

    def __init__(self, static: StaticSystem, parameters: Parameters, function: SteadyStateFunction | None) -> None:
        self.static, self.parameters, self.function = static, parameters, function
        self.specification = spec = static.system.specification
        self._given = {**spec.initval.values, **(spec.endval.values if spec.endval else {})}
        for call in dict.fromkeys(static.helpers.values()):
            warn(
                f"{call.position}: the MATLAB function {call.function} cannot be run, so {', '.join(call.outputs)} "
                "will be found numerically from the model's equations."
            )

    @cached_property
    def _cold_plan(self) -> SteadyPlan:
        static, spec = self.static, self.specification
        # As in Dynare, nocheck trusts values that were given as the steady state, never mere starting values.
        given = bool(spec.steady_state_model or self.function) and not static.helpers
        checked = spec.check_steady_state or not given
        return SteadyPlan(
            static.tape, static.blocks(), next(self._starts({})), np.empty(0), len(static.levels), checked
        )

    def _starts(self, guess: Mapping[str, float]) -> Iterator[Floats]:
        known = {**self.specification.parameter_values, **self._given, **guess}
        given = np.array([known.get(name, np.nan) for name in self.static.unknowns], dtype=float)
        open_ended = np.isnan(given) | (given == 0)
        for fill in FILL_VALUES if open_ended.any() else FILL_VALUES[:1]:
            yield np.where(open_ended, fill, given)

    def search(self, theta: Floats, guess: Mapping[str, float] | None = None) -> Attempt:
        """From `guess` and the file's starting values. The first solution, or else the closest miss."""
        if self.function is not None:
            theta, guess = self._call_function(self.function, theta)
        misses = []
        for start in self._starts(guess or {}):
            attempt = Attempt(*solve_steady_state(self._cold_plan._replace(guess=start), theta))
            if attempt.outcome == status.OK:
                self._check_helpers(theta, attempt.unknowns)
                return attempt
            misses.append(attempt._replace(theta=theta))
        return min(
            misses, key=lambda miss: np.nan_to_num(abs(self.residuals(miss.theta, miss.unknowns)), nan=1e300).max()
        )

    def _call_function(self, function: SteadyStateFunction, theta: Floats) -> tuple[Floats, Mapping[str, float]]:
        values = dict(zip(self.parameters.defaults, theta.tolist(), strict=True))
        try:
            returned = function({name: values[name] for name in self.specification.parameter_values})
        except Exception as error:
            raise SteadyStateError(f"The steady-state function raised {type(error).__name__}: {error}") from error
        check_returned(self.specification, returned)
        returned = {name: as_number(name, value, SteadyStateError) for name, value in returned.items()}
        return np.array([returned.get(name, value) for name, value in values.items()], dtype=float), returned

    def _zoom(self, registers: Floats) -> Floats:
        return zoom_of(self.static.tape, registers, len(self.static.unknowns))

    def _free_directions(self, theta: Floats, unknowns: Floats) -> Floats:
        """An orthonormal basis of the moves in the unknowns that no equation notices."""
        from scipy.linalg import null_space

        blocks, registers = self._cold_plan.blocks, run(self.static.tape, theta, unknowns)
        jacobian = jacobian_of(block_of(blocks, len(blocks.starts) - 2), registers, self._zoom(registers))
        if not np.isfinite(jacobian).all():
            return np.empty((unknowns.size, 0))
        return null_space(row_weights(jacobian)[:, None] * jacobian, RANK_TOLERANCE)

    def _check_helpers(self, theta: Floats, unknowns: Floats) -> None:
        """A helper's output that the equations leave free would be an arbitrary number."""
        if not self.static.helpers:
            return
        read = self.static.graph.leaves_of(self.static.levels + self.static.theta)
        free = self._free_directions(theta, unknowns)
        for unknown, call in self.static.helpers.items():
            if Leaf(Kind.UNKNOWN, unknown) in read and np.linalg.norm(free[unknown]) > 1e-6:
                raise SteadyStateError(
                    f"{call.position}: {self.static.unknowns[unknown]} comes from the MATLAB function {call.function}, "
                    "and the model's equations do not determine it. Write its formula in steady_state_model, or pass "
                    "a Python function as load(..., steady_state=function)."
                )

    @cached_property
    def plan(self) -> SteadyPlan:
        """The plan that starts from the root at the file's values, so a result never depends on earlier calls.

        Where unit roots leave unknowns free, those are pinned: the root is then a smooth function of θ.
        """
        from scipy.linalg import qr

        theta = self.parameters.theta
        if not self.static.unknowns or (found := self.search(theta)).outcome != status.OK:
            return self._cold_plan
        free = self._free_directions(theta, found.unknowns)
        plan = self._cold_plan._replace(guess=found.unknowns, anchor=theta)
        if free.size == 0:
            return plan
        return plan._replace(blocks=self.static.blocks(set(qr(free.T, pivoting=True)[2][: free.shape[1]])))

    def differentiable_plan(self) -> SteadyPlan:
        """The plan for an Op, which cannot call Python and has a single starting point."""
        theta = self.parameters.theta
        if self.function is not None and not np.array_equal(self._call_function(self.function, theta)[0], theta, True):
            raise DSGEError(
                "The steady-state function sets parameters and needs actual numbers, so it has no exact gradient. "
                "Write it with arithmetic and NumPy functions alone, and leave out the variables that need a root "
                "finder: those are found numerically."
            )
        return self.plan

    def solve(self, theta: Floats, guess: Mapping[str, float] | None = None) -> tuple[Floats, Floats]:
        """The levels of all variables, auxiliary ones too, and θ with the parameters that the steady state sets."""
        if guess is None and self.function is None and self.static.unknowns and self.plan.anchor.size:
            attempt = Attempt(*solve_steady_state(self.plan, theta))
            attempt = attempt if attempt.outcome == status.OK else attempt._replace(theta=theta)
        else:
            attempt = self.search(theta, guess)
        if attempt.outcome != status.OK:
            raise self._explain(attempt.theta, attempt.unknowns)
        return attempt.levels, attempt.theta

    def _outputs(self, theta: Floats, unknowns: Floats) -> list[Floats]:
        outputs = run(self.static.tape, theta, unknowns)[self.static.tape.outputs]
        return np.split(outputs, np.cumsum([len(self.static.levels), len(theta)]))

    def residuals(self, theta: Floats, unknowns: Floats | None = None) -> Floats:
        """Of the static equations; by default at the closed form and the starting values."""
        return self._outputs(theta, self._cold_plan.guess if unknowns is None else unknowns)[2]

    def residuals_at(self, levels: Floats, theta: Floats) -> Floats:
        """Of the static equations at any levels, whatever the closed form says."""
        system = self.static.system
        return evaluate(system.steady_tape(system.static), levels, theta)[0]

    def unset(self, theta: Floats) -> SteadyStateError | None:
        """The error to raise if parameters that the model needs have no value."""
        missing = [name for name, value in zip(self.parameters.defaults, theta, strict=True) if np.isnan(value)]
        needed, spec = [name for name in missing if name in self.parameters.used], self.specification
        remedy = "Assign it in the file, or pass it in params."
        if spec.steady_state_file:
            remedy += f" The MATLAB code in {spec.steady_state_file} is not run: see load(..., steady_state=)."
        return (
            SteadyStateError(f"{spec.source}: no value is set for {listing(needed, 20)}. {remedy}") if needed else None
        )

    def _isolated_residuals(self, theta: Floats, unknowns: Floats) -> Floats:
        """After solving each block that can be solved: a search on the whole spreads its miss over sound equations."""
        blocks, registers = self._cold_plan.blocks, run(self.static.tape, theta, unknowns)
        zoom = self._zoom(registers)
        for number in range(len(blocks.starts) - 3):
            solve_block(block_of(blocks, number), registers, np.zeros(len(self.static.levels)), zoom, False)
        return self.residuals(theta, registers[theta.size : theta.size + unknowns.size].copy())

    def _explain(self, theta: Floats, unknowns: Floats) -> SteadyStateError:
        static, source = self.static, self.specification.source
        if unset := self.unset(theta):
            return unset
        registers, residuals = run(static.tape, theta, unknowns), self.residuals(theta, unknowns)
        needed = set(static.graph.ancestors(static.levels + static.residuals))
        for step, node in static.steps:
            if node in needed and not np.isfinite(value := registers[static.registers[node]]):
                return SteadyStateError(
                    f"The steady state of {step} is {value} at these parameters. Look there for a division by zero, "
                    "or a logarithm or fractional power of a negative number."
                )
        if GIVEN_TOLERANCE < abs(isolated := self._isolated_residuals(theta, unknowns)).max() < np.inf:
            residuals = isolated
        zoom = self._zoom(registers)[static.tape.outputs[-len(residuals) :]]
        sizes = np.where(np.isfinite(residuals), abs(residuals) * zoom, np.inf)
        tolerance = ROOT_TOLERANCE if static.unknowns else GIVEN_TOLERANCE
        worst = [number for number in np.argsort(-sizes, kind="stable")[:5] if sizes[number] > tolerance]
        lines = "".join(
            f"\n  {residuals[k]:>11.4g}  {static.system.describe(k, static=True, brief=True)}" for k in worst
        )
        if not static.unknowns:
            cause = "steady_state_model does not solve the model"
            remedy = "Check its formulas, or those of your steady-state function, against these equations."
        else:
            cause = "no steady state was found"
            remedy = (
                "Check these equations and the parameters in them, then give better starting values in initval "
                "(positive ones for variables inside logarithms and powers) or a steady_state_model block."
            )
        values = zip(self.parameters.defaults, theta, strict=True)
        if infinite := [name for name, value in values if np.isinf(value) and name in self.parameters.used]:
            remedy = f"These parameters are infinite, as after a division by zero: {listing(infinite)}. {remedy}"
        return SteadyStateError(f"{source}: {cause}. The largest residuals are:{lines}\n{remedy}")
