"""The result of an identification analysis."""

from collections import Counter
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from pymc_dsge.data.storage import storable
from pymc_dsge.matching.rank import named
from pymc_dsge.report.names import Labels, carried
from pymc_dsge.report.summarised import Summarised
from pymc_dsge.report.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


FORMATS = {"identified": ".0%", "strength": ".2f", "collinearity": ".2f"}


@storable("identification")
class Identification(Summarised):
    """What `identification` returns.

    Attributes
    ----------
    identified
        Whether every parameter is identified, by every criterion and at every point examined.
    unidentified
        For each criterion, the parameters that have no effect on it, at any of the points.
    collinear
        For each criterion, the sets of parameters whose effects can offset each other exactly.
    details
        Over `draw`, `criterion` and `parameter`: the `value`; `stderr` and `strength`; `collinearity`, the factor by
        which not knowing the other parameters raises stderr; and `group`, which is 0 if the parameter is identified,
        −1 if it has no effect, and else the number of its collinear set. Also the Jacobian's `singular_values`.
    notes
        Sentences on criteria and draws that were left out.
    """

    def __init__(self, details: xr.Dataset) -> None:
        self.details, self.notes = details, tuple(details.attrs["notes"])
        self.identified = not details["group"].values.any()
        names, self._findings = details["parameter"].values.tolist(), dict[str, tuple[Counter, Counter]]()
        for criterion in details["criterion"].values.tolist():
            rows = [named(groups, names) for groups in details["group"].sel(criterion=criterion).values]
            flat = Counter(name for zero, _ in rows for name in zero)
            self._findings[criterion] = flat, Counter(tuple(members) for _, sets in rows for members in sets)
        self.unidentified: dict[str, list[str]] = {name: list(flat) for name, (flat, _) in self._findings.items()}
        self.collinear: dict[str, list[tuple[str, ...]]] = {k: list(sets) for k, (_, sets) in self._findings.items()}

    def summary(self) -> Table:
        """Each parameter's strength by each criterion, and the verdict. Over the prior these are medians."""
        details, attrs = self.details, self.details.attrs
        medians, over_prior = details.median("draw", skipna=False), attrs["prior_draws"] > 0
        columns = {"value": medians["value"].values}
        for criterion in self._findings:
            if over_prior:
                share = (details["group"].sel(criterion=criterion) == 0).mean("draw")
                columns[f"{criterion} identified"] = share.values
            for field in ("strength", "collinearity") if over_prior else ("stderr", "strength", "collinearity"):
                columns[f"{criterion} {field}"] = medians[field].sel(criterion=criterion).values
        formats = {name: FORMATS[field] for name in columns if (field := name.split()[-1]) in FORMATS}
        where = f"over {details.sizes['draw']} prior draws (medians)" if over_prior else "at one point"
        return Table(
            f"Identification {where}, for {attrs['nobs']} periods",
            pd.DataFrame(columns, details["parameter"].values.tolist()),
            [*map(self._verdict, self._findings), *self.notes],
            formats,
            tex_names=carried(details, "tex_names"),
            missing="-",
        )

    def _verdict(self, criterion: str) -> str:
        (flat, sets), draws = self._findings[criterion], self.details.sizes["draw"]
        clauses = [(f"{name} has no effect", count) for name, count in flat.items()]
        clauses += [(f"{', '.join(members)} are collinear", count) for members, count in sets.items()]
        found = "; ".join(text + (f" at {count} of {draws} draws" if draws > 1 else "") for text, count in clauses)
        return f"By the {criterion}: {found or 'all parameters are identified'}."

    def plot(self, *, labels: Labels = "tex", title: str | None = None) -> "Figure":
        """Each parameter's strength and collinearity; over the prior, their median and 90% range."""
        from pymc_dsge.report.plots.matching import plot_identification

        return plot_identification(self.details, labels, title)

    def _to_stored(self) -> xr.Dataset:
        return self.details

    @classmethod
    def _from_stored(cls, stored: xr.Dataset) -> "Identification":
        return cls(stored)
