import math

import pytest

import pymc_dsge as dsge
from pymc_dsge.language import read, read_text
from pymc_dsge.language.specification import Declaration, Trend
from pymc_dsge.language.syntax import HelperCall, Number, Symbol, symbols
from tests.language.samples import MODEL, specification


def names(declarations):
    return [declaration.name for declaration in declarations]


def test_declarations_tags_and_trends():
    model = read_text("""
        Parameters g, d;  trend_var(growth_factor = g) A;  log_trend_var(log_growth_factor = d) B;
        var(deflator = A) y $\\hat y; %$ (long_name = 'Output; // real', sector = 'all'), k;
        VAR r;  varexo_det tau;  predetermined_variables k;
        MODEL(linear, use_dll, cutoff = 1e-12);
        # m = g(+1)*y;
        [name = 'Euler', mcp = 'r > 0']
        m = k(+1);
        [static] r - tau;
        [dynamic] r = r(-1) ⟂ r > 0;
        k = A;
        END;""").specification
    assert model.variables[0] == Declaration("y", "\\hat y; %", "Output; // real")
    assert (names(model.variables), names(model.deterministic_shocks)) == (["y", "k", "r"], ["tau"])
    assert model.trends == {"A": Trend(Symbol("g")), "B": Trend(Symbol("d"), logarithmic=True)}
    assert model.deflators == dict.fromkeys("yk", Trend(Symbol("A")))
    assert model.linear and model.predetermined == ("k",)
    assert list(symbols(model.model_locals[0].value)) == [Symbol("g"), Symbol("y")]
    tags = [{"name": "Euler", "mcp": "r > 0"}, {"static": ""}, {"dynamic": "", "mcp": "r > 0"}, {}]
    assert [equation.tags for equation in model.equations] == tags
    assert (model.equations[0].position.line, model.equations[1].right) == (8, Number(0))


def test_names_declared_in_equations_or_not_at_all():
    text = "model; [endogenous = 'y'] y = a*x + e; x|e = a|p*x(-1) + u|x; end;"
    model = read_text("// --+ options: nostrict +--\n" + text).specification
    assert (names(model.variables), names(model.shocks), names(model.parameters)) == (["y", "x"], ["u", "e"], ["a"])
    with pytest.raises(dsge.ModelSyntaxError, match="'e' is not declared"):
        read_text(text)


def test_editing_a_model():
    model = read_text("""
        var x y z w; parameters a unused;
        model; [name = 'x'] x = 1; [name = 'y'] y = a*x; [name = 'z', kind = 'spare'] z = 0; [name = 'w'] w = 1; end;
        model_remove('x', [name = 'z', kind = 'spare']);
        model_replace('w'); w = 2*y; end;
        change_type(var) a; change_type(parameters) y; var_remove unused;""").specification
    assert (names(model.variables), names(model.shocks), names(model.parameters)) == (["w", "a"], ["x"], ["y"])
    assert [equation.left.name for equation in model.equations] == ["y", "w"]


def test_adl_declares_its_coefficients():
    text = "var y; model; y = 1 + adl(2*y, 'p', [1 3]); end; p_lag_1 = 0.1; p_lag_3 = 0.15;"
    model = read_text(text).specification
    assert [symbol.shift for symbol in symbols(model.equations[0].right) if symbol.name == "y"] == [-1, -3]
    assert dsge.parse(text).solve().steady_state.item() == pytest.approx(2)


@pytest.mark.parametrize("start", ["initval; y = 3; end;", "steady_state_model; y = 4; end;"])
def test_variables_in_logarithms(start):
    solution = dsge.parse(f"var(log) y; varexo e; model; y = 2*sqrt(y(-1))*exp(e); end; {start}").solve()
    assert solution.steady_state.to_series().to_dict() == pytest.approx({"y": 4, "LOG_y": math.log(4)})


