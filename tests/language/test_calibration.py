import math

import pytest

import pymc_dsge as dsge
from pymc_dsge.language import parse_expression, read_text
from pymc_dsge.language.specification import Boundary, ShockPath
from tests.language.samples import MODEL, parameters, specification


def test_values_are_those_at_the_first_computing_command():
    model = specification("""
        a = 5; steady; check; b = a + 1; shocks; var e; stderr 0.1; end;
        stoch_simul(order = 1);
        a = 0; shocks; var e; stderr 9; end;
        varobs c y; observation_trends; y (a/100); end; matched_moments; y*c(-1); end;
        return
        estimated_params; rho, 0.5; end;""")
    assert (model.parameter_values, model.shock_sizes) == ({"a": 5, "b": 6, "rho": 0.9}, {"stderr_e": 0.1})
    assert model.observables == ("c", "y") and model.estimated[0].initial == 0.5
    assert model.observation_trends == {"y": parse_expression("a/100", model)}
    assert model.matched_moments[0][0] == parse_expression("y*c(-1)", model)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("shocks; var e, u = 3; var e = 4; var u; stderr -3; end;", (2, 3, 0.5)),
        ("shocks; corr e, u = 0.25; var e = 4; var u = 9; end; shocks; var e = 1; end;", (1, 3, 0.5)),
        ("shocks; var y = 1; end; shocks(overwrite); var e = 4; var u = 1; corr e, u = -1; end;", (2, 1, -1)),
        ("Sigma_e = [4 (a*1.5); 9];", (2, 3, 0.5)),
        ("Sigma_e = [4;\n 3, 9];", (2, 3, 0.5)),
        ("M_.Sigma_e = [4 3; 3 1];\nM_.Sigma_e(2, 2) = 9;", (2, 3, 0.5)),
        ("shocks; var e = 4; var u, u = 1; var e, u = 3; end;\nset_shock_stderr_value('u', 3)", (2, 3, 0.5)),
    ],
)
def test_forms_of_shock_sizes(text, sizes):
    expected = dict(zip(["stderr_e", "stderr_u", "corr_e_u"], sizes, strict=True))
    assert specification(text).shock_sizes == pytest.approx(expected)


def test_shock_paths_and_periods():
    model = specification("""
        v = [1; 2]/10;
        shocks; var u; periods 1; values 9; end;
        shocks(overwrite); var e; periods 1, 3:4 6:7; values -1 (a + b), (v); end;
        initval; u = 2; end;
        mshocks; var u; periods 2; values 1.1; end;
        mshocks(relative_to_initval); var u; periods 3; values 3; end;
        perfect_foresight_setup(periods = 50); perfect_foresight_solver;""")
    paths = [
        ("e", 1, 1, -1),
        ("e", 3, 4, 5),
        ("e", 6, 6, 0.1),
        ("e", 7, 7, 0.2),
        ("u", 2, 2, 1.1, True),
        ("u", 3, 3, 6),
    ]
    assert (model.shock_paths, model.periods) == (tuple(ShockPath(*path) for path in paths), 50)


@pytest.mark.parametrize("text", ["simul(periods=7);", "periods 7; simul;", "periods = 7;", "options_.periods = 7;"])
def test_ways_to_give_periods(text):
    assert specification(text).periods == 7


def test_initval_endval_and_histval():
    model = specification("""
        initval; y = 1; e = a; end; initval; c = 2*y; end;
        endval; y = y + c; end; a = 4; steady(nocheck); a = 5;
        histval; y(0) = 1; y(-1) = b; end;""")
    assert model.initval == Boundary({"y": 1, "e": 2, "c": 2})
    assert model.endval == Boundary({"y": 3}, {"a": 4, "b": 3, "rho": 0.9})
    assert model.history == {("y", 0): 1, ("y", -1): 3} and not model.check_steady_state


def test_homotopy_leaves_its_final_values():
    model = specification("homotopy_setup; a, 1, 7; e, 0.5; end; steady(homotopy_mode = 1);")
    assert model.initval == Boundary({"e": 0.5}, {"a": 7, "b": 3, "rho": 0.9})


def test_the_steady_state_is_solved_only_when_read_and_as_it_stood():
    asked = []

    def solve(model):
        asked.append(model.parameter_values["a"])
        return {"y": 10.0, "c": 30.0, "b": 7.0}

    text = "steady_state_model; b = 7; end; steady; a = 4;\n"
    specification(text, solve_steady=solve)
    assert asked == []
    model = specification(text + "rho = b/oo_.steady_state(1); histval; c(0) = c/2; end;", solve_steady=solve)
    assert (asked, model.parameter_values["rho"], model.history) == ([2], 0.7, {("c", 0): 15})
    assert specification(text + "initval; y = y/2; end;", solve_steady=solve).initval.values == {"y": 5, "c": 30}
    with pytest.warns(dsge.DSGEWarning, match="line 5: 'rho' .* needs the steady state"):
        assert math.isnan(parameters(text + "rho = b/10;")["rho"])


def test_load_solves_the_steady_state_for_a_later_assignment():
    model = dsge.parse(MODEL + "initval; e = 1; end; steady; b = oo_.steady_state(1);")
    assert model.parameters["b"] == pytest.approx(2 / (1 - 0.9))


