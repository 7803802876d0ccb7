import subprocess
import sys

import numpy as np
import pytest

import pymc_dsge as dsge

TEXT = r"""
var y $\hat y$ (long_name='<i>output') log_p; varexo e $\input{x}$; parameters rho; rho = 0.5;
model; [name='100% & more'] y = rho*y(-1) - (e - 1e-5); log_p = (-y)^2/sqrt(steady_state(y(+1)) + 1); end;
shocks; var e; stderr 2; end; varobs y;
"""


def test_python_and_text_give_the_same_model():
    equations = ["y = rho*y(-1) - (e - 1e-5)", "log_p = (-y)^2/sqrt(steady_state(y) + 1)"]
    built, read = (
        dsge.Model("y log_p", equations, "e", {"rho": 0.5}, stderr={"e": 2}, observables="y"),
        dsge.parse(TEXT),
    )
    for model in (built, read):
        assert (model.variables, model.shocks, model.observables) == (["y", "log_p"], ["e"], ["y"])
        assert model.parameters == {"rho": 0.5}
    np.testing.assert_array_equal(built.solve().irf(), read.solve().irf())


def test_latex_has_dates_brackets_and_only_safe_text():
    latex = dsge.parse(TEXT).to_latex()
    assert r"{\hat y}_{t} &= {\rho} \cdot {\hat y}_{t-1} - \left(e_{t} - 1 \times 10^{-5}\right)" in latex
    assert r"\frac{{\left(-{\hat y}_{t}\right)}^{2}}{\sqrt{\overline{{\hat y}} + 1}}" in latex
    assert r"\text{100\% \& more}" in latex
    assert "input" not in latex
    assert "_{t" not in dsge.parse(TEXT).to_latex(static=True)


def test_models_and_solutions_show_themselves():
    model = dsge.parse(TEXT)
    assert "2 variables: y, log_p" in repr(model)
    assert "&lt;i&gt;output" in model._repr_html_()
    assert "y(-1)" in repr(model.solve())
    assert "<table>" in model.solve()._repr_html_()


def test_every_public_name_exists():
    assert all(hasattr(dsge, name) for name in dsge.__all__)
    with pytest.raises(AttributeError):
        dsge.no_such_name  # noqa: B018


def test_solving_loads_no_heavy_library():
    script = "import sys, pymc_dsge; pymc_dsge.library.load('rbc_habit').solve(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pymc", "pytensor", "arviz", "matplotlib", "pandas", "xarray", "scipy.linalg"} & set(loaded)


def test_warnings_point_at_the_users_own_line():
    text = "var p y; varexo e; parameters a b; a = 1; b = 2*a; model; p = p(-1) + max(b*e, -a); y = e; end;"
    with pytest.warns(dsge.DSGEWarning) as caught:
        dsge.parse(text + "shocks; var e = 1; end;").solve({"a": 3}).moments()
    assert [warning.filename for warning in caught] == [__file__] * 3
