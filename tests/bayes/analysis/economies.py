"""Draws made by hand, so that no test here needs a sampler."""

import numpy as np
import pymc as pm
import xarray as xr

import pymc_dsge as dsge
from pymc_dsge.compat import inference_data
from tests.solutions.observed_models import ar, series

QUIET = {"progressbar": False}


def as_draws(**values):
    """Arrays by chain and draw, and perhaps by country, in ArviZ's own container."""
    fields = {name: (("chain", "draw", "country")[: np.ndim(array)], np.array(array)) for name, array in values.items()}
    posterior = xr.Dataset(fields)
    labels = {dim: ["us", "uk"] if dim == "country" else np.arange(size) for dim, size in posterior.sizes.items()}
    return inference_data({"posterior": posterior.assign_coords(labels)})


def countries():
    """Two economies whose persistence is an unnamed function of a hierarchical vector."""
    with pm.Model(coords={"country": ["us", "uk"]}) as block:
        centre = pm.Normal("centre", 0.5, 0.3)
        odds = pm.Normal("odds", centre, 0.4, dims="country")
        size = pm.Deterministic("size", 0.5 * pm.HalfNormal("scale", 2))
        for i, (name, options) in enumerate((("us", {}), ("uk", {"first_obs": 3, "prefilter": True}))):
            params = {"rho": pm.math.sigmoid(odds[i]), "stderr_e": size, "mu": 2.25}
            dsge.DSGE(name, ar, params, observed=series(seed=i), **options)
    rng = np.random.default_rng(0)
    scale = rng.uniform(1, 2, (2, 30))
    values = {"centre": rng.normal(size=(2, 30)), "odds": rng.normal(size=(2, 30, 2))}
    return block, as_draws(**values, scale=scale, size=scale / 2)
