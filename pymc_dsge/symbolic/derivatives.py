"""Symbolic derivatives. One reverse sweep per expression gives its whole sparse gradient in linear time."""

import math
from collections.abc import Collection, Sequence

from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.graph import ONE, ZERO, Graph, Kind, Leaf


def _unary_slope(graph: Graph, node: int) -> int:
    f, x, operation = graph.apply, graph.left[node], graph.operation[node]
    match operation:
        case op.EXP:
            return node
        case op.LOG:
            return f(op.DIV, ONE, x)
        case op.SQRT:
            return f(op.DIV, graph.constant(0.5), node)
        case op.CBRT:
            return f(op.DIV, graph.constant(1 / 3), f(op.MUL, node, node))
        case op.ABS:
            return f(op.SIGN, x)
        case op.SIN | op.SINH | op.COSH:
            return f({op.SIN: op.COS, op.SINH: op.COSH, op.COSH: op.SINH}[operation], x)
        case op.COS:
            return f(op.NEG, f(op.SIN, x))
        case op.TAN | op.TANH:
            return f(op.ADD if operation == op.TAN else op.SUB, ONE, f(op.MUL, node, node))
        case op.ATAN | op.ATANH:
            return f(op.DIV, ONE, f(op.ADD if operation == op.ATAN else op.SUB, ONE, f(op.MUL, x, x)))
        case op.ASIN | op.ACOS:
            sign = graph.constant(1 if operation == op.ASIN else -1)
            return f(op.DIV, sign, f(op.SQRT, f(op.SUB, ONE, f(op.MUL, x, x))))
        case op.ASINH | op.ACOSH:
            return f(op.DIV, ONE, f(op.SQRT, f(op.ADD if operation == op.ASINH else op.SUB, f(op.MUL, x, x), ONE)))
        case op.ERF | op.ERFC:
            height = graph.constant((2 if operation == op.ERF else -2) / math.sqrt(math.pi))
            return f(op.MUL, height, f(op.EXP, f(op.NEG, f(op.MUL, x, x))))
    return ZERO


def _pull_back(graph: Graph, node: int, weight: int, second: bool) -> int:
    """`weight` times the derivative of `node` in its first or second argument."""
    f, a, b, operation = graph.apply, graph.left[node], graph.right[node], graph.operation[node]
    match operation:
        case op.ADD:
            return weight
        case op.SUB:
            return f(op.NEG, weight) if second else weight
        case op.NEG:
            return f(op.NEG, weight)
        case op.MUL:
            return f(op.MUL, weight, a if second else b)
        case op.DIV:
            return f(op.NEG, f(op.MUL, f(op.DIV, weight, b), node)) if second else f(op.DIV, weight, b)
        case op.POW if second:
            return f(op.MUL, weight, f(op.MUL, node, f(op.LOG, a)))
        case op.POW:
            lowered = f(op.SUB, b, ONE)
            if b not in graph.constants:  # At a = b = 0 the slope must be 0, not 0 · ∞.
                lowered = f(op.ADD, lowered, f(op.MUL, f(op.EQUAL, a, ZERO), f(op.EQUAL, b, ZERO)))
            return f(op.MUL, weight, f(op.MUL, b, f(op.POW, a, lowered)))
        case op.MAX | op.MIN:
            # At a tie the second argument counts, as in Dynare.
            first_wins = f(op.LESS, b, a) if operation == op.MAX else f(op.LESS, a, b)
            return f(op.MUL, weight, f(op.SUB, ONE, first_wins) if second else first_wins)
    return f(op.MUL, weight, _unary_slope(graph, node))


def gradients(graph: Graph, roots: Sequence[int], kinds: Collection[Kind]) -> list[dict[Leaf, int]]:
    """For each root, its derivatives in the leaves of these kinds, without those that are identically zero."""
    active: set[int] = set()
    for node in graph.ancestors(roots):
        leaf = graph.leaves.get(node)
        if (leaf and leaf.kind in kinds) or graph.left[node] in active or graph.right[node] in active:
            active.add(node)
    return [_gradient(graph, root, active) for root in roots]


def _gradient(graph: Graph, root: int, active: set[int]) -> dict[Leaf, int]:
    weights, gradient = {root: ONE}, {}
    for node in reversed(graph.ancestors([root])):
        weight = weights.get(node, ZERO)
        if weight == ZERO or node not in active:
            continue
        if node in graph.leaves:
            gradient[graph.leaves[node]] = weight
            continue
        arguments = (graph.left[node], graph.right[node]) if graph.operation[node] < op.NEG else (graph.left[node],)
        for place, argument in enumerate(arguments):
            if argument in active:
                share = _pull_back(graph, node, weight, second=place == 1)
                weights[argument] = graph.apply(op.ADD, weights.get(argument, ZERO), share)
    return gradient
