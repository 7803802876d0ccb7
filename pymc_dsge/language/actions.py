"""What each of Dynare's blocks does to the calibration."""

import math
from collections.abc import Callable, Iterator, Mapping

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language.blocks import Instruction, Row
from pymc_dsge.language.calibration import Levels
from pymc_dsge.language.covariance import Scalar
from pymc_dsge.language.matlab import values
from pymc_dsge.language.matlab.values import Unknown
from pymc_dsge.language.names import EXOGENOUS, TIMED, Kind
from pymc_dsge.language.source import error_at, find_file, locate, read_file
from pymc_dsge.language.specification import ShockPath
from pymc_dsge.language.syntax import Apply
from pymc_dsge.language.workspace import Workspace

# Within a block Dynare sets variances first, whatever the order of the rows.
_ORDER = ("path", "stderr", "variance", "covariance", "corr")


def _finite(workspace: Workspace, row: Row) -> Scalar:
    value = workspace.number(row.values["value"], row.position)
    if isinstance(value, float) and not math.isfinite(value):
        return Unknown(f"it gives {value}", row.position, unset=math.isnan(value))
    return value


def _assignment(workspace: Workspace, statement: Instruction) -> None:
    (row,) = statement.rows
    (name,) = row.names
    if name not in workspace.state.parameters:
        kind = workspace.names.kinds.get(name, "removed name")
        raise error_at(row.position, f"'{name}' is a {kind}, not a parameter. Set its level in an initval block.")
    workspace.set_parameter(name, row.values["value"], row.position)


def _timed_rows(workspace: Workspace, block: Instruction) -> Iterator[Row]:
    names = workspace.names
    for row in block.rows:
        if names.kinds.get(row.names[0]) in TIMED:
            yield row
        elif workspace.strict:
            raise error_at(row.position, names.misuse(row.names[0], TIMED))
    if block.options.get("all_values_required"):
        given = {row.names[0] for row in block.rows}
        if missing := [name for name in names.having(Kind.VARIABLE, Kind.SHOCK) if name not in given]:
            raise error_at(block.position, f"all_values_required is set, but {', '.join(missing)} got no value.")


def _boundary(workspace: Workspace, block: Instruction) -> None:
    """What a block leaves out keeps its level. A second ``endval`` makes the first one the starting point."""
    state = workspace.state
    latest = state.endval or state.initval
    start = Levels(dict(state.levels()), latest.steady_parameters, latest.inherited)
    if state.endval and state.endval.steady_parameters is None:
        start.inherited = _from_steady(workspace)
    if block.name == "endval":
        state.initval, state.endval = start, Levels()
    else:
        state.initval, state.endval = Levels(start.values), None
    for row in _timed_rows(workspace, block):
        state.set_value(row.names[0], _finite(workspace, row))
    if block.name == "initval":
        state.initval.inherited = _from_steady(workspace)


def _from_steady(workspace: Workspace) -> dict[str, Callable[[str], Scalar]]:
    return {
        name: read
        for name, read in workspace.state.computed.items()
        if workspace.names.kinds.get(name) == Kind.VARIABLE
    }


def _history(workspace: Workspace, block: Instruction) -> None:
    state = workspace.state
    state.history = {}
    for row in _timed_rows(workspace, block):
        if row.periods.start > 0:
            raise error_at(row.position, "histval sets period 0 and earlier ones.")
        value = _finite(workspace, row)
        if isinstance(value, Unknown):
            _obstruct(workspace, value, f"The history of '{row.names[0]}'")
        else:
            state.history[row.names[0], row.periods.start] = value


def _obstruct(workspace: Workspace, unknown: Unknown, subject: str) -> None:
    if unknown.mistake:
        raise ModelSyntaxError(unknown.explain(subject))
    workspace.state.foresight_obstacle = unknown.explain(subject)


def by_period(workspace: Workspace, row: Row, label: str = "value") -> list[tuple[range, float]] | Unknown:
    """One value for the row's whole range of periods, or a vector with a value for each."""
    array = workspace.matlab.attempt(values.numbers, workspace.evaluate(row.values[label], row.position))
    if isinstance(array, Unknown):
        return array
    if array.dtype.kind == "c" or not all(map(math.isfinite, array.flat)):
        return Unknown("its value is not a finite number", row.position)
    if array.size == 1:
        return [(row.periods, array.item())]
    if array.size != len(row.periods):
        raise error_at(row.position, f"There are {array.size} values for {len(row.periods)} period(s).")
    return [(range(t, t + 1), value) for t, value in zip(row.periods, array.ravel("F").tolist(), strict=True)]


