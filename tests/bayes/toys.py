"""Small PyMC models whose posteriors are known."""

from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from pymc_dsge.bayes.priors import priors
from pymc_dsge.language import read_text


def file_priors(rows, **options):
    """The priors of these ``estimated_params`` rows, on a model that only declares them."""
    names = " ".join(row.split(",")[0] for row in rows)
    text = f"var y; varexo e; parameters {names}; model; y = e; end; estimated_params; {'; '.join(rows)}; end;"
    return priors(SimpleNamespace(specification=read_text(text).specification), **options)


def with_potential(rows, log_likelihood, **options):
    with pm.Model() as block:
        pm.Potential("data", log_likelihood(**file_priors(rows, **options)))
    return block


def holed(**options):
    """A skewed posterior with a cliff at rho = 0.7."""
    with pm.Model(coords={"copy": ["once", "twice"]}) as block:
        p = file_priors(["rho, beta_pdf, 0.6, 0.2", "sigma, 1, 0, 1.5, gamma_pdf, 1, 0.5"], **options)
        pm.Normal("y", p["rho"], p["sigma"], observed=pm.Data("values", VALUES))
        pm.Potential("solvable", pt.switch(p["rho"] < np.float64(0.7), 0, -np.inf))
        pm.Deterministic("multiples", p["rho"] * np.array([1.0, 2.0]), dims="copy")
    return block


VALUES = np.array([0.9, -0.4, 0.3, 0.1, 0.8, -0.1, 0.5, 0.2])
RHO, SIGMA = stats.beta(3, 2), stats.gamma(4, scale=0.25)


def holed_quadrature():
    """The grid, each cell's posterior probability, and the log marginal density with unnormalised priors."""
    midpoints = (np.arange(400) + 0.5) / 400
    rho, sigma = np.meshgrid(0.7 * midpoints, 1.5 * midpoints)
    likelihood = np.prod([stats.norm.pdf(value, rho, sigma) for value in VALUES], axis=0)
    cells = likelihood * RHO.pdf(rho) * SIGMA.pdf(sigma) * 0.7 * 1.5 / 400**2
    return {"rho": rho, "sigma": sigma}, cells / cells.sum(), np.log(cells.sum())
