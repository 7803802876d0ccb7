"""Historical shock decompositions at one parameter point."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.decomposition import contributions
from pymc_dsge.core.observation import Params
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.report.choices import Names, chosen
from pymc_dsge.solutions.forecast import BY_VARIABLE, require_linear, result_attributes
from pymc_dsge.solutions.paths import chosen_shocks
from pymc_dsge.solutions.sample import Sample, prepare
from pymc_dsge.solutions.smoothing import smooth_arrays

Groups = Mapping[str, str | Sequence[str]] | None
INITIAL, OTHERS = "initial conditions", "other shocks"
DIMENSIONS = {"contributions": (*BY_VARIABLE, "shock"), "baseline": BY_VARIABLE, "smoothed": BY_VARIABLE}


class Decomposer:
    """Everything about a decomposition but the parameters, checked once."""

    def __init__(self, sample: Sample, groups: Groups, variables: Names) -> None:
        require_linear(sample.observer, "Shock decompositions")
        compiled = sample.observer.compiled
        self.sample, self.variables = sample, chosen(variables, compiled.variables, "variable")
        self.rows = compiled.index(self.variables)
        self.groups, self.membership = _membership(compiled, groups)

    def fields(self, params: Params) -> dict[str, Floats]:
        smoothed = smooth_arrays(self.sample, params)
        parts = contributions(smoothed.space, smoothed.deviations[0], smoothed.shocks, self.membership)
        found = parts, smoothed.baseline, smoothed.baseline + smoothed.deviations
        return {name: values[:, self.rows] for name, values in zip(DIMENSIONS, found, strict=True)}

    def labelled(self, fields: Mapping[str, Floats], leading: tuple[str, ...] = ()) -> xr.Dataset:
        coords = {"time": self.sample.observations.time, "variable": self.variables, "shock": [*self.groups, INITIAL]}
        entries = {name: ((*leading, *dims), fields[name]) for name, dims in DIMENSIONS.items()}
        return xr.Dataset(entries, coords, result_attributes(self.sample.observer))


def _membership(compiled: CompiledModel, groups: Groups) -> tuple[list[str], Floats]:
    """The groups' names, and 1 where a shock (row) is in a group (column). Shocks that no group has make one more."""
    if groups is None:
        return list(compiled.shocks), np.eye(len(compiled.shocks))
    if not isinstance(groups, Mapping) or not groups.keys().isdisjoint((INITIAL, OTHERS)):
        raise DSGEError(
            f"groups must map names other than '{INITIAL}' and '{OTHERS}' to shocks, "
            f"as in {{'supply': ['e_a', 'e_u']}}, not be {groups!r}."
        )
    membership = np.zeros((len(compiled.shocks), len(groups)))
    for column, shocks in enumerate(groups.values()):
        membership[chosen_shocks(compiled, shocks), column] = 1.0
    counts, names = membership.sum(axis=1), [str(name) for name in groups]
    if (counts > 1).any():
        shock = compiled.shocks[counts.argmax()]
        raise DSGEError(f"'{shock}' is in more than one group, so the groups would not add up. Keep it in one.")
    return (names, membership) if counts.all() else ([*names, OTHERS], np.column_stack([membership, 1 - counts]))


def shock_decomposition(
    compiled: CompiledModel,
    data: Any,
    params: Params = None,
    *,
    groups: Groups = None,
    variables: Names = None,
    **options: Any,
) -> xr.Dataset:
    """smoothed = baseline + Σ contributions: see `Model.shock_decomposition`."""
    sample = prepare(compiled, data, **options)
    decomposer = Decomposer(sample, groups, variables)
    sample.observer.check_sources(params, sample.observations.values)
    if sample is not data:
        sample.warn_if_implausible(*sample.observer.solve(params))
    return decomposer.labelled(decomposer.fields(params))
