"""From a file or a text to a `ModelFile`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from pymc_dsge.errors import ModelSyntaxError, warn
from pymc_dsge.language.blocks import Instruction
from pymc_dsge.language.calibration import SteadySolver
from pymc_dsge.language.commands import ModelFile
from pymc_dsge.language.macros import MacroProcessor
from pymc_dsge.language.matlab.statements import Statement, nest
from pymc_dsge.language.parser import FileParser
from pymc_dsge.language.session import Session
from pymc_dsge.language.source import find_file, read_file
from pymc_dsge.language.specification import Specification


def read(
    path: str | os.PathLike[str], defines: Mapping[str, Any] | None = None, solve_steady: SteadySolver | None = None
) -> ModelFile:
    """Read a ``.mod`` file; the extension may be left out. Other files that it names are looked for beside it.

    `defines` sets macro variables. `solve_steady` gives a specification's steady-state levels, with the parameters
    that its ``steady_state_model`` sets. It is called only if a statement after ``steady`` reads such a value.
    """
    if not isinstance(path, str | os.PathLike):
        raise ModelSyntaxError(f"load takes the path of a .mod file, not {type(path).__name__}.")
    if "\n" in str(path) or "end;" in str(path):
        raise ModelSyntaxError("load takes the path of a .mod file. For the text of a model, use parse.")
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
    if text.endswith(".mod") and not {"\n", ";"} & set(text):
        raise ModelSyntaxError(f"parse takes the text of a model. To read the file {text}, use load.")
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
    def attempt(macros: MacroProcessor) -> ModelFile:
        with shallow(source):
            expanded, strict = macros.expand(text, source), "nostrict" not in macros.file_options
            model, program = _parse(FileParser(expanded, strict), source, macros.warnings)
            model = replace(model, steady_state_file=str(steady_state_file) if steady_state_file else None)
            session = Session(model, program, folder, solve_steady)
            session.workspace.strict = strict
            return ModelFile(session.first_specification(macros.warnings), session.commands, session.skipped)

    if not isinstance(defines, Mapping | None):
        raise ModelSyntaxError(f"defines must map macro variables to values, such as {{'N': 3}}, not be {defines!r}.")
    macros = MacroProcessor(folder, defines or {})
    try:
        file = attempt(macros)
    except ModelSyntaxError:
        if not macros.met_bracketed_range:
            raise
        macros = MacroProcessor(folder, defines or {}, flat_ranges=True)
        file = attempt(macros)
        macros.warnings.append(f"{source}: [a:b] in macros is read as a:b, as it was before Dynare 4.6.")
    for note in dict.fromkeys(macros.warnings):
        warn(note)
    return file


def _parse(parser: FileParser, source: str, notes: list[str]) -> tuple[Specification, list[Statement]]:
    try:
        statements = list(parser.parse())
        model = parser.structure.specification(source)
        if not model.equations or not model.variables:
            problems = [item.problem for item in statements if isinstance(item, Instruction) and item.problem]
            missing = f"{source} has no model: it needs 'var', and equations between 'model;' and 'end;'."
            raise ModelSyntaxError([*parser.warnings, *problems, missing][0])
    except ModelSyntaxError as error:
        raise ModelSyntaxError(f"{error}{parser.hint}") from None
    notes += parser.warnings
    return model, nest(statements)
