"""The marginal density of the data, p(data) = ∫ p(data | θ) p(θ) dθ."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_dsge.bayes.coordinates import is_flat
from pymc_dsge.bayes.density import Density, posterior_of
from pymc_dsge.bayes.integrals import FittedNormal, bridge, harmonic_mean
from pymc_dsge.bayes.mode import climb_to_modes, describe_mode
from pymc_dsge.bayes.priors import mass_of
from pymc_dsge.bayes.trace import check_same_posterior, from_inference_data
from pymc_dsge.core.arguments import flag, whole_number
from pymc_dsge.data.storage import storable
from pymc_dsge.errors import DSGEError, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed, generator_of, map_tasks, one_blas_thread
from pymc_dsge.report.summarised import Summarised
from pymc_dsge.report.tables import Table


@storable("marginal_density")
@dataclass(frozen=True, repr=False)
class MarginalDensity(Summarised):
    """Three estimates of the log marginal density. ``float()`` gives the best, `bridge`.

    Attributes
    ----------
    bridge, stderr
        The bridge-sampling estimate and its Monte Carlo standard error.
    harmonic_mean
        Geweke's modified harmonic mean, averaged over the truncations.
    by_truncation
        That estimate for each truncation probability. They should differ little.
    laplace
        Laplace's approximation at the mode uphill of the best draw; NaN if `notes` says why.
    prior_mass
        The mass of the priors within their bounds and where the likelihood is finite.
    renormalized
        Whether the estimates have been divided by `prior_mass`.
    notes
        Sentences on what limits the estimates.
    """

    bridge: float
    stderr: float
    harmonic_mean: float
    by_truncation: dict[float, float]
    laplace: float
    prior_mass: float
    renormalized: bool
    notes: tuple[str, ...]
    _data: str

    def __float__(self) -> float:
        return self.bridge

    def summary(self) -> Table:
        """The three estimates, with the range over truncations and the prior mass."""
        frame = pd.DataFrame(
            {"log density": [self.laplace, self.harmonic_mean, self.bridge], "stderr": [np.nan, np.nan, self.stderr]},
            ["Laplace", "modified harmonic mean", "bridge sampling"],
        )
        values = pd.Series(self.by_truncation)
        notes = [
            f"Over {len(values)} truncations the harmonic mean runs from {values.min():.3f} to {values.max():.3f}.",
            f"The priors' mass within their bounds and the model's domain is {self.prior_mass:.3f}; the estimates are "
            f"{'' if self.renormalized else 'not '}divided by it.",
        ]
        return Table("Log marginal density", frame, [*notes, *self.notes], ".3f", missing="")

    def _to_stored(self) -> xr.Dataset:
        attrs = {name.lstrip("_"): value for name, value in asdict(self).items() if name != "by_truncation"}
        estimates = {"harmonic_mean": ("truncation", list(self.by_truncation.values()))}
        return xr.Dataset(estimates, {"truncation": list(self.by_truncation)}, attrs)

    @classmethod
    def _from_stored(cls, stored: xr.Dataset) -> "MarginalDensity":
        attrs = dict(stored.attrs)
        return cls(by_truncation=stored["harmonic_mean"].to_series().to_dict(), _data=attrs.pop("data"), **attrs)


def marginal_density(
    idata: Any,
    *,
    renormalize: bool = False,
    truncations: Sequence[float] = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    draws: int = 4000,
    random_seed: RandomSeed = None,
    executor: Executor | None = None,
    model: Any = None,
) -> MarginalDensity:
    """Estimate log ∫ p(data | θ) p(θ) dθ by Laplace's method, the modified harmonic mean and bridge sampling.

    The last two integrate over the transformed parameters, Jacobians included. They fit a normal density to the first
    half of each chain and use the second half for the estimate.

    Parameters
    ----------
    idata
        Posterior draws of the model, from any sampler.
    renormalize
        By default the likelihood is zero where the model has no unique stable solution, and the prior mass there is
        lost, as in Dynare. If true, the prior is scaled to integrate to one over the rest.
    truncations
        The probabilities at which the harmonic mean cuts its normal density.
    draws
        The number of draws from the normal density, the most that are used from the chains, and twice the number
        from the priors that measure their mass.
    random_seed
        Makes the result reproducible.
    executor
        Evaluates the density in parallel, with the same result.
    model
        The PyMC model that was sampled; by default the one in context.
    """
    whole_number("draws", draws, 100)
    renormalize, levels = flag("renormalize", renormalize), np.ravel(truncations)
    if levels.dtype.kind != "f" or not (levels.size and ((levels > 0) & (levels < 1)).all()):
        raise DSGEError(f"truncations must be probabilities strictly between 0 and 1, not {truncations!r}.")
    coordinates, density = posterior_of(model)
    if flat := [variable.name for variable in coordinates.variables if is_flat(variable)]:
        raise DSGEError(f"A marginal density needs proper priors, and {', '.join(flat)} has none. Give it one.")
    chains, rng = from_inference_data(coordinates, idata), generator_of(random_seed)
    first, second = np.array_split(np.array([chain.points for chain in chains]), 2, axis=1)
    second = second[:, :: max(1, -(-second.shape[1] * len(chains) // draws))]

    with one_blas_thread():
        check_same_posterior(chains, density)
        normal = FittedNormal(first.reshape(-1, first.shape[2]))
        probes, prior_points = normal.draw(draws, rng), coordinates.prior_points(draws // 2, rng)
        at_draws, at_probes, at_prior = (_heights(density, u, executor) for u in (second, probes, prior_points))
        best = second[np.unravel_index(np.argmax(at_draws), at_draws.shape)]
        mode = describe_mode(coordinates, density, climb_to_modes(density, [best]))

    samples = normal.compare(second, at_draws), normal.compare(probes, at_probes)
    share = float(np.isfinite(at_prior).mean())
    mass = share * mass_of(coordinates.variables)
    estimate, error = bridge(*samples)
    shift = 0.0
    if renormalize:
        if share == 0:
            raise DSGEError(
                "No draw from the priors has a finite likelihood, so their mass is unknown. Increase draws."
            )
        shift, error = -np.log(mass), np.sqrt(error**2 + (1 - share) / (share * at_prior.size))
    harmonic = {float(p): harmonic_mean(*samples, normal.size, p) + float(shift) for p in levels}
    spread = pd.Series(harmonic)
    notes = list(mode.notes)
    if not (error < 0.5 and spread.max() - spread.min() < 2):
        notes.append("The estimates are imprecise: the posterior is far from normal, or the chains are too short.")
        warn(notes[-1])
    return MarginalDensity(
        bridge=float(estimate + shift),
        stderr=float(error),
        harmonic_mean=float(spread.mean()),
        by_truncation=harmonic,
        laplace=float(mode.laplace + shift),
        prior_mass=mass,
        renormalized=renormalize,
        notes=tuple(notes),
        _data=mode._data,
    )


def _heights(density: Density, points: Floats, executor: Executor | None) -> Floats:
    rows = points.reshape(-1, points.shape[-1])
    batches = map_tasks(partial(_batch, density), np.array_split(rows, -(-len(rows) // 250)), executor)
    return np.concatenate(batches).reshape(points.shape[:-1])


def _batch(density: Density, points: Floats) -> Floats:
    return np.array([density(point)[0] for point in points])
