"""Small models and data for the tests of the likelihood, the smoother and the distribution."""

import numpy as np
import pandas as pd

import pymc_dsge as dsge

AR = """
var y; varexo e; parameters rho mu g;
rho = 0.7; mu = 2; g = 0.1;
model; y = mu + rho*(y(-1) - mu) + e; end;
shocks; var e; stderr 0.5; end;
varobs y;
"""

GROWTH = """
var c k y a; varexo e u; parameters alpha beta rho g;
alpha = 0.33; beta = 0.96; rho = 0.8; g = 0.002;
model;
  exp(u)/c = beta*alpha*y(+1)/k/c(+1);
  y = a*k(-1)^alpha;
  k = y - c;
  log(a) = rho*log(a(-1)) + 0.1*log(a(-2)) + e;
end;
steady_state_model; a = 1; k = (alpha*beta)^(1/(1 - alpha)); y = k^alpha; c = y - k; end;
shocks; var e; stderr 0.02; var u; stderr 0.03; end;
varobs y k;
"""

TREND = """
var level cycle y dy; varexo e u; parameters rho;
rho = 0.6;
model(linear); level = level(-1) + e; cycle = rho*cycle(-1) + u; y = level + cycle; dy = y - y(-1); end;
shocks; var e; stderr 0.4; var u; stderr 0.7; end;
varobs y;
"""

COINTEGRATED = """
var a x y c dy; varexo e u; parameters rho g b; rho = 0.6; g = 0.05; b = 0.8;
model(linear);
  a = {root}*a(-1) + e; x = rho*x(-1) + u + 0.3*e; y = a + x; c = b*a + 0.5*x(+1) + 0.2*c(-1); dy = y - y(-1);
end;
shocks; var e; stderr 0.4; var u; stderr 0.7; var c; stderr 0.2; end;
varobs y c; observation_trends; y(g); c(g*b); end;
"""

ar, growth, trend = map(dsge.parse, (AR, GROWTH, TREND))


def series(periods=40, seed=0):
    """For `ar` and `trend`."""
    dates = pd.date_range("1990", periods=periods, freq="QS")
    return pd.DataFrame({"y": 2 + 0.6 * np.random.default_rng(seed).normal(size=periods)}, dates)


def growth_data(periods=40):
    rng = np.random.default_rng(1)
    shocks = pd.DataFrame(rng.normal(size=(periods, 2)) * [0.02, 0.03], columns=["e", "u"])
    path = growth.solve().simulate(shocks=shocks).transpose("time", "variable")
    return path.to_pandas()[["y", "k"]].set_axis(pd.period_range("2000Q1", periods=periods, freq="Q"))
