"""Values of MATLAB expressions, and assignment to their parts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from math import prod

import numpy as np

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language import limits
from pymc_dsge.language.matlab import values
from pymc_dsge.language.matlab.functions import BINARY, FUNCTIONS, UNARY, span
from pymc_dsge.language.matlab.parser import ACCESS
from pymc_dsge.language.matlab.values import ALL, EMPTY, Linked, UnevaluableError, Unknown, Value, known
from pymc_dsge.language.syntax import Apply, Expression, Number, Position, Symbol, symbols

# What NumPy and the function table raise for arguments that MATLAB would reject, or treat in a way not copied here.
_FAULTS = (ArithmeticError, IndexError, TypeError, ValueError, RecursionError)


class Evaluator:
    """A workspace. `position` is the line being run, and `skipped` the last code that may have defined variables."""

    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self.functions: dict[str, Callable[..., Value]] = dict(FUNCTIONS)
        self.position = Position("", 0)
        self.skipped: Unknown | None = None
        self._outer: Callable[[str], Value] | None = None
        self._ends: list[int] = []
        self.steps = 0

    def attempt(self, compute: Callable[..., Value], *arguments: object) -> Value:
        """The result, or an `Unknown` that says why there is none."""
        try:
            with np.errstate(all="ignore"):
                result = compute(*arguments)
        except UnevaluableError as error:
            result = error.unknown
        except _FAULTS as error:
            result = Unknown(f"it cannot be evaluated ({error})")
        unplaced = isinstance(result, Unknown) and result.position is None
        return replace(result, position=self.position) if unplaced else result

    def value_of(self, node: Expression, outer: Callable[[str], Value] | None = None) -> Value:
        """`outer` gives the names that hide the workspace's, and None for any other."""
        before, self._outer = self._outer, outer
        try:
            return self.attempt(self.evaluate, node)
        finally:
            self._outer = before

    def evaluate(self, node: Expression) -> Value:
        if isinstance(node, Number):
            return node.value
        value = self._computed(node)
        if isinstance(value, np.ndarray | str | tuple):
            # Work on large arrays counts towards the limit on steps.
            size = prod(values.shape(value))
            self.steps += size // 500
            values.check_size(size if isinstance(value, str) else 0)
        return value

    def _computed(self, node: Symbol | Apply) -> Value:
        if isinstance(node, Symbol) or node.function in ACCESS:
            return known(values.detached(self._reference(node)))
        function, parts = node.function, node.arguments
        if function in UNARY and len(parts) == 1:
            return UNARY[function](self.evaluate(parts[0]))
        if function in BINARY:
            return reduce(BINARY[function], [self.evaluate(part) for part in parts])
        if function in ("&&", "||"):
            return (all if function == "&&" else any)(values.truth(self.evaluate(part)) for part in parts)
        if function == "text":
            return parts[0].name  # type: ignore[union-attr]
        if function == "all":
            return ALL
        if function == "handle":
            return self.handle(parts[0].name)  # type: ignore[union-attr]
        if function == "lambda":
            return self._closure(parts[:-1], parts[-1])
        items = [self.evaluate(part) for part in parts]
        if function == "cells" and min(len(items), max(map(len, items), default=0)) > 1:
            raise UnevaluableError("cell arrays are evaluated in one dimension only")
        if function == "cells":
            return tuple(item for row in items for item in row)
        return items if function == "row" else span(*items) if function == ":" else values.concatenate(items)

    def handle(self, name: str) -> Callable[..., Value]:
        def apply(*arguments: Value) -> Value:
            inputs = [Symbol(f"#{number}") for number in range(len(arguments))]
            return self._closure(inputs, Apply("()", (Symbol(name), *inputs)), {})(*arguments)

        return apply

    def _closure(
        self, inputs: Sequence[Expression], body: Expression, scope: dict[str, Value] | None = None
    ) -> Callable[..., Value]:
        """An anonymous function keeps the values that variables had when it was made."""
        names = [symbol.name for item in inputs for symbol in symbols(item)]
        scope = self.variables if scope is None else scope
        kept = {s.name: values.detached(scope[s.name]) for s in symbols(body) if s.name in scope}

        def apply(*arguments: Value) -> Value:
            self.steps += 1
            if self.steps > limits.MATLAB_STEPS:
                raise UnevaluableError(f"MATLAB code runs past the limit of {limits.MATLAB_STEPS:,} steps")
            saved = self.variables, self._outer
            self.variables, self._outer = kept | dict(zip(names, arguments, strict=True)), None
            try:
                return self.evaluate(body)
            finally:
                self.variables, self._outer = saved

        return apply

    def _variable(self, name: str) -> Value:
        if name == "end" and self._ends:
            return float(self._ends[-1])
        value = self._outer(name) if self._outer else None
        return self.variables.get(name) if value is None else value

    def _reference(self, node: Expression) -> Value:
        if isinstance(node, Symbol):
            value = self._variable(node.name)
            return self.call(node.name, None)[0] if value is None else known(value)
        if not isinstance(node, Apply) or node.function not in ACCESS:
            return self.evaluate(node)
        base, *parts = node.arguments
        if node.function == "()" and isinstance(base, Symbol) and self._variable(base.name) is None:
            return self.call(base.name, parts)[0]
        container = self._reference(base)
        if node.function == ".":
            name = values.text(self.evaluate(parts[0]))
            if not isinstance(container, dict) or name not in container:
                raise UnevaluableError(f"the field '{name}' is only known inside MATLAB")
            return known(container[name])
        if callable(container):
            return container(*[self.evaluate(part) for part in parts])
        subscripts = self.subscripts(parts, container)
        if node.function == "()":
            return values.index(container, subscripts)
        (item,) = values.index(tuple(container), subscripts[:1] if subscripts[1:] in ([1.0], [ALL]) else subscripts)
        return known(item)

    def subscripts(self, parts: Sequence[Expression], container: Value) -> list[Value]:
        size, found = values.shape(container), []
        for axis, part in enumerate(parts):
            self._ends.append(prod(size) if len(parts) == 1 else size[axis])
            try:
                found.append(self.evaluate(part))
            finally:
                self._ends.pop()
        return found

    def call(self, name: str, arguments: Sequence[Expression] | None, outputs: int = 1) -> list[Value]:
        """The results of a function. `arguments` is None for a bare name."""
        # Dynare's own functions ignore letter case.
        function = self.functions.get(name) or (self.functions.get(name.lower()) if self._outer else None)
        if function is None:
            raise UnevaluableError(self.undefined(name, arguments is not None))
        result = function(*[self.evaluate(argument) for argument in arguments or ()])
        if outputs == 1:
            return [result]
        if name == "size" and outputs == 2:
            return values.matrix(result).ravel().tolist()
        if name in ("fzero", "fsolve") and outputs <= 3:
            return [result, Unknown(f"{name}'s residuals are not evaluated", self.position), 1.0][:outputs]
        raise UnevaluableError(f"{name} is evaluated with one output only")

    def undefined(self, name: str, called: bool) -> Unknown:
        if self.skipped:
            return replace(self.skipped, cause=f"'{name}' may come from there, but {self.skipped.cause}")
        if called:
            return Unknown(f"it calls the MATLAB function '{name}', which cannot be run here")
        suggestion = did_you_mean(name, self.variables)
        return Unknown(f"'{name}' has no value at that point.{suggestion}".rstrip("."), mistake=bool(suggestion))

    def assign(self, target: Expression, value: Value) -> None:
        steps: list[Apply] = []
        while isinstance(target, Apply):
            steps.insert(0, target)
            target = target.arguments[0]
        assert isinstance(target, Symbol)
        old = self.variables.get(target.name, self.skipped if steps else None)
        self.variables[target.name] = self._stored(old, steps, value)

    def _stored(self, old: Value, steps: list[Apply], value: Value) -> Value:
        """What `old` becomes. Where the place of a change is unknown, all that it could touch becomes unknown."""
        if not steps:
            return _replaced(old, value)
        new = self.attempt(self._changed, old, steps, value)
        return _replaced(old, new) if isinstance(new, Unknown) else new

    def _changed(self, old: Value, steps: list[Apply], value: Value) -> Value:
        step, parts = steps[0].function, steps[0].arguments[1:]
        if step == ".":
            name, fields = values.text(self.evaluate(parts[0])), old if isinstance(old, dict) else {}
            missing = old if isinstance(old, Unknown) else None
            return {**fields, name: self._stored(fields.get(name, missing), steps[1:], value)}
        if step == "{}" and len(parts) == 1:
            items = list(old) if isinstance(known(old), tuple) else []
            place = int(values.real(self.subscripts(parts, tuple(items))[0]))
            values.check_size(place)
            items += [EMPTY] * (place - len(items))
            items[place - 1] = self._stored(items[place - 1], steps[1:], value)
            return tuple(items)
        if len(steps) > 1 or step == "{}" or len(parts) > 2:
            raise UnevaluableError("this kind of assignment is not evaluated")
        old = EMPTY if old is None else known(old)
        if isinstance(old, Linked):
            old.scatter(values.index(old.places(), self.subscripts(parts, old)), value)
            return old
        return values.with_elements(old, self.subscripts(parts, old), value)


def _replaced(old: Value, value: Value) -> Value:
    """The new value; but what is linked to the model stays linked, and passes the value on."""
    if isinstance(old, Linked):
        old.scatter(old.places(), value)
        return old
    if not values.is_linked(old):
        return value
    fields = value if isinstance(value, dict) else {}
    missing = value if isinstance(value, Unknown) else Unknown("it replaces one of Dynare's structures")
    kept = {
        name: _replaced(part, fields.get(name, missing)) if values.is_linked(part) else part
        for name, part in old.items()
    }
    return {**fields, **kept}
