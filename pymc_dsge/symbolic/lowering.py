"""From the syntax tree to the graph."""

import math
from collections.abc import Callable
from functools import reduce

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language.syntax import Apply, Expression, Number, Symbol
from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.graph import ONE, ZERO, Graph, Kind

FUNCTIONS = ["exp", "log", "sqrt", "cbrt", "abs", "sign", "erf", "erfc", "max", "min", "sin", "cos", "tan"]
FUNCTIONS += ["asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"]
DIRECT = {name: getattr(op, name.upper()) for name in FUNCTIONS}
DIRECT |= {"-": op.NEG, "/": op.DIV, "^": op.POW, "<": op.LESS, "<=": op.LESS_EQUAL, "==": op.EQUAL}


class Lowering:
    """Turns expressions into nodes, as they read in a steady state. `resolve` gives the node of a name."""

    def __init__(self, graph: Graph, resolve: Callable[[Symbol], int]) -> None:
        self.graph, self.resolve = graph, resolve

    def __call__(self, expression: Expression) -> int:
        if isinstance(expression, Number):
            return self.graph.constant(expression.value)
        if isinstance(expression, Symbol):
            return self.resolve(expression)
        if expression.function == "+":
            return self._sum(expression.arguments)
        return self.call(expression.function, [self(argument) for argument in expression.arguments])

    def _sum(self, terms: tuple[Expression, ...]) -> int:
        before, total, last = ZERO, ZERO, ZERO
        for term in terms:
            negated = isinstance(term, Apply) and term.function == "-"
            node = self(term.arguments[0] if isinstance(term, Apply) and negated else term)
            if negated and (ratio := self._log_deviation(last, node)) is not None:
                total, node, negated = before, ratio, False
            before, last = total, ZERO if negated else node
            total = self.graph.apply(op.SUB if negated else op.ADD, total, node)
        return total

    def _log_deviation(self, first: int, second: int) -> int | None:
        """log(x) − log(x̄) as log(x/x̄), if they have that form and x̄ is constant over time.

        It then has a value where both are negative, as it has in Dynare, whose complex logarithms cancel.
        """
        graph = self.graph
        if not graph.operation[first] == graph.operation[second] == op.LOG:
            return None
        if any(leaf.kind not in (Kind.PARAMETER, Kind.STEADY) for leaf in graph.leaves_of([second])):
            return None
        return graph.apply(op.LOG, graph.apply(op.DIV, graph.left[first], graph.left[second]))

    def call(self, function: str, arguments: list[int]) -> int:
        f, constant = self.graph.apply, self.graph.constant
        if function in DIRECT:
            return f(DIRECT[function], *arguments)
        match function:
            case "*":
                return reduce(lambda a, b: f(op.MUL, a, b), arguments)
            case ">" | ">=":
                return f(op.LESS if function == ">" else op.LESS_EQUAL, *reversed(arguments))
            case "!=":
                return f(op.SUB, ONE, f(op.EQUAL, *arguments))
            case "log10":
                return f(op.DIV, f(op.LOG, arguments[0]), constant(math.log(10)))
            case "normcdf" | "normpdf":
                return self._normal(function, *arguments)
            case "diff":
                return f(op.SUB, arguments[0], self.graph.shift(arguments[0], -1))
            case "steady_state":
                return self.steady_state(arguments[0])
            case "expectation":
                return self.expectation(int(self.graph.constants[arguments[0]]), arguments[1])
        raise ModelSyntaxError(f"The function '{function}' is not supported. Write it out with built-in functions.")

    def _normal(self, function: str, x: int, mean: int, stdev: int) -> int:
        f, constant = self.graph.apply, self.graph.constant
        score = f(op.DIV, f(op.SUB, x, mean), stdev)
        if function == "normcdf":
            return f(op.MUL, constant(0.5), f(op.ERFC, f(op.MUL, constant(-math.sqrt(0.5)), score)))
        bell = f(op.EXP, f(op.MUL, constant(-0.5), f(op.MUL, score, score)))
        return f(op.DIV, bell, f(op.MUL, constant(math.sqrt(2 * math.pi)), stdev))

    def steady_state(self, node: int) -> int:
        return node

    def expectation(self, date: int, node: int) -> int:
        return node
