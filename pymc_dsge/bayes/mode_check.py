"""Slices of the posterior through a mode, one parameter at a time."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.bayes.density import posterior_of
from pymc_dsge.bayes.mode import Mode
from pymc_dsge.bayes.terms import dsge_terms
from pymc_dsge.core.arguments import positive, whole_number
from pymc_dsge.errors import DSGEError
from pymc_dsge.parallel import one_blas_thread
from pymc_dsge.report.names import name_attributes


def mode_check(mode: Mode, *, points: int = 21, width: float = 2.0, model: Any = None) -> xr.Dataset:
    """The log posterior and log likelihood along each parameter, with the others held at the mode.

    Parameters
    ----------
    mode
        The result of `find_mode` for this model.
    points
        The number of points on each slice.
    width
        Half the length of a slice, in standard errors. A parameter without one uses a quarter of its size, and at
        least 0.025, in its place. Slices stop at the bounds.
    model
        A PyMC model; by default the one in context.

    Returns
    -------
    xarray.Dataset
        ``value``, ``log_posterior`` and ``log_likelihood`` over ``parameter`` and ``point``, and ``mode`` over
        ``parameter``. The densities are NaN where the model has no solution.
    """
    whole_number("points", points, 3)
    positive("width", width)
    if not isinstance(mode, Mode):
        raise DSGEError(f"mode_check takes the result of find_mode(), not a {type(mode).__name__}.")
    coordinates, density = posterior_of(model)
    objective, peak = density.without_jacobian(), coordinates.point(mode.params)
    centre, labels = coordinates.vector(peak), coordinates.labels
    if list(mode.covariance) != labels:
        raise DSGEError("This mode has other parameters than the PyMC model. Pass the model it came from as model=.")
    errors = np.sqrt(mode.covariance.to_numpy().diagonal())
    reach = width * np.where(np.isnan(errors), np.maximum(abs(centre) / 4, 0.025), errors)
    slices: list[Any] = []
    for i, at in enumerate(coordinates.positions):
        lower, upper = sorted(coordinates.limit(peak, i, direction) for direction in (-1, 1))
        gap = 1e-6 * reach[at]
        grid = np.linspace(max(centre[at] - reach[at], lower + gap), min(centre[at] + reach[at], upper - gap), points)
        vectors = [coordinates.split(np.where(np.arange(centre.size) == at, value, centre)) for value in grid]
        path = coordinates.points({name: [vector[name] for vector in vectors] for name in coordinates.names})
        with one_blas_thread():
            slices.append([grid, *zip(*((objective(u)[0], objective.log_likelihood(u)) for u in path), strict=True)])
    columns = np.where(np.isfinite(slices), slices, np.nan).swapaxes(0, 1)
    names = ("value", "log_posterior", "log_likelihood")
    variables: dict[str, Any] = {k: (("parameter", "point"), v) for k, v in zip(names, columns, strict=True)}
    variables["mode"] = ("parameter", centre[coordinates.positions])
    terms = dsge_terms(coordinates.model)
    attrs = {"logp": mode.logp, **(name_attributes(terms[0].model.specification) if terms else {})}
    return xr.Dataset(variables, {"parameter": [labels[at] for at in coordinates.positions]}, attrs)
