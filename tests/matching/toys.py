"""Small models whose moments have closed forms, and data from them."""

from functools import cache

import numpy as np
import pandas as pd

import pymc_dsge as dsge

AUTOREGRESSION = """
var y $y$ x w; varexo e u; parameters mu rho $\\rho$ b unused;
mu = 1; rho = 0.5; b = 0.4; unused = 3;
model;
x = rho*x(-1) + e;
y = mu + x;
w = b*x + x^2 + u;
end;
steady_state_model; x = 0; y = mu; w = 0; end;
shocks; var e; stderr 0.5; var u; stderr 0.2; end;
varobs y w;
estimated_params;
mu, 0.8, -5, 5, normal_pdf, 0.5, 0.2;
rho, 0.3, -0.95, 0.95, normal_pdf, 0.2, 0.1;
stderr e, 0.4, 0.01, 3, gamma_pdf, 0.6, 0.3;
end;
matched_moments; y; y^2; y*y(-1); y(2)*y; end;
"""
TRUTH = {"mu": 1.0, "rho": 0.5, "stderr_e": 0.5}
EXACTLY_IDENTIFYING = ["mean(y)", "var(y)", "autocorr(y)"]


@cache
def model():
    return dsge.parse(AUTOREGRESSION)


@cache
def data(periods=400, seed=0):
    e, u = np.random.default_rng(seed).standard_normal((2, periods + 50)) * [[0.5], [0.2]]
    x = np.convolve(e, 0.5 ** np.arange(50))[: len(e)]
    return pd.DataFrame({"y": 1 + x, "w": 0.4 * x + x**2 + u}).iloc[50:].reset_index(drop=True)


def evaluated(moments, estimator=None, sample=None, **options):
    """The fit at the true values, with one unknown and no optimizer."""
    options = {"params": TRUTH, "estimate": ["stderr_e"], "weighting": "identity", "optimizer": None} | options
    return (estimator or dsge.gmm)(model(), data() if sample is None else sample, moments=moments, **options)


def newey_west(terms, centre, lags=20):
    deviations = terms - centre
    variance = deviations.T @ deviations
    for lag in range(1, lags + 1):
        cross = deviations[lag:].T @ deviations[:-lag]
        variance += (1 - lag / (lags + 1)) * (cross + cross.T)
    return variance / len(terms)


def file_terms(y):
    """The file's four products by period, with Dynare's fill for undefined ones."""
    terms = pd.concat([y, y**2, y * y.shift(1), y * y.shift(2)], axis=1, ignore_index=True)
    return terms.fillna(terms.mean()).to_numpy()


def file_moments(point):
    mu, rho, size = point
    return np.array([mu, *(mu**2 + rho ** np.arange(3) * size**2 / (1 - rho**2))])
