import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pymc_dsge.kernels.tape import evaluate, evaluate_adjoint
from pymc_dsge.language.syntax import ARITY, Apply, Number, Symbol
from pymc_dsge.symbolic.derivatives import gradients
from pymc_dsge.symbolic.graph import ZERO, Graph, Kind, Leaf
from pymc_dsge.symbolic.lowering import Lowering
from pymc_dsge.symbolic.tape import record
from tests.oracles import central_differences

ORACLES = {
    "+": lambda a, b: a + b,
    "*": lambda a, b: a * b,
    "-": lambda a: -a,
    "/": lambda a, b: a / b,
    "^": pow,
    "<": lambda a, b: a < b,
    ">": lambda a, b: a > b,
    "<=": lambda a, b: a <= b,
    ">=": lambda a, b: a >= b,
    "==": lambda a, b: a == b,
    "!=": lambda a, b: a != b,
    "abs": abs,
    "max": max,
    "min": min,
    "sign": np.sign,
    "normcdf": stats.norm.cdf,
    "normpdf": stats.norm.pdf,
}
FUNCTIONS = [name for name in ARITY if name not in ("steady_state", "diff", "expectation")]
NOTHING = np.empty(0)


def tapes(expression):
    """Of the value and of the symbolic gradient, in the inputs x0, x1 and x2."""
    graph = Graph()
    root = Lowering(graph, lambda symbol: graph.leaf(Kind.VARIABLE, int(symbol.name[1])))(expression)
    (slopes,) = gradients(graph, [root], [Kind.VARIABLE])
    nodes = [slopes.get(Leaf(Kind.VARIABLE, number), ZERO) for number in range(3)]
    return (record(graph, roots, lambda leaf: leaf.number, 3) for roots in ([root], nodes))


def check_gradients(expression, point):
    value, gradient = tapes(expression)
    expected = central_differences(lambda x: evaluate(value, x, NOTHING)[0][0], point)
    backwards = evaluate_adjoint(value, point, NOTHING, np.zeros(1), np.ones(1))[0]
    np.testing.assert_allclose(evaluate(gradient, point, NOTHING)[0], expected, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(backwards, expected, rtol=1e-5, atol=1e-7)
    return evaluate(value, point, NOTHING)[0][0]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("first", [0.4, 0.9])
def test_every_function_has_its_value_and_both_derivatives(function, first):
    count, point = ARITY[function] or 2, np.array([first + (function == "acosh"), 0.7, 1.3])
    value = check_gradients(Apply(function, tuple(Symbol(f"x{k}") for k in range(count))), point)
    assert value == pytest.approx(float((ORACLES.get(function) or getattr(math, function))(*point[:count])), rel=1e-13)


trees = st.recursive(
    st.sampled_from([Symbol("x0"), Symbol("x1"), Symbol("x2"), Number(0.0), Number(1.0), Number(-0.5)]),
    lambda parts: (
        st.builds(Apply, st.sampled_from(["-", "sin", "tanh"]), st.tuples(parts))
        | st.builds(Apply, st.sampled_from(["+", "*"]), st.tuples(parts, parts, parts))
    ),
    max_leaves=15,
)


def by_python(node, point):
    if isinstance(node, Apply):
        parts = [by_python(argument, point) for argument in node.arguments]
        combine = {"+": sum, "*": math.prod, "-": lambda p: -p[0]}.get(node.function)
        return combine(parts) if combine else getattr(math, node.function)(*parts)
    return node.value if isinstance(node, Number) else point[int(node.name[1])]


@given(trees)
def test_simplification_keeps_values_and_gradients(expression):
    point = np.array([0.3, -0.8, 1.1])
    assert check_gradients(expression, point) == pytest.approx(by_python(expression, point), abs=1e-12)


@pytest.mark.parametrize(("exponent", "slope"), [(0.0, 0.0), (1.0, 1.0), (2.0, 0.0)])
def test_a_whole_power_has_a_slope_at_zero(exponent, slope):
    _, gradient = tapes(Apply("^", (Symbol("x0"), Symbol("x1"))))
    assert evaluate(gradient, np.array([0.0, exponent, 0.0]), NOTHING)[0][0] == slope


def test_the_slope_of_a_power_moves_with_an_exponent_of_zero():
    _, gradient = tapes(Apply("^", (Symbol("x0"), Symbol("x1"))))
    second = evaluate_adjoint(gradient, np.array([4.0, 0.0, 0.0]), NOTHING, np.zeros(3), np.eye(3)[0])[0]
    np.testing.assert_allclose(second, [0, 1 / 4, 0])
