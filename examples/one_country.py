"""A long transition in the growth model with full depreciation, against its closed form.

Section 3.2 of Mennuni and Stepanchuk (2018): sixty periods from a fifth of steady-state capital and log productivity
of -0.5. Their largest errors are 2.26e-5 for dynamic perturbation and 0.0077 at second order.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pymc_dsge as dsge

model = dsge.library.load("one_country")
alpha, beta, rho = (model.parameters[name] for name in ("alpha", "beta", "rho"))
start = {"k": 0.2 * (alpha * beta) ** (1 / (1 - alpha)), "a": -0.5}
shocks = pd.DataFrame({"e": 0.007 * np.random.default_rng(1).standard_normal(60)}, index=range(1, 61))

exact, k, a = pd.DataFrame(0.0, shocks.index, ["c", "k", "a"]), start["k"], start["a"]
for time, shock in shocks["e"].items():
    a = rho * a + shock
    output = np.exp(a) * k**alpha
    k = alpha * beta * output
    exact.loc[time] = output - k, k, a

solutions = {
    "first order": model.solve(),
    "second order": model.solve(order=2),
    "dynamic, sweeps=1": model.solve(order="dynamic", sweeps=1),
    "dynamic, sweeps=2": model.solve(order="dynamic", sweeps=2),
    "dynamic": model.solve(order="dynamic"),
}
paths = {name: solution.simulate(shocks=shocks, initial=start, pruning=False) for name, solution in solutions.items()}
errors = pd.DataFrame({name: abs(path.to_pandas() - exact).max(axis=1) for name, path in paths.items()})
print(dsge.Table("Largest error in 60 periods", errors.max().rename("error"), number_format=".2e"))

figures = Path("figures")
figures.mkdir(exist_ok=True)
shown = {name: paths[name] for name in ("dynamic", "second order", "first order")}
figure = dsge.plots.plot_paths(shown, ["k", "c"], labels="long", title="From a fifth of steady-state capital")
for panel, name in zip(figure.axes, ("k", "c"), strict=True):
    panel.plot(exact[name][::3], "o", color="black", markersize=3, markerfacecolor="none")
figure.axes[0].annotate("circles: closed form", (0.97, 0.05), xycoords="axes fraction", ha="right", fontsize=8)
figure.savefig(figures / "one_country_paths.png", dpi=150)

figure, panel = plt.subplots(figsize=(7.2, 3.6), layout="constrained")
errors.clip(lower=1e-17).plot(ax=panel, logy=True, xlabel="period", ylabel="error against the closed form")
panel.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
figure.savefig(figures / "one_country_errors.png", dpi=150)
