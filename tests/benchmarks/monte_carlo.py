"""Bias, coverage and the J test's size for GMM and SMM: `python -m tests.benchmarks.monte_carlo [samples] [workers]`.

The data come from the second-order solution of the growth model. The script fails if an estimator is off centre, if a
95% interval covers less than 90% or more than 98% of the time, or if a 5% test rejects less than 3% or more than 7.5%.
It also shows what SMM gives without its factor 1 + 1/τ, and with that factor on the wrong side of the J statistic.
The last table is not judged: it shows how conservative Dynare's variance is for uncentred products.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import cache
from multiprocessing import get_context

import numpy as np
import pandas as pd
from scipy import stats

import pymc_dsge as dsge
from pymc_dsge.parallel import map_tasks, spawn_seeds

TRUTH = {"alpha": 0.36, "rho": 0.4, "stderr_e": 0.1}
START = {"alpha": 0.3, "rho": 0.6, "stderr_e": 0.05}
MOMENTS = ["y", "y^2", "y*y(-1)", "y*y(-2)", "y*y(-3)"]
# A variance centred on the model's moments divides J by about 1 + (lags + 1)(1 + 1/τ) J / T. At 2,000 periods that
# alone brings the size of SMM's 5% test down to about 3%.
PERIODS, BURNIN, TAU = 8000, 100, 1
ESTIMATORS = ("GMM", "GMM, inverse variances", "SMM", "GMM, Dynare's variance")


@cache
def economy():
    model = dsge.library.load("brock_mirman")
    return model, model.solve(TRUTH, order=2)


def replicate(seed):
    """Each estimator's estimates, standard errors and J statistic in one sample."""
    (model, solution), (data_seed, draws_seed) = economy(), spawn_seeds(seed, 2)
    data = solution.simulate(BURNIN + PERIODS, random_seed=data_seed).sel(variable="y").values[BURNIN:]
    shared = {"moments": MOMENTS, "order": 2, "params": START, "variance": "aligned"}
    fits = [
        dsge.gmm(model, data, **shared),
        dsge.gmm(model, data, weighting="inverse_variance", **shared),
        dsge.smm(model, data, simulation_multiple=TAU, burnin=BURNIN, random_seed=draws_seed, **shared),
    ]
    fits.append(dsge.gmm(model, data, moments=MOMENTS, order=2, params=fits[0].params))
    return [[*fit.params.values(), *fit.stderr.values(), fit.j_statistic] for fit in fits]


def rejections(statistics, level=0.05):
    return (statistics > stats.chi2.isf(level, len(MOMENTS) - len(TRUTH))).mean()


def judge(name, results):
    """Print one estimator's table, and say whether it passes."""
    estimates, stderr, statistics = results[:, :3], results[:, 3:6], results[:, 6]
    errors, inflation = estimates - list(TRUTH.values()), 1 + 1 / TAU
    columns = {"truth": list(TRUTH.values()), "mean": estimates.mean(axis=0), "std": estimates.std(axis=0, ddof=1)}
    columns |= {"mean stderr": stderr.mean(axis=0), "bias / std": errors.mean(axis=0) / columns["std"]}
    columns["coverage"] = (abs(errors) < 1.96 * stderr).mean(axis=0)
    notes = [f"J rejects {rejections(statistics):.1%} at 5% and {rejections(statistics, 0.1):.1%} at 10%."]
    if name == "SMM":
        columns["without 1 + 1/τ"] = (abs(errors) < 1.96 * stderr / np.sqrt(inflation)).mean(axis=0)
        notes.append(f"Multiplied by 1 + 1/τ instead, J rejects {rejections(statistics * inflation**2):.1%} at 5%.")
    print(dsge.Table(f"\n{name}: {len(results)} samples of {PERIODS} periods", pd.DataFrame(columns, TRUTH), notes))
    centred = (abs(columns["bias / std"]) < 0.1 + 3 / np.sqrt(len(results))).all()
    covers = ((columns["coverage"] >= 0.9) & (columns["coverage"] <= 0.98)).all()
    return centred and covers and 0.03 <= rejections(statistics) <= 0.075


def main(samples=1000, workers=1):
    with ProcessPoolExecutor(workers, get_context("spawn")) if workers > 1 else nullcontext() as executor:
        results = np.array(map_tasks(replicate, spawn_seeds(0, samples), executor, "Samples"))
    failed = [name for place, name in enumerate(ESTIMATORS) if not judge(name, results[:, place]) and place < 3]
    sys.exit(f"Failed: {'; '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
