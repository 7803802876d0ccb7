"""Estimate the three-equation New Keynesian model on US data, 1983 to 2007.

Prints the posterior, and saves figures of it and of the impulse responses in ./figures.
The first run compiles the numerical kernels; later runs find them in a cache.
"""

from pathlib import Path

import pymc as pm

import pymc_dsge as dsge

model = dsge.library.load("new_keynesian")  # Your own file: dsge.load("model.mod").
data = dsge.library.us_data()  # A DataFrame with a column for each observable.

with pm.Model():
    params = dsge.priors(model)
    dsge.DSGE("economy", model, params, observed=data)

    mode = dsge.find_mode(random_seed=1)
    idata = dsge.sample(mode=mode, random_seed=1)
    print(dsge.posterior_table(idata, mode=mode), end="\n\n")
    print(dsge.marginal_density(idata, random_seed=1), end="\n\n")

    responses = dsge.posterior_irf(idata, periods=20, variables=["y", "inflation", "interest_rate"], random_seed=1)
    figures = {
        "posterior.png": dsge.plots.plot_prior_posterior(idata, mode=mode),
        "impulse_responses.png": dsge.plots.plot_irf(responses, labels="long"),
    }

folder = Path("figures")
folder.mkdir(exist_ok=True)
for name, figure in figures.items():
    figure.savefig(folder / name, dpi=150)
    print(f"Saved {folder / name}")
