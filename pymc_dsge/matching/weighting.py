"""Weighting matrices. Each is kept as a root R with W = R′R, so that the residuals are R × gap."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.data.formats.mat import read_mat
from pymc_dsge.errors import DataError, DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.rank import dependence, describe

SCHEMES = ("identity", "diagonal", "optimal", "inverse_variance")
SINGULAR = 1e-11


class Stage(NamedTuple):
    """A scheme, whose weights depend on the moments' variance unless it has a `root` already."""

    name: str
    root: Floats | None = None


def read_stages(weighting: Any, labels: Sequence[str]) -> list[Stage]:
    listed = isinstance(weighting, list | tuple) and not any(_is_row(entry) for entry in weighting)
    if listed and not weighting:
        raise DSGEError(f"weighting has no stage. Give at least one of {', '.join(SCHEMES)}, or a matrix.")
    return [_stage(entry, labels) for entry in (weighting if listed else [weighting])]


def _is_row(entry: Any) -> bool:
    return isinstance(entry, list | tuple | np.ndarray) and len(entry) > 0 and np.ndim(entry[0]) == 0


def _stage(entry: Any, labels: Sequence[str]) -> Stage:
    if isinstance(entry, str) and (scheme := entry.lower().replace("identity_matrix", "identity")) in SCHEMES:
        return Stage(scheme, np.eye(len(labels)) if scheme == "identity" else None)
    from_file = isinstance(entry, str | os.PathLike)
    what = f"The weighting matrix in {entry}" if from_file else "The weighting matrix"
    matrix = square_matrix(_read_file(Path(entry)) if from_file else entry, labels, what)
    root = matrix_root(matrix, what)
    if (groups := dependence(root, 3e-8).groups).any():
        causes = describe(groups, labels, "it gives no weight to {}", "it gives none to a combination of {}")
        raise DSGEError(f"{what} is singular: {causes}. It must be positive definite; drop moments instead.")
    return Stage("given", root)


def _read_file(path: Path) -> Any:
    found = next((file for file in (path.expanduser(), Path(f"{path}.mat").expanduser()) if file.is_file()), None)
    if found is None:
        raise DSGEError(
            f"The weighting '{path}' is neither a file nor one of {', '.join(SCHEMES)}."
            + did_you_mean(str(path), SCHEMES)
        )
    if found.suffix.lower() == ".mat":
        variables = read_mat(found.read_bytes(), str(found))
        if "weighting_matrix" not in variables:
            raise DataError(f"{found} has no variable weighting_matrix. It has: {', '.join(variables) or 'none'}.")
        return np.atleast_2d(variables["weighting_matrix"])
    try:
        if found.suffix.lower() == ".npy":
            return np.load(found, allow_pickle=False)
        rows = [line.replace(",", " ").split() for line in found.read_text("utf-8-sig").splitlines() if line.strip()]
        return np.array(rows, float)
    except (ValueError, OSError, EOFError) as error:
        raise DataError(
            f"Cannot read a weighting matrix from {found} ({error}). Use .mat, .npy, or text with numbers only."
        ) from None


def square_matrix(matrix: Any, labels: Sequence[str], what: str) -> Floats:
    """A symmetric matrix over the moments. One with labels is put in their order."""
    if isinstance(matrix, xr.DataArray) and matrix.ndim == 2:
        matrix = matrix.to_pandas()
    if isinstance(matrix, pd.DataFrame) and any(isinstance(label, str) for label in matrix.columns):
        rows = matrix.index if any(isinstance(label, str) for label in matrix.index) else matrix.columns
        if not (len(rows) == len(matrix) and sorted(map(str, rows)) == sorted(map(str, matrix)) == sorted(labels)):
            raise DSGEError(f"{what} has other labels than the moments, which are {', '.join(labels)}.")
        matrix = matrix.set_axis(rows).loc[list(labels), list(labels)]
    try:
        array = np.array(matrix, float)
    except (TypeError, ValueError):
        raise DSGEError(f"{what} must be a matrix of numbers, not {matrix!r}.") from None
    if array.shape != (len(labels),) * 2:
        raise DSGEError(f"{what} has shape {array.shape}, but needs a row and a column for {len(labels)} moments.")
    scale = np.sqrt(abs(np.outer(array.diagonal(), array.diagonal())))
    if not (np.isfinite(array).all() and (abs(array - array.T) <= 1e-6 * scale).all()):
        raise DSGEError(f"{what} must be finite and symmetric.")
    return (array + array.T) / 2


def matrix_root(matrix: Floats, what: str) -> Floats:
    """R with R′R = matrix, which may be singular."""
    scale = np.sqrt(abs(matrix.diagonal()))
    safe = np.where(scale > 0, scale, 1.0)
    sizes, axes = np.linalg.eigh(matrix / np.outer(safe, safe))
    if sizes[0] < -1e-12 * len(sizes):
        raise DSGEError(f"{what} is not positive definite: scaled to a unit diagonal, it has a root of {sizes[0]:.3g}.")
    return np.sqrt(np.where(sizes > 1e-15 * sizes[-1], sizes, 0))[:, None] * axes.T * scale


def without_rounding(spread: Floats, moments: Floats) -> Floats:
    """The spread of a constant is rounding error."""
    return spread * (np.linalg.norm(spread, axis=0) > 1e-13 * abs(moments))


def weights_root(scheme: str, spread: Floats, labels: Sequence[str]) -> Floats:
    """As in Dynare, ``"diagonal"`` is the diagonal of S⁻¹; ``"inverse_variance"`` inverts the diagonal of S."""
    lengths = np.linalg.norm(spread, axis=0)
    if scheme == "inverse_variance" and lengths.all():
        return np.diag(1 / lengths)
    found = dependence(spread, SINGULAR)
    if found.groups.any():
        causes = describe(found.groups, labels, "{} does not vary", "{} are linearly dependent")
        remedy = "Drop some of them" + (", or use weighting='inverse_variance'" if lengths.all() else "")
        raise DSGEError(
            f"The variance of the moments is singular, so there is no {scheme} weighting matrix: {causes}. The data "
            f"may obey an exact identity, or be too short for {len(labels)} moments. {remedy}."
        )
    return found.basis.T if scheme == "optimal" else np.diag(np.linalg.norm(found.basis, axis=1))
