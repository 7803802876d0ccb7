"""The rule's coefficients, against models whose exact solution is known."""

import math
import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import binom

import pymc_dsge as dsge

BURNSIDE = """
var y x; varexo e; parameters beta theta rho mean;
beta = 0.95; theta = -1.5; rho = -0.139; mean = 0.0179;
model; y = beta*exp(theta*x(+1))*(1 + y(+1)); x = (1 - rho)*mean + rho*x(-1) + e; end;
steady_state_model; x = mean; y = beta*exp(theta*mean)/(1 - beta*exp(theta*mean)); end;
shocks; var e; stderr 0.0348; end;
"""


def model_of(equations, variables, shocks="e", initial=None, **stderr):
    sizes = dict.fromkeys(shocks.split(), 0.1) | stderr
    return dsge.Model(variables, equations, shocks, stderr=sizes, initial=initial)


@pytest.mark.parametrize("order", range(2, 7))
def test_brock_mirman(order):
    solution = dsge.library.load("brock_mirman").solve(order=order)
    capital = solution.steady_state.sel(variable="k").item()
    for k, a, e, risk in product(range(order + 1), repeat=4):
        if 1 <= k + a + e + risk <= order:
            got = solution.derivative(*["k(-1)"] * k, *["a(-1)"] * a, *["e"] * e, risk=risk).sel(variable="k")
            exact = (risk == 0) * binom(0.36, k) * math.factorial(k) * capital ** (1 - k) * 0.9**a
            assert got.item() == pytest.approx(exact, rel=1e-9, abs=1e-9)


def burnside_derivative(degree, risk, cumulants, rho):
    """y = Σ_i βⁱ exp(θ x̄ i + b_i (x − x̄) + Σ_j≤i K(σ θ (1 − ρʲ)/(1 − ρ))), where K generates the cumulants."""
    horizons = np.arange(1, 1500)
    loadings = -1.5 * (1 - rho**horizons) / (1 - rho)
    exponent = {n: kappa * np.cumsum(loadings**n) / math.factorial(n) for n, kappa in cumulants.items()}
    series = [np.ones(len(horizons))]
    for n in range(1, risk + 1):
        series.append(sum(j * exponent[j] * series[n - j] for j in exponent if j <= n) / n)
    discounts = (0.95 * np.exp(-1.5 * 0.0179)) ** horizons
    return math.factorial(risk) * (discounts * (rho * loadings) ** degree * series[risk]).sum()


@pytest.mark.parametrize("order", range(2, 7))
@pytest.mark.parametrize("skewed", [False, True])
def test_burnside(order, skewed):
    variance = 0.0348**2
    cumulants = {2: variance} | ({3: -3e-5, 4: 4e-6} if skewed else {})
    moments = {"e^3": -3e-5, "e*e^3": 4e-6 + 3 * variance**2} if skewed else None
    solution = dsge.parse(BURNSIDE).solve({"rho": 0.3}, order=order, shock_moments=moments)
    for degree, risk in product(range(order + 1), repeat=2):
        if 1 <= degree + risk <= order:
            got = solution.derivative(*["e"] * degree, risk=risk).sel(variable="y").item()
            assert got == pytest.approx(burnside_derivative(degree, risk, cumulants, 0.3), rel=1e-9, abs=1e-14)


def test_far_leads_keep_their_expectations():
    """E exp(x(+2)) = exp(ρ² x + σ²(1 + ρ²)/2), and a shock's lead has its own variance."""
    model = model_of(["x = 0.5*x(-1) + e", "y = exp(x(+2))", "z = exp(e(+1)*x(-2))"], "x y z", initial={"y": 1, "z": 1})
    solution, variance = model.solve(order=4), 0.01 * 1.25
    assert solution.derivative(risk=2).sel(variable="y") == pytest.approx(variance)
    assert solution.derivative(risk=4).sel(variable="y") == pytest.approx(3 * variance**2)
    assert solution.derivative("e", "e", risk=2).sel(variable="y") == pytest.approx(variance / 16)
    assert solution.coefficients.sel(variable="z", term="x(-2)^2") == pytest.approx(0.005)


def test_correlated_and_jointly_skewed_shocks():
    model = model_of(["x = e", "w = u", "y = exp(x(+1) + 2*w(+1))"], "x w y", "e u", {"y": 1})
    solution = model.solve({"corr_e_u": 0.5}, order=3, shock_moments={"e^2*u": 1e-4, "u**3": -2e-4})
    assert solution.derivative(risk=2).sel(variable="y") == pytest.approx(0.01 + 0.04 + 0.02)
    assert solution.derivative(risk=3).sel(variable="y") == pytest.approx(3 * 2 * 1e-4 - 8 * 2e-4)


