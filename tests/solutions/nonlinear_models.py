"""A growth model with large shocks, for the extended filters. One shock has a level, and steady_state() appears."""

import numpy as np

import pymc_dsge as dsge

GROWTH = dsge.parse("""
    var c k a y; varexo e g; parameters alpha beta delta rho sigma;
    alpha = 0.33; beta = 0.95; delta = 0.3; rho = 0.8; sigma = 2;
    model;
    c^(-sigma) = beta*c(+1)^(-sigma)*(1 - delta + alpha*y(+1)/k);
    y = exp(a)*k(-1)^alpha;
    c + k + 0.1*steady_state(y)*exp(g) = y + (1 - delta)*k(-1);
    a = rho*a(-1) + e;
    end;
    initval; g = 0.2; end;
    steady_state_model;
    a = 0; k = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha)); y = k^alpha; c = y*(1 - 0.1*exp(g)) - delta*k;
    end;
    shocks; var e; stderr 0.08; var g; stderr 0.3; var c; stderr 0.02; var y; stderr 0.03; end;
    varobs c y;
""")
POINT = {"alpha": 0.33, "beta": 0.95, "delta": 0.3, "rho": 0.8, "sigma": 2.0, "stderr_e": 0.08, "stderr_g": 0.3}
POINT |= {"corr_e_g": 0.2, "stderr_c": 0.02, "stderr_y": 0.03, "corr_c_y": -0.3}


def growth_data(periods, missing=False, seed=0):
    rng = np.random.default_rng(seed)
    data = GROWTH.solve(order="dynamic").simulate(periods, random_seed=rng).to_pandas()[["c", "y"]]
    data += rng.standard_normal(data.shape) * [0.02, 0.03]
    if missing:
        data.iloc[2, 0] = data.iloc[3] = data.iloc[7, 1] = np.nan
    return data
