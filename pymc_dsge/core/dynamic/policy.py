"""The policy y_t = g(z_t), z_t = (s_t−1 − s̄, e_t), by dynamic perturbation."""

from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from pymc_dsge.core.arguments import flag, whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.dynamic.chord import Chord
from pymc_dsge.core.dynamic.plan import path_plan
from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.errors import DSGEError, SteadyStateError
from pymc_dsge.kernels.dynamic.entry import first_obstacle, horizon_for, move_to, workspace_at_rest
from pymc_dsge.kernels.dynamic.path import LONGEST_HORIZON, longer_horizon
from pymc_dsge.kernels.dynamic.workspace import PathPlan, Workspace
from pymc_dsge.kernels.jit import Floats

# With more variables than this, the steady state's factorisation is reused instead of a new one at each point.
LARGEST_BY_SWEEPS = 60
# Numbers in the paths of one batch of the chord method: enough for fast matrix products, and no more.
BATCH_SIZE = 10**6


@dataclass(frozen=True)
class PathOptions:
    """The options of ``solve(order="dynamic")`` that `SolverOptions` lacks."""

    sweeps: int | None = None
    horizon: int | None = None
    jump: int = 1
    substeps: int = 1
    path_tolerance: float = 1e-10
    mcp: bool = True

    def __post_init__(self) -> None:
        for name in ("sweeps", "horizon", "jump", "substeps"):
            if (value := getattr(self, name)) is not None or name in ("jump", "substeps"):
                whole_number(name, value)
        if not (isinstance(self.path_tolerance, Real) and 0 < self.path_tolerance < 1):
            raise DSGEError(f"path_tolerance must be a number between 0 and 1, not {self.path_tolerance!r}.")
        flag("mcp", self.mcp)
        if self.sweeps is None and (self.jump, self.substeps) != (1, 1):
            raise DSGEError(
                "jump and substeps change the points that a sweep visits, and a converged path has to visit them all. "
                "Give sweeps a number too, as in sweeps=1."
            )

    @classmethod
    def take(cls, options: dict[str, Any]) -> "PathOptions":
        """Remove these options from the dictionary."""
        return cls(**{field.name: options.pop(field.name) for field in fields(cls) if field.name in options})


class Policy:
    """g at one vector of parameters. It holds no path, so a result never depends on earlier calls."""

    def __init__(self, compiled: CompiledModel, rule: FirstOrderRule, options: PathOptions) -> None:
        self.compiled, self.options, self.levels = compiled, options, rule.levels
        self.plan, self.tolerance = path_plan(compiled.system, options.mcp), float(options.path_tolerance)
        self.response = _response(rule)
        self.arguments = (self.plan, rule.levels, rule.theta, self.response)
        if not (natural := horizon_for(*self.arguments, self.tolerance)):
            raise not_at_rest(compiled, self.plan, rule)
        self.horizon = int(options.horizon or natural)
        self.by_chord = options.sweeps is None and rule.levels.size > LARGEST_BY_SWEEPS

    @cached_property
    def chord(self) -> Chord:
        return Chord(*self.arguments)

    def target(self, previous: Floats, shocks: Floats) -> Floats:
        """z for levels of all variables and for shocks, with any leading axes."""
        states = (previous - self.levels)[..., self.plan.states]
        batch = np.broadcast_shapes(states.shape[:-1], shocks.shape[:-1])
        return np.concatenate([np.broadcast_to(part, (*batch, part.shape[-1])) for part in (states, shocks)], axis=-1)

    def values(self, targets: Floats) -> Floats:
        """g at each row."""
        return Traveller(self).visit(targets)

    def linearized(self, target: Floats) -> tuple[Floats, Floats]:
        """g and its Jacobian, by variable and entry of z."""
        traveller = Traveller(self)
        if self.by_chord:
            traveller.visit(target[None])
            traveller.adopt_base()
        value, rule = traveller.sweep(target)
        return value, rule.T.copy()

    def simulate(self, start: Floats, shocks: Floats) -> Floats:
        """The levels of all variables by period, from those in period 0."""
        traveller, path = Traveller(self), np.empty((len(shocks), self.levels.size))
        for t, shock in enumerate(shocks):
            try:
                path[t] = traveller.visit(self.target(path[t - 1] if t else start, shock)[None], later=t > 0)[0]
            except DSGEError as error:
                raise DSGEError(f"In period {t + 1} of the simulation: {error}") from None
        return path


