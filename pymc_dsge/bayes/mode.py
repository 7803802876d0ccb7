"""The posterior mode, or the maximum of the likelihood."""

import json
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.bayes.ascent import Peak, ascend
from pymc_dsge.bayes.coordinates import Coordinates, is_flat
from pymc_dsge.bayes.density import Density, posterior_of
from pymc_dsge.bayes.precision import poles, precision_at
from pymc_dsge.bayes.priors import prior_behind
from pymc_dsge.bayes.starts import distinct_peaks, starting_points
from pymc_dsge.bayes.terms import data_fingerprint, dsge_terms
from pymc_dsge.bayes.unused import unused_note, warn_if_unused
from pymc_dsge.core.arguments import whole_number
from pymc_dsge.data.storage import storable
from pymc_dsge.errors import warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed, generator_of, map_tasks, one_blas_thread
from pymc_dsge.report.summarised import Summarised
from pymc_dsge.report.tables import Table


@storable("mode")
@dataclass(frozen=True, repr=False, eq=False)
class Mode(Summarised):
    """The highest point that `find_mode` found.

    Attributes
    ----------
    params, stderr
        The free parameters and their standard errors by name: floats, or arrays for vector parameters. A standard
        error is NaN where `notes` says why.
    dsge_params
        For each `DSGE` variable by name, the ``params`` that it gets at the mode, fixed and computed ones included.
    logp
        Log likelihood plus log prior, without the Jacobian of any transform.
    log_likelihood
        The part of `logp` that comes from observed variables and potentials.
    laplace
        Laplace's approximation to the log marginal density, ``logp + k/2 log 2π + ½ log |covariance|``. It is NaN if
        a standard error is.
    covariance
        The inverse of minus the Hessian of `logp`.
    modes
        One row for each distinct local mode, highest first, with its ``logp``, the number of ``starts`` that reached
        it, and its parameters.
    notes
        Sentences on bounds, flat directions and other modes.
    """

    params: dict[str, Any]
    stderr: dict[str, Any]
    dsge_params: dict[str, dict[str, float]]
    logp: float
    log_likelihood: float
    laplace: float
    covariance: pd.DataFrame
    modes: pd.DataFrame
    notes: tuple[str, ...]
    _table: pd.DataFrame
    _data: str
    _improper: tuple[str, ...]

    def summary(self) -> Table:
        """The estimates beside their priors, with the height of the mode and the notes."""
        if "mode" not in self._table:
            return Table("Maximum likelihood estimates", self._table, [f"Log likelihood {self.logp:.4f}.", *self.notes])
        heights = f"Log posterior {self.logp:.4f}, log likelihood {self.log_likelihood:.4f}"
        laplace = f", Laplace log marginal density {self.laplace:.4f}." if np.isfinite(self.laplace) else "."
        return Table("Posterior mode", self._table, [heights + laplace, *self.notes])

    def _to_stored(self) -> xr.DataTree:
        heights = {name: getattr(self, name) for name in ("logp", "log_likelihood", "laplace", "notes")}
        heights |= {"data": self._data, "improper": self._improper, "dsge_params": json.dumps(self.dsge_params)}
        labels = list(self.covariance)
        numbers = {
            "covariance": (("parameter", "other"), self.covariance.to_numpy()),
            "modes": (("mode", "column"), self.modes.to_numpy(dtype=float)),
        }
        groups = {"/": xr.Dataset(numbers, {"parameter": labels}, heights)}
        groups["table"] = xr.Dataset({name: ("parameter", list(column)) for name, column in self._table.items()})
        for field in ("params", "stderr"):
            values = getattr(self, field).items()
            groups[field] = xr.Dataset({k: ([f"{k}_{i}" for i in range(np.ndim(v))], v) for k, v in values})
        return xr.DataTree.from_dict(groups)

    @classmethod
    def _from_stored(cls, stored: xr.DataTree) -> "Mode":
        labels, attrs = stored["parameter"].to_numpy().tolist(), stored.attrs
        params, stderr = (
            {str(k): v.to_numpy() if v.ndim else float(v) for k, v in stored[field].data_vars.items()}
            for field in ("params", "stderr")
        )
        logp, log_likelihood, laplace = (float(attrs[name]) for name in ("logp", "log_likelihood", "laplace"))
        covariance = pd.DataFrame(stored["covariance"].to_numpy(), labels, labels)
        modes = _modes_frame(stored["modes"].to_numpy(), labels)
        table = pd.DataFrame({k: v.to_numpy().tolist() for k, v in stored["table"].data_vars.items()}, labels)
        private = table, attrs.get("data", ""), tuple(attrs.get("improper", ()))
        point = params, stderr, json.loads(attrs.get("dsge_params", "{}"))
        return cls(*point, logp, log_likelihood, laplace, covariance, modes, tuple(attrs["notes"]), *private)


