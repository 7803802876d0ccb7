import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pymc_dsge as dsge
from pymc_dsge import library


def test_growth_model_follows_its_closed_form():
    model = library.load("brock_mirman")
    path = model.extended_path({"stderr_e": 0.1}, 25, initial={"k": 0.03}, random_seed=1, horizon=80).to_pandas()
    assert_allclose(path["k"], 0.36 * 0.96 * np.exp(path["a"]) * path["k"].shift(fill_value=0.03) ** 0.36, rtol=1e-9)
    linear = model.solve({"stderr_e": 0.1}).simulate(25, random_seed=1)
    assert_allclose(path["a"], linear.sel(variable="a"), atol=1e-12)


@pytest.mark.parametrize(("terminal", "horizon"), [("steady_state", 200), ("constant", 200), ("linear", 1)])
def test_linear_model_gives_the_first_order_path(terminal, horizon):
    model = dsge.parse("""
        var x p w; varexo e u; varexo_det d;
        model;
        x = 0.5*x(-1) + 0.2*x(-2) + e + 0.5*e(-2) + d;
        p = 0.5*p(+1) + 0.3*p(+2) + x + u + u(+1);
        w = expectation(-1)(p);
        end;
        initval; e = 1; d = 2; end;
        shocks; var e = 1; var u = 1; end;
    """)
    options = {"periods": 8, "random_seed": 3, "initial": {"x": [1, 2]}}
    path = model.extended_path(terminal=terminal, horizon=horizon, **options)
    assert_allclose(path, model.solve().simulate(**options), rtol=1e-9)


def test_shocks_are_surprises_and_bounds_hold():
    model = dsge.parse("var x p; varexo e; model; x = 0.5*x(-1) + e; [mcp='p > -1'] p = 0.5*p(+1) + x; end;")
    shocks = pd.DataFrame({"e": [0, -2, 0, 0]}, index=pd.period_range("2020Q1", periods=4, freq="Q"))
    path = model.extended_path(shocks=shocks, horizon=40)
    assert_allclose(path.sel(variable="p"), [0, -1, -1, -2 / 3], atol=1e-12)
    assert path.get_index("time")[1] == pd.Timestamp("2020-04-01")


def test_a_failure_names_the_period():
    model = dsge.parse("var x y; varexo e; model; x = e(-1); y = sqrt(1 + x); end;")
    with pytest.raises(dsge.DSGEError, match=r"(?s)shocks of period 3\..*in period 4, equation 2"):
        model.extended_path(shocks={"e": [0, 0.1, -2]}, horizon=5)
