"""TeX names and long names travel with a result as attributes, so that a plot or table needs no model."""

import json
from collections.abc import Mapping
from typing import Any

from pymc_dsge.errors import DSGEError
from pymc_dsge.language.specification import Specification
from pymc_dsge.report.escape import escape_matplotlib, matplotlib_label

Labels = str | Mapping[str, str]


def tex_names(specification: Specification) -> dict[str, str]:
    """Those that the file declares, and σ and corr(·,·) for the sizes of shocks and errors that have one."""
    sources = {entry.name: entry.tex for entry in (*specification.variables, *specification.shocks) if entry.tex}
    names = sources | {entry.name: entry.tex for entry in specification.parameters if entry.tex}
    sized = (*(shock.name for shock in specification.shocks), *specification.observables)
    names |= {f"stderr_{name}": rf"\sigma({sources[name]})" for name in sized if name in sources}
    for row in specification.estimated:
        for first in (name for name in sources if row.name.startswith(f"corr_{name}_")):
            if second := sources.get(row.name.removeprefix(f"corr_{first}_")):
                names[row.name] = rf"\mathrm{{corr}}({sources[first]}, {second})"
    return names


def name_attributes(specification: Specification) -> dict[str, str]:
    """Attributes for an xarray result. They are JSON text, which any netCDF writer accepts."""
    declared = (*specification.variables, *specification.shocks, *specification.parameters)
    long_names = {entry.name: entry.long_name for entry in declared if entry.long_name}
    kinds = {"tex_names": tex_names(specification), "long_names": long_names}
    return {kind: json.dumps(names) for kind, names in kinds.items() if names}


def carried(result: Any, kind: str) -> dict[str, str]:
    names = getattr(result, "attrs", {}).get(kind, {})
    return dict(json.loads(names) if isinstance(names, str) else names)


class Labeller:
    """Names as matplotlib text. `labels` is "tex", "long", "name", or the text itself for some of the names."""

    def __init__(self, result: Any, labels: Labels) -> None:
        if not (isinstance(labels, Mapping) or labels in ("tex", "long", "name")):
            raise DSGEError(f"labels must be 'tex', 'long', 'name' or a mapping from names to text, not {labels!r}.")
        self._given = labels if isinstance(labels, Mapping) else {}
        self._long = carried(result, "long_names") if labels == "long" else {}
        self._tex = {} if labels == "name" else carried(result, "tex_names")

    def __call__(self, name: Any) -> str:
        if name in self._given:
            return self._given[name]
        if name in self._long:
            return escape_matplotlib(self._long[name])
        return matplotlib_label(self._tex.get(name), str(name))
