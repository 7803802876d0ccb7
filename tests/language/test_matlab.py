import math

import numpy as np
import pytest
from scipy.io import savemat

import pymc_dsge as dsge
from pymc_dsge.language import limits, read
from tests.language.samples import MODEL, parameters, specification


@pytest.mark.parametrize(
    ("code", "value"),
    [
        ("x = 2^-1^2", 0.25),
        ("x = 1 + ... and then\n 2 % three", 3),
        ("v = [1 -2, 3 - 4 +5]; x = numel(v)*10 + v(3);", 39),
        ("m = [1 2\n 3 4]'; x = m(1, end) + m(2);", 5),
        ("v = [1 2]; w = [v' v']; s = 'it''s % no; comment'; x = w(2, 2) + length(s);", 20),
        ("v = [2 0; 0 4]\\[1; 1]; x = sum(v.^2.*[4; 16]);", 2),
        ("m = inv(eye(2) - [0 0.5; 0 0])*ones(2, 1); x = m(1);", 1.5),
        ("v = zeros(1, 2); v(4) = 7; v(1:2) = [1 2]; x = mean(v) + length(v);", 6.5),
        ("r = roots([1 -2.5 1]); x = r(abs(r) < 1);", 0.5),
        ("v = cumprod(2*ones(3, 1)); x = v(end) + max(v) + min(1, 2);", 17),
        ("s.p.q = 2; s.('r') = 3; x = s.p.q*s.r;", 6),
        ("x = normcdf(norminv(0.3, 1, 2), 1, 2) + cos(pi);", -0.7),
        ("x = 0;\nfor i = 1:10\n if mod(i, 2), continue; elseif i > 6, break, end\n x = x + i;\nend", 12),
        ("x = 1; while x < 100 x = 3*x; end", 243),
        ("rule = 'b';\nswitch rule\ncase 'a'\n x = 1;\ncase {'b', 'c'}\n x = 2;\notherwise\n x = 3;\nend", 2),
        ("try\n x = 1;\ncatch problem\n x = 2;\nend", 1),
        ("k = 2; f = @(z) z^2 - k; k = 9; x = fzero(f, 1);", math.sqrt(2)),
        ("x = fzero(@(z) (z - 1)*(z + 5), -4);", -5),
        ("n = {'p', 'q'}; eval([n{2} '1 = 4;']); x = eval(sprintf('q%d', 1));", 4),
        ("x = M_.params(strmatch('rho', M_.param_names, 'exact')) + get_param_by_name('b');", 3.9),
        ("if ~exist('x', 'var'), x = 8; end", 8),
        ("verbatim;\nx = 1;\nif x\n x = 6;\nend\n%{\nx = 0;\n%}\nend;", 6),
        ("close all; clc\nwarning off\nfigure; plot(1:3, 'r'); disp('a = 1;')\nx = 1", 1),
    ],
)
def test_calibration_code_is_evaluated(code, value):
    assert parameters(f"{code}\na = x;")["a"] == pytest.approx(value)


def test_dynare_statements_obey_matlab_blocks():
    model = specification("""
        if rho > 0.5
            a = 10;
            shocks; var e = 4; end;
        else
            a = 20;
            stoch_simul;
        end;
        for i = 1:3
            b = b + i;
        end""")
    assert (model.parameter_values, model.shock_sizes) == ({"a": 10, "b": 9, "rho": 0.9}, {"stderr_e": 2})


def test_matlab_sets_parameters_through_dynares_structure():
    values = parameters("saved = M_;\nb = 0;\nM_ = saved;\nset_param_value('a', 7)\nx = a;\nM_.params(end) = x/10;")
    assert values == {"a": 7, "b": 3, "rho": 0.2}


def test_an_assignment_on_a_matlab_line_leaves_the_parameter_as_in_dynare():
    with pytest.warns(dsge.DSGEWarning, match="line 4: .*not the parameter 'a'"):
        assert parameters("x = 1; a = 5;")["a"] == 2


