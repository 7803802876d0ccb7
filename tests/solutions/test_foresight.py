import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pymc_dsge as dsge
from pymc_dsge import library

GROWTH = library.load("brock_mirman")
ALPHA, BETA, RHO = (GROWTH.parameters[name] for name in ("alpha", "beta", "rho"))
CAPITAL = (ALPHA * BETA) ** (1 / (1 - ALPHA))


def exact_capital(k, a, shocks):
    """k = αβ y holds along any path, announced or not."""
    path = []
    for shock in shocks:
        a = RHO * a + shock
        k = ALPHA * BETA * np.exp(a) * k**ALPHA
        path.append(k)
    return np.array(path)


def column(path, name):
    return path.sel(variable=name).to_numpy()


def simulate(text, **options):
    return dsge.parse(text).perfect_foresight(**options)


@given(st.floats(0.01, 20), st.floats(-1, 1), st.lists(st.floats(-0.3, 0.3), min_size=1, max_size=8))
def test_growth_model_follows_its_closed_form(share, a, shocks):
    start = {"k": share * CAPITAL, "a": a}
    path = GROWTH.perfect_foresight(periods=120, shocks={"e": shocks}, initial=start, tolerance=1e-12)
    want = exact_capital(share * CAPITAL, a, np.pad(shocks, (0, 60 - len(shocks))))
    assert_allclose(column(path, "k")[:60], want, rtol=1e-9)


def test_result_is_labelled_and_boundaries_are_optional():
    path = GROWTH.perfect_foresight(periods=30, initial={"k": 0.1})
    assert path.dims == ("time", "variable") and list(path["time"]) == list(range(1, 31))
    whole = pickle.loads(pickle.dumps(GROWTH)).perfect_foresight(periods=30, initial={"k": 0.1}, boundaries=True)
    assert_allclose(column(whole, "k"), [0.1, *column(path, "k"), CAPITAL])


def test_every_way_of_giving_shocks_agrees():
    forms = [
        {"e": [0, 0, 0.1, 0.1]},
        {"e": {range(3, 5): 0.1}},
        {"e": {3: 0.1, 4: 0.1}},
        pd.DataFrame({"e": [0, 0, 0.1, 0.1]}),
    ]
    want = exact_capital(CAPITAL, 0, np.pad([0, 0, 0.1, 0.1], (0, 16)))
    for shocks in forms:
        assert_allclose(column(GROWTH.perfect_foresight(shocks=shocks), "k")[:20], want, rtol=1e-10)


def test_announced_permanent_shock_ends_in_the_new_steady_state():
    model = dsge.parse(BOOM.replace("0.95", "0").replace("0.05", "1"))
    path = model.perfect_foresight(periods=50, final={"a": 0.5}, shocks={"a": {range(1, 5): 0}}, boundaries=True)
    k, a = column(path, "k"), np.repeat([0, 0.5], [4, 47])
    assert_allclose(k[1:], 0.3 * 0.98 * np.exp(a) * k[:-1] ** 0.3, rtol=1e-10)


def test_terminal_conditions_on_a_short_horizon():
    model = library.load("multicountry")
    start = {"k1": 0.9, "k2": 0.9}
    want = column(model.perfect_foresight(periods=1000, initial=start), "c")[0]
    paths = {
        name: model.perfect_foresight(periods=30, initial=start, terminal=name, boundaries=True)
        for name in ("steady_state", "constant", "linear")
    }
    miss = {name: abs(column(path, "c")[1] / want - 1) for name, path in paths.items()}
    assert miss["linear"] < 1e-4 and 50 * miss["linear"] < min(miss["steady_state"], miss["constant"])
    assert_allclose(paths["constant"][-1], paths["constant"][-2], atol=1e-12)


LINEAR = """
var x p w; varexo e u;
model(linear);
x = 0.6*x(-1) + 0.2*x(-3) + e + 0.5*e(-2);
p = 0.5*p(+1) + 0.3*p(+3) + x + u(+1);
w = expectation(-2)(p) + 0.1*w(-1);
end;
"""


def test_linear_terminal_condition_is_exact_for_a_linear_model_with_long_leads_and_lags():
    model, shocks = dsge.parse(LINEAR), {"e": [1.0]}
    want = model.solve().simulate(periods=2, shocks=shocks)
    assert_allclose(model.perfect_foresight(periods=2, shocks=shocks, terminal="linear"), want, atol=1e-12)
    longer = model.solve().simulate(periods=9, shocks=shocks)
    assert_allclose(model.perfect_foresight(periods=300, shocks=shocks)[:9], longer, atol=1e-10)


FILE = """
var x p s; varexo e; varexo_det d; parameters b; b = 0.5;
model;
x = b*x(-1) + e;
p = 0.5*p(+1) + x + d;
s = steady_state(x) + e(-1);
end;
"""


