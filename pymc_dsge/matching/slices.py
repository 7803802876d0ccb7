"""The objective along each parameter."""

import numpy as np
import xarray as xr

from pymc_dsge.core.arguments import positive, whole_number
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.problem import Objective
from pymc_dsge.parallel import one_blas_thread


def objective_slices(objective: Objective, point: Floats, points: int, width: float, symmetric: bool) -> xr.Dataset:
    unknowns, count = objective.unknowns, whole_number("points", points, 2)
    reach = positive("width", width) * np.where(abs(point) > 1e-8, abs(point), unknowns.scales(point))
    below, above = np.minimum(reach, point - unknowns.box[0]), np.minimum(reach, unknowns.box[1] - point)
    if symmetric:
        # On a bound, a symmetric window would be empty.
        inside, least = ~np.logical_or(*unknowns.on_bounds(point)), np.minimum(below, above)
        below, above = np.where(inside, least, below), np.where(inside, least, above)
    values = np.sort(np.vstack([np.linspace(point - below, point + above, count), point]), axis=0).T
    residuals = []
    with one_blas_thread():
        for along, row in zip(np.eye(len(point), dtype=bool), values, strict=True):
            residuals.append([objective.residuals(np.where(along, value, point)) for value in row])
    squares, dims = np.square(residuals), ("parameter", "point")
    arrays = {"value": (dims, values), "objective": (dims, squares.sum(axis=2)), "estimate": ("parameter", point)}
    if len(objective.penalty):
        arrays["distance"] = dims, squares[..., : len(objective.root)].sum(axis=2)
    return xr.Dataset(arrays, {"parameter": list(unknowns.names)})
