"""Between chains of points and ArviZ data."""

from collections.abc import Mapping
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr
from pymc.backends.arviz import find_constants, find_observations

from pymc_dsge.bayes.chains import Chain
from pymc_dsge.bayes.coordinates import Coordinates
from pymc_dsge.compat import inference_data
from pymc_dsge.errors import DSGEError, warn

SAMPLE = ("chain", "draw")


def to_inference_data(coordinates: Coordinates, chains: list[Chain], attrs: Mapping[str, Any]) -> Any:
    model, shape = coordinates.model, (len(chains), len(chains[0].points))
    values = coordinates.trace(np.concatenate([chain.points for chain in chains]))
    draws = {name: value.reshape(*shape, *value.shape[1:]) for name, value in values.items()}
    stats = {name: np.array([chain.stats[name] for chain in chains]) for name in chains[0].stats}
    groups = {
        "posterior": _dataset(model, draws, SAMPLE),
        "sample_stats": xr.Dataset({name: (SAMPLE, value) for name, value in stats.items()}),
    }
    numbers = dict(zip(SAMPLE, map(np.arange, shape), strict=True))
    groups = {name: group.assign_coords(numbers).assign_attrs(attrs) for name, group in groups.items()}
    data = {"observed_data": find_observations(model), "constant_data": find_constants(model)}
    return inference_data(groups | {name: _dataset(model, values, ()) for name, values in data.items() if values})


def _dataset(model: Any, values: Mapping[str, Any], leading: tuple[str, ...]) -> xr.Dataset:
    variables = {}
    for name, value in values.items():
        named = model.named_vars_to_dims.get(name) or [None] * (np.ndim(value) - len(leading))
        variables[name] = ((*leading, *(dim or f"{name}_dim_{i}" for i, dim in enumerate(named))), value)
    dataset = xr.Dataset(variables)
    labels = {dim: model.coords.get(dim) or range(size) for dim, size in dataset.sizes.items()}
    return dataset.assign_coords(
        {dim: pd.Index(list(at), tupleize_cols=False).to_numpy() for dim, at in labels.items()}
    )


def from_inference_data(coordinates: Coordinates, idata: Any) -> list[Chain]:
    """The chains of any sampler's result, with the statistics that are one number a draw."""
    posterior, stats = (getattr(idata, group, None) for group in ("posterior", "sample_stats"))
    if posterior is None:
        raise DSGEError(f"Expected the result of sample(), with a posterior group, not a {type(idata).__name__}.")
    if missing := [name for name in coordinates.names if name not in posterior.data_vars]:
        raise DSGEError(f"The draws lack {', '.join(missing)}. Use the PyMC model that they were sampled from.")
    sizes = tuple(posterior.sizes.get(dim) for dim in SAMPLE)
    if None in sizes:
        raise DSGEError("The draws need the dimensions chain and draw. Select with lists, as in .sel(chain=[0]).")
    values = {name: posterior[name].transpose(*SAMPLE, ...).to_numpy() for name in coordinates.names}
    scalars = {} if stats is None else {k: v.to_numpy() for k, v in stats.data_vars.items() if v.shape == sizes}
    return [
        Chain(coordinates.points({k: v[i] for k, v in values.items()}), {k: v[i] for k, v in scalars.items()})
        for i in range(sizes[0])
    ]


def check_same_posterior(chains: list[Chain], density: Any) -> None:
    """Stored log densities must equal this model's up to a constant, or the data or priors have changed."""
    gaps = []
    for chain in chains:
        stored = chain.stats.get("lp", chain.stats.get("logp"))
        for i in np.linspace(0, len(chain.points) - 1, 4).astype(int):
            value = density(chain.points[i])[0]
            gaps.append(value - stored[i] if stored is not None else 0.0 * value)
    if not np.isfinite(gaps).all() or np.ptp(gaps) > 1e-3:
        raise DSGEError(
            "These draws are not from this PyMC model: its log posterior differs from the one stored with them. "
            "Use the model, priors and data that they were sampled with."
        )


def warn_if_unconverged(coordinates: Coordinates, idata: Any) -> None:
    stats, draws = idata.sample_stats, xr.Dataset({name: idata.posterior[name] for name in coordinates.names})
    problems = []
    if "diverging" in stats and (share := float(stats["diverging"].mean())) > 0.01:
        outside = float(stats["left_domain"].mean())
        problems.append(
            f"{share:.1%} of the transitions diverged. "
            + (
                "Most stepped to where the model has no unique stable solution, which wastes time but causes no bias. "
                "Bounds or priors that exclude that region avoid it."
                if outside > share / 2
                else "Raise target_accept, or tighten the priors of weakly identified parameters."
            )
        )
    if draws.sizes["draw"] >= 4:
        with np.errstate(all="ignore"):
            ess = _by_label(az.ess(draws), coordinates)
            rhat = _by_label(az.rhat(draws), coordinates) if draws.sizes["chain"] > 1 else ess * 0
        if (rhat > 1.01).any():
            problems.append(f"R-hat is above 1.01 for {_worst(rhat[rhat > 1.01], False, '.3f')}. Sample for longer.")
        if (ess < 100).any():
            problems.append(f"Bulk ESS is below 100 for {_worst(ess[ess < 100], True, '.0f')}. Sample for longer.")
    if problems:
        warn("\n".join(problems))


def _by_label(statistic: Any, coordinates: Coordinates) -> pd.Series:
    return pd.Series(np.concatenate([np.ravel(statistic[name]) for name in coordinates.names]), coordinates.labels)


def _worst(values: pd.Series, ascending: bool, number_format: str) -> str:
    shown = values.sort_values(ascending=ascending).iloc[:5]
    more = f" and {len(values) - 5} more" if len(values) > 5 else ""
    return ", ".join(f"{name} ({value:{number_format}})" for name, value in shown.items()) + more
