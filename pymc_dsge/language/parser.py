"""A file's statements: the model's structure on one side, and on the other a program to be run in order."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

from pymc_dsge.errors import ModelSyntaxError, did_you_mean
from pymc_dsge.language import limits
from pymc_dsge.language.blocks import READERS, Instruction, Row, covariance_matrix, last_value, words
from pymc_dsge.language.keywords import BLOCK_OPTIONS, COMMANDS, COMPUTING, FUNCTIONS, KEPT_BLOCKS, UNSUPPORTED
from pymc_dsge.language.matlab.lexer import scan_line
from pymc_dsge.language.matlab.statements import Statement, parse_script, parse_statement
from pymc_dsge.language.names import TIMED, Kind
from pymc_dsge.language.options import Option, read_options
from pymc_dsge.language.source import Source, locate
from pymc_dsge.language.structure import KINDS, Structure
from pymc_dsge.language.tokens import BLANK, NAME, Cursor, Statements

_STRUCTURAL = (
    *KINDS,
    *("model", "model_options", "model_remove", "model_replace", "steady_state_model"),
    *("predetermined_variables", "change_type", "var_remove"),
)
STATEMENTS = frozenset([*_STRUCTURAL, *READERS, *KEPT_BLOCKS, *COMMANDS, *UNSUPPORTED, "varobs", "verbatim"])

_OPENING = re.compile(rf"({NAME}){BLANK.pattern}(==|[=(]|\.(?:prior|options|subsamples)\b|.?)")
_PRIOR_OF_SHOCK = re.compile(r"(?:std|corr)\s*\([\w\s,]*\)\s*\.\s*(?:prior|options|subsamples)\b")
_OLD_STATEMENT = re.compile(r"periods\s*=\s*[0-9]+\s*;|(?P<matrix>Sigma_e\s*=\s*\[)")
_COMMENT = re.compile(r"(?://|%)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_VERBATIM_END = re.compile(r"(?:^|;)[ \t]*(end[ \t]*;)", re.MULTILINE | re.IGNORECASE)
_WITH_VARIABLES = COMPUTING | {"rplot", "unit_root_vars", "plot_shock_decomposition", "plot_conditional_forecast"}


def keyword_hint(name: str) -> str:
    """A suggestion for a near miss only: most words that start a line of MATLAB are no misspelling."""
    return did_you_mean(name, get_close_matches(name.lower(), STATEMENTS, n=1, cutoff=0.8))


class FileParser:
    """`hint` points to the last line of MATLAB that looks like a misspelt keyword, which explains later errors."""

    def __init__(self, source: Source, strict: bool) -> None:
        self.structure = Structure(strict)
        self.warnings: list[str] = []
        self._suspects: list[tuple[int, str]] = []
        self._source, self._statements = source, Statements(source)

    def parse(self) -> Iterator[Statement]:
        """As in Dynare, a statement that starts with no keyword and no parameter makes its whole line MATLAB."""
        text, statements = self._source.text, self._statements
        while (start := BLANK.match(text, statements.offset).end()) < len(text):  # type: ignore[union-attr]
            statements.offset = start
            opening = _OPENING.match(text, start)
            name, after = opening.groups() if opening else ("", "")
            kind, keyword = self.structure.names.kinds.get(name), name.lower()
            if text[start] == ";":
                statements.offset += 1
            elif (kind and after[1:].isalpha()) or _PRIOR_OF_SHOCK.match(text, start):
                error = statements.next().error("Priors written with a dot are not supported. Use estimated_params.")
                yield Instruction(self._source.position(start), "prior", problem=str(error))
            elif kind in (*TIMED, Kind.PARAMETER) and after == "=":
                yield self._instruction("=")
            elif old := _OLD_STATEMENT.match(text, start):
                yield self._covariance_matrix() if old["matrix"] else self._instruction("periods")
            elif keyword not in STATEMENTS or after in ("=", "==", ".", "{") or (keyword == "data" and after != "("):
                self._suspects += [(start, name)] if after in (";", "(") or after.isalpha() else []
                yield from self._matlab_line()
            elif keyword in UNSUPPORTED:
                raise self._source.error(start, f"{keyword} is not supported. {UNSUPPORTED[keyword]}")
            elif keyword in _STRUCTURAL:
                self._add_structure(keyword, self._opening())
            elif keyword == "verbatim":
                yield from self._verbatim()
            elif keyword == "datatomfile":
                yield self._data_export(start)
            else:
                yield self._instruction(keyword)
        for comment in _COMMENT.finditer(text, statements.offset):
            if comment[0].startswith("/*") and not comment[0].endswith("*/"):
                message = "This comment is never closed, so the rest of the file is left out. Add '*/'."
                self.warnings.append(locate(self._source.position(comment.start()), message))

    @property
    def hint(self) -> str:
        for offset, name in self._suspects[:-50:-1]:
            if suggestion := keyword_hint(name):
                return f"\n{self._source.position(offset)} was read as MATLAB code.{suggestion}"
        return ""

    def _matlab_line(self) -> Iterator[Statement]:
        statements = self._statements
        try:
            cursors, statements.offset = scan_line(self._source, statements.offset)
        except ModelSyntaxError as error:
            yield Instruction(self._source.position(statements.offset), "matlab", problem=str(error))
            cursors, statements.offset = [], len(self._source.text)
        for cursor in cursors:
            yield from parse_statement(cursor)

    def _covariance_matrix(self) -> Instruction:
        """``Sigma_e = [...]``, which older files have in place of a ``shocks`` block."""
        cursors, _ = scan_line(self._source, self._statements.offset)
        cursor, self._statements.offset = cursors[0], cursors[0].tokens[-1].stop
        return Instruction(cursor.position, "shocks", rows=tuple(covariance_matrix(cursor, self.structure.names)))

    def _data_export(self, start: int) -> Instruction:
        """``datatomfile('name', {'y'; 'c'})`` is a line of MATLAB, of which only the file's name matters."""
        position = self._source.position(start)
        try:
            cursors, self._statements.offset = scan_line(self._source, start)
        except ModelSyntaxError as error:
            self._statements.offset = len(self._source.text)
            return Instruction(position, "matlab", problem=str(error))
        names = [token.unquoted for token in cursors[0].tokens[2:3] if token.kind == "string"]
        return Instruction(position, "datatomfile", {"argument_1": names[0]} if names else {})

    def _opening(self) -> Cursor:
        cursor = self._statements.next()
        cursor.advance()
        return cursor

    def _verbatim(self) -> Iterator[Statement]:
        opening = self._opening()
        opening.finish()
        end = _VERBATIM_END.search(self._source.text, opening.token.start)
        if end is None:
            raise opening.error("This 'verbatim' block is never closed. Add 'end;' after it.", opening.tokens[0])
        self._statements.offset = end.end()
        yield from parse_script(self._source, opening.token.stop, end.start(1))

    def _add_structure(self, keyword: str, cursor: Cursor) -> None:
        structure = self.structure
        if keyword in KINDS:
            structure.declare(keyword, cursor)
        elif keyword == "predetermined_variables":
            structure.predetermined |= dict.fromkeys(structure.names.take_all(cursor, Kind.VARIABLE))
        elif keyword == "change_type":
            structure.change_type(cursor)
        elif keyword == "var_remove":
            structure.remove_names(cursor)
        elif keyword in ("model_remove", "model_replace"):
            structure.remove_equations(cursor, with_variables=keyword == "model_remove")
        elif keyword != "steady_state_model":
            # The other options of a model choose how Dynare computes, not what.
            options = read_options(cursor, BLOCK_OPTIONS[keyword])
            structure.linear |= "linear" in options
            if "differentiate_forward_vars" in options:
                structure.differentiate(options["differentiate_forward_vars"], cursor)
        cursor.finish()
        if keyword in ("model", "model_replace"):
            structure.add_equations(self._statements.block(cursor))
        elif keyword == "steady_state_model":
            for row in self._statements.block(cursor):
                structure.add_steady_state(row)

    def _instruction(self, name: str) -> Instruction:
        """A mistake is kept for the moment when the statement is run: it may lie past all that the user needs."""
        start = self._statements.offset
        cursor = self._opening()
        instruction = Instruction(cursor.position, name)
        try:
            if name == "=":
                cursor.expect("=")
                instruction.rows = (Row(cursor.position, (cursor.tokens[0].text,), {"value": last_value(cursor)}),)
            elif name in READERS or name in KEPT_BLOCKS:
                rows = list(self._statements.block(cursor))
                instruction.options = read_options(cursor, BLOCK_OPTIONS.get(name))
                cursor.finish()
                instruction.rows = tuple(READERS.get(name, words)(iter(rows), self.structure.names))
            elif name in FUNCTIONS and "\n" in self._source.text[start : cursor.tokens[-1].start]:
                self._statements.offset = self._source.text.index("\n", start)
                instruction.options = read_options(cursor)
            else:
                instruction.options, instruction.variables = self._arguments(name, cursor)
        except ModelSyntaxError as error:
            instruction.problem = str(error)
        return instruction

    def _arguments(self, name: str, cursor: Cursor) -> tuple[dict[str, Option], tuple[str, ...]]:
        names = self.structure.names
        if name == "planner_objective":
            return {}, ()
        if name == "periods":
            cursor.accept("=")
            return {"periods": cursor.integer(limits.PERIODS)}, ()
        options = read_options(cursor)
        if name == "varobs":
            return options, tuple(names.take_all(cursor, Kind.VARIABLE))
        rest = cursor.tokens[cursor.index : -1]
        for token in rest:
            is_file = name == "model_comparison" and token.text == "model"
            if token.text.lower() in STATEMENTS and token.text not in names.kinds and not is_file:
                raise cursor.error(f"A ';' is missing after the '{name}' command above.", token)
        if name in ("steady", "check", "perfect_foresight_setup"):
            cursor.finish()
        if name in _WITH_VARIABLES and not name.startswith("bvar"):
            return options, tuple(names.take_all(cursor, *TIMED))
        return options, tuple(token.unquoted for token in rest if token.text != ",")