def find_mode(
    *,
    starts: int = 6,
    initial: Mapping[str, Any] | None = None,
    random_seed: RandomSeed = None,
    executor: Executor | None = None,
    model: Any = None,
) -> Mode:
    """Maximise log p(data | θ) + log p(θ) with exact gradients, from several starts.

    With flat priors this is maximum likelihood within their bounds. A mode on a bound, or with a Hessian that is not
    positive definite, is returned with a `DSGEWarning` that names the parameters.

    Parameters
    ----------
    starts
        The number of starting points: the initial values, then draws from the priors.
    initial
        Values that replace the initial values of some parameters, such as an earlier mode's ``params``.
    random_seed
        Makes the starting points, and so the result, reproducible.
    executor
        Runs the starts in parallel, with the same result.
    model
        A PyMC model; by default the one in context.
    """
    whole_number("starts", starts, 1)
    coordinates, density = posterior_of(model)
    with one_blas_thread():
        points = starting_points(coordinates, density, starts, initial, generator_of(random_seed))
        mode = describe_mode(coordinates, density, climb_to_modes(density, points, executor))
    if np.isnan(mode.laplace):
        warn("\n".join(mode.notes))
    else:
        warn_if_unused(coordinates.model)
    return mode


def climb_to_modes(density: Density, starts: list[Floats], executor: Executor | None = None) -> list[Peak]:
    """First climb with the Jacobian, which repels from the bounds, where a transform would flatten every slope."""
    objective = density.without_jacobian()
    inner = map_tasks(partial(ascend, density), starts, executor)
    first = [
        next(j for j, other in enumerate(inner) if np.allclose(other.point, peak.point, 1e-4, 1e-6)) for peak in inner
    ]
    distinct = sorted(set(first))
    polished = map_tasks(partial(ascend, objective), [inner[j].point for j in distinct], executor)
    peaks = [polished[distinct.index(j)] for j in first]
    # The Jacobian may have led away from the start's own peak, or, with a flat prior, to infinity.
    astray = [i for i, start in enumerate(starts) if not inner[i].converged or peaks[i].value < objective(start)[0]]
    for i, direct in zip(
        astray, map_tasks(partial(ascend, objective), [starts[i] for i in astray], executor), strict=True
    ):
        if direct.value > peaks[i].value - 1e-6:
            peaks[i] = direct
    return peaks


def describe_mode(coordinates: Coordinates, density: Density, peaks: list[Peak]) -> Mode:
    objective, labels = density.without_jacobian(), coordinates.labels
    # The height of a pole says only how near the optimiser came to it.
    finite = [peak for peak in peaks if not poles(coordinates, peak)]
    distinct = distinct_peaks(objective, finite or peaks)
    best = distinct[0][0]
    precision = precision_at(coordinates, objective, best)
    notes = [*precision.notes, *_wiring_notes(coordinates.model)]
    if finite and len(finite) < len(peaks):
        names = {labels[coordinates.positions[i]] for peak in peaks for i in poles(coordinates, peak)}
        notes.append(
            f"The density has a pole at a bound of {', '.join(sorted(names))}, which is not counted as a mode."
        )
    if len(distinct) > 1:
        notes.append(
            f"{len(peaks)} starts found {len(distinct)} distinct modes; the second is "
            f"{best.value - distinct[1][0].value:.2f} log points lower. They are listed in .modes."
        )
    values, errors = coordinates.vector(best.point), np.sqrt(precision.covariance.diagonal())
    return Mode(
        params=coordinates.split(values),
        stderr=coordinates.split(errors),
        dsge_params=_dsge_params(coordinates, best.point),
        logp=best.value,
        log_likelihood=density.log_likelihood(best.point),
        laplace=density(best.point)[0] + precision.log_volume,
        covariance=pd.DataFrame(precision.covariance, labels, labels),
        modes=_modes_frame([[peak.value, hits, *coordinates.vector(peak.point)] for peak, hits in distinct], labels),
        notes=tuple(notes),
        _table=_table(coordinates, values, errors, precision.flags),
        _data=data_fingerprint(coordinates.model),
        _improper=tuple(variable.name for variable in coordinates.variables if is_flat(variable)),
    )


def _wiring_notes(block: Any) -> list[str]:
    if not block.observed_RVs and not block.potentials:
        return ["The PyMC model has no data, so this is the mode of the prior. Add dsge.DSGE(..., observed=data)."]
    return [note] if (note := unused_note(block)) else []


def _dsge_params(coordinates: Coordinates, point: Floats) -> dict[str, dict[str, float]]:
    terms = dsge_terms(coordinates.model)
    values = coordinates.evaluate([term.values for term in terms], point) if terms else []
    return {t.name: dict(zip(t.names, found.tolist(), strict=True)) for t, found in zip(terms, values, strict=True)}


def _modes_frame(rows: Any, labels: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=["logp", "starts", *labels])
    frame.isetitem(1, frame.iloc[:, 1].astype(int))
    return frame


def _table(coordinates: Coordinates, values: Floats, errors: Floats, flags: Mapping[str, str]) -> pd.DataFrame:
    labels = coordinates.labels
    if all(map(is_flat, coordinates.variables)):
        columns: dict[str, Any] = {"estimate": values, "stderr": errors, "t": values / errors}
    else:
        columns = {"mode": values, "stderr": errors}
        known = {rv.name: prior for rv in coordinates.variables if (prior := prior_behind(rv))}
        if known:
            described = {
                "prior": [known[name].shape if name in known else "" for name in labels],
                "prior mean": [known[name].mean if name in known else np.nan for name in labels],
                "prior sd": [known[name].stdev if name in known else np.nan for name in labels],
            }
            columns = described | columns
    if flags:
        columns["note"] = [flags.get(name, "") for name in labels]
    return pd.DataFrame(columns, labels)
