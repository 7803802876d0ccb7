"""The grammar of macro expressions, and their evaluation."""

import re
from collections import ChainMap
from collections.abc import Iterator, MutableMapping
from functools import cache, lru_cache
from typing import Any, TypeAlias

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language import limits
from pymc_dsge.language import macro_values as values
from pymc_dsge.language.macro_values import MacroError, Value

Scope: TypeAlias = MutableMapping[str, Value]
Node: TypeAlias = Any  # A lark tree. Lark is imported only for a file that has macros.

_GRAMMAR = r"""
start: either ["when" either]
?either: both | either "||" both
?both: equal | both "&&" equal
!?equal: order | equal ("==" | "!=") order -> binary
!?order: member | order ("<" | ">" | "<=" | ">=") member -> binary
!?member: span | span "in" span -> binary
?span: union | union ":" union | union ":" union ":" union
!?union: meet | union "|" meet -> binary
!?meet: sum | meet "&" sum -> binary
!?sum: product | sum ("+" | "-") product -> binary
!?product: unary | product ("*" | "/") unary -> binary
!?unary: power | ("-" | "+" | "!" | CAST) unary -> prefix
!?power: atom | atom "^" unary -> binary
?atom: NUMBER -> number
    | STRING -> string
    | NAME -> name
    | NAME "(" items ")" -> call
    | atom "[" items "]" -> index
    | "(" either ")"
    | "(" either "," items ")" -> tuple
    | "[" items "]" -> array
    | "[" either "when" either "]" -> filter
    | "[" either "for" either ["when" either] "]" -> mapping
items: (either ("," either)*)?
CAST.2: /\(\s*(bool|real|string|tuple|array)\s*\)/
NAME: /[A-Za-z_][A-Za-z0-9_]*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?/
STRING: /"[^"]*"/
%ignore /\s+|\/\/.*/
"""
_CONSTANTS: dict[str, Value] = {"true": True, "false": False, "inf": float("inf"), "nan": float("nan")}
_INTEGER = re.compile(r"[0-9]{1,15}")


@cache
def _parser() -> Any:
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


@lru_cache(maxsize=1024)
def parse(text: str) -> tuple[Node, Node | None]:
    """An expression, and the condition after ``when`` if there is one."""
    from lark import UnexpectedInput

    try:
        expression, condition = _parser().parse(text).children
    except UnexpectedInput as error:
        rest = text[error.pos_in_stream or 0 :].strip()
        hint = " Macro strings take double quotes." if rest.startswith("'") else ""
        raise MacroError(f"The macro expression '{text.strip()[:80]}' cannot be read at '{rest[:20]}'.{hint}") from None
    return expression, condition


