"""What one command leaves for later ones, as Dynare does in ``M_`` and ``oo_``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.language.specification import Boundary, Specification
from pymc_dsge.model import Model, from_specification
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.verbs import Task


class Memory:
    """`parameter_sets` has the estimates under Dynare's names, such as ``posterior_mean``, and `path` is the latest
    simulation. `latest` has whatever else a command keeps for the one that plots it.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.estimates: dict[str, float] = {}
        self.parameter_sets: dict[str, dict[str, float]] = {}
        self.path: xr.DataArray | None = None
        self.latest: dict[str, Any] = {}
        self.rng = np.random.default_rng(inputs.seed or 0)
        self._steady: tuple[Boundary, Boundary] | None = None
        self._model: tuple[Specification, Model] | None = None

    def start(self, task: Task) -> None:
        """Values that the file has set since the last command replace their estimates."""
        assigned = set(map(_spelling, task.assigned))
        self.estimates = {name: x for name, x in self.estimates.items() if _spelling(name) not in assigned}
        if task.seed is not None:
            self.rng = np.random.default_rng([self._inputs.seed or 0, task.seed])

    def remember_steady_state(self, written: Specification, levels: Mapping[str, float]) -> None:
        """``steady`` replaces the starting values, so a later search starts from its result."""
        boundary = written.endval or written.initval
        parameters = {**(boundary.steady_parameters or {}), **_among(self.estimates, written.parameter_values)}
        self._steady = boundary, Boundary({**boundary.values, **levels}, parameters)

    def model(self, written: Specification) -> Model:
        """The file's model at one command, with what earlier commands computed."""
        specification = self._at_steady_state(with_values(written, self._followers(written) | self.estimates))
        if self._model is None or self._model[0] != specification:
            model = from_specification(specification, self._inputs.steady_state, self._inputs.follow)
            self._model = specification, model
        return self._model[1]

    def _followers(self, written: Specification) -> dict[str, float]:
        """Under `follow`, the values that the file's assignments take at the estimates."""
        if not (self._inputs.follow and self.estimates):
            return {}
        model = from_specification(written, self._inputs.steady_state, follow=True)
        theta, *covariances = model.compiled.calibrate(self.estimates, model.observables)
        values = dict(zip(written.parameter_values, theta.tolist(), strict=False))
        for names, covariance in zip((model.shocks, model.observables), covariances, strict=True):
            sizes = np.sqrt(covariance.diagonal())
            values |= {f"stderr_{name}": float(size) for name, size in zip(names, sizes, strict=True)}
            for i, j in np.argwhere(np.outer(sizes, sizes)):
                values[f"corr_{names[i]}_{names[j]}"] = float(covariance[i, j] / (sizes[i] * sizes[j]))
        return {name: value for name, value in values.items() if name in written.definitions}

    def _at_steady_state(self, specification: Specification) -> Specification:
        if self._steady is None:
            return specification
        before, after = self._steady

        def updated(boundary: Boundary) -> Boundary:
            if boundary.steady_parameters is None or boundary.values != before.values:
                return boundary
            return after if boundary == before else replace(boundary, values=after.values)

        endval = specification.endval
        if endval is None:
            return replace(specification, initval=updated(specification.initval))
        # Only the block that `steady` followed has its result.
        if (moved := updated(endval)) is not endval:
            return replace(specification, endval=moved)
        initval = specification.initval
        return replace(specification, initval=after if initval == before else initval)


def with_values(specification: Specification, values: Mapping[str, float]) -> Specification:
    if not values:
        return specification
    parameters = _among(values, specification.parameter_values)
    replaced = set(map(_spelling, values))
    sizes = {name: x for name, x in specification.shock_sizes.items() if _spelling(name) not in replaced}
    return replace(
        specification,
        parameter_values={**specification.parameter_values, **parameters},
        shock_sizes=sizes | {name: x for name, x in values.items() if name not in parameters},
        unevaluated={name: reason for name, reason in specification.unevaluated.items() if name not in values},
        definitions={name: line for name, line in specification.definitions.items() if name not in values},
    )


def _among(values: Mapping[str, float], names: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in values.items() if name in names}


def _spelling(name: str) -> tuple[str, ...]:
    """The same for ``corr_a_b`` and ``corr_b_a``."""
    return tuple(sorted(name.split("_"))) if name.startswith("corr_") else (name,)