@pytest.mark.parametrize(
    "code",
    [
        "x = mystery(1);\na = 2*x;",
        "x = 1; [x, z] = mystery(1);\na = x;",
        "x = 1; x += 1;\na = x;",
        "x = [1 2]; x(mystery(1)) = 3;\na = x(1);",
        "x = 1; load absent\na = x;",
        "x = 1; eval(mystery(1));\na = x;",
        "if mystery(1)\na = 5;\nend",
        "if mystery(1)\nelse\nset_param_value('a', 5);\nend",
        "for i = 1:3, if mystery(i), break, end\na = i;\nend",
        "for i = mystery(1)\na = a + 1;\nend",
        "while true\na = 1;\nend",
        "x = 1; try, z = mystery(1); catch, x = 2; end\na = x;",
        "set_param_value(mystery(1), 5);",
        "M_.params(mystery(1)) = 5;",
        "M_ = mystery(M_);",
        "a = sqrt(-1);",
        "x = ones(1e5);\na = x(1);",
    ],
)
def test_a_value_that_depends_on_skipped_code_is_never_kept(code, monkeypatch):
    monkeypatch.setattr(limits, "MATLAB_STEPS", 500)
    with pytest.warns(dsge.DSGEWarning, match="line 4"):
        model = specification(code)
    assert math.isnan(model.parameter_values["a"]) and "line 4" in model.unevaluated["a"]


def test_such_a_value_can_be_given_from_python():
    with pytest.warns(dsge.DSGEWarning, match="'mystery'"):
        model = dsge.parse(MODEL + "a = mystery(1); initval; e = 1; end;")
    with pytest.raises(dsge.DSGEError, match=r"line 4: 'a' .*MATLAB function 'mystery'"):
        model.solve()
    assert model.solve({"a": 1}).steady_state.values == pytest.approx([10, 30])


def test_unknown_values_that_nothing_uses_are_harmless():
    assert parameters("parameters d; d = mystery(1);\nx = mystery(2);\nx = 4;\na = x;")["a"] == 4


def test_a_skipped_call_is_reported_before_the_first_command_only():
    with pytest.warns(dsge.DSGEWarning, match="line 4: This line is skipped: 'calibrate'"):
        specification("calibrate;")
    with pytest.warns(dsge.DSGEWarning, match="Did you mean 'stoch_simul'"):
        specification("stoch_simull(order=1);")
    specification("stoch_simul;\ncalibrate;")


def test_the_files_own_error_stops_it():
    with pytest.raises(dsge.ModelSyntaxError, match="line 5: The file's own MATLAB code stops"):
        specification("if rho > 0.5\nerror('too persistent')\nend")


def test_files_beside_the_model(tmp_path):
    savemat(tmp_path / "mode.mat", {"coeffs": np.array([[4], [5]], np.uint8), "fit": {"rho": 0.25}})
    (tmp_path / "sizes.txt").write_text("% e u\n0.1 0.2\n")
    (tmp_path / "levels.txt").write_text("y 1.5\nunknown 2\n")
    (tmp_path / "targets.m").write_text("share = 0.5;\n")
    (tmp_path / "split.m").write_text(
        "function [p, q] = split(x)\nglobal share\np = share*x;\nq = twice(x);\nend\nfunction y = twice(x)\ny = 2*x;\n"
    )
    (tmp_path / "m_steadystate.m").touch()
    (tmp_path / "m.mod").write_text(f"""{MODEL}
        load mode
        targets;
        [first, second] = split(coeffs(2));
        a = first; b = second;
        s = load('mode.mat'); load sizes.txt;
        rho = s.fit.rho;
        shocks; var u; stderr sizes(2); end;
        load_params_and_steady_state('levels.txt');""")
    model = read(tmp_path / "m.mod").specification
    assert (model.parameter_values, model.shock_sizes) == ({"a": 2.5, "b": 10, "rho": 0.25}, {"stderr_u": 0.2})
    assert model.initval.values == {"y": 1.5} and model.steady_state_file.endswith("m_steadystate.m")


def test_fsolve_is_solved_and_said_to_be():
    with pytest.warns(dsge.DSGEWarning, match="line 4: fsolve is replaced"):
        values = parameters("v = fsolve(@(z) [z(1)*z(2) - 6; z(1) - z(2) - 1], [4; 1]);\na = v(1); b = v(2);")
    assert (values["a"], values["b"]) == pytest.approx((3, 2), rel=1e-12)