@pytest.mark.parametrize(
    ("blocks", "x0", "e0", "e", "end"),
    [
        ("initval; e = 1; x = 7; end;", 7, 1, [1, 1, 1], (7, 0)),
        ("initval; e = 1; x = 7; end; steady;", 2, 1, [1, 1, 1], (2, 4)),
        ("initval; e = 1; end; steady; endval; e = 2; end;", 2, 1, [2, 2, 2], (2, 4)),
        ("initval; e = 1; end; steady; endval; e = 2; end; steady;", 2, 1, [2, 2, 2], (4, 8)),
        ("initval; e = 1; x = 3; end; endval; e = 2; end; steady;", 3, 1, [2, 2, 2], (4, 8)),
        ("b = 0.75; initval; e = 1; end; steady; b = 0.5; endval; e = 1; end; steady;", 4, 1, [1, 1, 1], (2, 4)),
        ("initval; e = 1; end; steady; histval; x(0) = 5; end;", 5, 0, [1, 1, 1], (2, 4)),
        ("initval; e = 2; end; steady; shocks; var e; periods 2; values 5; end;", 4, 2, [2, 5, 2], (4, 8)),
        ("initval; e = 2; end; steady; mshocks; var e; periods 2:3; values 1.5; end;", 4, 2, [2, 3, 3], (4, 8)),
        ("steady_state_model; x = 2*e; p = 2*x; s = 3*e; end; initval; e = 1; x = 7; end;", 2, 1, [1, 1, 1], (2, 4)),
    ],
)
def test_file_conventions(blocks, x0, e0, e, end):
    path = simulate(FILE + blocks + "shocks; var d; periods 3; values 8; end; simul(periods=3);")
    x = [x0]
    for shock in e:
        x.append(0.5 * x[-1] + shock)
    assert_allclose(column(path, "x"), x[1:])
    assert_allclose(column(path, "p")[0], x[1] + x[2] / 2 + (x[3] + 8) / 4 + end[1] / 8)
    assert_allclose(column(path, "s"), end[0] + np.array([e0, *e[:2]]))


def test_endval_steady_option():
    text = FILE + "endval; e = 2; end; perfect_foresight_setup(periods=3, endval_steady); perfect_foresight_solver;"
    assert_allclose(column(simulate(text, boundaries=True), "x")[[0, -1]], [0, 4])


def test_params_move_both_steady_states():
    text = FILE + "initval; e = 1; end; steady; endval; e = 2; end; steady; simul(periods=3);"
    assert_allclose(column(simulate(text, params={"b": 0.8}, boundaries=True), "x")[[0, -1]], [5, 10])


def test_starting_values_of_a_stochastic_file_are_not_boundaries():
    path = simulate(FILE + "initval; e = 1; x = 7; end; stoch_simul;", periods=5)
    assert_allclose(column(path, "x"), 2)


def test_predetermined_variables_are_reported_at_the_end_of_the_period():
    text = "var k; predetermined_variables k; model; k(+1) = 0.5*k; end; histval; k(0) = 8; end; simul(periods=3);"
    assert_allclose(column(simulate(text), "k"), [4, 2, 1])


def test_history_by_table():
    model = dsge.parse("var x; varexo e; model; x = x(-1)/2 + x(-2)/4 + e(-1); end;")
    path = model.perfect_foresight(periods=2, initial=pd.DataFrame({"x": [9, 4, 2], "e": [0, 0, 1]}))
    assert_allclose(column(path, "x"), [3, 2])


BOUND = """
var x p i; varexo r;
model;
x = x(+1) - (i - p(+1) - r);
p = 0.99*p(+1) + 0.02*x;
{rule}
end;
initval; r = 1; end; steady;
shocks; var r; periods 1:8; values -1; end;
simul(periods=30);
"""


@pytest.mark.parametrize(
    "rule",
    [
        "i = max(0, r + 1.5*p);",
        "-i = min(-r - 1.5*p, 0);",
        "[mcp='i > 0'] i = r + 1.5*p;",
        "i = r + 1.5*p ⟂ 0 < i < 5;",
    ],
)
def test_zero_lower_bound(rule):
    x, p = [0.0], [0.0]
    for _ in range(8):
        x.insert(0, x[0] + p[0] - 1)
        p.insert(0, 0.99 * p[0] + 0.02 * x[0])
    path = simulate(BOUND.format(rule=rule))
    assert_allclose(column(path, "x")[:9], x, atol=1e-10)
    assert_allclose(column(path, "i")[:9], [0] * 8 + [1], atol=1e-12)


def test_upper_bounds_and_switching_tags_off():
    text = "var y; varexo e; parameters top; top = 2; model; [mcp='y < top'] y = e; end;"
    assert_allclose(column(simulate(text, periods=3, shocks={"e": [1, 3]}), "y"), [1, 2, 0])
    assert_allclose(column(simulate(text, periods=3, shocks={"e": [1, 3]}, mcp=False), "y"), [1, 3, 0])


@pytest.mark.parametrize("tag", ["e > 0", "y = 0", "z > 0", "0 < y > 1", "y(-1) > 0", "y"])
def test_bad_tags_are_refused(tag):
    with pytest.raises(dsge.ModelSyntaxError, match="mcp tag of equation 1"):
        simulate(f"var y; varexo e; model; [mcp='{tag}'] y = e; end;")


