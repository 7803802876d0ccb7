"""Small PyMC models whose posteriors are known."""

from functools import cache
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pymc as pm
from scipy import signal, stats

import pymc_dsge as dsge
from pymc_dsge.language import read_text


def file_priors(rows, **options):
    """The priors of these ``estimated_params`` rows, on a model that only declares them."""
    names = " ".join(row.split(",")[0] for row in rows)
    text = f"var y; varexo e; parameters {names}; model; y = e; end; estimated_params; {'; '.join(rows)}; end;"
    return dsge.priors(SimpleNamespace(specification=read_text(text).specification), **options)


def with_potential(rows, log_likelihood, **options):
    with pm.Model() as block:
        pm.Potential("data", log_likelihood(**file_priors(rows, **options)))
    return block


#: π = u / (1 − βρ) with u an AR(1). It is indeterminate for β > 1, where the prior has a quarter of its mass.
MODEL = """
var pi u; varexo e; parameters beta rho;
beta = 0.5; rho = 0.5;
model(linear); pi = beta*pi(+1) + u; u = rho*u(-1) + e; end;
shocks; var e; stderr 1; end;
varobs pi;
estimated_params; beta, gamma_pdf, 0.8, 0.4; rho, 0.5, 0.4, 1, beta_pdf, 0.5, 0.2; end;
"""
BETA, RHO = stats.gamma(4, scale=0.2), stats.beta(2.625, 2.625)


def simulated(rho, seed, periods=60):
    u = signal.lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(periods))
    return pd.DataFrame({"pi": u / (1 - 0.8 * rho)}, pd.date_range("1990-01-01", periods=periods, freq="QS"))


DATA = simulated(0.7, 1)


def forward_looking():
    model = dsge.parse(MODEL)
    with pm.Model(coords={"time": DATA.index, "observable": ["pi"], "horizon": ["one", "two"]}) as block:
        params = dsge.priors(model, renormalize=False)
        dsge.DSGE("economy", model, params, observed=pm.Data("values", DATA, dims=("time", "observable")))
        pm.Deterministic("decay", params["rho"] ** np.array([1.0, 2.0]), dims="horizon")
    return block


def log_likelihood(data, beta, rho):
    pi, scale = data["pi"].to_numpy(), 1 / (1 - beta * rho)
    later = sum(stats.norm.logpdf(now, rho * before, scale) for before, now in pairwise(pi))
    return stats.norm.logpdf(pi[0], 0, scale / np.sqrt(1 - rho**2)) + later


@cache
def quadrature():
    """For `forward_looking`: a grid, each cell's posterior probability, and the log marginal density."""
    midpoints = (np.arange(150) + 0.5) / 150
    beta, rho = np.meshgrid(midpoints, 0.4 + 0.6 * midpoints)
    cells = np.exp(log_likelihood(DATA, beta, rho)) * BETA.pdf(beta) * RHO.pdf(rho) * 0.6 / 150**2
    return {"beta": beta, "rho": rho}, cells / cells.sum(), np.log(cells.sum())
