import numpy as np

import pymc_dsge as dsge

HEAD = "var k y; varexo e spare; parameters delta idle; delta = 0.1;"


def check(equations, head=HEAD):
    return dsge.parse(f"{head}\nmodel;\n{equations}\nend; shocks; var e = 1; end;").check()


def test_a_sound_model_and_its_loose_ends():
    report = check("k = (1 - delta)*k(-1) + e; y = 0.5*y(+1) + k;")
    assert report.ok
    np.testing.assert_allclose(report.eigenvalues, [0.9, 2])
    for phrase in (
        "2 equations for 2 variables",
        "condition holds",
        "the shock spare",
        "no value for idle",
        "spare is zero",
    ):
        assert phrase in repr(report)


def test_a_stock_timed_like_a_flow():
    report = check("k(+1) = (1 - delta)*k + e; y = k;")
    assert not report.ok
    assert "predetermined_variables" in report.problems[0]


def test_residuals_by_equation_name_when_there_is_no_steady_state():
    report = check("[name='<b>drift'] k = k(-1) + delta; y = k + e;")
    assert report.residuals.sel(equation="1 <b>drift (line 3)") == -0.1
    assert report.eigenvalues is None
    assert "<b>" not in report._repr_html_()


def test_a_unit_root_is_a_note_with_its_equation():
    report = check("k = k(-1) + e; y = 2*k;")
    assert report.ok
    assert "equation 1 (line 3) constrains nothing" in repr(report)


def test_unset_parameters_and_unused_variables():
    assert "no value is set for delta" in check("k = delta; y = e;", HEAD.replace("delta = 0.1;", "")).problems[0]
    assert "No equation has the variable y" in repr(check("k = e; 2*k = 2*e;"))


GROWTH = """var c k a; varexo e; parameters rho beta; rho = 0.9; beta = 0.99;
model;
1/c = beta/c(+1)*(0.3*exp(a(+1))*k^-0.7 + 0.975);
c + k = exp(a)*k(-1)^0.3 + 0.975*k(-1);
a = rho*a(-1) + e;
end; initval; c = 2; k = 20; end;"""


def test_a_stock_without_its_lag():
    assert "k in equation 2 (line 4) may be a stock" in dsge.parse(GROWTH.replace("k(-1)", "k")).check().problems[0]


def test_the_root_at_fault_need_not_be_the_nearest_to_one():
    assert "modulus 1.2, belongs to a." in dsge.parse(GROWTH).check({"rho": 1.2}).problems[0]
    assert "modulus 0.5, belongs to y." in check("k = 0.99*k(-1) + e; y = 2*y(+1) + k;").problems[0]
    rank = check("k = 1.5*k(-1) + e; y = 2*y(+1);").problems[0]
    assert "1.5, belongs to k." in rank
    assert "0.5, belongs to y." in rank


def test_sound_equations_are_not_blamed_for_a_missing_steady_state():
    (problem,) = dsge.parse(GROWTH).check({"beta": 1.2}).problems
    assert "equation 1" in problem
    assert "equation 3" not in problem


def test_an_unchecked_closed_form_that_is_wrong_is_noted():
    model = dsge.parse("var x; model; x = 1; end; steady_state_model; x = 2; end; steady(nocheck);")
    assert "does not solve equation 1" in model.check().notes[-1]
