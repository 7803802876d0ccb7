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

MODEL = dsge.parse(dsge.library.path("one_country").read_text().replace("delta = 1;", "delta = 0.2;"))
# An annual economy whose productivity has a standard deviation of 13%, seen through consumption and capital.
TRUTH = {"alpha": 0.33, "delta": 0.15, "rho": 0.8, "stderr_e": 0.08}
FIXED = {"beta": 0.96, "stderr_c": 0.01, "stderr_k": 0.03}


def simulated_data(seed=0, periods=100):
    rng = np.random.default_rng(seed)
    path = MODEL.solve(TRUTH | FIXED, "dynamic").simulate(periods + 50, random_seed=rng).to_pandas()[["c", "k"]][50:]
    return path + rng.standard_normal(path.shape) * [FIXED["stderr_c"], FIXED["stderr_k"]]


def at_truth(**options):
    """A function from data to the log likelihood and its gradient at the true parameters."""
    values, data = pt.vector(shape=(len(TRUTH),)), pt.matrix()
    params = FIXED | {name: values[i] for i, name in enumerate(TRUTH)}
    value = dsge.ops.kalman_log_likelihood(MODEL, params, data, observables=["c", "k"], **options)
    function = pytensor.function([values, data], [value, pytensor.grad(value, values)], mode="FAST_COMPILE")
    return lambda sample: function(np.array(list(TRUTH.values())), sample.to_numpy())


def gradient_seconds(data, **options):
    function = at_truth(**options)
    return cpu_seconds(lambda: function(data), 0.3), float(function(data)[0])


def biases(samples=100):
    """An exact likelihood's score has mean zero at the truth. One scoring step turns its mean into a bias."""
    data = [simulated_data(seed) for seed in range(samples)]
    print(f"Bias of maximum likelihood in standard errors (± {samples**-0.5:.2f}), for {', '.join(TRUTH)}:")
    for name in ("kalman", "ekf", "iekf"):
        scores = np.array([gradient for _, gradient in map(at_truth(filter=name), data)])
        covariance = np.linalg.inv(np.cov(scores.T))
        print(f"    {name:<7}", np.round(covariance @ scores.mean(axis=0) / np.sqrt(covariance.diagonal()), 2))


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
        biases()
        if arguments.draws:
            recover(data, arguments.filter, arguments.draws)
