"""Euler errors in the growth model with N countries, far from the steady state.

Sections 3.3 to 3.5 of Mennuni and Stepanchuk (2018), with perturbation at the steady state in place of their global
method. Other numbers of countries go on the command line: `python examples/many_countries.py 10 20`.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pymc_dsge as dsge

ORDERS = {"first order": 1, "second order": 2, "dynamic": "dynamic"}


def euler_errors(countries, order, capital, stderr=0.01):
    """Absolute errors in the Euler equations and the resource constraint, by period, on one path of shocks."""
    model = dsge.library.load("multicountry", {"N": countries})
    solution = model.solve({f"stderr_{shock}": stderr for shock in model.shocks}, order)
    start = {f"k{i + 1}": capital for i in range(countries)}
    errors = solution.euler_errors(40, initial=start, random_seed=1, degree=5 if countries == 2 else 3).errors
    # Every other equation is a law of motion for productivity.
    return abs(errors[:, ::2]).to_pandas()


def compare(cases, name):
    figure, panels = plt.subplots(1, 2, figsize=(7.6, 3.2), layout="constrained")
    for panel, (title, arguments) in zip(panels, cases.items(), strict=True):
        for label, order in ORDERS.items():
            panel.semilogy(euler_errors(2, order, **arguments).iloc[:, 0], label=label)
        panel.set(title=title, xlabel="period")
    panels[0].set_ylabel("Euler error of country 1")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    Path("figures").mkdir(exist_ok=True)
    figure.savefig(Path("figures", name), dpi=150)


compare({"Capital 50% below": {"capital": 0.5}, "Capital 50% above": {"capital": 1.5}}, "two_countries.png")

# The method is certainty-equivalent, so what error it has is of the order of the shocks' variance.
risks = {f"Shocks of {stderr:g}": {"capital": 0.5, "stderr": stderr} for stderr in (1e-6, 0.1)}
compare(risks, "two_countries_risk.png")

rows = {}
for countries in map(int, sys.argv[1:] or (2, 5)):
    for label, order in ORDERS.items():
        errors = euler_errors(countries, order, 0.5).to_numpy()
        rows[f"N = {countries}, {label}"] = {"mean": np.log10(errors.mean()), "largest": np.log10(errors.max())}
notes = ["The paper has -5.43 and -4.43 for dynamic perturbation at N = 20."]
print(dsge.Table("Euler errors, log10", pd.DataFrame(rows).T, notes=notes, number_format=".2f"))