FUNCTIONS = {
    "log(x)/(1 + x)": lambda x: np.log(x) / (1 + x),
    "x^x + 2^x": lambda x: x**x + 2**x,
    "sqrt(x)*cbrt(x)": lambda x: x ** (5 / 6),
    "sin(x)*cos(x) + tan(x)": lambda x: np.sin(x) * np.cos(x) + np.tan(x),
    "asin(x)*acos(x) + atan(x)": lambda x: np.arcsin(x) * np.arccos(x) + np.arctan(x),
    "tanh(x)*sinh(x) + asinh(x)/cosh(x)": lambda x: np.tanh(x) * np.sinh(x) + np.arcsinh(x) / np.cosh(x),
    "normpdf(x)": lambda x: np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi),
    "(x - 0.5)^2 + (x - 0.5)^3": lambda x: (x - 0.5) ** 2 + (x - 0.5) ** 3,
}


@pytest.mark.parametrize("text", FUNCTIONS)
def test_functions_against_cauchy_integrals(text):
    solution = model_of(["x = 0.5 + e", f"y = {text}"], "x y", initial={"x": 0.5}).solve(order=5)
    series = np.fft.fft(FUNCTIONS[text](0.5 + 0.2 * np.exp(2j * np.pi * np.arange(64) / 64))).real / 64
    got = solution.coefficients.sel(variable="y", term=["e", "e^2", "e^3", "e^4", "e^5"])
    np.testing.assert_allclose(got, series[1:6] / 0.2 ** np.arange(1, 6), rtol=1e-8, atol=1e-10)


@given(habit=st.floats(0, 0.9), rho=st.floats(-0.9, 0.99))
def test_sylvester_solvers_agree(habit, rho):
    model = dsge.library.load("rbc_habit")
    doubling, direct = (
        model.solve({"habit": habit, "rho": rho}, order=3, sylvester=name).polynomial.coefficients
        for name in ("doubling", "direct")
    )
    np.testing.assert_allclose(direct, doubling, atol=1e-9 * abs(direct).max())


def test_fixed_point_honours_its_tolerance():
    model = dsge.library.load("rbc_habit")
    exact, tight, loose = (
        model.solve(order=2, **options).polynomial.coefficients
        for options in ({}, {"sylvester": "fixed_point"}, {"sylvester": "fixed_point", "sylvester_tol": 1e-3})
    )
    assert abs(tight - exact).max() < 1e-10 < 1e-6 < abs(loose - exact).max()


def test_a_divergent_series_falls_back_on_the_direct_solver():
    model = model_of(["x = 1.15*x(-1) + e", "y = 0.8*y(+1) + x^2"], "x y")
    solution = model.solve(order=2, qz_criterium=1.2)
    assert solution.coefficients.sel(variable="y", term="e^2") == pytest.approx(1 / (1 - 0.8 * 1.15**2))
    with pytest.raises(dsge.DSGEError, match="sylvester='direct'"):
        model.solve(order=2, qz_criterium=1.2, sylvester="fixed_point")


def test_states_that_nearly_cancel():
    """Only assets less debts matter. Written with net worth as the state, the model is well conditioned."""
    common = ["a = 1e4*w + e", "d = a - 0.5*w - 1e-4*(exp(a) - 1 - a)", "y = 0.9*y(+1) + exp(a) - 1"]
    gross = model_of([*common, "w = a(-1) - d(-1)"], "a d y w", e=1e-5).solve(order=3)
    net = model_of([*common, "w = n(-1)", "n = a - d"], "a d y w n", e=1e-5).solve(order=3)
    paths = [s.simulate(shocks={"e": [0.01, -0.02, 0.01, 0]}).sel(variable="y") for s in (gross, net)]
    np.testing.assert_allclose(*paths, atol=1e-7 * abs(paths[1]).max().item())
    np.testing.assert_allclose(*(s.moments()["variance"].sel(variable="y") for s in (gross, net)), rtol=1e-7)
    np.testing.assert_allclose(
        gross.derivative("a(-1)", "d(-1)"), -net.derivative("n(-1)", "n(-1)")[:4], atol=1, rtol=1e-7
    )
    previous = np.array([1e-6, -1e-6, 0, 0, 2e-6])
    np.testing.assert_allclose(gross.step(previous[:4], [0.01]), net.step(previous, [0.01])[:4], rtol=1e-7)


