"""`run`: a model file's commands, in order."""

import os
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from pymc_dsge import language
from pymc_dsge.core.tracing import SteadyStateFunction
from pymc_dsge.errors import DSGEError, DSGEWarning, warn
from pymc_dsge.language.commands import ModelFile
from pymc_dsge.model import steady_state_reader
from pymc_dsge.runner.commands.latex import write_binder
from pymc_dsge.runner.folder import claim, file_name
from pymc_dsge.runner.html import write_report
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.job import Console, Job
from pymc_dsge.runner.memory import Memory
from pymc_dsge.runner.plan import Plan
from pymc_dsge.runner.results import Caution, Run, Step
from pymc_dsge.runner.verbs import Task

SECONDS_BETWEEN_REPORTS = 10


def run(
    path: str | os.PathLike[str],
    defines: Mapping[str, Any] | None = None,
    *,
    data: Any = None,
    output: str | os.PathLike[str] | None = None,
    random_seed: int | None = None,
    draws: int | None = None,
    sampler: str | None = None,
    quiet: bool = False,
    steady_state: SteadyStateFunction | None = None,
    follow: bool = False,
) -> Run:
    """Execute a ``.mod`` file's commands in order, print their tables, and write a results folder with a report.

    The whole file is checked first: a command or option that is not supported is refused before any work. If the run
    then fails or is interrupted, the folder keeps what it finished, and so does the exception's ``run`` attribute.

    Parameters
    ----------
    path
        The file. Data files that it names are looked for beside it.
    defines, steady_state, follow
        As in `load`.
    data
        A path or a DataFrame that replaces every ``datafile``, with its ``xls_sheet`` and ``xls_range``.
    output
        The results folder; by default ``<name>_results`` in the working directory. If it has anything in it, the run
        writes to the same name with ``_2``, ``_3``, ... added.
    random_seed
        For simulations and samplers. Without it, runs also repeat, as in Dynare.
    draws
        The posterior draws to keep from each chain, in place of what ``mh_replic`` implies. 0 stops at the mode.
    sampler
        ``"nuts"`` or ``"metropolis"``. By default NUTS, unless the file names the random-walk sampler.
    quiet
        Print nothing. The folder's ``log.txt`` has the same text either way.

    Returns
    -------
    Run
        The latest results by name, such as ``result["irf"]``, and each command's in ``result.steps``.

    Raises
    ------
    DSGEError
        With the line of the command at fault.
    """
    with _Cautions() as cautions:
        file = language.read(path, defines, steady_state_reader(steady_state))
        source = Path(file.specification.source)
        folder = Path(f"{source.stem}_results" if output is None else output).expanduser().absolute()
        inputs = Inputs(source, folder, data, random_seed, draws, sampler, steady_state, follow)
        plan = Plan(file.commands, inputs)
        plan.require_runnable(str(source))
        return _Execution(file, plan, inputs, cautions, quiet, defines or {}).run()


class _Cautions(warnings.catch_warnings):
    """Records every `DSGEWarning` in `parts`, and passes each text on once, under the caller's own filters."""

    def __enter__(self) -> Any:
        self._outer = list(warnings.filters), warnings.showwarning
        self._seen: set[str] = set()
        self.parts: list[Any] = []
        self.log = lambda text: None
        super().__enter__()
        warnings.simplefilter("always", DSGEWarning)
        warnings.showwarning = self._show
        return self

    def _show(self, message: Any, category: Any, filename: str, lineno: int, *rest: Any, **keywords: Any) -> None:
        if (text := str(message)) in self._seen:
            return
        self._seen.add(text)
        if issubclass(category, DSGEWarning):
            self.parts.append(Caution(text))
            self.log(f"Warning: {text}")
        with warnings.catch_warnings():
            warnings.filters, warnings.showwarning = list(self._outer[0]), self._outer[1]
            warnings.warn_explicit(message, category, filename, lineno)


class _Execution:
    def __init__(
        self, file: ModelFile, plan: Plan, inputs: Inputs, cautions: _Cautions, quiet: bool, defines: Mapping[str, Any]
    ) -> None:
        self._file, self._plan, self._inputs, self._cautions = file, plan, inputs, cautions
        self._memory = Memory(inputs)
        model = self._memory.model(file.specification)
        self._run = Run(inputs.file, claim(inputs.output), model)
        self._console = Console(self._run.folder, quiet)
        self._run.notes = cautions.parts
        cautions.log = self._console.log
        for note in cautions.parts:
            self._console.log(f"Warning: {note}")
        chosen: dict[str, Any] = {"seed": inputs.seed, "draws": inputs.draws, "sampler": inputs.sampler}
        chosen["data"] = inputs.data if isinstance(inputs.data, str | os.PathLike | None) else "given in Python"
        given = [f"{name} {value}" for name, value in chosen.items() if value is not None]
        given += [f"-D{name}={value}" for name, value in defines.items()]
        self._settings = ", ".join([f"Run on {datetime.now():%Y-%m-%d at %H:%M}", *given]) + "."
        self._reported = time.monotonic()

    def run(self) -> Run:
        run, console = self._run, self._console
        if run.folder != Path(os.path.abspath(self._inputs.output)):
            console.say(f"{self._inputs.output} is in use and stays as it is. This run writes to {run.folder}.")
        with self._reporting():
            for number, task in enumerate(self._plan.tasks, 1):
                self._perform(number, task)
            self._close()
        console.say(f"\nResults are in {run.folder}. Open {run.report.name} there for the report.")
        return run

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        run, reason = self._run, None
        try:
            yield
            run.status = "finished"
        except BaseException as error:
            run.status, reason = "failed" if isinstance(error, Exception) else "interrupted", str(error)
            self._console.log(f"The run {'was ' * (run.status != 'failed')}{run.status}. {error}")
            error.add_note(f"What the run finished is in {run.folder}.")
            error.run = run  # type: ignore[attr-defined]
            raise
        finally:
            write_binder(run)
            write_report(run, self._settings, reason)

    def _perform(self, number: int, task: Task) -> None:
        command, run, memory = task.command, self._run, self._memory
        self._console.say(f"\n=== {command.name}, line {command.position.line} ===")
        within = getattr(task.options, "dirname", None)
        folder = run.folder / (file_name(within) if within else "") / f"{number:02}_{command.name}"
        step = Step(command, dict(vars(task.options)), run.model, folder)
        run.steps.append(step)
        self._cautions.parts = step.parts
        for message in task.warnings:
            warn(message)
        if task.verb.slow or time.monotonic() - self._reported > SECONDS_BETWEEN_REPORTS:
            write_report(run, self._settings)
            self._reported = time.monotonic()
        try:
            memory.start(task)
            step.model = memory.model(command.specification)
            task.verb.perform(Job(task, step, memory, self._inputs, self._console))
            run.model = memory.model(command.specification)
        except DSGEError as error:
            error.args = (f"{command.position}: {command.name} failed. {error}",)
            raise

    def _close(self) -> None:
        self._cautions.parts = self._run.notes
        for message in self._plan.warnings:
            warn(message)
        notes = [] if self._plan.tasks else ["The file has no command to run. Add one, such as steady or stoch_simul."]
        for note in (*notes, *skipped_note(self._file)):
            self._run.notes.append(note)
            self._console.say(f"\n{note}")


def skipped_note(file: ModelFile) -> list[str]:
    if not (lines := file.skipped):
        return []
    return [
        f"{len(lines)} line(s) of MATLAB code were skipped, from {lines[0]} on. "
        "Code that prints, draws, saves or works on Dynare's results is not run."
    ]