def test_steady_state_model_with_temporaries_and_helpers():
    lines = specification("""steady_state_model;
        t = 2*a; [y, n] = hours(t, 'text'); c = 1 + fzero(n); b = n*t; end;""").steady_state_model
    assert [(x.outputs, x.function) for x in lines if isinstance(x, HelperCall)] == [
        (("y", "n"), "hours"),
        (("c",), "fzero"),
    ]
    assert (lines[0].name, lines[3].name) == ("t", "b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model;\ny = a\nc = b;\nend;", "line 6: .*Is a ';' missing at the end of line 5"),
        ("model;\ny = a\nend;", "line 6: A ';' is missing before this 'end'"),
        ("shocks; var e = 1;", "'shocks' block is never closed"),
        ("var k\nvarexo v;", "line 5: A ';' is missing at the end of the 'var' list"),
        ("parameters y;", "already a variable"),
        ("paramters d;\nmodel; y = d; end;", "line 4 was read as MATLAB code. Did you mean 'parameters'"),
        ("model; #m = y; c = m(-1); end;", "cannot take a lead or lag"),
        ("model; #m = y; #m = c; end;", "already defined"),
        ("model(liner); end;", "Did you mean 'linear'"),
        ("steady_state_model; y = c(-1); end;", "no meaning here"),
        ("steady_state_model; ratio = 1; y = ratoi; end;", "Did you mean 'ratio'"),
        ("steady_state_model; e = 1; end;", "cannot set the shock"),
        ("var_remove a;", "var_remove removes it"),
        ("y = 1;", "'y' is a variable, not a parameter"),
        ("stoch_simul; ramsey_model;", "ramsey_model is not supported"),
        ("discretionary_policy(instruments=(y));", "discretionary_policy is not supported"),
        ("model; [name = 'a', bind = 'zlb'] y = 0; end;", "OccBin"),
        ("model; y = pac_expectation(pacman); end;", "pac_expectation is not supported"),
        ("external_function(name = f); model; y = f(c); end;", "external functions are not supported"),
        ("model; y = package.f(c); end;", "external functions are not supported"),
    ],
)
def test_mistakes_and_missing_features(text, message):
    with pytest.raises(dsge.ModelSyntaxError, match=message):
        specification(text)


def test_an_error_shows_the_line_with_a_caret():
    with pytest.raises(dsge.ModelSyntaxError) as caught:
        read_text("var y;\nmodel;\n\ty = 2*/y;\nend;", source="m.mod")
    assert str(caught.value).splitlines() == [
        "m.mod, line 3: Expected a number, a name or '(' but found '/'.",
        "    y = 2*/y;",
        "          ^",
    ]


def test_a_comment_left_open_is_reported():
    with pytest.warns(dsge.DSGEWarning, match="line 4: This comment is never closed"):
        specification("/* shocks; var e = 1; end;")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = "var k (long_name = 'Capital réel'); // Galí\n" + MODEL + "x = 4 % déjà\na\u00a0= x;"
    (tmp_path / "m.mod").write_bytes(text.replace("\n", newline).encode(encoding))
    model = read(tmp_path / "m").specification
    assert (model.variables[0].long_name, model.parameter_values["a"]) == ("Capital réel", 4)
    assert model.equations[0].position.line == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "cannot be read"), (b"", "has no model"), (b"PK\3\4\0\0abcdefgh", "not a text file"), (21, "larger than")],
)
def test_files_that_hold_no_model(tmp_path, content, message):
    if content is not None:
        (tmp_path / "m.mod").write_bytes(b" " * content * 10**6 if isinstance(content, int) else content)
    with pytest.raises(dsge.ModelSyntaxError, match=message):
        read(tmp_path / "m.mod")


def test_a_file_may_mix_encodings(tmp_path):
    (tmp_path / "m.mod").write_bytes("// Galí\n".encode("latin-1") + f"var k (long_name = 'réel');\n{MODEL}".encode())
    assert read(tmp_path / "m.mod").specification.variables[0].long_name == "réel"
