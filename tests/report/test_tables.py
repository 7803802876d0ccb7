from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_dsge as dsge
from pymc_dsge.report.escape import escape_latex, escape_matplotlib, latex_label, latex_math, matplotlib_label
from pymc_dsge.report.tables import Table

FRAME = pd.DataFrame({"mean": [0.5, -1.25, np.nan], "sd": [2e-5, -1e-17, 3.0], "n": [1, 2, 3]}, ["rho_a", "beta", "c"])


def test_text():
    assert str(Table("Estimates", FRAME, "A note.")).splitlines() == [
        "Estimates",
        "          mean        sd  n",
        "---------------------------",
        "rho_a   0.5000  2.00e-05  1",
        "beta   -1.2500    0.0000  2",
        "c          NaN    3.0000  3",
        "A note.",
    ]


def test_wide_tables_wrap_and_keep_every_number():
    text = repr(Table("Wide", xr.DataArray(np.arange(80.0).reshape(2, 40), dims=["row", "column"])))
    assert max(map(len, text.splitlines())) <= 120
    assert all(f" {value:.4f}" in text for value in range(80))


def test_latex():
    latex = Table("90% bands", FRAME, number_format={"mean": ".2f"}, tex_names={"beta": r"\beta"}).to_latex()
    assert r"\caption{90\% bands}" in latex
    assert "\\midrule\nrho\\_a & 0.50 & 2.00e-05 & 1 \\\\\n$\\beta$ & $-$1.25 & 0.0000 & 2 \\\\" in latex


def test_latex_splits_what_would_not_fit_a_page_and_keeps_every_number():
    latex = Table("Large", pd.DataFrame(np.arange(1200.0).reshape(60, 20)), "A note.").to_latex()
    pieces = latex.split(r"\end{table}")[:-1]
    assert all(piece.count(r"\\") <= 51 and max(map(len, piece.splitlines())) < 110 for piece in pieces)
    assert all(latex.count(f"& {value:.4f} ") == 1 for value in range(1200))
    assert latex.count("(continued)") == len(pieces) - 1 and "A note." in pieces[-1]


def test_words_stand_on_the_left():
    table = Table("", pd.DataFrame({"value": [1, 10], "meaning": ["c", "hours worked"]}, ["a", "b"]))
    assert "a      1  c" in str(table).splitlines()
    assert "{lrl}" in table.to_latex() and 'left">hours worked' in table._repr_html_()


def test_a_long_equation_is_broken_between_its_terms():
    terms = " - ".join(f"{n}*x(-{n})" for n in range(2, 30))
    lines = dsge.parse(f"var x; varexo e; model; x = e - {terms}; end;").to_latex().splitlines()[1:-1]
    assert len(lines) > 2 and all(line.endswith(r"\notag \\") for line in lines[:-1])
    assert all("".join(lines).count(rf"- {n} \cdot x_{{t-{n}}}") == 1 for n in range(2, 30))


def test_markup_in_any_position_stays_text():
    text = r"<b>a & \input{b}</b>"
    table = Table(text, pd.DataFrame({text: [text]}, pd.Index([text], name=text)), [text], missing=text)
    assert "".join(ElementTree.fromstring(f"<div>{table._repr_html_()}</div>").itertext()).count(text) == 6
    assert r"\input" not in table.to_latex()
    assert table.to_latex().count(escape_latex(text)) == 6


@pytest.mark.parametrize("tex", [r"\beta", r"{\hat y^{*}_{\text{obs}}}", r"\frac{W}{P}", r"100\%"])
def test_tex_names_are_mathematics(tex):
    assert (latex_label(tex, "x"), latex_math(tex, "x")) == (f"${tex}$", tex)


@pytest.mark.parametrize(
    "tex", [r"\input{a}", r"\csname a\endcsname", "^^5cinput", "a$b", "a%", "}{", "{", "a\\", None]
)
def test_other_tex_gives_way_to_the_name(tex):
    assert (latex_label(tex, "x_1"), latex_math(tex, "x_1")) == (r"x\_1", r"\text{x\_1}")


def test_matplotlib_labels():
    from matplotlib.cbook import is_math_text

    assert not is_math_text(escape_matplotlib("US$ per A$"))
    assert matplotlib_label(r"\pi", "pie") == r"$\pi$"
    assert matplotlib_label(r"\frac", "pie") == "pie"
