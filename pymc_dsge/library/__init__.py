"""Models and data that come with the package.

| Name | Model |
|---|---|
| `brock_mirman` | stochastic growth, with an exact solution |
| `multicountry` | growth in `N` countries, with 2N states; pass `defines={"N": 10}` |
| `new_keynesian` | three equations and three shocks, with priors; `us_data()` has its observables |
| `one_country` | growth with any depreciation; exact at `delta` = 1, but not for a linear rule |
| `rbc_habit` | real business cycles with habit, with priors and moments to match |
| `smets_wouters` | Smets and Wouters (2007), with their priors, at their posterior mode |
| `sudden_stops` | Mendoza (2010), with a penalty for the collateral constraint; `defines={"POWER": 4}` smooths it |
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pymc_dsge.errors import DataError, DSGEError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd

    from pymc_dsge.model import Model

__all__ = ["load", "names", "path", "us_data"]

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    """The names of the bundled models."""
    return sorted(file.stem for file in _FOLDER.glob("*.mod"))


def path(name: str) -> Path:
    """The ``.mod`` file of a bundled model, to read or to copy as a starting point."""
    stem = name.removesuffix(".mod")
    if stem not in names():
        raise DSGEError(f"The library has no model '{name}'.{did_you_mean(stem, names())} It has {', '.join(names())}.")
    return _FOLDER / f"{stem}.mod"


def load(name: str, defines: Mapping[str, Any] | None = None) -> "Model":
    """A bundled model. ``defines`` sets its macro variables."""
    from pymc_dsge.model import load

    return load(path(name), defines=defines)


def us_data(start: str = "1983Q1", end: str = "2007Q4") -> "pd.DataFrame":
    """The observables of ``new_keynesian`` for the United States, indexed by the first day of each quarter.

    ``output_growth`` is that of real GDP per head, in percent a quarter. ``inflation`` (consumer prices) and
    ``interest_rate`` (three-month Treasury bills) are in percent a year. The data run from 1959Q2 to 2009Q3. The
    default sample leaves out the Volcker disinflation and the zero lower bound, which one policy rule cannot describe.

    The series are from FRED, by way of ``statsmodels.datasets.macrodata``, and are in the public domain.
    """
    import numpy as np
    import pandas as pd

    from pymc_dsge.data.calendar import as_dates

    raw = pd.read_csv(_FOLDER / "us_macro.csv", comment="#")
    series = {
        "output_growth": 100 * np.log(raw["realgdp"] / raw["pop"]).diff(),
        "inflation": 400 * np.log(raw["cpi"]).diff(),
        "interest_rate": raw["tbilrate"],
    }
    data = pd.DataFrame(series).set_axis(pd.PeriodIndex(raw["date"], freq="Q"))[1:]
    try:
        sample = data.loc[pd.period_range(pd.Period(start).asfreq("Q", "start"), pd.Period(end).asfreq("Q", "end"))]
    except (KeyError, ValueError):
        sample = data[:0]
    if sample.empty:
        raise DataError(f"There are no data from {start} to {end}. Give two quarters between 1959Q2 and 2009Q3.")
    return sample.set_axis(as_dates(sample.index))
