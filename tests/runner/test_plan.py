import re
import warnings
from pathlib import Path

import pytest

import pymc_dsge as dsge
from pymc_dsge.language.keywords import COMMANDS, KEPT_BLOCKS
from pymc_dsge.runner.commands import BLOCKS, COSMETIC, REMEDIES, VERBS
from tests.runner.models import MEAN, PRIOR, SAMPLE

OBSERVED = "varobs x;\n"


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("stoch_simul(one_sided_hp_filter=1600);", "option one_sided_hp_filter of stoch_simul is not supported"),
        ("stoch_simul(hp_fliter=1600);", "Did you mean 'hp_filter'"),
        ("stoch_simul(order=0);", "order=0 is not supported: stoch_simul takes one whole number, 1 or more"),
        ("stoch_simul(periods=50);", "leaves nothing after drop=100"),
        ("stoch_simul(irf_shocks=(x));", "'x' is not a shock"),
        ("stoch_simul e;", "'e' is not an endogenous variable"),
        ("stoch_simul(order=1 irf=3);", "',' is missing"),
        ("options_.irf = 'long';\nstoch_simul;", "irf=long, which is set above,"),
        ("options_.risky_steadystate = 1;\nstoch_simul;", "options_.risky_steadystate is not supported"),
        ("bvar_density 4;", "bvar_density is not supported"),
        ("simul;", "needs a number of periods"),
        ("simul(periods=9, linear_approximation);", "linear_approximation"),
        ("estimation(datafile=absent);", "List them with varobs"),
        (OBSERVED + "estimation(datafile=absent);", "no data file"),
        (OBSERVED + "estimation(order=2);", "no particle filter"),
        (OBSERVED + "estimation(nobs=[10:20]);", "Recursive estimation"),
        (OBSERVED + "estimation(dsge_var=0.5);", "DSGE-VAR"),
        (OBSERVED + "calib_smoother;", "needs data"),
        ("filter_initial_state; x(0) = 1; end;", "filter_initial_state is not supported"),
        ("model_comparison one two;", "Run one.mod first"),
        ("method_of_moments(datafile=x);", "needs mom_method"),
    ],
)
def test_refusals_come_before_any_work(run, commands, message):
    with pytest.raises(dsge.DSGEError, match=re.escape(message)) as caught:
        run("steady;\n" + commands)
    assert re.search(r"model\.mod, line \d+", str(caught.value))
    assert not Path("model_results").exists()


def test_every_refusal_is_listed_at_once(run):
    with pytest.raises(dsge.DSGEError, match=r"(?s)partial_information.*hybrid"):
        run("stoch_simul(partial_information);\nextended_path(periods=3, hybrid);")


@pytest.mark.parametrize(
    ("option", "message"),
    [("nobs=99", "needs 99 rows"), ("mode_file=absent", "mode_file 'absent'"), ("load_mh_file", "finds no draws")],
)
def test_an_estimation_s_inputs_are_checked_first(run, option, message):
    with pytest.raises(dsge.DSGEError, match=f"(?s)was not run.*{message}"):
        run(PRIOR + f"estimation({option});", MEAN, data=SAMPLE)


def test_a_cosmetic_option_gets_one_warning(write):
    path = write("steady(solve_algo=2); steady(solve_algo=3);\noptions_.unheard_of = 1;\nplot(x);\n")
    with pytest.warns(dsge.DSGEWarning) as caught:
        result = dsge.run(path, quiet=True)
    assert [str(warning.message).partition(": ")[2][:32] for warning in caught] == ["the option solve_algo is ignored"]
    assert "1 line(s) of MATLAB code were skipped" in result.notes[-1]


def test_the_caller_s_filters_hold_but_the_report_has_every_warning(write):
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        result = dsge.run(write("steady(solve_algo=2);"), quiet=True)
    assert not caught
    assert "solve_algo is ignored" in result.report.read_text()


def test_the_tables_name_only_commands_that_are_read():
    assert {*VERBS, *BLOCKS, *COSMETIC, *REMEDIES} <= COMMANDS | KEPT_BLOCKS
    for verb in VERBS.values():
        assert not verb.acting.keys() & verb.cosmetic.keys()


def test_the_manual_lists_every_command_and_acting_option():
    words = set(re.findall(r"\w+", (Path(__file__).parents[2] / "docs" / "dynare.md").read_text(encoding="utf-8")))
    names = {*VERBS, *(name for verb in VERBS.values() for name in verb.acting)}
    assert {name for name in names - words if not name.startswith("argument_")} == set()
