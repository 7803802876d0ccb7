"""Control flow. Where a condition is unknown every branch runs in doubt, so all that it assigns becomes unknown."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeAlias

from pymc_dsge.language import limits
from pymc_dsge.language.matlab import values
from pymc_dsge.language.matlab.evaluator import Evaluator
from pymc_dsge.language.matlab.functions import BINARY
from pymc_dsge.language.matlab.statements import Code, Control, Statement
from pymc_dsge.language.matlab.values import Unknown, Value

UNREADABLE = Unknown("it is MATLAB code that is not evaluated")


@dataclass(frozen=True)
class Jump:
    """A ``break``, ``continue`` or ``return``. With `doubt`, it may or may not have happened."""

    keyword: str
    doubt: Unknown | None = None


Run: TypeAlias = Generator[Statement, None, Jump | None]


class ControlFlow(Evaluator, ABC):
    def __init__(self) -> None:
        super().__init__()
        self.doubt: Unknown | None = None
        self.guarded = 0

    @abstractmethod
    def execute(self, code: Code) -> None: ...

    def run(self, statements: Sequence[Statement]) -> Run:
        """Run the MATLAB statements, and yield each of Dynare's when its turn comes."""
        before, pending = self.doubt, None
        for statement in statements:
            self.position = statement.position
            self.steps += 1
            if isinstance(statement, Code):
                self.execute(statement)
            elif not isinstance(statement, Control):
                yield statement
            elif jump := (yield from self._control(statement)):
                pending = pending or jump
                if not jump.doubt:
                    break
                self.doubt = self.doubt or jump.doubt
        self.doubt = before
        return pending

    def _control(self, control: Control) -> Run:
        match control.keyword:
            case "if":
                return (yield from self._choose([control, *control.branches], None))
            case "switch":
                return (yield from self._choose(control.branches, self._header(control)))
            case "for" | "while":
                return (yield from self._loop(control))
            case "try":
                return (yield from self._try(control))
        return None if control.keyword == "function" else Jump(control.keyword)

    def _header(self, control: Control) -> Value:
        self.position = control.position
        return replace(UNREADABLE, position=self.position) if control.value is None else self.value_of(control.value)

    def _in_doubt(self, statements: Sequence[Statement], doubt: Unknown) -> Run:
        before, self.doubt = self.doubt, self.doubt or replace(doubt, mistake=False)
        jump = yield from self.run(statements)
        self.doubt = before
        return jump and Jump(jump.keyword, doubt)

    def _choose(self, branches: Sequence[Control], subject: Value) -> Run:
        doubt, jump = None, None
        for branch in branches:
            holds = branch.keyword in ("else", "otherwise") or self.attempt(_holds, self._header(branch), subject)
            doubt = doubt or (holds if isinstance(holds, Unknown) else None)
            if holds and doubt:
                jump = (yield from self._in_doubt(branch.body, doubt)) or jump
            elif holds:
                return (yield from self.run(branch.body))
            if holds is True:
                break
        return jump

    def _try(self, control: Control) -> Run:
        """The ``catch`` part may run if anything in the ``try`` part could not be evaluated."""
        before, skipped = dict(self.variables), self.skipped
        self.guarded += 1
        jump = yield from self.run(control.body)
        self.guarded -= 1
        changed = [value for name, value in self.variables.items() if value is not before.get(name)]
        doubt = next((value for value in changed if isinstance(value, Unknown)), None)
        doubt = doubt or (self.skipped if self.skipped is not skipped else None)
        for branch in control.branches if doubt else ():
            yield from self._in_doubt(branch.body, doubt)  # type: ignore[arg-type]
        return jump

    def _loop(self, control: Control) -> Run:
        for item in self._rounds(control):
            self.steps += 1
            if self.steps > limits.MATLAB_STEPS:
                item = Unknown(f"MATLAB code runs past the limit of {limits.MATLAB_STEPS:,} steps", control.position)
            doubt = self.doubt or (item if isinstance(item, Unknown) else None)
            if not doubt:
                self.variables.update(dict.fromkeys(control.names, item))
                jump = yield from self.run(control.body)
                if jump is None or jump.keyword == "continue":
                    continue
                if not jump.doubt:
                    return jump if jump.keyword == "return" else None
                doubt = jump.doubt
            self.variables.update(dict.fromkeys(control.names, doubt))
            jump = yield from self._in_doubt(control.body, doubt)
            return jump if jump and jump.keyword == "return" else None
        return None

    def _rounds(self, control: Control) -> Iterator[Value]:
        """The loop variable's values, or the true values of the condition."""
        if control.keyword == "while":
            for _ in count():
                if (holds := self.attempt(_holds, self._header(control), None)) is False:
                    return
                yield holds
        array = self._header(control)
        if isinstance(array, tuple):
            yield from ((item,) for item in array)
        elif isinstance(array := self.attempt(values.matrix, array), Unknown):
            yield array
        else:
            yield from (values.simplify(column[:, None]) for column in array.T)


def _holds(value: Value, subject: Value) -> bool:
    """A condition, or whether a ``case`` matches the `subject` of its ``switch``."""
    if subject is None:
        return values.truth(value)
    if isinstance(value, tuple):
        return any(_holds(item, subject) for item in value)
    if isinstance(values.known(value), str) or isinstance(values.known(subject), str):
        return type(value) is type(subject) and value == subject
    return values.truth(BINARY["=="](value, subject))
