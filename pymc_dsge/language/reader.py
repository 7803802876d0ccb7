"""From a file or a text to a `ModelFile`."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from pymc_dsge.errors import DSGEWarning, ModelSyntaxError
from pymc_dsge.language.blocks import Instruction
from pymc_dsge.language.calibration import SteadySolver
from pymc_dsge.language.commands import ModelFile
from pymc_dsge.language.macros import MacroProcessor
from pymc_dsge.language.matlab.statements import nest
from pymc_dsge.language.parser import FileParser
from pymc_dsge.language.session import Session
from pymc_dsge.language.source import find_file, read_file


def read(
    path: str | os.PathLike[str], defines: Mapping[str, Any] | None = None, solve_steady: SteadySolver | None = None
) -> ModelFile:
    """Read a ``.mod`` file; the extension may be left out. Other files that it names are looked for beside it.

    `defines` sets macro variables. `solve_steady` gives a specification's steady-state levels, with the parameters
    that its ``steady_state_model`` sets. It is called only if a statement after ``steady`` reads such a value.
    """
    file = Path(path)
    if file.name and not file.suffix and not os.path.isfile(file) and os.path.isfile(f"{file}.mod"):
        file = file.with_suffix(".mod")
    companion = find_file(f"{file.stem}_steadystate.m", [file.parent])
    return _read(read_file(file), str(file), file.absolute().parent, defines, solve_steady, companion)


def read_text(
    text: str,
    defines: Mapping[str, Any] | None = None,
    solve_steady: SteadySolver | None = None,
    source: str = "<text>",
) -> ModelFile:
    """Read the text of a ``.mod`` file, as `read` does. Messages call it `source`."""
    if not isinstance(text, str):
        raise ModelSyntaxError(f"A model's text must be a string, not {type(text).__name__}. For a file, use load.")
    return _read(text, source, Path.cwd(), defines, solve_steady, None)


@contextmanager
def shallow(source: str) -> Iterator[None]:
    """The limits on nesting fit Python's stack, unless the caller has used most of it."""
    try:
        yield
    except RecursionError:
        raise ModelSyntaxError(f"{source} is nested too deeply. Give parts of it their own names.") from None


def _read(
    text: str,
    source: str,
    folder: Path,
    defines: Mapping[str, Any] | None,
    solve_steady: SteadySolver | None,
    steady_state_file: Path | None,
) -> ModelFile:
    macros = MacroProcessor(folder, defines or {})
    with shallow(source):
        parser = FileParser(macros.expand(text, source))
        statements = list(parser.parse())
        model = parser.structure.specification(source)
        if not model.equations or not model.variables:
            problems = (item.problem for item in statements if isinstance(item, Instruction) and item.name == "matlab")
            raise ModelSyntaxError(
                next(problems, None) or f"{source} has no model: it needs 'var' and equations in 'model; ... end;'."
            )
        model = replace(model, steady_state_file=str(steady_state_file) if steady_state_file else None)
        session = Session(model, nest(statements), folder, solve_steady)
        session.workspace.strict = "nostrict" not in macros.file_options
        notes = macros.warnings
        specification = session.first_specification(notes)
    for note in dict.fromkeys(notes):
        warnings.warn(note, DSGEWarning, stacklevel=4)
    return ModelFile(specification, session.commands)
