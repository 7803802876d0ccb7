"""The ``write_latex_*`` commands, and a document that gathers a run's LaTeX."""

from dataclasses import replace

import pandas as pd

from pymc_dsge.core.priors import read_priors
from pymc_dsge.data.storage import replacing
from pymc_dsge.errors import SteadyStateError
from pymc_dsge.language.syntax import Assignment, Equation, Symbol
from pymc_dsge.report.equations import equations_to_latex
from pymc_dsge.report.escape import escape_latex
from pymc_dsge.report.names import tex_names
from pymc_dsge.report.tables import Table
from pymc_dsge.runner.commands.diagnostics import steady_state
from pymc_dsge.runner.job import Job
from pymc_dsge.runner.results import Run
from pymc_dsge.runner.settings import flag
from pymc_dsge.runner.verbs import Verb

PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,bm,booktabs,graphicx}
\providecommand{\mathscr}{\mathcal}
\allowdisplaybreaks
\begin{document}"""
FIT = r"width=\linewidth,height=0.45\textheight,keepaspectratio"


def _write(job: Job, latex: str) -> None:
    path = job.write(job.task.command.name.removeprefix("write_latex_"), ".tex", latex)
    job.show(f"Wrote {path.parent.name}/{path.name}.")


def _write_table(job: Job, title: str, frame: pd.DataFrame) -> None:
    _write(job, Table(title, frame, tex_names=tex_names(job.model.specification), missing="").to_latex())


def equations(job: Job) -> None:
    specification = job.model.specification
    if not job.options.write_equation_tags:
        unnamed = [replace(row, tags={**row.tags, "name": ""}) for row in specification.equations]
        specification = replace(specification, equations=tuple(unnamed))
    _write(job, equations_to_latex(specification, static="static" in job.task.command.name))


def steady_state_model(job: Job) -> None:
    specification = job.model.specification
    lines = [line for line in specification.steady_state_model if isinstance(line, Assignment)]
    if not lines:
        job.warn("The file has no steady_state_model block to write.")
        return
    rows = tuple(Equation(Symbol(line.name), line.value, line.position) for line in lines)
    _write(job, equations_to_latex(replace(specification, equations=rows, model_locals=()), static=True))


def definitions(job: Job) -> None:
    specification = job.model.specification
    kinds = {"variable": specification.variables, "shock": specification.shocks, "parameter": specification.parameters}
    rows = {entry.name: (entry.name, kind, entry.long_name) for kind, entries in kinds.items() for entry in entries}
    _write_table(job, "Definitions", pd.DataFrame.from_dict(rows, "index", columns=["name", "kind", "description"]))


def parameter_table(job: Job) -> None:
    try:
        values = steady_state(job.model)[1]
    except SteadyStateError:
        values = job.model.parameters
    described = [entry.long_name for entry in job.model.specification.parameters]
    _write_table(job, "Parameter values", pd.Series(values, name="value").to_frame().assign(description=described))


def prior_table(job: Job) -> None:
    if not job.model.specification.estimated:
        job.warn("The file has no priors to write.")
        return
    priors, columns = read_priors(job.model.specification), ["shape", "mean", "stdev", "lower", "upper"]
    rows = [[getattr(prior, column) for column in columns] for prior in priors.values()]
    _write_table(job, "Priors", pd.DataFrame(rows, list(priors), columns))


def write_binder(run: Run) -> None:
    """One document with every piece of LaTeX in the folder, and the figures of the commands that had ``tex``."""
    lines = []
    for step in run.steps:
        pieces = sorted(step.folder.glob("*.tex"), key=lambda path: path.stat().st_mtime_ns)
        figures = step.figures if step.options.get("tex") else []
        if pieces or figures:
            place = step.folder.relative_to(run.folder).as_posix()
            lines.append(rf"\section{{{escape_latex(step.command)}, line {step.line}}}")
            lines += [rf"\input{{{place}/{path.name}}}" for path in pieces]
            lines += [rf"\par\noindent\includegraphics[{FIT}]{{{place}/{path.name}}}" for path in figures]
            lines.append(r"\clearpage")
    if lines:
        with replacing(run.folder / "report.tex") as temporary:
            temporary.write_text("\n".join([PREAMBLE, *lines, r"\end{document}", ""]), encoding="utf-8")


_EQUATIONS = Verb(equations, {"write_equation_tags": flag()}, isolated=True, dispensable=True)
VERBS = {
    **{f"write_latex_{form}_model": _EQUATIONS for form in ("original", "dynamic", "static")},
    "write_latex_steady_state_model": Verb(steady_state_model, dispensable=True),
    "write_latex_definitions": Verb(definitions, dispensable=True),
    "write_latex_parameter_table": Verb(parameter_table, dispensable=True),
    "write_latex_prior_table": Verb(prior_table, dispensable=True),
}