def test_estimated_params_in_every_form():
    rows = specification("""
        estimated_params;
        a, 1; b, , -Inf, 2*a; rho, BETA_PDF, 0.5, 0.2;
        stderr e, 0.3, inv_gamma_pdf, 0.1, inf;
        stderr y, uniform_pdf, , , 0, 4;
        corr e, u, 0.1, -1, 1, beta_pdf, 0, 0.3, -1, 1, 0.5;
        end;
        estimated_params_init(use_calibration); corr u, e, 0.2; end;
        estimated_params_bounds; rho, 0.1, 0.99; end;
        estimated_params_remove; a; end;""").estimated
    fields = ["initial", "lower", "upper", "shape", "mean", "stdev", "third", "fourth", "jump_scale"]
    assert {row.name: [getattr(row, field) for field in fields] for row in rows} == {
        "b": [3, -math.inf, 4, *[None] * 6],
        "rho": [0.9, 0.1, 0.99, "beta_pdf", 0.5, 0.2, None, None, None],
        "stderr_e": [0.3, None, None, "inv_gamma_pdf", 0.1, math.inf, None, None, None],
        "stderr_y": [None, None, None, "uniform_pdf", None, None, 0, 4, None],
        "corr_e_u": [0.2, -1, 1, "beta_pdf", 0, 0.3, -1, 1, 0.5],
    }


def test_what_is_unset_starts_from_estimated_params():
    model = specification("""
        parameters d f g stderr_u; stderr_u = 5; shocks; var e; stderr 2; end;
        estimated_params; a, 9; d, 1, normal_pdf, 2, 1; f, normal_pdf, 2, 1; stderr e, 7; stderr u, uniform_pdf,,,0,1;
        end;""")
    expected = {"a": 2, "b": 3, "rho": 0.9, "d": 1, "f": 2, "g": math.nan, "stderr_u": 5}
    assert model.parameter_values == pytest.approx(expected, nan_ok=True)
    assert model.shock_sizes == {"stderr_e": 2, "stderr_u": 0.5}


def test_definitions_are_the_assignments_that_still_hold():
    model = specification("""
        parameters d f g h;
        half = a/2;
        d = 1 + half; f = 2*b; b = 4; g = d; g = g + 1; h = rho; rho = h;
        shocks; var e = a; end;""")
    expected = {"d": "1 + a/2", "h": "rho", "stderr_e": "sqrt(a)"}
    assert {name: line.value for name, line in model.definitions.items()} == {
        name: parse_expression(text, model) for name, text in expected.items()
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 2*rhoo;", "line 4: .*Did you mean 'rho'"),
        ("a = 0,5;", "Expected ';'"),
        ("shocks; var ee = 1; end;", "Did you mean 'e'"),
        ("shocks(overwirte); end;", "Did you mean 'overwrite'"),
        ("shocks; var e; end;", "Expected 'stderr' or 'periods'"),
        ("shocks; var e = -1; end;", "variance cannot be -1"),
        ("shocks; var e = 1; var u = 1; var e, u = 2; end;", "correlation of 2"),
        ("shocks; var e, u = 2; end;", "two positive variances"),
        ("shocks; corr e, y = 0.1; end;", "not both"),
        ("shocks; var e; periods 1 2; values 1; end;", r"1 value\(s\) for 2"),
        ("v = 1:2;\nshocks; var e; periods 1:3; values (v); end;", "2 values for 3"),
        ("shocks; var y; periods 1; values 1; end;", "'y' is a variable"),
        ("initval; yy = 1; end;", "Did you mean 'y'"),
        ("initval(all_values_required); y = 1; e = 0; end;", "c, u got no value"),
        ("histval; y(1) = 1; end;", "period 0 and earlier"),
        ("estimated_params; a, gama_pdf, 1, 1; end;", "Did you mean 'gamma_pdf'"),
        ("estimated_params; a, 1, 0, normal_pdf, 1, 1; end;", "both bounds"),
        ("estimated_params; a, 1; a, 2; end;", "estimated twice"),
        ("varobs y y;", "twice"),
        ("steady\ncheck;", "';' is missing after the 'steady'"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(dsge.ModelSyntaxError, match=message):
        specification(text)


@pytest.mark.parametrize(
    ("text", "topic"),
    [
        ("oo_.exo_simul(3, 1) = 1;", "foresight"),
        ("shocks(learnt_in = 3); var e; periods 4; values 1; end;", "foresight"),
        ("histval_file(datafile = 'h.csv');", "foresight"),
        ("shocks; var e; periods 1; values (rand); end;", "foresight"),
        ("estimated_params; dsge_prior_weight, 1; end;", "estimated"),
        ("a.prior(shape = beta, mean = 0.3, stdev = 0.1);", "estimated"),
        ("stoch_simul; estimated_params; aa, 1; end;", "estimated"),
        ("stoch_simul; varobs cc;", "observables"),
    ],
)
def test_a_part_that_cannot_be_read_is_named_and_the_rest_loads(text, topic):
    with pytest.warns(dsge.DSGEWarning, match="line 4"):
        assert list(specification(text).obstacles) == [topic]


def test_a_covariance_of_estimated_shocks_is_reported():
    with pytest.warns(dsge.DSGEWarning, match="correlation stays fixed"):
        model = specification("shocks; var e = 4; var e, u = 1; end; estimated_params; stderr u, 2; end;")
    assert model.shock_sizes["corr_e_u"] == 0.25


def test_a_parameter_used_before_it_is_set_is_reported():
    with pytest.warns(dsge.DSGEWarning, match="line 2: 'a' .*'b' has no value yet"):
        read_text("var y; parameters a b;\na = 2*b;\nb = 1; model; y = a; end;")


def test_endval_steady_acts_like_steady():
    endval = "endval; e = 1; end; "
    assert (
        specification(endval + "perfect_foresight_setup(endval_steady);").endval
        == specification(endval + "steady;").endval
    )


def test_a_diffuse_filter_turns_off_the_steady_state_check():
    assert specification("estimation;").check_steady_state
    assert not specification("estimation(diffuse_filter);").check_steady_state
