"""The table of Euler-equation errors."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pymc_dsge.report.tables import Table

# Below this an error is rounding, and zero has no logarithm.
SMALLEST = 1e-16


def log_size(errors: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.log10(np.maximum(abs(errors), SMALLEST))


def by_equation(errors: xr.DataArray) -> NDArray[np.float64]:
    """Absolute errors, with a row for each point."""
    return np.abs(errors.transpose(..., "equation").to_numpy(), dtype=float).reshape(-1, errors.sizes["equation"])


def units_of(errors: xr.DataArray) -> str:
    units = errors.attrs["units"]
    named = {"relative": "relative to each equation's largest term", "absolute": "in each equation's own units"}
    return named.get(units, f"as a share of {units}")


def accuracy_table(errors: xr.DataArray) -> Table:
    """A point where an error is undefined makes its statistics undefined too."""
    sizes = by_equation(errors)
    columns = {
        "log10 mean": log_size(np.append(sizes.mean(axis=0), sizes.mean())),
        "log10 max": log_size(np.append(sizes.max(axis=0), sizes.max())),
    }
    frame = pd.DataFrame(columns, index=[*errors["equation"].to_numpy().tolist(), "all equations"])
    if (undefined := ~np.isfinite(sizes)).any():
        frame["undefined points"] = np.append(undefined.sum(axis=0), undefined.any(axis=1).sum())
    notes = [
        f"Absolute errors at {len(sizes)} points, {units_of(errors)}; -16 is exact.",
        f"Expectations by {errors.attrs['integration']}, on {errors.attrs['nodes']} nodes.",
    ]
    return Table(f"Euler-equation errors, order {errors.attrs['order']}", frame, notes, ".2f")
