"""What a model and a first-order solution show of themselves."""

from __future__ import annotations

from collections.abc import Sequence

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.deferred import pd, xr
from pymc_dsge.errors import listing
from pymc_dsge.language.specification import Declaration
from pymc_dsge.report.page import Part
from pymc_dsge.report.tables import Table

MOST_ROWS, MOST_COLUMNS = 40, 12


def _names(label: str, names: Sequence[str]) -> str:
    return f"  {len(names)} {label}{'s' * (len(names) != 1)}" + (f": {listing(names, 12)}" if names else "")


def _glossary(title: str, declarations: Sequence[Declaration], values: dict[str, list[float]]) -> Table:
    columns = {**values, "description": [declared.long_name or "" for declared in declarations]}
    frame = pd.DataFrame(columns, [declared.name for declared in declarations])
    frame = frame if frame["description"].any() else frame.drop(columns="description")
    return Table(title, frame[:MOST_ROWS], [f"{len(frame) - MOST_ROWS} more."] * (len(frame) > MOST_ROWS))


def model_overview(compiled: CompiledModel, tables: bool) -> list[Part]:
    spec = compiled.specification
    parts: list[Part] = [
        f"DSGE model from {spec.source}",
        _names("variable", compiled.variables),
        _names("shock", compiled.shocks),
        _names("parameter", list(spec.parameter_values)),
    ]
    parts += [_names("observable", spec.observables)] if spec.observables else []
    parts += [_names("estimated parameter", [row.name for row in spec.estimated])] if spec.estimated else []
    if tables:
        sizes = [compiled.parameters.value(f"stderr_{shock}") for shock in compiled.shocks]
        if any(variable.long_name for variable in spec.variables):
            parts.append(_glossary("Variables", spec.variables, {}))
        parts.append(_glossary("Shocks", spec.shocks, {"stderr": sizes}))
        parts.append(_glossary("Parameters", spec.parameters, {"value": list(spec.parameter_values.values())}))
    return parts


def rule_table(steady_state: xr.DataArray, transition: xr.DataArray, impact: xr.DataArray) -> Table:
    """The steady state and the slopes, a row for each variable, cut to a readable size."""
    frame = pd.concat(
        [steady_state.to_series().rename("steady state"), transition.to_pandas(), impact.to_pandas()], axis=1
    )
    notes = ["Columns after the first are responses to deviations from the steady state."]
    if len(frame) > MOST_ROWS or len(frame.columns) > MOST_COLUMNS:
        notes.append("Only a part is shown: see steady_state, transition and impact.")
    return Table("Decision rule", frame.iloc[:MOST_ROWS, :MOST_COLUMNS], notes)
