import numpy as np
import pytest

from pymc_dsge.errors import DSGEWarning, ModelSyntaxError
from pymc_dsge.language import limits, read
from pymc_dsge.language.macros import MacroProcessor
from tests.language.samples import MODEL, parameters


@pytest.fixture
def expand(tmp_path):
    return lambda text, **defines: " ".join(MacroProcessor(tmp_path, defines).expand(text, "m.mod").text.split())


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("1 + 2*3^2 - -1", "20"),
        ("-2^2", "-4"),
        ("1/3", "0.333333333333333"),
        ("1/0 == inf && log(0) == -inf", "true"),
        ("1:2+1", "[1, 2, 3]"),
        ("6:-2.5:0", "[6, 3.5, 1]"),
        ("[1:2]", "[[1, 2]]"),
        ('"US" + "_" + (string) 2', "US_2"),
        ('"model"[2:3] + "model"[1]', "odm"),
        ("[1, 2, 3] - [2]", "[1, 3]"),
        ("[1, 2] | [2, 3] & [3, 4]", "[1, 2, 3]"),
        ('[1, 2]*["a"]', "[(1, a), (2, a)]"),
        ("length((1:3)^3)", "27"),
        ("[4, 5, 6][2:3]", "[5, 6]"),
        ('"b" in ["a", "b"] && !(3 in 1:2)', "true"),
        ("[i in 1:6 when mod(i, 3) == 0]", "[3, 6]"),
        ("[i*j for (i, j) in (1:3)^2 when i < j]", "[2, 3, 6]"),
        ('(real) "2.5" + (real) [1] + round(2.5) + sum(1:3)', "12.5"),
        ("(array) 1 + (array) 2", "[1, 2]"),
        ("true == 1", "false"),
        ("true || undefined", "true"),
        ('isstring("a") && isempty([]) && !defined(x)', "true"),
    ],
)
def test_expressions(expand, expression, text):
    assert expand(f"@{{{expression}}}") == text


def test_directives_nest(expand):
    text = """
    @#define countries = ["US", \\\\ // continued
        "EA", "JP"]
    @#define flag
    @#for (c, n) in countries*(1:2) when c != "JP"
      @#if n == 1 && c == "US"
        first
      @#elseif n == 1
        @#ifdef flag
          y_@{c}
        @#endif
      @#else // the second of each
        k_@{c}@{n}
      @#endif
    @#endfor
    // @#error "in a comment" @{unknown}
    """
    assert expand(text).startswith("first k_US2 y_EA k_EA2 //")


def test_functions_see_global_values_when_called(expand):
    text = "@#define a = 1\n@#define f(x) = x + a\n@#define g(a) = f(1) + a\n@#define a = 3\n@{g(20)}"
    assert expand(text) == "24"


def test_defines_take_python_values(expand):
    assert expand("@{n + 1} @{names[2]} @{on}", n=np.int64(2), names=["a", "b"], on=True) == "3 b true"
    assert parameters("@#ifndef N\n@#define N = 1\n@#endif\na = @{N};", defines={"N": 7})["a"] == 7


def test_a_define_without_effect_is_reported():
    with pytest.warns(DSGEWarning, match="line 4: This replaces the value of 'N'"):
        assert parameters("@#define N = 1\na = @{N};", defines={"N": 7})["a"] == 1
    with pytest.warns(DSGEWarning, match="never uses the macro variable 'countries'"):
        parameters("", defines={"countries": 7})


def test_options_in_the_first_line(expand):
    assert expand("// --+ options: nolog, -DN=3 -Dv=[1,2] +--\n@{N + v[2]}").endswith(" 5")


def test_ranges_in_brackets_from_old_files():
    with pytest.warns(DSGEWarning, match="before Dynare 4.6"):
        assert parameters("@#for i in [1:3]\na = a + @{i + 1};\n@#endfor")["a"] == 11


def test_includes_and_their_line_numbers(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/Values.inc").write_text("@#for i in 1:2\na = a*@{i + 1};\n@#endfor\n")
    (tmp_path / "m.mod").write_text(MODEL + '@#includepath "parts"\n@#include "values.inc"\n')
    assert read(tmp_path / "m.mod").specification.parameter_values["a"] == 12
    (tmp_path / "parts/Values.inc").write_text("@#for i in 1:2\na = 1;\na = @{i} +;\n@#endfor\n")
    with pytest.raises(ModelSyntaxError, match=r"alues.inc, line 3: .*\n    a = 1 \+;\n {11}\^"):
        read(tmp_path / "m.mod")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@#define count = 1\n@{cuont}", "line 2: .*Did you mean 'count'"),
        ("@#if 1\nx", "line 1: This @#if is never closed"),
        ("@#for i in 1:2\n@#endif", "line 2: .*@#for of line 1 is open"),
        ("@#defnie a = 1", "Did you mean 'define'"),
        ("@#define a = 'x'", "double quotes"),
        ('@#if "a"\n@#endif', "must be a boolean"),
        ("@#if 0\n@#else if 1\n@#endif", "one word"),
        ("@{[1, 2][3]}", "outside 1 to 2"),
        ('@{1 + "a"}', "cannot combine"),
        ("x@{1", "never closed"),
        ('@#error "choose a rule"', "choose a rule"),
        ('@#include "absent.mod"', "'absent.mod' is not in"),
        ('@#include "m.mod"', "includes itself"),
        ("@#define f(x) = f(x)\n@{f(1)}", "calls itself"),
        ("@{1:1e12}", "more than 1,000,000 elements"),
        ('@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', "more than 1,000,000 elements"),
        ("@#for i in 1:999\n@#for j in 1:999\n@#endfor\n@#endfor", "more than 20,000 steps"),
        ("@#for i in 1:999\n" + "x" * 30_000 + "\n@#endfor", "limit of 20,000,000 characters"),
        ("@#if 1\n" * 99, "nested past the limit"),
    ],
    ids=lambda value: value[:25],
)
def test_mistakes_and_limits(expand, tmp_path, monkeypatch, text, message):
    if "steps" in message:
        monkeypatch.setattr(limits, "MACRO_STEPS", 20_000)
    (tmp_path / "m.mod").write_text(text)
    with pytest.raises(ModelSyntaxError, match=message):
        expand(text)
