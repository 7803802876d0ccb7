"""Analysis over 1,000 Smets–Wouters draws, and the coverage of forecast bands with every source of uncertainty.

python -m tests.benchmarks.analysis [speed] [coverage]
"""

import sys
import time

import numpy as np
import xarray as xr

import pymc_dsge as dsge
from pymc_dsge.bayes import analysis
from tests.benchmarks import harness

DRAWS, PERIODS = 1000, 230


def smets_wouters():
    """Data from the model, and distinct draws close to its calibration, which is the posterior mode."""
    model, rng = dsge.library.load("smets_wouters"), np.random.default_rng(0)
    data = model.solve().simulate(PERIODS, random_seed=rng).sel(variable=model.observables).to_pandas()
    centre = {row.name: model.compiled.parameters.value(row.name) for row in model.specification.estimated}
    draws = {name: value * rng.uniform(0.97, 1, (4, DRAWS // 4)) for name, value in centre.items()}
    return model, data, xr.Dataset({name: (("chain", "draw"), values) for name, values in draws.items()})


def speed():
    model, data, draws = smets_wouters()
    shared = {"model": model, "data": data, "progressbar": False, "random_seed": 1}

    def seconds(work, function, **arguments):
        function(draws, draws=4, **arguments, **shared)
        start = time.process_time()
        function(draws, **arguments, **shared)
        harness.report(f"{DRAWS} draws: {work}", spent := time.process_time() - start)
        return spent

    total = seconds("responses, 40 periods", analysis.posterior_irf)
    total += seconds(f"simulation smoother, {PERIODS} periods", analysis.posterior_smooth)
    total += seconds("forecasts, 12 periods", analysis.posterior_forecast)
    harness.report(f"{DRAWS} draws: those three together", total, "Dynare, 3 draws scaled up", dynare(data))
    seconds("shock decompositions of 7 observables", analysis.posterior_shock_decomposition)


def dynare(data):
    """One solution, its responses, the smoother's mean and a forecast: what Dynare does at each draw."""
    if not harness.has_dynare():
        return None
    text = dsge.library.path("smets_wouters").read_text().split("estimated_params;")[0]
    text += f"varobs {' '.join(data)};" * ("varobs" not in text) + "calib_smoother(datafile=observed);"
    work = (
        f"DsgeSmoother([], {PERIODS}, y_, rows_, 0, M_, oo_, options_, bayestopt_, estim_params_); "
        "for j_ = 1:M_.exo_nbr; irf(M_, options_, oo_.dr, sqrt(M_.Sigma_e(:, j_)), 40, 0, 1, 1); endfor; "
        "simult_(M_, options_, oo_.dr.ys, oo_.dr, randn(12, M_.exo_nbr), 1)"
    )
    text += "\nverbatim;\noptions_.qz_criterium = 1 - 1e-6;\n"
    text += f"y_ = csvread('data.csv', 1, 0)'; rows_ = repmat({{(1:7)'}}, 1, {PERIODS});\nend;"
    series = "".join(f"{name} = {data[name].tolist()}';\n" for name in data)
    return DRAWS * harness.dynare_seconds(
        text, work, files={"observed.m": series, "data.csv": data.to_csv(index=False)}
    )


def coverage(replications=400, periods=12, candidates=100):
    """Parameters from the prior, data from the model, and the exact posterior by resampling a grid.

    Bands that carry every source of uncertainty then cover at their nominal rate.
    """
    model = dsge.parse("""
        var y; varexo e; parameters rho; rho = 0;
        model; y = rho*y(-1) + e; end;
        shocks; var e; stderr 1; var y; stderr 1; end;
        varobs y;""")
    rng, grid, ahead = np.random.default_rng(0), np.linspace(-0.95, 0.95, 96), np.array([1, 4])
    lags = abs(np.subtract.outer(*[np.arange(periods + ahead[-1])] * 2))
    states = grid[:, None, None] ** lags / (1 - grid**2)[:, None, None]
    measured = states[:, :periods, :periods] + np.eye(periods)
    ranks = []
    for truth in rng.integers(len(grid), size=replications):
        path = rng.multivariate_normal(np.zeros(len(lags)), states[truth])
        data = path[:periods] + rng.normal(size=periods)
        weights = np.exp(-0.5 * (np.linalg.slogdet(measured)[1] + np.linalg.solve(measured, data) @ data))
        draws = xr.Dataset({"rho": ("draw", rng.choice(grid, candidates, p=weights / weights.sum()))})
        found = analysis.posterior_forecast(draws, 4, model=model, data=data, random_seed=rng, progressbar=False)
        below = (found["paths"].values[0, :, ahead - 1, 0] < path[periods - 1 + ahead, None]).sum(axis=1)
        ranks.append((below + rng.random(2)) / (candidates + 1))
    for prob in (0.5, 0.68, 0.9):
        rates, error = (abs(np.array(ranks) - 0.5) < prob / 2).mean(axis=0), np.sqrt(prob * (1 - prob) / replications)
        print(f"{prob:.0%} bands cover {rates[0]:.1%} one period ahead and {rates[1]:.1%} four ahead (± {error:.1%})")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "coverage"]:
        {"speed": speed, "coverage": coverage}[part]()
