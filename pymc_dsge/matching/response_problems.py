"""From a model and estimated impulse responses to the problem of matching them."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.moment_problems import checked_order
from pymc_dsge.matching.predictions import Responses
from pymc_dsge.matching.problem import Problem
from pymc_dsge.matching.sample import Known
from pymc_dsge.matching.unknowns import Unknowns
from pymc_dsge.matching.weighting import matrix_root, square_matrix
from pymc_dsge.report.choices import chosen

DIMS = ("time", "variable", "shock")


@dataclass(frozen=True)
class ResponseOptions:
    stderr: Any = None
    covariance: Any = None
    weights: Any = None
    size: float | None = None
    burnin: int = 2000

    def __post_init__(self) -> None:
        whole_number("burnin", self.burnin, 0)
        if self.size is not None and not (isinstance(self.size, Real) and np.isfinite(float(self.size))):
            raise DSGEError(f"size is the impulse in the shocks' own units, so it is a number, not {self.size!r}.")
        if self.stderr is not None and self.covariance is not None:
            raise DSGEError("Give the responses' stderr or their covariance, not both.")


def _cube(array: Any, what: str, *leading: str) -> xr.DataArray:
    """With the dimensions in order. One that was selected away is put back."""
    if isinstance(array, xr.DataArray):
        array = array.expand_dims([dim for dim in DIMS if dim in array.coords and dim not in array.dims])
    if not isinstance(array, xr.DataArray) or set(array.dims) != {*leading, *DIMS}:
        dims = ", ".join((*leading, *DIMS))
        raise DataError(f"{what} must be a DataArray with the dimensions {dims}, like the result of solution.irf().")
    if "time" not in array.coords:
        array = array.assign_coords(time=1 + np.arange(array.sizes["time"]))
    for dim in DIMS:
        if dim not in array.coords or not array.indexes[dim].is_unique:
            raise DataError(f"{what} must name each {dim} once, in a coordinate.")
    return array.transpose(*leading, *DIMS).astype(float)


def _at_cells(values: Any, responses: xr.DataArray, what: str, *leading: str) -> Floats:
    """The entries beside the responses that are matched."""
    if isinstance(values, Real) and not leading:
        values = xr.full_like(responses, float(values))
    aligned = _cube(values, what, *leading).reindex({dim: responses[dim] for dim in DIMS})
    picked = aligned.values[..., responses.notnull().values]
    if not (np.isfinite(picked).all() and (leading or (picked > 0).all())):
        raise DataError(
            f"{what} must be finite{'' if leading else ' and positive'} for each response. Leave a response out, such "
            "as one that the identification sets to zero, by making it NaN."
        )
    return picked


def _spread(options: ResponseOptions, responses: xr.DataArray, labels: tuple[str, ...]) -> Floats | None:
    if options.stderr is not None:
        return np.diag(_at_cells(options.stderr, responses, "stderr"))
    if "draw" in getattr(options.covariance, "dims", ()):
        draws = _at_cells(options.covariance, responses, "covariance", "draw")
        if len(draws) < 2:
            raise DataError("covariance needs at least two draws of the responses.")
        return (draws - draws.mean(axis=0)) / np.sqrt(len(draws) - 1)
    if options.covariance is None:
        return None
    return matrix_root(square_matrix(options.covariance, labels, "The covariance"), "The covariance")


def response_problem(
    compiled: CompiledModel,
    responses: Any,
    order: int,
    unknowns: Unknowns,
    options: ResponseOptions,
    solvers: SolverOptions,
    weighting: Any,
) -> tuple[Problem, Any]:
    """The problem, and the weighting that `weights` or the default stands for."""
    responses, order = _cube(responses, "responses"), checked_order(compiled, order)
    time, variables, shocks = (responses[dim].values for dim in DIMS)
    if time.dtype.kind not in "iuf" or not ((time >= 1) & (time % 1 == 0)).all():
        raise DataError("The responses' time must count periods from 1, the period of the impulse. Renumber it.")
    compiled.index(variables.tolist())
    chosen(shocks.tolist(), compiled.shocks, "shock")
    matched = responses.notnull().values
    if not matched.any() or np.isinf(responses.values).any():
        raise DataError("The responses must be finite, with NaN only for those that are not matched.")
    cells = tuple((int(time[t]), str(variables[i]), str(shocks[j])) for t, i, j in np.argwhere(matched))
    labels = tuple(f"{variable} to {shock} at {period}" for period, variable, shock in cells)
    burnin = 0 if order == 1 else options.burnin
    prediction = Responses(compiled, unknowns.all_names, order, solvers, cells, options.size, burnin)
    spread = _spread(options, responses, labels)
    variance, target = None if spread is None else Known(spread), responses.values[matched]
    problem = Problem("irf", labels, target, prediction, unknowns, variance, correlated=options.stderr is None)
    if options.weights is not None:
        if weighting is not None:
            raise DSGEError("Give weights or weighting, not both.")
        return problem, np.diag(_at_cells(options.weights, responses, "weights"))
    return problem, ("identity" if spread is None else "inverse_variance") if weighting is None else weighting
