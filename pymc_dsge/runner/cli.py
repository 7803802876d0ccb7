"""``pymc-dsge run FILE`` and ``pymc-dsge check FILE``."""

import argparse
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pymc_dsge import __version__
from pymc_dsge.errors import DSGEError, DSGEWarning

FAILED, INTERRUPTED = 1, 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="pymc-dsge", description="Solve and estimate the model in a Dynare file.")
    parser.add_argument("--version", action="version", version=f"pymc-dsge {__version__}")
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("file", metavar="FILE", help="the .mod file")
    shared.add_argument(
        "-D", dest="defines", action="append", default=[], metavar="NAME=value", help="a macro variable"
    )
    shared.add_argument("--data", metavar="PATH", help="a data file that replaces every datafile option")
    shared.add_argument("--traceback", action="store_true", help="show Python's traceback with an error")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    about = "execute the file's commands, and write a results folder with a report"
    run = commands.add_parser("run", parents=[shared], help=about, description=about.capitalize() + ".")
    run.add_argument("-o", "--output", metavar="FOLDER", help="by default NAME_results; one in use gets a number added")
    run.add_argument("--seed", type=int, metavar="N", help="for simulations and samplers")
    run.add_argument("--draws", type=int, metavar="N", help="posterior draws to keep from each chain; 0 for none")
    run.add_argument("--sampler", choices=["nuts", "metropolis"], help="for estimation; by default nuts")
    run.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")
    about = "diagnose the model and list what run would refuse, without writing anything"
    commands.add_parser("check", parents=[shared], help=about, description=about.capitalize() + ".")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 after an error and 130 after an interrupt. Wrong usage exits with 2."""
    given = _parser().parse_args(arguments)
    os.environ.setdefault("MPLBACKEND", "Agg")
    try:
        with _as_program():
            return _run(given) if given.command == "run" else _check(given)
    except (Exception, KeyboardInterrupt) as error:
        if given.traceback:
            raise
        print(_explained(error), *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return FAILED if isinstance(error, Exception) else INTERRUPTED


def _explained(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted."
    if isinstance(error, DSGEError | OSError):
        return f"Error: {error}"
    if isinstance(error, MemoryError):
        return "Error: there is not enough memory. Ask for fewer periods, draws or variables, or a lower order."
    return f"Error: {type(error).__name__}: {error}\nThis is a fault of pymc-dsge. Report it with --traceback's output."


@contextmanager
def _as_program() -> Iterator[None]:
    """Warnings as plain sentences, and a request to terminate as an interrupt, which keeps the results."""

    def show(message: Any, *rest: Any, **keywords: Any) -> None:
        print(f"Warning: {message}", file=sys.stderr, flush=True)

    in_main_thread = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main_thread else None
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("default", DSGEWarning)
            warnings.showwarning = show
            yield
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def _defines(definitions: Sequence[str]) -> dict[str, Any]:
    """Values are macro expressions. A bare word is text, since the shell has removed its quotes."""
    from pymc_dsge.language.macro_expressions import MacroEvaluator
    from pymc_dsge.language.macro_values import MacroError

    macros = MacroEvaluator(flat_ranges=False)
    for definition in definitions:
        name, equals, value = definition.partition("=")
        if not name.isidentifier() or (equals and not value):
            raise DSGEError(f"-D{definition} is not a definition. Write -DNAME=value, or -DNAME for true.")
        try:
            macros.variables[name] = macros.value_of(value or "true")
        except MacroError as error:
            if not value.replace(".", "").replace("/", "").replace("-", "").isidentifier():
                raise DSGEError(f"-D{definition}: {error} For text, write -D'{name}=\"...\"'.") from None
            macros.variables[name] = value
    return dict(macros.variables)


def _run(given: argparse.Namespace) -> int:
    from pymc_dsge.runner.execution import run

    choices = {name: getattr(given, name) for name in ("data", "output", "draws", "sampler", "quiet")}
    run(given.file, _defines(given.defines), random_seed=given.seed, **choices)
    return 0


def _check(given: argparse.Namespace) -> int:
    from pymc_dsge import language
    from pymc_dsge.model import from_specification, steady_state_reader
    from pymc_dsge.runner.commands.foresight import VERBS as DETERMINISTIC
    from pymc_dsge.runner.execution import skipped_note
    from pymc_dsge.runner.inputs import Inputs
    from pymc_dsge.runner.plan import Plan

    file = language.read(given.file, _defines(given.defines), steady_state_reader())
    source = Path(file.specification.source)
    plan = Plan(file.commands, Inputs(source, Path(f"{source.stem}_results").absolute(), given.data))
    diagnosis = from_specification(file.specification).check()
    ignored = [message for task in plan.tasks for message in task.warnings if " is ignored. " in message]
    names = ", ".join(dict.fromkeys(task.command.name for task in plan.tasks)) or "none"
    print(diagnosis, f"\nCommands: {names}.", *ignored, *plan.warnings, *skipped_note(file), sep="\n")
    for refusal in dict.fromkeys(plan.refusals):
        print(f"Problem: {refusal}")
    computing = {task.command.name for task in plan.tasks if task.command.computes}
    # A deterministic simulation needs neither a steady state nor a stable solution around one.
    failed = plan.refusals or not (diagnosis.ok or (computing and computing <= DETERMINISTIC.keys()))
    print("The file cannot be run as it is." if failed else "No problem was found.")
    return FAILED if failed else 0
