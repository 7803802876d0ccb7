import numpy as np
import pytest
import scipy.linalg
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pymc_dsge as dsge
from pymc_dsge.core.options import CHOICES

SOLVERS = CHOICES["solver"]
TAYLOR = dsge.Model(
    "x pi i",
    ["x = x(+1) - (i - pi(+1)) + e", "pi = 0.99*pi(+1) + 0.1*x", "i = phi*pi"],
    "e",
    {"phi": 1.5},
    stderr={"e": 1},
)


@pytest.mark.parametrize("solver", SOLVERS)
def test_brock_mirman_has_its_closed_form(solver):
    equations = ["1/c = beta*alpha*exp(a(+1))*k^(alpha - 1)/c(+1)", "c + k = exp(a)*k(-1)^alpha", "a = 0.9*a(-1) + e"]
    solution = dsge.Model("c k a", equations, "e", {"alpha": 0.3, "beta": 0.96}).solve(solver=solver)
    k = (0.3 * 0.96) ** (1 / 0.7)
    np.testing.assert_allclose(solution.transition.sel(variable="k", state=["k(-1)", "a(-1)"]), [0.3, 0.9 * k])
    np.testing.assert_allclose(solution.impact[:, 0], [k**0.3 - k, k, 1])


@pytest.mark.parametrize("solver", SOLVERS[1:])
def test_solvers_agree_on_smets_wouters(solver):
    model = dsge.library.load("smets_wouters")
    np.testing.assert_allclose(model.solve(solver=solver).irf(), model.solve().irf(), atol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_that_cannot_be_solved_for_today(solver):
    """Today's variables enter only as k + c. The roots solve λ² − λ/2 − 1 = 0."""
    model = dsge.Model("k c", ["k + c = 0.5*k(-1) + e", "k + c = 0.9*k(-1) + 0.4*c(+1)"], "e")
    root = 0.25 - np.sqrt(17) / 4
    np.testing.assert_allclose(model.solve(solver=solver).transition[:, 0], [root, 0.5 - root])


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_the_verdict_follows_the_roots_of_any_linear_model(seed):
    rng = np.random.default_rng(seed)
    lag, current, lead = (
        rng.normal(size=(3, 3, 3)) * (rng.random((3, 1, 3)) < [[[0.75]], [[1]], [[0.75]]]) * [[[0.6]], [[1]], [[0.6]]]
    )
    zero, one = np.zeros((3, 3)), np.eye(3)
    above, below = scipy.linalg.eigvals(
        np.block([[zero, one], [-lag, -current]]), np.block([[one, zero], [zero, lead]]), homogeneous_eigvals=True
    )
    assume((abs(abs(above) - abs(below)) > 1e-3).all())
    terms = [f"{name}({shift})" for shift in (-1, 0, 1) for name in "abc"]
    rows = np.hstack([lag, current, lead]).tolist()
    model = dsge.Model("a b c", [" + ".join(map("({})*{}".format, row, terms)) + " = e" for row in rows], "e")
    stable = (abs(above) < abs(below)).sum()
    if stable != 3:
        with pytest.raises(dsge.DeterminacyError, match="indeterminate" if stable > 3 else "no stable solution"):
            model.solve()
        return
    solution, rule = model.solve(), np.zeros((3, 3))
    rule[:, model.compiled.states] = solution.transition
    assume(abs(rule).max() < 100)  # Beside a rank failure, the squares below would round away the tolerance.
    np.testing.assert_allclose(lag + current @ rule + lead @ rule @ rule, 0, atol=1e-8)
    np.testing.assert_allclose((current + lead @ rule) @ solution.impact.values, 1)
    assert abs(np.linalg.eigvals(rule)).max() < 1


def test_the_taylor_principle_is_the_exact_boundary():
    assert TAYLOR.check({"phi": 1.001}).ok
    with pytest.raises(dsge.DeterminacyError, match=r"indeterminate.*1 unstable root\(s\) for 2 forward-looking"):
        TAYLOR.solve({"phi": 0.999})


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (["x = 1.1*x(-1) + e", "y = x"], "no stable solution.*1.1, belongs to x"),
        (["x = 1.1*x(-1) + e", "y = 2*y(+1)"], "rank condition fails"),
        (["x(+1) = 0.9*x + e", "y = x"], "x in equation 1.*timed like a flow"),
        (["x + y = 0.5*x(-1) + e", "2*x + 2*y = x(-1) + 2*e"], "equation 1.*equation 2.*are collinear, in x, y"),
    ],
)
def test_each_failure_is_explained(equations, message, solver):
    with pytest.raises(dsge.DeterminacyError, match=message):
        dsge.Model("x y", equations, "e").solve(solver=solver)


def test_an_infinite_slope_is_named():
    with pytest.raises(dsge.SteadyStateError, match=r"equation 2.* in x\(-1\)"):
        dsge.Model("x y", ["x = e", "y = sqrt(x(-1))"], "e").solve()


def test_units_do_not_matter():
    model = dsge.Model("x y", ["1e-9*x = 0.9e-9*x(-1) + 1e-9*e", "y = 0.5*y(+1) + 1e10*x"], "e")
    np.testing.assert_allclose(model.solve().impact[:, 0], [1, 1e10 / 0.55])


def test_options_act_or_are_refused():
    walk = dsge.Model("x", ["x = 1.00001*x(-1) + e"], "e")
    assert not walk.check().ok
    assert walk.solve(qz_criterium=1.001).transition == 1.00001
    for options in ({"solver": "newton"}, {"qz_criterion": 1}, {"tolerance": -1}):
        with pytest.raises(dsge.DSGEError, match=next(iter(options))):
            walk.solve(**options)
