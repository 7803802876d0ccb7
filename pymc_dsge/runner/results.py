"""What a run returns."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language.commands import Command
from pymc_dsge.model import Model
from pymc_dsge.report.page import page_html, page_text
from pymc_dsge.report.tables import Table
from pymc_dsge.runner.folder import REPORT
from pymc_dsge.runner.settings import as_written


class Picture(NamedTuple):
    path: Path
    caption: str


class Caution(str):
    """A warning, among the parts of a step."""


class _Results(Mapping[str, Any]):
    """A mapping that compares by identity, since its arrays have no single truth value."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def _all(self) -> dict[str, Any]:
        raise NotImplementedError

    def __getitem__(self, name: str) -> Any:
        results = self._all()
        if name not in results:
            raise KeyError(f"No result {name!r}.{did_you_mean(str(name), results)} There are: {', '.join(results)}.")
        return results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)


class Step(_Results):
    """What one command gave. It maps names to results, as in ``step["irf"]``, and shows its tables when printed.

    Attributes
    ----------
    command
        The command's name.
    statement
        The command with the options and variables that it was given.
    line
        Its line in the model file.
    options
        The value of each of its options that acts, with defaults and those that earlier commands left.
    model
        The model with the values that it had when the command started.
    folder
        Where its files are, if it wrote any.
    """

    def __init__(self, command: Command, options: dict[str, Any], model: Model, folder: Path) -> None:
        self.command, self.line = command.name, command.position.line
        self.options, self.model, self.folder = options, model, folder
        given = (name if x is True else f"{name}={as_written(x)}" for name, x in command.options.items())
        listed = re.sub(r"argument_\d+=", "", ", ".join(given))
        self.statement = " ".join([command.name + f"({listed})" * bool(listed), *command.variables]) + ";"
        self.results: dict[str, Any] = {}
        self.parts: list[Any] = []

    def _all(self) -> dict[str, Any]:
        return self.results

    @property
    def tables(self) -> dict[str, Table]:
        """By title."""
        return {part.title: part for part in self.parts if isinstance(part, Table)}

    @property
    def figures(self) -> list[Path]:
        """The PNG files."""
        return [part.path for part in self.parts if isinstance(part, Picture)]

    @property
    def warnings(self) -> list[str]:
        """Those that the command, or the lines above it, gave."""
        return [str(part) for part in self.parts if isinstance(part, Caution)]

    def __repr__(self) -> str:
        shown = [part for part in self.parts if not isinstance(part, Picture)]
        return page_text([f"{self.command}, line {self.line}", *shown])

    def _repr_html_(self) -> str:
        from pymc_dsge.runner.html import part_html

        return "\n".join(map(part_html, [f"{self.command}, line {self.line}", *self.parts]))


class Run(_Results):
    """What `run` returns. It maps each name to the latest result that has it, as in ``result["irf"]``.

    Attributes
    ----------
    steps
        A `Step` for each command that ran, in order.
    model
        The model with the values that it had at the end, estimates included.
    folder
        The results folder.
    status
        ``"finished"``; or ``"failed"`` or ``"interrupted"``, for the ``run`` attribute of the exception.
    """

    def __init__(self, source: Path, folder: Path, model: Model) -> None:
        self.source, self.folder, self.model = source, folder, model
        self.steps: list[Step] = []
        self.status = "running"
        self.notes: list[str] = []

    def _all(self) -> dict[str, Any]:
        return {name: result for step in self.steps for name, result in step.results.items()}

    @property
    def report(self) -> Path:
        """The HTML report."""
        return self.folder / REPORT

    def every(self, name: str) -> list[Any]:
        """The result of that name from each command that has one, in order."""
        return [step[name] for step in self.steps if name in step] or self[name]

    def _parts(self) -> list[Any]:
        lines = [
            f"  steps[{place}]  {step.command}, line {step.line}" + (f": {', '.join(step)}" if step.results else "")
            for place, step in enumerate(self.steps)
        ]
        lines = lines if len(lines) <= 40 else [*lines[:30], "  ...", *lines[-5:]]
        return ["\n".join([f"Run of {self.source}: {self.status}", *lines, f"Report: {self.report}"])]

    def __repr__(self) -> str:
        return page_text(self._parts())

    def _repr_html_(self) -> str:
        return page_html(self._parts())
