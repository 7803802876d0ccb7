"""The result of matching moments or impulse responses."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.data.storage import storable
from pymc_dsge.errors import DSGEError
from pymc_dsge.report.names import Labels, carried
from pymc_dsge.report.summarised import Summarised
from pymc_dsge.report.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pymc_dsge.matching.problem import Objective


TITLES = {"gmm": "GMM", "smm": "SMM", "irf": "Impulse-response matching"}


@storable("moment_fit")
class MomentFit(Summarised):
    """What `gmm`, `smm` and `match_irfs` return.

    Attributes
    ----------
    params, stderr
        The estimates and their standard errors by name. A standard error is NaN where `notes` says why.
    fixed
        The other values that were given in ``params``, so that ``model.solve(fit.fixed | fit.params)`` is the fit.
    objective
        gap′ W gap in the last stage, times ``weighting_scale``, plus any penalty.
    j_statistic, j_dof, j_pvalue
        Hansen's test of the overidentifying restrictions; NaN if there are none.
    converged
        Whether the last stage ended at a minimum. It is false without an optimizer.
    notes
        Sentences on convergence, bounds and identification. Each was also a warning.
    """

    def __init__(self, dataset: xr.Dataset, objective: "Objective | None" = None) -> None:
        self._dataset, self._objective, attrs = dataset, objective, dataset.attrs
        self._names, self._labels = dataset["parameter"].values.tolist(), dataset["moment"].values.tolist()
        stderr = np.sqrt(dataset["covariance"].values.diagonal())
        self.params: dict[str, float] = dict(zip(self._names, dataset["estimate"].values.tolist(), strict=True))
        self.stderr: dict[str, float] = dict(zip(self._names, stderr.tolist(), strict=True))
        self.fixed: dict[str, float] = dict(attrs["fixed"])
        self.objective = float(dataset["objectives"].values[-1].min())
        statistic, dof, pvalue = attrs["j_test"]
        self.j_statistic, self.j_dof, self.j_pvalue = float(statistic), int(dof), float(pvalue)
        self.converged, self.notes = bool(attrs["converged"]), tuple(attrs["notes"])

    @property
    def moments(self) -> xr.Dataset:
        """Over `moment`, in the order given: `data`, `model`, the data's `stderr`, and the `t_statistic` of the gap.

        The t statistic counts simulation noise, but not that the parameters were fitted to these moments.
        """
        data, model, stderr = (self._dataset[name] for name in ("data", "model", "data_stderr"))
        score = (data - model) / (stderr.where(stderr > 0) * np.sqrt(self._dataset.attrs["inflation"]))
        return xr.Dataset({"data": data, "model": model, "stderr": stderr, "t_statistic": score}, attrs=self._names_of)

    @property
    def _names_of(self) -> dict[str, Any]:
        return {kind: names for kind, names in self._dataset.attrs.items() if kind.endswith("_names")}

    @property
    def covariance(self) -> pd.DataFrame:
        """The estimates' asymptotic covariance."""
        return pd.DataFrame(self._dataset["covariance"].values, self._names, self._names, copy=True)

    @property
    def jacobian(self) -> pd.DataFrame:
        """The derivatives of the model's moments at the estimates."""
        return pd.DataFrame(self._dataset["jacobian"].values, self._labels, self._names, copy=True)

    @property
    def weighting_matrix(self) -> pd.DataFrame:
        """W in the last stage, before ``weighting_scale``. It can be another call's ``weighting``."""
        return pd.DataFrame(self._dataset["weights"].values, self._labels, self._labels, copy=True)

    @property
    def starts(self) -> pd.DataFrame:
        """Where each start ended in each stage, with its objective and the number of evaluations."""
        stages, starts = self._dataset["objectives"].shape
        rows = pd.MultiIndex.from_product([range(1, stages + 1), range(1, starts + 1)], names=["stage", "start"])
        outcomes = {
            "weighting": self._dataset["weighting"].values.repeat(starts),
            "objective": self._dataset["objectives"].values.ravel(),
            "evaluations": self._dataset["evaluations"].values.ravel(),
        }
        points = pd.DataFrame(self._dataset["points"].values.reshape(len(rows), -1), rows, self._names)
        return pd.concat([pd.DataFrame(outcomes, rows), points], axis=1)

    @property
    def stages(self) -> pd.DataFrame:
        """The best row of `starts` in each stage."""
        best = self._dataset["objectives"].values.argmin(axis=1) + 1
        return self.starts.loc[list(enumerate(best, 1))].droplevel("start")

    def summary(self) -> Table:
        """The estimates with standard errors and 95% intervals, the J test and the notes."""
        dataset, attrs = self._dataset, self._dataset.attrs
        estimate, stderr = pd.Series(self.params), pd.Series(self.stderr)
        columns = {"prior mean": dataset["mean"], "prior std": dataset["stdev"]} if "mean" in dataset else {}
        frame = pd.DataFrame({name: column.values for name, column in columns.items()}, self._names)
        frame = frame.assign(estimate=estimate, stderr=stderr, t=estimate / stderr)
        frame["2.5%"], frame["97.5%"] = estimate - 1.959964 * stderr, estimate + 1.959964 * stderr
        kind = "estimates" if attrs["optimized"] else "at the starting values"
        title = f"{'Penalized ' * bool(columns)}{TITLES[attrs['method']]} {kind}, order {attrs['order']}"
        tex = carried(dataset, "tex_names")
        return Table(title, frame, [*self._remarks(), *self.notes], {"t": ".2f"}, tex_names=tex)

    def _remarks(self) -> list[str]:
        dataset, attrs = self._dataset, self._dataset.attrs
        count = len(self._labels)
        matched = f"{count} responses" if attrs["method"] == "irf" else f"{count} moments, {attrs['periods']} periods"
        weights = ", then ".join(dataset["weighting"].values.tolist()).replace("_", " ")
        remarks = [f"{matched}; weights: {weights}; objective {self.objective:.6g}."]
        if np.isfinite(self.j_statistic):
            remarks.append(f"J = {self.j_statistic:.3f} with {self.j_dof} degrees of freedom, p = {self.j_pvalue:.4f}.")
        if attrs["overstatement"] > 1.25:
            remarks.append(
                f"As in Dynare, uncentred lagged products inflate these standard errors, by up to "
                f"{attrs['overstatement']:.1f} times, and deflate J. variance='aligned' avoids that."
            )
        if dataset["data_stderr"].isnull().all():
            remarks.append("Standard errors need the responses' stderr or covariance.")
        elif not attrs["correlated"]:
            remarks.append("Standard errors treat the responses as uncorrelated. Give their covariance to avoid that.")
        return remarks

    def moment_table(self) -> Table:
        """`moments` as a table."""
        frame = self.moments.reset_coords(drop=True).to_dataframe().rename(columns={"t_statistic": "t"})
        return Table("Data and model moments", frame, number_format={"t": ".2f"})

    def plot(self, *, labels: Labels = "tex", title: str | None = None) -> "Figure":
        """The model's moments or responses against the data's, with 95% intervals."""
        from pymc_dsge.report.plots.matching import plot_matched_moments, plot_matched_responses

        draw = plot_matched_responses if "shock" in self._dataset.coords else plot_matched_moments
        return draw(self.moments, labels, title)

    def mode_check(self, points: int = 20, width: float = 0.5, symmetric: bool = True) -> xr.Dataset:
        """The last stage's `objective` at each `value` along each parameter, with the others at their `estimate`.

        It is NaN where the model has no solution. For a penalized fit, `distance` leaves the penalty out.

        Parameters
        ----------
        points
            How many values to try, beside the estimate.
        width
            How far to go each way, as a share of the estimate.
        symmetric
            Whether a bound on one side shortens the other side too.
        """
        from pymc_dsge.matching.slices import objective_slices

        if self._objective is None:
            raise DSGEError(
                "A fit read from a file has no model to evaluate. Call the estimator again with params=fit.fixed | "
                "fit.params, weighting=fit.weighting_matrix and optimizer=None."
            )
        point = self._dataset["estimate"].values
        return objective_slices(self._objective, point, points, width, symmetric).assign_attrs(self._names_of)

    def plot_mode_check(
        self,
        points: int = 20,
        width: float = 0.5,
        symmetric: bool = True,
        *,
        labels: Labels = "tex",
        title: str | None = None,
    ) -> "Figure":
        """A panel of `mode_check` for each parameter."""
        from pymc_dsge.report.plots.matching import plot_objective

        return plot_objective(self.mode_check(points, width, symmetric), labels, title)

    def __reduce__(self) -> tuple[Any, ...]:
        """As in a file, the model and the user's functions stay behind."""
        return type(self), (self._dataset,)

    def _to_stored(self) -> xr.Dataset:
        return self._dataset

    @classmethod
    def _from_stored(cls, stored: xr.Dataset) -> "MomentFit":
        return cls(stored)
