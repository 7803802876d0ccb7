"""Small models whose results have closed forms."""

import numpy as np
import pandas as pd

# x is an AR(1) with variance 0.01 / 0.75, and y is lognormal.
AR = """
var x y w; varexo e u; parameters rho mu;
rho = 0.5; mu = 2;
model;
x = rho*x(-1) + e;
y = mu*exp(x);
w = x + u;
end;
initval; y = 2; end;
shocks; var e; stderr 0.1; var u; stderr 0.2; end;
"""

# With known variance 1 and a normal prior, the posterior of the mean is normal.
MEAN = """
var y; varexo e; parameters mu;
mu = 0;
model; y = mu + e; end;
shocks; var e; stderr 1; end;
varobs y;
"""
PRIOR = "estimated_params; mu, normal_pdf, 0, 2; end;\n"
SAMPLE = pd.DataFrame({"y": np.random.default_rng(0).normal(1.5, 1.0, 40)})


def posterior_of_mean(y, prior_mean=0.0):
    """The mean, the standard deviation and the log marginal density."""
    from scipy.stats import multivariate_normal

    precision = len(y) + 1 / 4
    marginal = multivariate_normal(np.full(len(y), prior_mean), np.eye(len(y)) + 4).logpdf(y)
    return (y.sum() + prior_mean / 4) / precision, precision**-0.5, marginal
