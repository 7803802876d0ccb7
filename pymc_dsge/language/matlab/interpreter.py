"""Running MATLAB statements, with the scripts, functions and data files beside the model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language import limits
from pymc_dsge.language.matlab import files, solvers, values
from pymc_dsge.language.matlab.control import UNREADABLE, ControlFlow
from pymc_dsge.language.matlab.statements import Code, Control, Statement, nest, parse_script, root
from pymc_dsge.language.matlab.values import UnevaluableError, Unknown, Value
from pymc_dsge.language.source import Source, error_at, find_file, locate, read_file
from pymc_dsge.language.syntax import Apply, Expression, Position, Symbol

# Statements that display, draw or save, and so cannot change a calibration.
_HARMLESS = """
    assert axes axis bar beep box cd clc clear clearvars clf close collect_latex_files colormap copyfile csvwrite
    delete diary disp display dlmwrite dprintf drawnow dynare_version dyntable dyn_latex_table fclose figure fill format
    fprintf grid hist histogram hold legend line mesh mkdir more movefile orient pause pkg plot print printf rand randn
    rmdir rmpath rng save saveas scatter set sgtitle skipline subplot suptitle surf text tic title toc warning
    write_latex_definitions write_latex_parameter_table write_latex_prior_table xlabel xlim xlswrite ylabel ylim zlabel
    send_endogenous_variables_to_workspace send_exogenous_variables_to_workspace send_irfs_to_workspace
    """.split()  # noqa: SIM905
_GLOBALS = ("M_", "oo_", "options_")


class Interpreter(ControlFlow):
    """`on_skip` hears of code that is not run but might matter, and `on_assign` of each assignment."""

    def __init__(
        self,
        folder: Path,
        on_skip: Callable[[str, Unknown], None],
        on_assign: Callable[[Expression, Value, Expression | None], None],
    ) -> None:
        super().__init__()
        self.folders, self._on_skip, self._on_assign = [folder], on_skip, on_assign
        self.notes: list[str] = []
        # The lines that were passed over, or whose result is unknown.
        self.unrun: dict[Position, None] = {}
        self.setters: dict[str, Callable[[str | None, Value], None]] = {}
        self.functions |= {
            "exist": self._exists,
            "feval": lambda function, *arguments: self._callable(function)(*arguments),
            "fzero": lambda function, *arguments: solvers.fzero(self._callable(function), *arguments),
            "fsolve": self._fsolve,
        }
        # A function called from an anonymous one must still find the globals here.
        self._base = self.variables
        self._programs: dict[str, list[Statement] | None] = {}
        self._subfunctions: dict[str, Control] = {}
        self._callers: list[dict[str, Value]] = []
        self._globals: list[str] = []
        self._depth, self._incomplete = 0, False

    def execute(self, code: Code) -> None:
        name, arguments = _as_call(code.value)
        if code.value is None or (name in _HARMLESS and name not in self.variables):
            self._not_run(code.position)
        if code.value is None:
            results = [replace(UNREADABLE, position=code.position)] * len(code.targets)
            if not code.targets and code.names and code.names[0] not in _HARMLESS:
                self._unreadable(code.names)
        elif not code.targets:
            if name and name not in self.variables:
                self._command(name, arguments or ())
            return
        elif len(code.targets) == 1:
            results = [self.value_of(code.value)]
        else:
            results = self.attempt(self.call, name, arguments, len(code.targets))
            results = [results] * len(code.targets) if isinstance(results, Unknown) else results
        for target, value in zip(code.targets, results, strict=True):
            self.position = code.position
            if isinstance(value, Unknown):
                self._incomplete = True
                self._not_run(code.position)
            if target == Symbol("oo_") and isinstance(value, Unknown):
                # Dynare's routines return it with results added, and leave the levels in it alone.
                self._skip("oo_", value)
                continue
            self.assign(target, self.doubt or value)
            if not self._callers or root(target) in self._globals:
                self._on_assign(target, self.doubt or value, code.value if len(results) == 1 else None)

    def _not_run(self, position: Position) -> None:
        if not self._depth:
            self.unrun[position] = None

    def _skip(self, name: str, unknown: Unknown) -> None:
        self._not_run(self.position)
        # A check in the file may now fail only because this code did not run.
        self._incomplete = True
        self._on_skip(name, unknown)

    def _unreadable(self, names: Sequence[str]) -> None:
        unknown = replace(UNREADABLE, position=self.position)
        if names[0] in self.setters:
            self.setters[names[0]](None, unknown)
        self._skip(names[0], unknown)

    def _command(self, name: str, arguments: Sequence[Expression]) -> None:
        """A call whose result is not kept."""
        if name in self.setters and len(arguments) == 2:
            which = self.attempt(values.text, self.value_of(arguments[0]))
            if isinstance(which, Unknown):
                self.setters[name](None, which)
            else:
                self.setters[name](which, self.doubt or self.value_of(arguments[1]))
        elif name == "error" and not (self.doubt or self.guarded or self._incomplete):
            raise error_at(self.position, "The file's own MATLAB code stops here with an error.")
        elif name in ("load", "eval", "run", "global", "addpath"):
            words = [self.attempt(values.text, self.value_of(argument)) for argument in arguments]
            self._with_words(name, words)
        elif name == "error" and self.guarded and not self.doubt:
            self.skipped = Unknown("it stops with an error", self.position)
        elif name not in (*_HARMLESS, "error") and (name == "feval" or name not in self.functions):
            outcome = self.attempt(self._run_file, name, arguments)
            if isinstance(outcome, Unknown):
                self.skipped = self.skipped if arguments else outcome
                self._skip(name, outcome)

    def _with_words(self, name: str, words: list[Value]) -> None:
        if name == "addpath":
            self.folders += [self.folders[0] / word.replace("\\", "/") for word in words if isinstance(word, str)]
            self._programs.clear()
        elif name == "global":
            self._share([word for word in words if isinstance(word, str)])
        elif isinstance(outcome := self.attempt(self._define_from, name, words), Unknown):
            # It could have set any variable, unless it names the ones that it loads.
            named = [word for word in words[1:] if name == "load" and isinstance(word, str) and word.isidentifier()]
            for variable in named or [variable for variable in self.variables if variable not in _GLOBALS]:
                self.assign(Symbol(variable), outcome)
            self.skipped = outcome
            self._skip(name, outcome)

    def _define_from(self, name: str, words: list[Value]) -> None:
        first, *others = map(values.known, words)
        if name == "run":
            self._run_file(first.removesuffix(".m"), ())
        elif name == "eval":
            lines = first.split("\n")
            self._run_nested(self._parsed(Source(lines, [self.position] * len(lines))))
        else:
            variable, content = files.load(self.folders, first, others)
            for key, value in ({variable: content} if variable else content).items():
                self.assign(Symbol(key), self.doubt or value)
                self._on_assign(Symbol(key), self.doubt or value, None)

    def _share(self, names: list[str]) -> None:
        for name in names if self._callers else ():
            self.variables[name] = self._base.get(name, values.EMPTY)
            self._globals.append(name)

    def _callable(self, function: Value) -> Callable[..., Value]:
        return function if callable(function) else self.handle(values.text(function))

    def _fsolve(self, function: Value, *arguments: Value) -> Value:
        root = solvers.fsolve(self._callable(function), *arguments)
        message = (
            "fsolve is replaced by another solver, from the same start and to full precision. MATLAB stops at about "
            "six digits, and may reach another root if there are several."
        )
        self.notes.append(locate(self.position, message))
        return root

    def _exists(self, name: Value, kind: Value = None) -> float:
        if self.skipped and name not in self.variables:
            raise UnevaluableError(self.skipped)
        if name in self.variables and kind in (None, "var"):
            return 1.0
        if kind == "var":
            return 0.0
        if find_file(name, self.folders) or find_file(f"{name}.m", self.folders):
            return 2.0
        if kind == "file":
            return 0.0
        raise UnevaluableError(f"only MATLAB knows whether '{name}' exists")

    def call(self, name: str, arguments: Sequence[Expression] | None, outputs: int = 1) -> list[Value]:
        if name in ("load", "eval") and outputs == 1:
            first, *others = (values.text(self.evaluate(argument)) for argument in arguments or ())
            if name == "load":
                return [files.load(self.folders, first, others)[1]]
            match self._parsed(Source.plain(first, str(self.position))):
                case [Code(targets=(), value=value)] if value is not None:
                    return [self.evaluate(value)]
            raise UnevaluableError(UNREADABLE)
        if name not in self.functions and (function := self._function(name)):
            return self._apply(
                function, [self.value_of(argument, self._outer) for argument in arguments or ()], outputs
            )
        return super().call(name, arguments, outputs)

    def _parsed(self, source: Source) -> list[Statement]:
        try:
            return nest(parse_script(source))
        except ModelSyntaxError:
            raise UnevaluableError(UNREADABLE) from None

    def _program(self, name: str) -> list[Statement] | None:
        if name not in self._programs:
            path = find_file(f"{name}.m", self.folders)
            try:
                self._programs[name] = self._parsed(Source.plain(read_file(path), str(path))) if path else None
            except ModelSyntaxError:
                raise UnevaluableError(f"'{name}.m' cannot be read") from None
        return self._programs[name]

    def _function(self, name: str) -> Control | None:
        if name in self._subfunctions:
            return self._subfunctions[name]
        program = self._program(name) or []
        functions = [item for item in program if isinstance(item, Control) and item.keyword == "function"]
        self._subfunctions |= {_as_call(item.value)[0]: item for item in functions[1:]}
        return functions[0] if functions and functions[0] is program[0] else None

    def _run_file(self, name: str, arguments: Sequence[Expression]) -> None:
        if self._function(name):
            self.call(name, arguments, 0)
        elif (program := self._program(name)) is None:
            raise UnevaluableError(f"'{name}' is MATLAB code that cannot be run here")
        else:
            self._run_nested(program)

    def _run_nested(self, program: Sequence[Statement]) -> None:
        if self._depth >= limits.MATLAB_CALL_DEPTH or self.steps > limits.MATLAB_STEPS:
            raise UnevaluableError("its MATLAB code runs past the limit on steps or nested calls")
        saved: tuple[Position, Unknown | None] = self.position, self.doubt
        self._depth += 1
        try:
            for _ in self.run(program):
                pass
        finally:
            self._depth -= 1
            self.position, self.doubt = saved

    def _apply(self, function: Control, arguments: list[Value], outputs: int) -> list[Value]:
        """Call a function from a file, in a workspace of its own."""
        inputs = [root(item) for item in _as_call(function.value)[1] or ()]
        if function.value is None or len(arguments) > len(inputs) or outputs > len(function.names):
            raise UnevaluableError(UNREADABLE)
        self._callers.append(self.variables)
        saved = self.skipped, self._globals, self._ends
        self.variables = dict(
            zip(inputs, arguments, strict=False), nargin=float(len(arguments)), nargout=float(outputs)
        )
        self.skipped, self._globals, self._ends = None, [], []
        try:
            self._run_nested(function.body)
            missing = replace(UNREADABLE, position=function.position)
            return [self.variables.get(name, missing) for name in function.names[:outputs]]
        finally:
            self._base.update({name: self.variables[name] for name in self._globals})
            self.variables = self._callers.pop()
            self.skipped, self._globals, self._ends = saved


def _as_call(node: Expression | None) -> tuple[str, Sequence[Expression] | None]:
    """The name and arguments of ``f(x)`` or ``f``. The name of ``package.f(x)`` is the package's."""
    if isinstance(node, Apply) and node.function == "()":
        return root(node), node.arguments[1:]
    return ("" if node is None else root(node)), None
