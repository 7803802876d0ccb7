"""Analysis over draws from the posterior or the prior. Results are xarray objects with `chain` and `draw`."""

# ruff: noqa: F401
from pymc_dsge.bayes.analysis.checks import predictive_check
from pymc_dsge.bayes.analysis.domain import prior_mass
from pymc_dsge.bayes.analysis.history import posterior_forecast, posterior_shock_decomposition, posterior_smooth
from pymc_dsge.bayes.analysis.properties import posterior_irf, posterior_moments, posterior_variance_decomposition
from pymc_dsge.bayes.analysis.record import record_parameters
from pymc_dsge.bayes.analysis.summary import posterior_table
