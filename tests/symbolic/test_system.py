"""Timing conventions, each against a closed form or the same model written out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pymc_dsge as dsge


def responses(text, variable="y"):
    return dsge.parse(text).solve().irf(10, size=1).sel(variable=variable).values[:, 0]


def with_ar1(equation, declarations=""):
    return f"var x y; varexo e; {declarations} model; x = 0.8*x(-1) + e; {equation}; end;"


def ar1(shift=0):
    """The response of x, `shift` periods later."""
    dates = np.arange(10) + shift
    return np.where(dates >= 0, 0.8 ** np.maximum(dates, 0), 0)


@given(st.integers(-5, 5), st.integers(-4, 4))
def test_any_lead_and_lag_on_variables_and_shocks(on_x, on_e):
    expected = 2 * ar1(on_x) + 3 * (np.arange(10) == -on_e)
    np.testing.assert_allclose(responses(with_ar1(f"y = exp(2*x({on_x}))*exp(3*e({on_e}))")), expected, atol=1e-12)


def test_a_nonlinear_far_lead_is_replaced_whole():
    system = dsge.parse(with_ar1("y = x*exp(x(+2))")).compiled.system
    assert system.size == 3
    assert system.origins[2] is None
    assert dsge.parse(with_ar1("y = x*x(+2)")).compiled.system.label(2) == "x(+1)"


def test_expectation_uses_only_what_was_known():
    np.testing.assert_allclose(
        responses(with_ar1("y = expectation(-2)(x(+1))")), ar1(1) * (np.arange(10) >= 2), atol=1e-12
    )


def test_diff_and_model_locals():
    np.testing.assert_allclose(responses(with_ar1("#twice = 2*x; y = diff(twice)")), 2 * (ar1() - ar1(-1)))


def test_steady_state_operator_is_a_constant():
    np.testing.assert_allclose(responses(with_ar1("y = steady_state(exp(x) + 1 + e)*x")), 2 * ar1())


def test_predetermined_variables_are_shifted():
    stock = responses(with_ar1("y(+1) = 0.5*y + x", "predetermined_variables y;"))
    np.testing.assert_allclose(stock, responses(with_ar1("y = 0.5*y(-1) + x")))


def test_static_equations_pin_down_a_unit_root():
    model = dsge.parse(with_ar1("[dynamic] y = y(-1) + x; [static] y = 7"))
    assert model.solve().steady_state.sel(variable="y") == pytest.approx(7)
    np.testing.assert_allclose(model.solve().irf(10, size=1).sel(variable="y")[:, 0], np.cumsum(ar1()))


def test_shocks_rest_at_their_initval_and_deterministic_ones_stay_there():
    model = dsge.parse(with_ar1("y = g(+1)*x", "varexo_det g;") + "initval; e = 1; g = 3; end;")
    assert model.shocks == ["e"]
    np.testing.assert_allclose(model.solve().steady_state, [5, 15])
    np.testing.assert_allclose(model.solve().impact[:, 0], [1, 3])


TRENDING = """
var g; trend_var(growth_factor=g) A; var(deflator=A) k; var(deflator=k) y; varexo e;
model; g = 1.02*exp(e); k = 0.9*k(-1) + 0.2*A(+1)^0.5*k(-2)^0.5; y = %s; end;
initval; g = 1.02; k = 2; y = 1; end;
"""


def test_detrending_matches_the_model_detrended_by_hand():
    by_hand = """var g k y; varexo e;
    model; g = 1.02*exp(e); k = 0.9*k(-1)/g + 0.2*(g(+1)*k(-2)/g/g(-1))^0.5; y*k = k(-1)/g; end;
    initval; g = 1.02; k = 2; y = 1; end;"""
    np.testing.assert_allclose(responses(TRENDING % "k(-1)"), responses(by_hand), atol=1e-12)


def test_trends_that_do_not_cancel_are_refused():
    with pytest.raises(dsge.ModelSyntaxError, match=r"do not cancel in equation 3"):
        dsge.parse(TRENDING % "k(-1) + 1")


def test_a_sum_of_five_thousand_terms():
    terms = " + ".join(f"{k}*x" for k in range(5000))
    np.testing.assert_allclose(responses(with_ar1(f"y = {terms}")), sum(range(5000)) * ar1())


def test_counts_must_agree():
    with pytest.raises(dsge.ModelSyntaxError, match="1 equations for 2 endogenous variables"):
        dsge.parse("var x y; model; x = y; end;")


def test_unequal_counts_name_the_variables_that_no_equation_has():
    with pytest.raises(dsge.ModelSyntaxError, match=r"1 equations for 4 .* No equation has c, d:"):
        dsge.parse("var a b c d; model; # twice = 2*b; a = twice; end;")
