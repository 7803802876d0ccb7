"""A command at work: its model and options, and the means to show, keep and draw its results."""

import sys
from collections.abc import Callable, Sequence
from copy import copy
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pymc_dsge.data.storage import replacing, save
from pymc_dsge.errors import DSGEError, warn
from pymc_dsge.report.names import tex_names
from pymc_dsge.report.tables import Table
from pymc_dsge.runner.folder import LOG, file_name, unused
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.memory import Memory
from pymc_dsge.runner.results import Picture, Step
from pymc_dsge.runner.verbs import Task

MOST_ROWS, MOST_COLUMNS = 300, 30
PANELS_A_FIGURE, MOST_PANELS = 16, 96
DOTS_AN_INCH = 110


class Console:
    """Standard output, and its copy in the results folder."""

    def __init__(self, folder: Path, quiet: bool) -> None:
        self._log, self.quiet = folder / LOG, quiet

    def log(self, text: str) -> None:
        with self._log.open("a", encoding="utf-8", errors="replace") as file:
            print(text, file=file)

    def say(self, text: str) -> None:
        self.log(text)
        if not self.quiet:
            # A console that lacks a Greek letter must not stop the run.
            encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
            try:
                print(text.encode(encoding, "replace").decode(encoding), flush=True)
            except BrokenPipeError:
                self.quiet = True


class Job:
    def __init__(self, task: Task, step: Step, memory: Memory, inputs: Inputs, console: Console) -> None:
        self.task, self.step, self.memory, self.inputs, self._console = task, step, memory, inputs, console
        self.options, self.model = task.options, step.model
        self.silent = getattr(self.options, "noprint", False)
        self.progressbar = not (console.quiet or self.silent) and sys.stderr.isatty()
        self.graphs = not getattr(self.options, "nograph", False) and "none" not in self._formats

    @property
    def _formats(self) -> tuple[str, ...]:
        return getattr(self.options, "graph_format", ())

    def variables(self, default: Sequence[str] | None = None) -> list[str]:
        """Those listed after the command; else `default`, or all."""
        return list(dict.fromkeys(self.task.command.variables or default or self.model.variables))

    def seed(self) -> int:
        return int(self.memory.rng.integers(2**32))

    def warn(self, message: str) -> None:
        warn(f"{self.task.command.position}: {message}")

    def show(self, part: Any) -> None:
        """A sentence, or anything that prints and has an HTML form. Under ``noprint`` only the report has it."""
        if isinstance(part, Table):
            if getattr(self.options, "tex", False):
                self.write(part.title.lower(), ".tex", part.to_latex())
            # An estimator's doubts are both warnings and notes to its table, and are shown once.
            part, warned = copy(part), "\n".join(self.step.warnings)
            part.notes = tuple(note for note in part.notes if note not in warned)
        self.step.parts.append(part)
        if not self.silent:
            self._console.say(part if isinstance(part, str) else f"\n{part!r}\n")

    def table(self, title: str, data: Any, *notes: str, number_format: Any = None) -> None:
        """Show a table with the model's TeX names, cut to a size that can be read."""
        frame = pd.DataFrame(data.to_pandas() if isinstance(data, xr.DataArray) else data).rename_axis(columns=None)
        if len(frame) > MOST_ROWS or len(frame.columns) > MOST_COLUMNS:
            notes += (f"Only part of {len(frame)} rows by {len(frame.columns)} columns is shown; all is saved.",)
        if not frame.empty:
            names = tex_names(self.model.specification)
            self.show(Table(title, frame.iloc[:MOST_ROWS, :MOST_COLUMNS], notes, number_format, tex_names=names))

    def keep(self, name: str, result: Any, saved: bool = True) -> Any:
        """Add a result to the step and, if it is `saved`, to the folder at once."""
        self.step.results[name] = result
        if saved:
            save(result, self.step.folder / f"{name}.nc")
        return result

    def write(self, name: str, suffix: str, text: str) -> Path:
        path = unused(self.step.folder, file_name(name), suffix)
        with replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8")
        return path

    def draw(self, name: str, caption: str, plot: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        """Save the figure that `plot` returns. One that cannot be drawn costs no result."""
        if not self.graphs:
            return
        import matplotlib.pyplot as plt

        if "fig" in self._formats:
            warn("graph_format=fig is ignored, since only MATLAB writes it. Figures are saved as PNG.")
        path, before = unused(self.step.folder, file_name(name), ".png"), set(plt.get_fignums())
        try:
            with plt.ioff():
                figure = plot(*arguments, **keywords)
                # Laying out once, and not again for each file, halves the time.
                figure.get_layout_engine().execute(figure)
                figure.set_layout_engine(None)
                for kind in ("png", *(kind for kind in self._formats if kind in ("pdf", "eps"))):
                    with replacing(path.with_suffix(f".{kind}")) as temporary:
                        figure.savefig(temporary, dpi=DOTS_AN_INCH)
            self.step.parts.append(Picture(path, caption))
        except (DSGEError, ValueError, OverflowError) as error:
            self.warn(f"The figure '{caption}' could not be drawn: {error}")
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)

    def draw_pages(
        self,
        name: str,
        caption: str,
        plot: Callable[..., Any],
        result: Any,
        names: Sequence[str],
        size: int = PANELS_A_FIGURE,
        **keywords: Any,
    ) -> None:
        """``plot(result, some names)``, in as many equally full figures as the panels need."""
        if self.graphs and len(names) > MOST_PANELS:
            self.show(f"{caption}: the first {MOST_PANELS} of {len(names)} are drawn. List others after the command.")
        names = names[:MOST_PANELS]
        pages = -(-len(names) // size)
        for page in range(pages):
            chosen = list(names[page * len(names) // pages : (page + 1) * len(names) // pages])
            part = f", {page + 1} of {pages}" * (pages > 1)
            self.draw(name, caption + part, plot, result, chosen, **keywords)