def _path(workspace: Workspace, row: Row, block: Instruction) -> None:
    state, (name,) = workspace.state, row.names
    if workspace.names.kinds[name] not in EXOGENOUS:
        raise error_at(row.position, workspace.names.misuse(name, EXOGENOUS))
    found, multiplicative, base = by_period(workspace, row), block.name == "mshocks", 1.0
    if multiplicative and block.options.get("relative_to_initval"):
        level = state.initval.values.get(name, 0.0)
        found, multiplicative, base = (level, False, base) if isinstance(level, Unknown) else (found, False, level)
    if isinstance(found, Unknown):
        _obstruct(workspace, found, f"The path of '{name}'")
    else:
        state.paths += [ShockPath(name, span[0], span[-1], base * value, multiplicative) for span, value in found]


def _size(workspace: Workspace, row: Row) -> None:
    covariance, first, second = workspace.state.covariance, row.names[0], row.names[-1]
    kinds = {workspace.names.kinds[name] for name in row.names}
    if len(kinds) > 1 or not kinds <= {Kind.SHOCK, Kind.VARIABLE}:
        raise error_at(row.position, "Variances belong to shocks, or to the measurement errors of variables; not both.")
    value, expression = _finite(workspace, row), row.values["value"]
    name = f"stderr_{first}" if first == second else f"corr_{first}_{second}"
    workspace.state.assigned.add(name)
    if row.kind == "corr":
        if first == second:
            raise error_at(row.position, "A correlation needs two different names.")
        covariance.set_correlation(first, second, value, row.position)
        workspace.define_size(name, value, expression, row.position)
    elif row.kind == "stderr":
        workspace.set_stderr(first, value)
        size = expression if value == covariance.stderr[first] else Apply("abs", (expression,))
        workspace.define_size(name, covariance.stderr[first], size, row.position)
    else:
        covariance.set_covariance(first, second, value, row.position)
        if first == second:
            workspace.define_size(name, covariance.stderr[first], Apply("sqrt", (expression,)), row.position)


def _shocks(workspace: Workspace, block: Instruction) -> None:
    state = workspace.state
    if block.options.get("overwrite"):
        state.paths = []
        if block.name == "shocks":
            state.assigned.update(state.covariance.sizes(()))
            state.covariance.clear(workspace.matlab.doubt)
    for row in sorted(block.rows, key=lambda row: _ORDER.index(row.kind)):
        if row.kind == "path":
            _path(workspace, row, block)
        else:
            _size(workspace, row)


def _load_values(workspace: Workspace, command: Instruction) -> None:
    """``load_params_and_steady_state``: a text file of names and values."""
    name = str(command.options.get("argument_1") or next(iter(command.options), ""))
    path = find_file(name, workspace.matlab.folders)
    if path is None:
        raise error_at(command.position, f"The file '{name}' is not beside the model. Put it there.")
    words = read_file(path).split()
    try:
        pairs = list(zip(words[::2], map(float, words[1::2]), strict=True))
    except ValueError:
        raise error_at(command.position, f"'{name}' must hold one name and one number a line.") from None
    for key, value in pairs:
        if workspace.names.kinds.get(key) in (*TIMED, Kind.PARAMETER):
            workspace.state.set_value(key, workspace.matlab.doubt or value)


def _from_file(workspace: Workspace, command: Instruction) -> None:
    message = f"{command.name} is not supported. Write the values in initval, histval and shocks blocks."
    workspace.state.foresight_obstacle = locate(command.position, message)


def _estimated(workspace: Workspace, block: Instruction) -> None:
    workspace.state.collected.estimated.apply(block, lambda value, row: workspace.number(value, row.position))


def _observables(workspace: Workspace, command: Instruction) -> None:
    if len(set(command.variables)) < len(command.variables):
        twice = next(name for name in command.variables if command.variables.count(name) > 1)
        raise error_at(command.position, f"'{twice}' is in varobs twice. Remove one.")
    workspace.state.collected.observables |= dict.fromkeys(command.variables)


def _trends(workspace: Workspace, block: Instruction) -> None:
    workspace.state.collected.observation_trends |= {row.names[0]: row.values["value"] for row in block.rows}


def _moments(workspace: Workspace, block: Instruction) -> None:
    workspace.state.collected.matched_moments = [(row.values["value"], row.position) for row in block.rows]


ESTIMATED_BLOCKS = tuple(f"estimated_params{suffix}" for suffix in ("", "_init", "_bounds", "_remove"))
ACTIONS: Mapping[str, Callable[[Workspace, Instruction], None]] = {
    "=": _assignment,
    "initval": _boundary,
    "endval": _boundary,
    "histval": _history,
    "shocks": _shocks,
    "mshocks": _shocks,
    "load_params_and_steady_state": _load_values,
    "initval_file": _from_file,
    "histval_file": _from_file,
    "varobs": _observables,
    "observation_trends": _trends,
    "matched_moments": _moments,
    **dict.fromkeys(ESTIMATED_BLOCKS, _estimated),
}
