import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pymc_dsge as dsge
from pymc_dsge.language import limits, parse_expression
from pymc_dsge.language.syntax import Apply, Number, Symbol
from tests.language.samples import parameters, specification

MODEL = specification()


def tree(text):
    return parse_expression(text, MODEL)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-a^b", "-(a^b)"),
        ("a^-b*y", "(a^(-b))*y"),
        ("a^-b^y", "a^(-(b^y))"),
        ("a/b/y", "(a/b)/y"),
        ("a/b*y", "(a/b)*y"),
        ("a - -b", "a + (-(-b))"),
        ("a < b == y + 1", "(a < b) == (y + 1)"),
        ("1d-3 + .5E+1 + 2.", "0.001 + 5 + 2"),
        ("y(0) + y(1) + y( - 2 )", "y + y(+1) + y(-2)"),
        ("LN(y) + Exp(y)", "log(y) + exp(y)"),
        ("normcdf(y)*normpdf(y)", "normcdf(y, 0, 1)*normpdf(y, 0, 1)"),
        ("logncdf(y, a, b)", "normcdf(log(y), a, b)"),
        ("a /* one */ + // two\n b % three", "a + b"),
    ],
)
def test_precedence_and_spellings_are_dynares(text, meaning):
    assert tree(text) == tree(meaning)


def test_trees():
    a, y = Symbol("a"), Symbol("y", -1)
    assert tree("a - y(-1) + 2") == Apply("+", (a, Apply("-", (y,)), Number(2)))
    assert tree("EXPECTATION(-2)(y(-1))") == Apply("expectation", (Number(-2), y))
    assert tree("STEADY_STATE(a)") == Apply("steady_state", (a,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a^b^y", "ambiguous"),
        ("a**2", "Write a power with '\\^'"),
        ("a(1 - y)", "Is a '\\*' missing"),
        ("2 a", "operator missing"),
        ("a + y)", "never opened"),
        ("(a + y", "Expected '\\)'"),
        ("rhoo*y", "Did you mean 'rho'"),
        ("yy(-1)", "'yy' is not declared. Did you mean 'y'"),
        ("sqtr(y)", "Did you mean 'sqrt'"),
        ("max(y)", "takes 2 argument"),
        ("a − y", "only ASCII"),
        ("y(-99999)", "limit of 10,000"),
        ("y; c", "Nothing may follow"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(dsge.ModelSyntaxError, match=message):
        tree(text)


def _combined(parts):
    pairs = st.tuples(parts, st.sampled_from(["+", "-", "*", "/"]), parts).map(" ".join)
    return pairs | parts.map("({})".format) | parts.map("-{}".format) | parts.map("abs({})^-0.5".format)


@given(st.recursive(st.floats(0.5, 9).map(repr), _combined, max_leaves=12))
def test_arithmetic_agrees_with_python_in_equations_assignments_and_matlab(text):
    try:
        expected = eval(text.replace("^", "**"))
    except ZeroDivisionError:
        return
    values = parameters(f"a = {text};\nx = {text};\nb = x;")
    steady = dsge.Model("y", f"y = {text}").solve().steady_state.item()
    assert [values["a"], values["b"], steady] == pytest.approx([expected] * 3, rel=1e-9, abs=1e-9)


def test_a_sum_of_5000_terms_solves():
    terms = " + ".join(f"{i}e-8*y(-1)" for i in range(1, 5001))
    solution = dsge.parse(f"var y; varexo e; model; y = 1 + {terms} + e; end;").solve()
    assert solution.steady_state.item() == pytest.approx(1 / (1 - 5000 * 5001 / 2e8))


def test_nesting_solves_up_to_its_limit_and_is_refused_past_it():
    def nested(depth):
        return f"var y; varexo e; model; y = {'1 + 0.5*(' * depth}e{')' * depth}; end;"

    depth = limits.EXPRESSION_NESTING - 1
    assert dsge.parse(nested(depth)).solve().steady_state.item() == pytest.approx(2 - math.ldexp(2, -depth))
    with pytest.raises(dsge.ModelSyntaxError, match="nested more than 120"):
        dsge.parse(nested(5000))
