"""Common slips get a message that says what to do."""

import numpy as np
import pytest

import pymc_dsge as dsge

TEXT = """var x; varexo e; parameters persistence;
persistence = 0.5;
model; x = persistence*x(-1) + e; end;
shocks; var e = 1; end;"""
MODEL = dsge.parse(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x(-1)", "x[-1]", r"in parentheses, as in x\(-1\)"),
        ("0.5", "0,5", "decimals with a point"),
        ("e; end;", "e;", "'end;' missing"),
        ("0.5", "1/0", "infinite, as after a division by zero: persistence"),
    ],
)
def test_slips_in_the_text(old, new, message):
    with pytest.raises(dsge.DSGEError, match=message):
        dsge.parse(TEXT.replace(old, new)).solve()


def test_a_misspelt_assignment():
    with pytest.warns(dsge.DSGEWarning, match="line 2: 'persistance' is not declared.*Did you mean 'persistence'"):
        dsge.parse(TEXT.replace("persistence =", "persistance ="))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dsge.load(TEXT), "use parse"),
        (lambda: dsge.load(None), "path of a .mod file"),
        (lambda: dsge.parse("model.mod"), "use load"),
        (lambda: dsge.parse(TEXT, ["N=3"]), "defines must map"),
        (lambda: dsge.parse(TEXT, steady_state={"x": 0}), "must be a function"),
        (lambda: dsge.parse(TEXT, steady_state=lambda p: {"x": 1j}).solve(), "'x' must be one real number"),
        (lambda: dsge.DSGE("economy", MODEL, observables=["x"], nobs=5), "with pm.Model"),
        (lambda: dsge.DSGE("economy", MODEL, [0.5]), "params must map"),
        (lambda: MODEL.check(2), "params must map"),
        (lambda: MODEL.solve(persistence=0.9), "go in a dict"),
        (lambda: MODEL.solve({"persistence": np.complex128(0.5j)}), "one real number"),
        (lambda: MODEL.solve().simulate(random_seed=-1), "random_seed must"),
        (lambda: MODEL.solve().simulate(10**11), "above the limit"),
        (lambda: MODEL.solve().simulate(shocks="e"), "numbers by name"),
        (lambda: MODEL.solve().simulate(shocks=MODEL.solve().irf()), "3 dimensions"),
        (lambda: MODEL.solve().irf(size=np.nan), "size must be a finite"),
        (lambda: MODEL.solve().irf(shocks=0), "not a shock"),
        (lambda: MODEL.solve().moments(np.array([6, 32])), "smoothing parameter"),
        (lambda: MODEL.solve().moments(bandpass_filter=(6, (8, 32))), "shortest and the longest"),
        (lambda: MODEL.solve().spectrum(["low"]), "one real number"),
    ],
)
def test_slips_in_a_call(call, message):
    with pytest.raises(dsge.DSGEError, match=message):
        call()


def test_shocks_without_sizes():
    with pytest.warns(dsge.DSGEWarning, match="nothing moves.*stderr_e"):
        MODEL.solve({"stderr_e": 0}).irf()


def test_a_small_variance_survives_beside_a_huge_one():
    model = dsge.Model("y r", ["y = e", "r = u"], "e u", stderr={"e": 1e12, "u": 1e-3})
    np.testing.assert_allclose(model.solve().moments()["variance"], [1e24, 1e-6])


def test_a_series_without_any_value():
    with pytest.warns(dsge.DSGEWarning, match="'x' is missing in every period"):
        assert MODEL.log_likelihood({"x": np.full(40, np.nan)}, observables=["x"]) == 0