class MacroEvaluator:
    """Macro variables and functions, with a budget of steps that ends runaway loops."""

    def __init__(self, flat_ranges: bool) -> None:
        self._flat_ranges, self.met_bracketed_range = flat_ranges, False
        self.variables: Scope = {}
        self.functions: dict[str, tuple[list[str], Node]] = {}
        self._steps = 0

    def spend(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > limits.MACRO_STEPS:
            raise MacroError(f"Macro expansion takes more than {limits.MACRO_STEPS:,} steps, which is the limit.")

    def value_of(self, text: str) -> Value:
        text = text.strip()
        if text in self.variables:
            return self.variables[text]
        if _INTEGER.fullmatch(text):
            return float(text)
        expression, condition = parse(text)
        if condition is not None:
            raise MacroError("'when' belongs in a loop or a comprehension.")
        return self.evaluate(expression, self.variables)

    def iterate(self, header: Node, condition: Node | None, scope: Scope) -> Iterator[Value]:
        """For ``i in array`` or ``(i, j) in array``: bind the names to each element that meets the condition."""
        if header.data != "binary" or header.children[1] != "in":
            raise MacroError("A loop is written 'name in array'.")
        pattern, _, source = header.children
        targets = [pattern.children[0], *pattern.children[1].children] if pattern.data == "tuple" else [pattern]
        array = self.evaluate(source, scope)
        if any(target.data != "name" for target in targets) or not isinstance(array, list):
            raise MacroError(f"A loop is written 'name in array', but this runs over the {values.describe(array)}.")
        names = [str(target.children[0]) for target in targets]
        for item in array:
            self.spend()
            parts = item if pattern.data == "tuple" else (item,)
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise MacroError(f"The {values.describe(item)} is not a tuple of {len(names)}.")
            scope.update(zip(names, parts, strict=True))
            if condition is None or values.truth(self.evaluate(condition, scope)):
                yield item

    def evaluate(self, node: Node, scope: Scope) -> Value:
        self.spend()
        try:
            value = self._evaluate(node.data, node.children, scope)
        except (ArithmeticError, ValueError, TypeError) as error:
            raise MacroError(f"This macro expression has no value: {error}.") from None
        if node.data != "name" and not isinstance(value, float | bool):
            values.check_size(count := values.size(value))
            self.spend(count // 10)
        return value

    def _evaluate(self, kind: str, parts: list[Node], scope: Scope) -> Value:
        match kind:
            case "number":
                return float(parts[0].lower().replace("d", "e"))
            case "string":
                return str(parts[0][1:-1])
            case "name":
                return self._look_up(str(parts[0]), scope)
            case "binary":
                return values.binary(self.evaluate(parts[0], scope), str(parts[1]), self.evaluate(parts[2], scope))
            case "either" | "both":
                return (any if kind == "either" else all)(values.truth(self.evaluate(part, scope)) for part in parts)
            case "prefix":
                return self._prefix(str(parts[0]), self.evaluate(parts[1], scope))
            case "span":
                first, *step, last = (self.evaluate(part, scope) for part in parts)
                return values.span(first, step[0] if step else 1.0, last)  # type: ignore[arg-type]
            case "call":
                return self._call(str(parts[0]), parts[1].children, scope)
            case "index":
                return values.index(self.evaluate(parts[0], scope), self._all(parts[1].children, scope))
            case "tuple":
                return tuple(self._all([parts[0], *parts[1].children], scope))
            case "array":
                items, is_range = self._all(parts[0].children, scope), [x.data for x in parts[0].children] == ["span"]
                self.met_bracketed_range |= is_range
                return items[0] if is_range and self._flat_ranges else items
            case "filter":
                return list(self.iterate(parts[0], parts[1], scope))
        return self._all((parts[0] for _ in self.iterate(parts[1], parts[2], scope)), scope)

    def _all(self, nodes: Any, scope: Scope) -> list[Value]:
        found, count = [], 0
        for node in nodes:
            found.append(self.evaluate(node, scope))
            values.check_size(count := count + values.size(found[-1]))
        return found

    def _look_up(self, name: str, scope: Scope) -> Value:
        if name in scope:
            return scope[name]
        if name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        remedy = did_you_mean(name, scope) or f" Add '@#define {name} = ...', or pass defines={{'{name}': ...}}."
        raise MacroError(f"The macro variable '{name}' is not defined.{remedy}")

    def _prefix(self, symbol: str, value: Value) -> Value:
        if symbol == "!":
            return not values.truth(value)
        if symbol in ("+", "-"):
            return values.binary(0.0, symbol, value)
        return values.cast(symbol[1:-1].strip(), value)

    def _call(self, name: str, nodes: list[Node], scope: Scope) -> Value:
        if name == "defined" and len(nodes) == 1 and nodes[0].data == "name":
            return nodes[0].children[0] in scope or nodes[0].children[0] in self.functions
        arguments = self._all(nodes, scope)
        if name in self.functions:
            names, body = self.functions[name]
            if len(names) != len(arguments):
                raise MacroError(f"The macro function '{name}' takes {len(names)} argument(s).")
            return self.evaluate(body, ChainMap(dict(zip(names, arguments, strict=True)), self.variables))
        if name not in values.FUNCTIONS:
            suggestion = did_you_mean(name, [*self.functions, *values.FUNCTIONS])
            raise MacroError(f"The macro function '{name}' is not defined.{suggestion}")
        return values.from_python(values.FUNCTIONS[name](*arguments))