BOOM = """
var c k; varexo a;
model;
1/c = 0.98/c(+1)*(0.3*exp(a(+1))*k^(-0.7) + 0.95);
c + k = exp(a)*k(-1)^0.3 + 0.95*k(-1);
end;
steady_state_model; k = (0.3*exp(a)/(1/0.98 - 0.95))^(1/0.7); c = exp(a)*k^0.3 - 0.05*k; end;
"""


def test_homotopy_reaches_what_newton_cannot():
    options = {"final": {"a": 9}, "boundaries": True, "max_iterations": 4}
    with pytest.raises(dsge.DSGEError, match="homotopy=True"):
        simulate(BOOM, homotopy=False, **options)
    c, k = simulate(BOOM, **options).to_numpy().T
    assert_allclose(c[1:-1] + k[1:-1], np.exp(9) * k[:-2] ** 0.3 + 0.95 * k[:-2], rtol=1e-10)
    assert_allclose(c[2:] / c[1:-1], 0.98 * (0.3 * np.exp(9) * k[1:-1] ** -0.7 + 0.95), rtol=1e-10)
    assert_allclose(k[-1] / k[0], np.exp(9 / 0.7))


def test_backward_model_without_a_steady_state():
    text = "var y; model; log(y) = log(y(-1)) + 0.5; end; histval; y(0) = 1; end; simul(periods=100);"
    assert_allclose(np.log(column(simulate(text), "y")), 0.5 * np.arange(1, 101))


@pytest.mark.parametrize("size", [1e-14, 1e14])
def test_the_scale_of_an_equation_does_not_matter(size):
    text = f"var y; varexo e; model; {size}*exp(y) = {size}*exp(0.5*y(-1) + e); end;"
    assert_allclose(column(simulate(text, periods=3, shocks={"e": [1]}), "y"), [1, 0.5, 0.25])


@pytest.mark.parametrize("other", ["x = 0.5*x(-1) + y", "x = 0.5*x(-1) + 0.1*x(+1) + y"])
@pytest.mark.parametrize("equation", ["y^2 = 1 + e", "y = sqrt(1 + e)", "exp(y) = 1 + e", "1/y^2 = 1 + e"])
def test_a_failure_names_period_and_equation(equation, other):
    text = f"var x y; varexo e;\nmodel;\n{other};\n[name='root'] {equation};\nend; initval; y = 1; end;"
    with pytest.raises(dsge.DSGEError, match=r"are:\n.* in period 7, equation 2 'root' \(.*line 4\)"):
        simulate(text, periods=10, shocks={"e": {7: -2}})


def test_an_undetermined_path_warns():
    text = "var x y; varexo e; model; x = 0.5*x(-1) + e; y*e = 0; end; simul(periods=4);"
    with pytest.warns(dsge.DSGEWarning, match="do not pin it down, least of all y"):
        simulate(text, shocks={"e": [1]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": 0}, "periods must be"),
        ({"periods": 10**9}, "too many"),
        ({"periods": 3, "shocks": {"e": {4: 1}}}, "period 4, after the last"),
        ({"shocks": {"e": {0: 1}}}, "A period of 'e'"),
        ({"shocks": {"E": [1]}}, "Did you mean 'e'"),
        ({"shocks": {"e": [np.nan]}}, "finite"),
        ({"shocks": {"e": "big"}}, "finite"),
        ({"initial": {"K": 1}}, "Did you mean 'k'"),
        ({"initial": "steady"}, "histval"),
        ({"initial": {"k": -1}}, "period 1, equation 2 'Production'"),
        ({"final": {"e": [1, 2]}}, "one level"),
        ({"terminal": "flat"}, "no terminal condition"),
        ({"tolerance": 0}, "tolerance"),
        ({"max_iterations": 0}, "max_iterations"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(dsge.DSGEError, match=message):
        GROWTH.perfect_foresight(**{"periods": 10} | options)


def test_files_that_cannot_be_followed_are_refused():
    with pytest.raises(dsge.DSGEError, match="'e' in period 9, but the simulation has 3"):
        simulate(FILE + "shocks; var e; periods 9; values 1; end; simul(periods=3);")
    with pytest.warns(dsge.DSGEWarning), pytest.raises(dsge.DSGEError, match="initval_file"):
        simulate(FILE + "initval_file(datafile=paths); simul(periods=3);")
    with pytest.raises(dsge.DSGEError, match="no value is set for b"):
        simulate(FILE.replace("b = 0.5;", "") + "simul(periods=3);")


@pytest.mark.parametrize(
    ("option", "terminal", "last"),
    [("", None, [2, 2]), ("= (q)", None, [1, 2]), ("", "steady_state", [1, 1])],
)
def test_differentiated_variables_stay_at_their_last_value(option, terminal, last):
    model = dsge.parse(f"""var p q; varexo d;
        model(differentiate_forward_vars {option}); p = p(+1)/2 + d; q = q(+1)/2 + d; end;
        shocks; var d; periods 3; values 1; end; simul(periods=3);""")
    np.testing.assert_allclose(model.perfect_foresight(terminal=terminal).sel(time=3), last)
