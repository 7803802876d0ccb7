"""What a run reads besides the model: the caller's choices, data, and the results of earlier runs."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.tracing import SteadyStateFunction
from pymc_dsge.data.reading import SUFFIXES, read_data
from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.language.source import find_file
from pymc_dsge.runner.folder import latest
from pymc_dsge.runner.verbs import Task

SAMPLERS = ("nuts", "metropolis")


@dataclass
class Inputs:
    """The arguments of `run`. `simulated` has what ``datatomfile`` writes, as None until it has run."""

    file: Path
    output: Path
    data: Any = None
    seed: int | None = None
    draws: int | None = None
    sampler: str | None = None
    steady_state: SteadyStateFunction | None = None
    follow: bool = False
    simulated: dict[str, Any] = field(default_factory=dict)
    #: The commands that have been checked so far and will leave a result behind.
    planned: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        for name, value in (("The seed", self.seed), ("draws", self.draws)):
            if value is not None:
                whole_number(name, value, least=0)
        if self.sampler not in (None, *SAMPLERS):
            raise DSGEError(f"sampler must be {' or '.join(map(repr, SAMPLERS))}, not {self.sampler!r}.")

    def find(self, name: str, *suffixes: str) -> Path | None:
        """A file beside the model, or else in the working directory. Its suffix may be left out."""
        folders = self.file.parent, Path.cwd()
        found = (find_file(name + suffix, [folder]) for folder in folders for suffix in ("", *suffixes))
        return next(filter(None, found), None)

    def earlier(self, model: str, file: str) -> Path | None:
        """The newest result that a run of `model` left, near this run's output or model."""
        places = self.output.parent, Path.cwd(), self.file.parent
        folders = [place / name for place in places for name in (f"{model}_results", model)]
        return latest([self.output, *folders] if model == self.file.stem else folders, file)

    def observations(self, task: Task) -> Any:
        """The data of a command: the caller's, or those of its ``datafile``. None if they are yet to be simulated."""
        options, specification = task.options, task.command.specification
        if "observables" in specification.obstacles:
            raise DSGEError(specification.obstacles["observables"])
        if not specification.observables:
            raise DSGEError(f"{task.command.name} needs observed variables. List them with varobs.")
        if self.data is not None:
            from_file = isinstance(self.data, str | os.PathLike)
            return read_data(self.data, columns=specification.observables) if from_file else self.data
        if options.datafile is None:
            raise DataError(f"{task.command.name} needs data. Add datafile=, or give them with --data.")
        if (name := options.datafile.removesuffix(".m")) in self.simulated:
            return self.simulated[name]
        file = self.find(options.datafile, *SUFFIXES)
        is_script = file is not None and file.suffix.lower() in (".m", ".mat")
        cells = {} if is_script else {"range": options.xls_range}
        if file is not None and file.suffix.lower().startswith(".xls"):
            cells["sheet"] = options.xls_sheet
        # The name as written lets the reader refuse one that fits several files, and suggest one that is missing.
        written = self.file.parent / options.datafile
        path = written if file is None or file.with_suffix("") == written else file
        return read_data(path, columns=specification.observables, **cells)
