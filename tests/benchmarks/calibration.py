"""Simulation-based calibration: python -m tests.benchmarks.calibration [--method nuts] [--replications 200].

Draw parameters from the prior and data from the model, sample the posterior, and rank the true values among the draws.
If priors, likelihood, gradient and sampler are all right, the ranks are uniform. The model is compiled once.
"""

import argparse
import sys
import warnings

import numpy as np
import pymc as pm
from scipy import stats

import pymc_dsge as dsge

MODEL = """
var pi u; varexo e; parameters beta rho mu;
beta = 0.5; rho = 0.5; mu = 0;
model;
pi - mu = beta*(pi(+1) - mu) + u;
u = rho*u(-1) + e;
end;
steady_state_model; pi = mu; u = 0; end;
varobs pi;
estimated_params;
beta, gamma_pdf, 0.6, 0.25;
rho, beta_pdf, 0.5, 0.2;
mu, 0, -0.5, 2, normal_pdf, 0, 1;
stderr e, inv_gamma2_pdf, 1, 0.5;
end;
"""
PERIODS, KEPT, BINS = 30, 99, 10
SETTINGS = {
    "nuts": {"draws": 4 * KEPT, "tune": 150},
    "metropolis": {"draws": 40 * KEPT, "tune": 500},
    "smc": {"draws": 5 * KEPT},
}


def replicate(rng):
    """Parameters and data, written without the package. The prior is conditional on determinacy, beta < 1."""
    beta = stats.gamma(5.76, scale=0.6 / 5.76)
    truth = {
        "beta": beta.ppf(rng.random() * beta.cdf(1)),
        "rho": rng.beta(2.625, 2.625),
        "mu": stats.truncnorm(-0.5, 2).rvs(random_state=rng),
        "stderr_e": stats.invgamma(6, scale=5).rvs(random_state=rng),
    }
    u = [rng.normal(0, truth["stderr_e"] / np.sqrt(1 - truth["rho"] ** 2))]
    for _ in range(PERIODS - 1):
        u.append(truth["rho"] * u[-1] + rng.normal(0, truth["stderr_e"]))
    return truth, truth["mu"] + np.array(u)[:, None] / (1 - truth["beta"] * truth["rho"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=SETTINGS, default="nuts")
    parser.add_argument("--replications", type=int, default=200)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dsge.DSGEWarning)
    model, rng, ranks = dsge.parse(MODEL), np.random.default_rng(0), []
    settings = SETTINGS[arguments.method] | {"method": arguments.method, "chains": 1, "progressbar": False}
    with pm.Model():
        dsge.DSGE("economy", model, dsge.priors(model), observed=pm.Data("sample", replicate(rng)[1]))
        for _ in range(arguments.replications):
            truth, data = replicate(rng)
            pm.set_data({"sample": data})
            draws = dsge.sample(random_seed=rng, **settings).posterior
            thinned = draws.isel(draw=slice(None, None, settings["draws"] // KEPT))
            ranks.append([int((thinned[name] < value).sum()) for name, value in truth.items()])
    p_values = []
    for name, column in zip(truth, np.transpose(ranks), strict=True):
        counts = np.bincount(column * BINS // (KEPT + 1), minlength=BINS)
        p_values.append(stats.chisquare(counts).pvalue)
        print(f"{name:<10} ranks by decile {counts}   p = {p_values[-1]:.3f}")
    return int(min(p_values) < 0.01 / len(p_values))


if __name__ == "__main__":
    sys.exit(main())
