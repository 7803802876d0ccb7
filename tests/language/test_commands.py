import math

import pytest

from pymc_dsge.errors import DSGEWarning
from tests.language.samples import commands, specification


def test_options_and_variables():
    (command,) = commands("""estimation(Order = 1, nograph, datafile = '../us data.csv', mode_file = run_mode.mat,
        tolerance = 1d-5, lower = -2, steps = [1 4:6, -8], band = [1:4], first_obs = 1990Q1, irf_shocks = (e, u),
        optim = ('MaxIter', 200), xls_range = B2:D9, tex = false) c, y;""")
    assert (command.name, command.variables, command.position.line, command.computes) == (
        "estimation",
        ("c", "y"),
        4,
        True,
    )
    assert command.options == {
        "order": 1,
        "nograph": True,
        "datafile": "../us data.csv",
        "mode_file": "run_mode.mat",
        "tolerance": 1e-5,
        "lower": -2,
        "steps": (1, range(4, 7), -8),
        "band": range(1, 5),
        "first_obs": "1990Q1",
        "irf_shocks": ("e", "u"),
        "optim": ("MaxIter", 200),
        "xls_range": "B2:D9",
        "tex": False,
    }


def test_each_command_has_the_model_as_it_stands():
    found = commands("steady;\noptions_.irf = 2*b;\nfor x = [0.1 0.2]\nset_param_value('rho', x);\nstoch_simul;\nend")
    assert [command.name for command in found] == ["steady", "options_", "stoch_simul", "stoch_simul"]
    assert [command.specification.parameter_values["rho"] for command in found] == [0.9, 0.9, 0.1, 0.2]
    assert found[1].options == {"irf": 6} and found[3].assigned == {"rho"}
    assert found[0].specification.equations is found[3].specification.equations


def test_blocks_for_later_commands():
    found = commands("""
        shock_groups(name = main); 'All shocks' = e, u; end;
        conditional_forecast_paths; var y; periods 1:2, 3; values a, 0; end;
        w = [7 8];
        matched_irfs; varexo e; var c; periods 1:2; values (w); weights 3; end;
        optim_weights; y 1; end;""")
    assert [[(entry.names, entry.periods, entry.values) for entry in block.entries] for block in found] == [
        [(("All shocks", "e", "u"), range(0), {})],
        [(("y",), range(1, 3), {"value": 2}), (("y",), range(3, 4), {"value": 0})],
        [(("c", "e"), range(t, t + 1), {"value": 6 + t, "weight": 3}) for t in (1, 2)],
        [(("y", "1"), range(0), {})],
    ]


def test_a_later_problem_stops_only_the_commands_that_it_concerns():
    found = commands("stoch_simul;\nstoch_simul cc;\ncheck;\nshocks; var ee = 1; end;\nstoch_simul;\nx = [1")
    problems = [command.problem and command.problem.partition(":")[0] for command in found]
    assert problems == [None, "<text>, line 5", None, "<text>, line 7", "<text>, line 9"]


def test_results_of_an_estimation_are_not_guessed():
    last = commands("estimated_params; a, 1; end; estimation;\nb = 2*a;\nstoch_simul;")[-1]
    assert math.isnan(last.specification.parameter_values["b"])
    assert "result of the estimation" in last.specification.unevaluated["b"] and last.warnings


def test_a_command_that_may_not_run_says_so():
    assert "Whether the forecast" in commands("stoch_simul;\nif oo_.var(1) > 1\nforecast;\nend")[-1].problem
    with pytest.warns(DSGEWarning, match="Did you mean 'c'"):
        specification("stoch_simul cc;")