class Traveller:
    """Evaluates the policy at one state after another, each from the path of the last."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.horizon = policy, policy.horizon
        self.work: Workspace | None = None
        self.base: tuple[Floats, Floats] | None = None

    def visit(self, targets: Floats, later: bool = False) -> Floats:
        """g at each row. `later` says that the first is the period after the last one visited."""
        values, done = np.empty((len(targets), self.policy.levels.size)), 0
        while done < len(targets):
            if self.policy.by_chord:
                batch = targets[done : done + max(1, BATCH_SIZE // ((self.horizon + 2) * values.shape[1]))]
                found = self._by_chord(batch, later)
            else:
                found = self.sweep(targets[done], later)[0][None]
            values[done : done + len(found)], done, later = found, done + len(found), False
        return values

    def sweep(self, target: Floats, later: bool = False) -> tuple[Floats, Floats]:
        """g and its transposed Jacobian. They are views, which the next call overwrites."""
        policy, target = self.policy, np.array(target, float)
        if policy.options.sweeps is not None:
            return self._fixed_sweeps(target)
        while True:
            if self.work is None:
                self.work = workspace_at_rest(*policy.arguments, self.horizon)
            error = move_to(policy.plan, self.work, target, later, policy.tolerance)
            final = policy.options.horizon is not None or self.horizon >= LONGEST_HORIZON
            if np.isnan(error) or (np.isinf(error) and final):
                raise _no_path(policy, self.work, target)
            if self._long_enough(error):
                return self.work.path[1], self.work.rules[1]

    def adopt_base(self) -> None:
        """Start the next sweep from the chord method's last path, so that it factorises each point only once."""
        if self.base is not None:
            self.work = workspace_at_rest(*self.policy.arguments, self.horizon)
            self.work.path[:], self.work.shocks[:] = self.base[1], self.base[0][self.policy.plan.states.size :]

    def _long_enough(self, error: float) -> bool:
        """Whether a path with this truncation error will do. If not, start again with a longer horizon."""
        if error <= self.policy.tolerance or self.policy.options.horizon is not None:
            return True
        if self.horizon >= LONGEST_HORIZON:
            raise DSGEError(
                f"After {self.horizon} periods the path is still too far from the steady state: closing it there "
                f"moves the policy by {error:.1e}. The model may not return from this state. Raise path_tolerance, or "
                "fix the length with horizon."
            )
        self.horizon, self.work, self.base = longer_horizon(self.horizon), None, None
        return False

    def _by_chord(self, targets: Floats, later: bool) -> Floats:
        """Rows on which the chord method fails, as it may at a kink, are solved by sweeps."""
        policy, chord, count = self.policy, self.policy.chord, self.policy.plan.states.size
        while True:
            point, path = self.base or (np.zeros(targets.shape[1]), np.tile(policy.levels, (self.horizon + 2, 1)))
            if later:
                point, path = policy.target(path[1], np.zeros(point.size - count)), chord.advanced(path)
            paths = path + chord.response_to(targets - point, self.horizon)
            with np.errstate(all="ignore"):
                errors = chord.solve(paths, np.ascontiguousarray(targets[:, count:]), policy.tolerance)
            if self._long_enough(np.nan_to_num(errors).max()):
                break
        self.base = None if np.isnan(errors[-1]) else (targets[-1], paths[-1].copy())
        for row in np.flatnonzero(np.isnan(errors)):
            paths[row, 1] = self.sweep(targets[row])[0]
        return paths[:, 1]

    def _fixed_sweeps(self, target: Floats) -> tuple[Floats, Floats]:
        from pymc_dsge.kernels.dynamic.single_sweep import fixed_sweeps

        policy, options = self.policy, self.policy.options
        counts = self.horizon, int(options.sweeps or 1), int(options.jump), int(options.substeps)
        period, value, rule = fixed_sweeps(*policy.arguments, target, *counts, policy.tolerance)
        if period:
            raise DSGEError(
                f"The equations have no solution at point {period} of the auxiliary path from "
                f"{_state(policy, target)}. That path is linear, and may have left the model's domain. Leave sweeps "
                "out, so that the state is approached in stages; or try more substeps or a smaller jump."
            )
        return value, rule


def _response(rule: FirstOrderRule) -> Floats:
    return np.ascontiguousarray(np.hstack([rule.transition, rule.impact]).T)


def _state(policy: Policy, target: Floats) -> str:
    """The entries of z that are furthest from the steady state, as levels."""
    compiled = policy.compiled
    names = [*(compiled.system.label(state, -1) for state in compiled.states), *compiled.shocks]
    levels = np.concatenate([policy.levels[compiled.states], np.zeros(len(compiled.shocks))])
    chosen = sorted(np.argsort(-np.abs(target) / (1 + np.abs(levels)))[:6])
    return ", ".join(f"{names[j]} = {levels[j] + target[j]:.4g}" for j in chosen)


def not_at_rest(compiled: CompiledModel, plan: PathPlan, rule: FirstOrderRule) -> SteadyStateError:
    residuals = workspace_at_rest(plan, rule.levels, rule.theta, _response(rule), 1).registers[0, plan.residuals]
    worst = int(np.abs(residuals).argmax())
    return SteadyStateError(
        "Dynamic perturbation needs a steady state that solves the dynamic equations, but there "
        f"{compiled.system.describe(worst)} is off by {residuals[worst]:.3g}. Correct a steady state that the "
        "file leaves unchecked, remove any drift, and see that no mcp bound is broken in the steady state."
    )


def _no_path(policy: Policy, work: Workspace, target: Floats) -> DSGEError:
    """`work` holds the last path that was found on the way from the steady state."""
    plan, reached = policy.plan, policy.target(work.path[0], work.shocks)
    period, obstacle = first_obstacle(plan, work, target), ""
    if period:
        undefined = ~np.isfinite(work.registers[period])
        rows = [*np.flatnonzero(undefined[plan.residuals]), *plan.entries[undefined[plan.entries[:, 4]], 0]]
        what = f"{policy.compiled.system.describe(rows[0])} has no value" if rows else "the equations meet a pole"
        obstacle = f"; beyond it, {what} in period {period} of the path"
    return DSGEError(
        f"No path back to the steady state was found from {_state(policy, target)}. The furthest state with one was "
        f"{_state(policy, reached)}{obstacle}. The state may be outside the model's domain, or have no equilibrium: "
        "check the initial values and the size of the shocks, soften any penalty, and lengthen a fixed horizon."
    )