@pytest.mark.parametrize(
    ("equations", "variables", "shocks", "term", "value"),
    [
        (["y = exp(e) - 1"], "y", "e", "e^3", 1 / 6),
        (["y = 0.5*y(-1) + y(-1)^2"], "y", "", "y(-1)^2", 1),
        (["y = 0.5*y(+1) + exp(e) - 1"], "y", "e", "1", 0.005),
        (["y = 0.5*y(-1) + e"], "y", "e", "e^2", 0),
        (["y = 0.5*y(+1)"], "y", "", "1", 0),
    ],
)
def test_models_without_states_leads_shocks_or_curvature(equations, variables, shocks, term, value):
    solution = model_of(equations, variables, shocks).solve(order=3)
    assert solution.coefficients.sel(variable="y", term=term) == pytest.approx(value)
    for result in (solution.simulate(3), solution.irf(3), solution.moments()["variance"]):
        assert np.isfinite(result).all()
    assert np.isfinite(solution.stochastic_steady_state()).all() and "risk correction" in solution._repr_html_()


def test_the_printed_rule_leaves_out_rows_of_zeros():
    text = str(dsge.Model("y x", ["y = 0.5*y(-1) + e^2", "x = 0.5*x(-1) + e"], "e").solve({"stderr_e": 1}, order=2))
    assert "e^2" in text
    assert "y(-1)*x(-1)" not in text


def test_step_is_the_named_polynomial():
    solution = dsge.library.load("rbc_habit").solve(order=3)
    levels, states = solution.rule.levels, solution.compiled.states
    previous, shocks = levels + 0.1 * np.sin(np.arange(12)).reshape(2, 6), np.array([[0.03, -0.02], [0, 0.05]])
    expected = levels + solution.tensor(0, 2) / 2
    z = np.hstack([(previous - levels)[:, states], shocks])
    expected = expected + z @ (solution.tensor(1) + solution.tensor(1, 2) / 2).T
    expected += np.einsum("vij,bi,bj->bv", solution.tensor(2), z, z) / 2
    expected += np.einsum("vijk,bi,bj,bk->bv", solution.tensor(3), z, z, z) / 6
    np.testing.assert_allclose(pickle.loads(pickle.dumps(solution)).step(previous, shocks), expected, rtol=1e-12)
    assert solution.inputs == ["c(-1)", "k(-1)", "a(-1)", "e_a", "e_n"]
    assert "order 3" in repr(solution)


def test_kinks_warn_and_stay_on_their_branch():
    model = model_of(["x = 1 + e", "y = max(x^2, 0.5) + abs(-x)"], "x y", initial={"x": 1})
    with pytest.warns(dsge.DSGEWarning, match="ignores the kink in equation 2") as caught:
        solution = model.solve(order=2)
    assert caught[0].filename == __file__
    np.testing.assert_allclose(solution.coefficients.sel(variable="y", term=["e", "e^2"]), [3, 1])


def test_a_kink_in_parameters_alone_is_smooth(recwarn):
    dsge.Model("y", ["y = abs(b)*exp(e)"], "e", {"b": -1}).solve(order=2)
    assert not recwarn


def test_an_order_too_large_for_memory_is_refused():
    model = dsge.library.load("multicountry", {"N": 20})
    with pytest.raises(dsge.DSGEError, match=r"Order 7 with 41 variables.* needs about [\d.e+]+ GB"):
        model.solve(order=7)
    with pytest.raises(dsge.DSGEError, match="GB of memory"):
        model.solve(order=10**9)


def test_an_infinite_derivative_names_its_equation():
    with pytest.raises(dsge.DSGEError, match=r"order 2 of equation 2 .* not finite"):
        model_of(["x = e", "y = x^1.5"], "x y").solve(order=2)


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ({"e^2": 1}, "products of 3"),
        ({"u^3": 1}, "not a shock"),
        ({"e+e": 1}, "product of shocks"),
        ({"e^3": np.nan}, "finite number"),
        ({"e^3": 0, "e*e*e": 0}, "twice"),
        ({"e^3": 1, "e^4": 3}, "No distribution"),
        ([0.1], "must map"),
    ],
)
def test_bad_shock_moments(moments, message):
    with pytest.raises(dsge.DSGEError, match=message):
        dsge.parse(BURNSIDE).solve(order=3, shock_moments=moments)


def test_bad_derivatives():
    solution = dsge.parse(BURNSIDE).solve(order=2)
    with pytest.raises(dsge.DSGEError, match=r"x\(-1\)"):
        solution.derivative("x")
    with pytest.raises(dsge.DSGEError, match="orders 1 to 2"):
        solution.derivative("e", risk=2)
