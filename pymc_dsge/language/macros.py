"""The macro processor: ``@#`` directives and ``@{...}`` substitutions."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pymc_dsge.errors import ModelSyntaxError, did_you_mean
from pymc_dsge.language import limits
from pymc_dsge.language.macro_expressions import MacroEvaluator, parse
from pymc_dsge.language.macro_values import MacroError, from_python, key, show, truth
from pymc_dsge.language.source import Source, error_at, find_file, locate, numbered_lines, read_file
from pymc_dsge.language.syntax import Position
from pymc_dsge.language.tokens import NAME

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)")
_CONTINUED = re.compile(r"\\\\\s*(?://.*)?$")
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*"|[^}"])*+)(\}?)')
_DEFINITION = re.compile(rf"\s*({NAME})\s*(?:\(([\w\s,]*)\)\s*)?(?:=(.*)|//.*)?")
_FILE_OPTIONS = re.compile(r"\s*//\s*--\+\s*options:(.*?)\+--")
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SIMPLE = ("define", "include", "includepath", "echo", "echomacrovars", "error", "line")


@dataclass
class _Directive:
    """`body` has the lines that it governs, and `otherwise` the ``elseif`` or ``else`` that follows."""

    name: str
    argument: str
    position: Position
    body: list["Position | _Directive"] = field(default_factory=list)
    otherwise: "_Directive | None" = None


def _directives(lines: list[Position]) -> Iterator[Position | _Directive]:
    remaining = iter(lines)
    for line in remaining:
        if "@#" not in line.text or not (match := _DIRECTIVE.match(line.text)):
            yield line
            continue
        parts = [match[2]]
        while continued := _CONTINUED.search(parts[-1]):
            parts[-1:] = parts[-1][: continued.start()], next(remaining, Position("", 0)).text
        yield _Directive(match[1].lower(), " ".join(parts), line)


def _nest(lines: list[Position]) -> list[Position | _Directive]:
    root = _Directive("", "", lines[0])
    opened = [(root, root)]  # Each open directive, with its current branch.
    for item in _directives(lines):
        first, branch = opened[-1]
        if isinstance(item, Position) or item.name in _SIMPLE:
            branch.body.append(item)
        elif item.name in _CLOSERS:
            branch.body.append(item)
            opened.append((item, item))
            if len(opened) > limits.BLOCK_NESTING:
                raise error_at(item.position, f"Directives are nested past the limit of {limits.BLOCK_NESTING}.")
        elif item.name in ("else", "elseif") and first.name.startswith("if") and branch.name != "else":
            branch.otherwise, opened[-1] = item, (first, item)
        elif item.name == _CLOSERS.get(first.name):
            opened.pop()
        elif item.name in ("else", "elseif", "endif", "endfor"):
            still_open = f" The @#{first.name} of line {first.position.line} is open." if first.name else ""
            raise error_at(item.position, f"This @#{item.name} has nothing to match.{still_open}")
        else:
            known = [*_SIMPLE, *_CLOSERS, *_CLOSERS.values(), "else", "elseif"]
            raise error_at(item.position, f"'@#{item.name}' is not a directive.{did_you_mean(item.name, known)}")
    if (last := opened[-1][0]) is not root:
        raise error_at(last.position, f"This @#{last.name} is never closed. Add @#{_CLOSERS[last.name]}.")
    return root.body


@contextmanager
def _at(position: Position) -> Iterator[None]:
    try:
        yield
    except MacroError as error:
        raise error_at(position, str(error)) from None
    except RecursionError:
        raise error_at(position, "This macro is nested too deeply, or calls itself without end.") from None


class MacroProcessor:
    """Expands one model. `folder` is where included files are looked for first.

    Since Dynare 4.6 ``[1:3]`` is an array that holds one array. With `flat_ranges` it has three numbers, as before.
    """

    def __init__(self, folder: Path, defines: Mapping[str, Any], flat_ranges: bool = False) -> None:
        self.warnings: list[str] = []
        self.file_options: list[str] = []
        self._macros, self._folders = MacroEvaluator(flat_ranges), [folder]
        self._including: list[Path] = []
        self._files: dict[Path, list[Position | _Directive]] = {}
        self._lines: list[str] = []
        self._origins: list[Position] = []
        self._characters = 0
        try:
            self._given = {name: from_python(value) for name, value in defines.items()}
        except MacroError as error:
            raise ModelSyntaxError(f"In defines: {error}") from None

    @property
    def met_bracketed_range(self) -> bool:
        return self._macros.met_bracketed_range

    def expand(self, text: str, file: str) -> Source:
        lines = numbered_lines(text, file)
        self._read_file_options(next((line for line in lines if line.text.strip()), lines[0]))
        self._macros.variables.update(self._given)
        self._run(_nest(lines))
        for name in self._given:
            if not any(name in content for content in (text, *map(read_file, self._files))):
                self.warnings.append(f"{file} never uses the macro variable '{name}' given in defines.")
        return Source(self._lines or [""], self._origins or lines)

    def _read_file_options(self, line: Position) -> None:
        """Dynare's command-line options may stand in the first line, as ``// --+ options: -DN=3 +--``."""
        if match := _FILE_OPTIONS.match(line.text):
            self.file_options = re.findall(r'(?:"[^"]*"|\[[^\]]*\]|[^\s,])+', match[1])
        for option in self.file_options:
            name, _, value = option[2:].partition("=")
            if option.startswith("-D"):
                with _at(line):
                    self._macros.variables[name] = self._macros.value_of(value or "true")
            elif option.startswith("-I"):
                self._folders.append(self._folders[0] / option[2:].strip('"'))

    def _run(self, items: list[Position | _Directive]) -> None:
        for item in items:
            if isinstance(item, Position):
                self._emit(item)
            else:
                with _at(item.position):
                    self._macros.spend()
                    self._obey(item)

    def _emit(self, line: Position) -> None:
        text = line.text
        if "@{" in text:
            with _at(line):
                text = _SUBSTITUTION.sub(self._substitute, text)
        self._characters += len(text) + 1
        if self._characters > limits.EXPANDED_CHARACTERS:
            raise error_at(line, f"Macros expand past the limit of {limits.EXPANDED_CHARACTERS:,} characters.")
        self._lines.append(text)
        self._origins.append(line)

    def _substitute(self, match: re.Match[str]) -> str:
        try:
            if not match[2]:
                raise MacroError("This '@{' is never closed. Add '}'.")
            text = show(self._macros.value_of(match[1]))
        except MacroError:
            if match.string.lstrip().startswith(("//", "%")):
                return match[0]
            raise
        self._macros.spend(1 + len(text) // 10)
        return text

    def _obey(self, directive: _Directive) -> None:
        macros = self._macros
        match directive.name:
            case "define":
                self._define(directive)
            case "for":
                for _ in macros.iterate(*parse(directive.argument), macros.variables):
                    macros.spend(len(directive.body))
                    self._run(directive.body)
            case "if" | "ifdef" | "ifndef":
                branch: _Directive | None = directive
                while branch and not self._holds(branch):
                    branch = branch.otherwise
                self._run(branch.body if branch else [])
            case "include":
                self._include(self._path(directive))
            case "includepath":
                self._folders.append(self._folders[0] / self._path(directive))
            case "error":
                raise MacroError(f"The file stops with @#error: {show(macros.value_of(directive.argument))}")

    def _path(self, directive: _Directive) -> str:
        return show(self._macros.value_of(directive.argument)).replace("\\", "/")

    def _holds(self, branch: _Directive) -> bool:
        with _at(branch.position):
            if branch.name in ("if", "elseif"):
                return truth(self._macros.value_of(branch.argument))
            name = branch.argument.partition("//")[0].strip()
            if branch.name == "else":
                if name.startswith("if"):
                    raise MacroError("Write @#elseif as one word.")
                return True
            if not re.fullmatch(NAME, name):
                raise MacroError(f"@#{branch.name} takes the name of one macro variable.")
            return (name in self._macros.variables or name in self._macros.functions) == (branch.name == "ifdef")

    def _define(self, directive: _Directive) -> None:
        match = _DEFINITION.fullmatch(directive.argument)
        if not match:
            raise MacroError("A definition is written '@#define name = value'.")
        name, arguments, text = match.groups()
        if arguments is not None:
            self._macros.functions[name] = arguments.replace(",", " ").split(), parse(text or "")[0]
            return
        value = self._macros.variables[name] = True if text is None else self._macros.value_of(text)
        if name in self._given and key(self._given[name]) != key(value):
            message = f"This replaces the value of '{name}' given in defines. Put it inside '@#ifndef {name}'."
            self.warnings.append(locate(directive.position, message))

    def _include(self, name: str) -> None:
        folders = [*self._folders, *(path.parent for path in self._including[-1:])]
        path = find_file(name, folders)
        if path is None:
            raise MacroError(f"The included file '{name}' is not in {folders[0]}. Put it there, or add @#includepath.")
        if len(self._including) >= limits.INCLUDE_DEPTH:
            cause = f"'{name}' includes itself" if path in self._including else "Includes are nested too deeply"
            raise MacroError(f"{cause}: the limit is {limits.INCLUDE_DEPTH} levels.")
        if path not in self._files:
            self._files[path] = _nest(numbered_lines(read_file(path), str(path)))
        self._macros.spend(20 + len(self._files[path]))
        self._including.append(path)
        self._run(self._files[path])
        self._including.pop()
