"""The extended filters' cost beside the Kalman filter's, and NUTS through them on a nonlinear growth model.

python -m tests.benchmarks.extended_filter [--filter ekf|iekf] [--draws 400]
"""

import argparse
import time

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

import pymc_dsge as dsge
from pymc_dsge.parallel import one_blas_thread
from tests.benchmarks.harness import cpu_seconds, report

MODEL = dsge.library.load("one_country")
# An annual economy whose productivity has a standard deviation of 13%, seen through consumption and capital.
TRUTH = {"alpha": 0.33, "delta": 0.15, "rho": 0.8, "stderr_e": 0.08}
FIXED = {"beta": 0.96, "stderr_c": 0.01, "stderr_k": 0.03}


def simulated_data(periods=100):
    rng = np.random.default_rng(0)
    path = MODEL.solve(TRUTH | FIXED, "dynamic").simulate(periods + 50, random_seed=rng).to_pandas()[["c", "k"]][50:]
    return path + rng.standard_normal(path.shape) * [FIXED["stderr_c"], FIXED["stderr_k"]]


def gradient_seconds(data, **options):
    values = pt.vector(shape=(len(TRUTH),))
    params = FIXED | {name: values[i] for i, name in enumerate(TRUTH)}
    value = dsge.ops.kalman_log_likelihood(MODEL, params, data, observables=list(data), **options)
    function = pytensor.function([values], [value, pytensor.grad(value, values)], mode="FAST_COMPILE")
    point = np.array(list(TRUTH.values()))
    return cpu_seconds(lambda: function(point), 0.3), float(function(point)[0])


def costs(data):
    linear, value = gradient_seconds(data)
    report(f"value and gradient, 100 periods, Kalman: {value:.1f}", linear)
    for order in (2, 3, "dynamic"):
        for name in ("ekf", "iekf"):
            seconds, value = gradient_seconds(data, filter=name, order=order)
            report(f"value and gradient, {name}, order {order}: {value:.1f}", seconds, "Kalman", linear)


def recover(data, name, draws):
    began = time.process_time()
    with pm.Model():
        params = {
            "alpha": pm.Beta("alpha", mu=0.4, sigma=0.1),
            "delta": pm.Beta("delta", mu=0.2, sigma=0.1),
            "rho": pm.Beta("rho", mu=0.6, sigma=0.15),
            "stderr_e": pm.HalfNormal("stderr_e", 0.2),
        }
        dsge.DSGE("economy", MODEL, FIXED | params, observed=data, observables=list(data), filter=name)
        result = dsge.sample(draws, tune=300, chains=2, cores=1, random_seed=0, progressbar=False)
    report(f"NUTS through the {name}: compile, mode, 2 chains of 300 + {draws}", time.process_time() - began)
    sizes, mixing = pm.stats.ess(result.posterior), pm.stats.rhat(result.posterior)
    for parameter, truth in TRUTH.items():
        mean, spread = float(result.posterior[parameter].mean()), float(result.posterior[parameter].std())
        print(
            f"    {parameter:<9} truth {truth:<5} posterior {mean:.4f} ± {spread:.4f}"
            f"  z = {(mean - truth) / spread:+.1f}  effective draws {float(sizes[parameter]):.0f}"
            f"  R-hat {float(mixing[parameter]):.3f}"
        )
    print(f"    divergences: {int(result.sample_stats['diverging'].sum())}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--filter", choices=["ekf", "iekf"], default="ekf")
    parser.add_argument("--draws", type=int, default=400, help="0 skips the sampler")
    arguments, data = parser.parse_args(), simulated_data()
    with one_blas_thread():
        costs(data)
        if arguments.draws:
            recover(data, arguments.filter, arguments.draws)
