"""Which top-level assignments are formulas in other parameters. Dynare computes them once and then forgets them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pymc_dsge.language import limits
from pymc_dsge.language.expressions import FUNCTIONS, built_in
from pymc_dsge.language.syntax import ARITY, Apply, Assignment, Expression, Number, Position, Symbol

# Writing MATLAB's own variables out can double a formula at every step.
_LARGEST = 20_000


@dataclass(frozen=True)
class Formula:
    """An expression in parameters, with the values that they had."""

    expression: Expression
    inputs: Mapping[str, float] = field(default_factory=dict)
    size: int = 1
    depth: int = 1


def formula(node: Expression, meaning: Callable[[str], Formula | None]) -> Formula | None:
    """The expression in Dynare's own operators, or None if it needs more of MATLAB."""
    if isinstance(node, Number):
        return Formula(node)
    if isinstance(node, Symbol):
        return meaning(node.name)
    function, arguments = node.function.removeprefix("."), node.arguments
    if function == "()" and isinstance(arguments[0], Symbol) and arguments[0].name in FUNCTIONS:
        call = built_in(arguments[0].name, arguments[1:])
        return formula(call, meaning) if call else None
    if function not in ARITY or function in ("diff", "steady_state", "expectation"):
        return None
    parts, inputs = [], dict[str, float]()
    for argument in arguments:
        part = formula(argument, meaning)
        if part is None or any(inputs.setdefault(name, value) != value for name, value in part.inputs.items()):
            return None
        parts.append(part)
    size, depth = 1 + sum(part.size for part in parts), 1 + max(part.depth for part in parts)
    if size > _LARGEST or depth > limits.EXPRESSION_NESTING:
        return None
    return Formula(Apply(function, tuple(part.expression for part in parts)), inputs, size, depth)


class Definitions:
    def __init__(self) -> None:
        self._entries: dict[str, tuple[Assignment, Formula, float]] = {}
        self._used: set[str] = set()

    def copy(self) -> "Definitions":
        twin = Definitions()
        twin._entries, twin._used = dict(self._entries), set(self._used)
        return twin

    def record(self, name: str, value: object, found: Formula | None, position: Position) -> None:
        self._entries.pop(name, None)
        if found and found.inputs and isinstance(value, float) and not self._circular(name, found):
            self._entries[name] = Assignment(name, found.expression, position), found, value
            self._used.update(found.inputs)

    def _circular(self, name: str, found: Formula) -> bool:
        seen, pending = set(found.inputs), list(found.inputs) if name in self._used else []
        while pending:
            if entry := self._entries.get(pending.pop()):
                pending += entry[1].inputs.keys() - seen
                seen.update(entry[1].inputs)
        return name in seen

    def holding(self, values: Mapping[str, float]) -> dict[str, Assignment]:
        """Those that still give these values, in order of assignment."""
        return {
            name: assignment
            for name, (assignment, found, value) in self._entries.items()
            if values.get(name) == value and all(values[other] == then for other, then in found.inputs.items())
        }
