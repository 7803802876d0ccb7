"""Mendoza's sudden stops: crisis episodes, and shocks recovered from data by three filters.

Sections 4 and 5 of Mennuni and Stepanchuk (2018). The model file says which values are Mendoza's and which are chosen.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import pymc_dsge as dsge

figures = Path("figures")
figures.mkdir(exist_ok=True)


def save(figure, name, shaded=()):
    for panel in figure.axes:
        for time in shaded:
            panel.axvspan(time - 0.5, time + 0.5, color="0.9", linewidth=0, zorder=0)
    figure.savefig(figures / f"sudden_stops_{name}.png", dpi=150)


model = dsge.library.load("sudden_stops")
solution = model.solve(order="dynamic")
rng = np.random.default_rng(3)
sizes = np.sqrt(np.diag(solution.shock_covariance))
shocks = pd.DataFrame(rng.standard_normal((100, 2)) * sizes, range(1, 101), model.shocks)

# The same hundred years under both penalties, and without any.
paths = {
    "no constraint": model.solve({"penalty": 0}, order="dynamic").simulate(shocks=shocks),
    "power 2": solution.simulate(shocks=shocks),
    "power 4": dsge.library.load("sudden_stops", {"POWER": 4}).solve(order="dynamic").simulate(shocks=shocks),
}
path = paths["power 2"].to_pandas()
binding = path.index[path["mu"] > 0]
print("The constraint binds in periods", *binding)
shown = ["slack", "mu", "b", "q", "i", "current_account"]
figure = dsge.plots.plot_paths(paths, shown, reference={"slack": 0}, labels="long", title="Grey: the constraint binds")
save(figure, "path", binding)

# In a sudden stop the constraint binds and the current account rises by two points of output within the year.
history = solution.simulate(1000, random_seed=1).to_pandas()
stopped = (history["mu"] > 0) & (history["current_account"].diff() > 0.02)
stops = history.index[3:-3][stopped.iloc[3:-3]]
windows = np.stack([history.loc[t - 3 : t + 3] for t in stops])
windows -= windows[:, :1]
steady = solution.steady_state.to_pandas()
scale = pd.Series(100.0, steady.index)
scale[["y", "c", "i", "q"]] /= steady
episode = pd.DataFrame(windows.mean(axis=0), range(-3, 4), steady.index) * scale
shown = ["y", "c", "i", "q", "current_account", "mu"]
title = f"Mean of {len(stops)} sudden stops in 1,000 years: change from year -3, percent"
print(dsge.Table(title, episode[shown], number_format=".2f"))
names = ["Output", "Consumption", "Investment", "Price of capital", "Current account over output", "Shadow price"]
save(dsge.plots.plot_paths(episode, shown, labels=dict(zip(shown, names, strict=True)), title=title), "episodes", [0])

# Five observables, the first three with errors. The filters do not know where the economy started.
data = path[model.observables] + rng.standard_normal((100, 5)) * [1e-3, 1e-3, 1e-3, 0, 0]
results = {name: model.smooth(data, filter=name) for name in ("iekf", "ekf", "kalman")}
results["iekf, known start"] = model.smooth(data, filter="iekf", init="steady_state")
rows = {}
for name, result in results.items():
    # In the first period no filter can tell a shock from the unknown state before it.
    misses = (result["shocks"].to_pandas() - shocks)[1:] / sizes
    misses["b"] = (result["smoothed"].sel(variable="b").to_series() - path["b"]) / steady["y"]
    rows[name] = (misses**2).mean() ** 0.5
notes = ["Shocks in standard deviations, bonds as a share of output."]
print(dsge.Table("Root mean squared errors of the smoothers", pd.DataFrame(rows).T, notes=notes, number_format=".1e"))

truth = pd.concat([path, shocks], axis=1)
for name in ("iekf", "ekf", "kalman"):
    smoothed = pd.concat([results[name][field].to_pandas() for field in ("smoothed", "shocks")], axis=1)
    shown = [*model.observables, *model.shocks, "b", "mu"]
    figure = dsge.plots.plot_paths({"true": truth, name: smoothed}, shown, title=f"Smoothed with filter='{name}'")
    for panel in figure.axes:
        panel.lines[-1].set_linewidth(0.7)
    save(figure, name, binding)
