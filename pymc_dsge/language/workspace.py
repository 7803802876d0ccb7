"""The two-way link between a calibration and MATLAB's workspace.

Dynare keeps parameters in ``M_.params``. Its own statements read and write that, and copy what they set to a MATLAB
variable of the same name. A line of MATLAB sees only the variable.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language.calibration import Calibration
from pymc_dsge.language.covariance import Scalar
from pymc_dsge.language.definitions import Formula, formula
from pymc_dsge.language.matlab import values
from pymc_dsge.language.matlab.interpreter import Interpreter
from pymc_dsge.language.matlab.statements import root
from pymc_dsge.language.matlab.values import Linked, UnevaluableError, Unknown, Value
from pymc_dsge.language.names import TIMED, Kind, Names
from pymc_dsge.language.parser import keyword_hint
from pymc_dsge.language.source import error_at, locate
from pymc_dsge.language.syntax import Apply, Expression, Number, Position, Symbol

_FORESIGHT_FIELDS = ("endo_simul", "exo_simul", "exo_det_simul", "det_shocks", "endo_histval", "exo_histval")


class Workspace:
    """`on_option` hears of each assignment to ``options_``. `notes` collects warnings."""

    def __init__(self, state: Calibration, folder: Path, on_option: Callable[[str, Value], None]) -> None:
        self.state, self.names, self._on_option = state, Names.of(state.model), on_option
        self.strict = True
        self.last_steady_state: Callable[[str], Scalar] = lambda name: Unknown("no steady state is computed yet")
        self._formulas: dict[str, Formula | None] = {}
        self._shadowed: dict[str, Position] = {}
        self._undeclared: dict[str, Position] = {}
        self.matlab = Interpreter(folder, self._skipped, self._assigned)
        self.notes = self.matlab.notes
        self._link()

    def _link(self) -> None:
        state, matlab = self.state, self.matlab
        parameters, variables, shocks = (
            self.names.having(kind) for kind in (Kind.PARAMETER, Kind.VARIABLE, Kind.SHOCK)
        )
        matlab.variables["options_"] = {}
        matlab.variables["M_"] = {
            "params": self._vector(parameters),
            "Sigma_e": self._matrix(shocks),
            "fname": Path(state.model.source).stem,
            **{"param_names": tuple(parameters), "param_nbr": float(len(parameters))},
            **{"endo_names": tuple(variables), "orig_endo_nbr": float(len(variables))},
            **{"exo_names": tuple(shocks), "exo_nbr": float(len(shocks))},
        }
        solved = Linked((len(variables), 1), lambda i: self.last_steady_state(variables[i]), lambda i, value: None)
        matlab.variables["oo_"] = {
            "steady_state": self._vector(variables),
            "exo_steady_state": self._vector(shocks),
            "dr": {"ys": solved},
        }
        matlab.setters["set_param_value"] = self._setter(parameters, self._set)
        matlab.setters["set_shock_stderr_value"] = self._setter(shocks, self.set_stderr)
        matlab.functions["get_param_by_name"] = lambda name: values.known(state.value(_among(name, parameters)))
        matlab.functions["get_shock_stderr_by_name"] = lambda name: values.known(
            state.covariance.stderr.get(_among(name, shocks), 0.0)
        )

    def _vector(self, names: Sequence[str]) -> Linked:
        return Linked(
            (len(names), 1), lambda i: self.state.value(names[i]), lambda i, value: self._set(names[i], value)
        )

    def _matrix(self, names: Sequence[str]) -> Linked:
        covariance = self.state.covariance

        def pair(place: int) -> list[str]:
            return [names[i] for i in sorted(divmod(place, len(names)))]

        def write(place: int, value: Value) -> None:
            first, second = pair(place)
            covariance.set_covariance(first, second, self.scalar(value), self.matlab.position)
            self.state.assigned.add(f"stderr_{first}" if first == second else f"corr_{first}_{second}")

        return Linked((len(names), len(names)), lambda place: covariance.covariance(*pair(place)), write)

    def _setter(self, names: Sequence[str], write: Callable[[str, Value], None]) -> Callable[[str | None, Value], None]:
        known = set(names)

        def set_by_name(name: str | None, value: Value) -> None:
            if name is not None and name.strip() not in known and not self.matlab.doubt:
                raise error_at(self.matlab.position, f"'{name}' cannot be set here.{did_you_mean(name, names)}")
            for each in names if name is None else {name.strip()} & known:
                write(each, value)

        return set_by_name

    def _set(self, name: str, value: Value) -> None:
        self.state.set_value(name, self.scalar(value))

    def set_stderr(self, name: str, value: Value) -> None:
        value = self.scalar(value)
        self.state.covariance.stderr[name] = value if isinstance(value, Unknown) else abs(value)
        self.state.assigned.add(f"stderr_{name}")

    def scalar(self, value: Value) -> Scalar:
        return self.matlab.attempt(values.real, value)

    def evaluate(self, expression: Expression, position: Position) -> Value:
        """The value of an expression in a Dynare statement."""
        self.matlab.position = position
        return self.matlab.doubt or self.matlab.value_of(expression, self._declared)

    def number(self, expression: Expression, position: Position) -> Scalar:
        return self.scalar(self.evaluate(expression, position))

    def _declared(self, name: str) -> Value:
        if self.names.kinds.get(name) not in (*TIMED, Kind.PARAMETER):
            return None
        value = self.state.value(name)
        if isinstance(value, float) and math.isnan(value):
            return Unknown(f"'{name}' has no value yet", unset=True)
        return value

    def set_parameter(self, name: str, expression: Expression, position: Position) -> None:
        value = self.number(expression, position)
        self._define(name, value, expression, position)
        self.state.set_value(name, value)
        self.matlab.variables[name] = value
        self._formulas[name] = None if isinstance(value, Unknown) else Formula(Symbol(name), {name: value})
        self._shadowed.pop(name, None)

    def define_size(self, name: str, value: Scalar, expression: Expression, position: Position) -> None:
        if name not in self.state.parameters:
            self._define(name, value, expression, position)

    def _define(self, name: str, value: Scalar, expression: Expression, position: Position) -> None:
        self.state.definitions.record(name, value, formula(expression, self._meaning_in_dynare), position)

    def _meaning_in_dynare(self, name: str) -> Formula | None:
        if name not in self.names.kinds:
            return self._meaning_in_matlab(name)
        value = self.state.value(name)
        if isinstance(value, Unknown):
            return None
        follows = name in self.state.parameters and name not in self.state.computed
        return Formula(Symbol(name), {name: value}) if follows else Formula(Number(value))

    def _meaning_in_matlab(self, name: str) -> Formula | None:
        value = self.matlab.variables.get(name, math.pi if name == "pi" else None)
        return (self._formulas.get(name) or Formula(Number(value))) if isinstance(value, float) else None

    def _assigned(self, target: Expression, value: Value, expression: Expression | None) -> None:
        name, position, fields = root(target), self.matlab.position, _fields(target)
        plain = expression is not None and isinstance(target, Symbol) and isinstance(value, float)
        # `x = x + 1` has already replaced x, so its old value is gone.
        self._formulas[name] = (
            formula(expression, lambda other: None if other == name else self._meaning_in_matlab(other))  # type: ignore[arg-type]
            if plain
            else None
        )
        if name in self.state.parameters:
            self._shadowed[name] = position
        elif plain and name not in self.names.kinds:
            self._undeclared[name] = position
        elif name == "options_" and fields:
            self._on_option(".".join(fields), value)
        elif name in ("M_", "oo_") and fields and fields[0] in _FORESIGHT_FIELDS:
            message = f"MATLAB code sets {name}.{fields[0]}, which is not supported. Use shocks, histval or endval."
            self.state.foresight_obstacle = locate(position, message)
        elif name == "M_" and fields[:1] == ["H"]:
            self.notes.append(locate(position, "M_.H is not read. Set measurement errors in a shocks block."))

    def _skipped(self, name: str, unknown: Unknown) -> None:
        remedy = keyword_hint(name) or " If it sets parameters or shock sizes, write those in the file."
        message = f"This line is skipped: {unknown.cause}.{remedy}"
        self.notes.append(locate(unknown.position or self.matlab.position, message))

    def _note_misspellings(self) -> None:
        """A MATLAB variable whose name is nearly that of a parameter which the model needs and lacks."""
        lacking = self.state.lacking()
        for name, position in self._undeclared.items() if lacking else ():
            if hint := did_you_mean(name, lacking):
                message = f"'{name}' is not declared, so this sets no parameter, and one like it has no value.{hint}"
                self.notes.append(locate(position, message))
        self._undeclared.clear()

    def take_notes(self, computing: bool) -> list[str]:
        """The warnings since the last call. Before a `computing` command the calibration should be complete."""
        for name in list(self._shadowed) if computing else ():
            position = self._shadowed.pop(name)
            value = self.matlab.variables[name]
            if name not in self.state.computed and isinstance(value, float) and value != self.state.parameters[name]:
                message = (
                    f"As in Dynare, this sets a MATLAB variable and not the parameter '{name}'. To set that, start a "
                    f"line with '{name} =' below its declaration, or use set_param_value."
                )
                self.notes.append(locate(position, message))
        if computing:
            self._note_misspellings()
        notes = list(dict.fromkeys(self.notes))
        self.notes.clear()
        return notes


def _among(name: Value, names: Sequence[str]) -> str:
    if values.text(name).strip() not in names:
        raise UnevaluableError(Unknown(f"'{name}' is not declared", mistake=True))
    return values.text(name).strip()


def _fields(target: Expression) -> list[str]:
    """``["a", "b"]`` for ``x.a(1).b``."""
    fields: list[str] = []
    while isinstance(target, Apply):
        match target:
            case Apply(".", (_, Apply("text", (Symbol(name),)))):
                fields.insert(0, name)
        target = target.arguments[0]
    return fields
