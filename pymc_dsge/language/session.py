"""Running a file's statements in order, as Dynare's driver would, but computing nothing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pymc_dsge.errors import DSGEError, ModelSyntaxError
from pymc_dsge.language import limits
from pymc_dsge.language.actions import ACTIONS, ESTIMATED_BLOCKS, by_period
from pymc_dsge.language.blocks import Instruction, Row
from pymc_dsge.language.calibration import Calibration, Collected, SteadySolver, numbers
from pymc_dsge.language.commands import Command, Entry
from pymc_dsge.language.keywords import COMPUTING
from pymc_dsge.language.matlab import values
from pymc_dsge.language.matlab.statements import Control, Statement
from pymc_dsge.language.matlab.values import Unknown, Value
from pymc_dsge.language.options import Option
from pymc_dsge.language.source import error_at, locate
from pymc_dsge.language.specification import Specification
from pymc_dsge.language.syntax import Position
from pymc_dsge.language.workspace import Workspace

# What `load` collects from the whole file, under its name in `Specification.obstacles`.
_COLLECTED = {
    **dict.fromkeys([*ESTIMATED_BLOCKS, "prior"], "estimated"),
    **dict.fromkeys(["varobs", "observation_trends"], "observables"),
    "matched_moments": "matched_moments",
}
_SETUPS = ("simul", "perfect_foresight_setup", "perfect_foresight_with_expectation_errors_setup", "periods")
_ESTIMATING = ("estimation", "method_of_moments")
_FILTER_BLOCKS = ("heteroskedastic_shocks", "filter_initial_state", "deterministic_trends")


@dataclass(eq=False)
class _Step:
    """A command whose specification is not made yet, since `load` needs only one."""

    command: Command
    state: Calibration
    notes: list[str] = field(default_factory=list)


class Session:
    def __init__(
        self, model: Specification, program: Sequence[Statement], folder: Path, solve_steady: SteadySolver | None
    ) -> None:
        self._state = Calibration(model, Collected())
        self.workspace = Workspace(self._state, folder, self._option)
        self._program, self._solve = program, solve_steady
        self._uncollected = {id(item): item for item in _instructions(program) if item.name in _COLLECTED}
        self._steps: list[_Step] = []
        self._first: _Step | None = None
        self._problem: str | None = None
        self._homotopy: tuple[Entry, ...] = ()
        self._progress = self._run()

    def first_specification(self, notes: list[str]) -> Specification:
        """The model at the first computing command. The rest of the file is run only as far as that needs."""
        for _ in self._progress:
            if self._first and not self._uncollected:
                break
        steps = self._steps[: self._steps.index(self._first) + 1] if self._first else self._steps
        notes += [note for step in steps for note in step.notes]
        notes += self.workspace.take_notes(True) if not self._first else filter(None, [self._first.command.problem])
        state = (self._first.state if self._first else self._state).copy()
        state.collected = self._state.collected
        specification = state.snapshot(notes)
        notes += specification.obstacles.values()
        return specification

    def commands(self) -> tuple[Command, ...]:
        for _ in self._progress:
            pass
        return tuple(map(_finished, self._steps))

    def skipped(self) -> tuple[Position, ...]:
        for _ in self._progress:
            pass
        return tuple(self.workspace.matlab.unrun)

    def _run(self) -> Iterator[None]:
        matlab = self.workspace.matlab
        try:
            for statement in matlab.run(self._program):
                assert isinstance(statement, Instruction)
                self._obey(statement)
                yield
        except DSGEError as error:
            if not self._first:
                raise
            self._record(Instruction(matlab.position, "matlab", problem=str(error)))
        # A `return` or an error may have ended the run above blocks that are taken from the whole file.
        matlab.doubt = None
        for statement in self._program:
            if id(statement) in self._uncollected:
                self._obey(self._uncollected[id(statement)])

    def _obey(self, instruction: Instruction) -> None:
        name, state = instruction.name, self._state
        self._uncollected.pop(id(instruction), None)
        if instruction.options.get("learnt_in", 1) != 1 or "surprise" in instruction.options:
            state.foresight_obstacle = locate(instruction.position, "Shocks that agents learn later are not supported.")
        elif name == "prior":
            state.collected.obstacles.setdefault("estimated", str(instruction.problem))
        elif name in ACTIONS or name == "matlab":
            self._act(instruction)
        elif instruction.problem and not self._first and name in (*_SETUPS, "steady", "check", "resid"):
            raise ModelSyntaxError(instruction.problem)
        else:
            self._before(instruction)
            self._record(instruction)
            self._after(instruction)

    def _act(self, instruction: Instruction) -> None:
        try:
            if instruction.problem:
                raise ModelSyntaxError(instruction.problem)
            ACTIONS[instruction.name](self.workspace, instruction)
        except DSGEError as error:
            if not self._first or instruction.name == "matlab":
                raise
            if instruction.name in _COLLECTED:
                self._state.collected.obstacles.setdefault(_COLLECTED[instruction.name], str(error))
            else:
                self._problem = self._problem or str(error)

    def _before(self, command: Instruction) -> None:
        """The options that belong to the model rather than to one computation."""
        state, options = self._state, command.options
        if command.name in _SETUPS and "periods" in options:
            self._set_periods(options["periods"])
        if command.name in _SETUPS and "datafile" in options:
            state.foresight_obstacle = locate(command.position, "The datafile option of a simulation is not supported.")
        # With a unit root and a drift, the static equations have no solution to check.
        if command.name == "unit_root_vars" or options.get("nocheck") or options.get("diffuse_filter"):
            state.check_steady_state = False
        if command.name in _FILTER_BLOCKS:
            self.workspace.notes.append(locate(command.position, f"{command.name} is not supported, and is left out."))
        if command.name == "steady":
            for entry in self._homotopy if options.get("homotopy_mode") != 0 else ():
                state.set_value(entry.names[0], entry.values["value"])
            (state.endval or state.initval).steady_parameters = numbers(state.parameters)
        if command.name in _SETUPS and options.get("endval_steady"):
            (state.endval or state.initval).steady_parameters = numbers(state.parameters)

    def _set_periods(self, periods: Option | Unknown) -> None:
        matlab = self.workspace.matlab
        if isinstance(periods, Unknown):
            self._state.foresight_obstacle = periods.explain("The number of periods")
        elif isinstance(periods, int) and 0 <= periods <= limits.PERIODS:
            self._state.periods = periods or None
        else:
            raise error_at(matlab.position, f"periods must be a whole number from 0 to {limits.PERIODS:,}.")

    def _after(self, command: Instruction) -> None:
        """Note which values the command would have changed."""
        state, name = self._state, command.name
        options = self.workspace.matlab.variables["options_"]
        if isinstance(options, dict):
            given = {key: float(x) for key, x in command.options.items() if isinstance(x, int | float)}
            self.workspace.matlab.variables["options_"] = options | given
        if name in ("steady", "resid") or name in COMPUTING:
            read = self.workspace.last_steady_state = state.steady_state(self._solve)
            unset = (key for key, value in state.parameters.items() if isinstance(value, float) and math.isnan(value))
            changed = [*(state.set_in_steady_state & state.parameters.keys())]
            changed += unset if state.model.steady_state_file else ()
            changed += [variable.name for variable in state.model.variables] if name == "steady" else ()
            state.computed |= dict.fromkeys(changed, read)
        if name in _ESTIMATING:
            result = Unknown(f"it needs the result of the {name} at line {command.position.line}")
            moved = [*state.collected.estimated.rows, *state.set_in_steady_state, *state.computed]
            state.computed |= dict.fromkeys(moved, lambda _: result)
            self.workspace.last_steady_state = lambda _: result

    def _option(self, name: str, value: Value) -> None:
        matlab = self.workspace.matlab
        option = matlab.attempt(_as_option, value)
        if name == "periods":
            self._set_periods(option)
        elif name == "steadystate.nocheck" and not isinstance(option, Unknown):
            self._state.check_steady_state = not option
        problem = option.explain(f"options_.{name}") if isinstance(option, Unknown) else None
        self._record(
            Instruction(matlab.position, "options_", {} if problem else {name.lower(): option}, problem=problem)
        )

    def _record(self, instruction: Instruction) -> None:
        state, problem, entries = self._state, instruction.problem or self._problem, tuple[Entry, ...]()
        if len(self._steps) == limits.COMMANDS and instruction.name != "matlab":
            raise error_at(instruction.position, f"The file runs more than {limits.COMMANDS:,} commands, the limit.")
        if doubt := self.workspace.matlab.doubt:
            problem = problem or doubt.explain(
                f"Whether the {instruction.name} of line {instruction.position.line} runs"
            )
        try:
            entries = tuple(entry for row in instruction.rows for entry in self._entries(row))
        except DSGEError as error:
            problem = problem or str(error)
        if instruction.name == "homotopy_setup":
            if problem and not self._first:
                raise ModelSyntaxError(problem)
            self._homotopy = entries
        arguments = instruction.options, instruction.variables, entries, problem, frozenset(state.assigned)
        command = Command(instruction.name, instruction.position, state.model, *arguments)
        self._steps.append(_Step(command, state.copy(), self.workspace.take_notes(instruction.name in COMPUTING)))
        state.assigned = set()
        if instruction.name in COMPUTING and not self._first:
            self._first = self._steps[-1]

    def _entries(self, row: Row) -> Iterator[Entry]:
        columns: dict[str, Mapping[range, float]] = {}
        for label in row.values:
            found = by_period(self.workspace, row, label)
            if isinstance(found, Unknown):
                raise ModelSyntaxError(found.explain(f"The {label} of '{row.names[0]}'"))
            columns[label] = dict(found)
        for periods in max(columns.values(), key=len, default=[row.periods]):
            given = {label: column.get(periods, column.get(row.periods, 0.0)) for label, column in columns.items()}
            yield Entry(row.position, row.names, given, periods)


def _finished(step: _Step) -> Command:
    notes = list(step.notes)
    try:
        specification = step.state.snapshot(notes if step.command.computes else [])
    except DSGEError as error:
        unset = dict.fromkeys(step.state.parameters, math.nan)
        specification = replace(step.state.model, parameter_values=unset)
        return replace(step.command, specification=specification, problem=step.command.problem or str(error))
    return replace(step.command, specification=specification, warnings=tuple(notes))


def _instructions(program: Sequence[Statement]) -> Iterator[Instruction]:
    for statement in program:
        if isinstance(statement, Instruction):
            yield statement
        elif isinstance(statement, Control):
            yield from _instructions([*statement.body, *statement.branches])


def _as_option(value: Value) -> Option:
    if isinstance(values.known(value), str | bool):
        return value
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    items = value if isinstance(value, tuple) else values.matrix(value).ravel("F").tolist()
    return tuple(_as_option(item if isinstance(item, str) else values.real(item)) for item in items)
