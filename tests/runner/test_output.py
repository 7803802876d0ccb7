import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

import pymc_dsge as dsge
from pymc_dsge.runner.cli import main
from pymc_dsge.runner.job import Job
from tests.runner.models import AR

HOSTILE = AR.replace("var x y", r"var x $\input{secret}$ (long_name='<script>alert(1)</script> & 5%') y").replace(
    "w = x", "[name='<img src=x> \\end{align}'] w = x"
)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def tags(path):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(path.read_text(encoding="utf-8"))
    return found


def test_results_are_saved_and_an_earlier_folder_is_left_alone(run):
    first = run("steady; stoch_simul(order=1);")
    assert first.folder == Path("model_results").absolute() and first.status == "finished"
    assert dsge.open_result(first.folder / "02_stoch_simul" / "irf.nc").equals(first["irf"])
    assert not first.steps[1].figures
    before = contents(first.folder)
    assert run("mu = 5; steady;").folder.name == "model_results_2"
    assert run("steady;", output="model_results").folder.name == "model_results_3"
    assert contents(first.folder) == before
    assert "steps[1]  stoch_simul" in repr(first) and "Theoretical moments" in repr(first.steps[1])
    with pytest.raises(KeyError, match="Did you mean 'irf'"):
        first["irfs"]


@pytest.mark.parametrize("output", ["taken", "taken/below"])
def test_a_file_in_the_way_is_an_error(run, output):
    Path("taken").write_text("mine")
    with pytest.raises(dsge.DSGEError, match="Choose another output folder"):
        run("steady;", output=output)
    assert Path("taken").read_text() == "mine"


def test_the_report_is_self_contained_and_text_stays_text(run):
    commands = "resid; steady; stoch_simul(order=1, graph, tex, graph_format=pdf, irf=4) x;\n"
    result = run(commands + "write_latex_dynamic_model(write_equation_tags);\nwrite_latex_definitions\n", HOSTILE)
    assert [path.name for path in result.steps[2].figures] == ["irf_e.png"]
    assert (result.steps[2].folder / "irf_e.pdf").is_file()
    found = tags(result.report)
    assert [attributes["src"][:22] for _, attributes in found if "src" in attributes] == ["data:image/png;base64,"]
    assert not {"script", "link"} & {tag for tag, _ in found}
    assert "&lt;script&gt;alert(1)" in result.report.read_text(encoding="utf-8")
    pieces = re.findall(r"\\input\{(.*)\}", (result.folder / "report.tex").read_text())
    latex = "".join((result.folder / piece).read_text(encoding="utf-8") for piece in pieces)
    assert "Theoretical moments" in latex and r"\& 5\%" in latex
    assert r"\input" not in latex and latex.count(r"\end{align}") == latex.count(r"\begin{align}") == 3


def test_a_failed_run_keeps_what_it_finished(run):
    with pytest.raises(dsge.DeterminacyError) as caught:
        run("steady; rho = 2; stoch_simul(order=1); steady;")
    result = caught.value.run
    assert result.status == "failed" and [step.command for step in result.steps] == ["steady", "stoch_simul"]
    assert dsge.open_result(result.folder / "01_steady" / "steady_state.nc").equals(result["steady_state"])
    assert "The run failed" in result.report.read_text(encoding="utf-8")


def test_an_interrupted_run_keeps_what_it_finished(write, monkeypatch, capsys):
    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(Job, "draw", interrupt)
    assert main(["run", str(write("stoch_simul(order=1);"))]) == 130
    assert "What the run finished is in" in capsys.readouterr().err
    assert "was interrupted" in Path("model_results/report.html").read_text(encoding="utf-8")
    assert Path("model_results/01_stoch_simul/irf.nc").is_file()


def test_noprint_silences_the_console_only(run, capsys):
    result = run("stoch_simul(order=1, noprint); stoch_simul(print, nofunctions, nocorr);", quiet=False)
    printed = capsys.readouterr().out
    assert printed.count("Theoretical moments") == 1 and "Policy" not in printed and " correlations" not in printed
    assert "Policy and transition functions" in result.steps[0].tables
    assert (result.folder / "log.txt").read_text(encoding="utf-8") == printed


def test_saved_values_can_be_loaded_and_stay_in_the_folder(run):
    first = run("mu = 7; steady; save_params_and_steady_state('../../values.txt');")
    (saved,) = first.folder.rglob("values.txt")
    saved.rename("source/values.txt")
    assert run("load_params_and_steady_state('values.txt'); resid;").model.parameters["mu"] == 7


def test_the_command_line_passes_definitions(write):
    path = write('mu = @{A + B[2]};\n@#if KIND == "big" && ON\nsteady;\n@#endif\n')
    assert main(["run", str(path), "-DA=1.5", "-D", "B=[1, 2]", "-DKIND=big", "-DON", "-q", "--output", "here"]) == 0
    assert dsge.open_result("here/01_steady/steady_state.nc").sel(variable="y") == pytest.approx(3.5)


@pytest.mark.parametrize("extra", [["-D3=4"], ["-DA=[1,"], ["--draws", "-1"], ["--data", "absent.csv"]])
def test_errors_exit_without_a_traceback(write, capsys, extra):
    assert main(["run", str(write("varobs x; calib_smoother;")), *extra]) == 1
    error = capsys.readouterr().err
    assert error.startswith("Error: ") and "Traceback" not in error and "fault of" not in error


def test_check_reports_the_model_and_the_commands(write, capsys):
    assert main(["check", str(write("stoch_simul;"))]) == 0
    assert main(["check", str(write("rho = 2; stoch_simul;"))]) == 1
    assert main(["check", str(write("stoch_simul(partial_information);"))]) == 1
    assert main(["check", "absent.mod"]) == 1
    assert "partial_information of stoch_simul is not supported" in capsys.readouterr().out
    assert not Path("model_results").exists()
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert dsge.__version__ in capsys.readouterr().out
