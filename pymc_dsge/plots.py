"""Figures of results. Each function returns a matplotlib figure and leaves ``rcParams`` as they are."""

from pymc_dsge.bayes.analysis.summary import plot_prior_posterior
from pymc_dsge.report.plots import (
    plot_forecast,
    plot_irf,
    plot_mode_check,
    plot_paths,
    plot_predictive_check,
    plot_shock_decomposition,
    plot_shocks,
    plot_smoothed,
    plot_variance_decomposition,
)

__all__ = [
    "plot_forecast",
    "plot_irf",
    "plot_mode_check",
    "plot_paths",
    "plot_predictive_check",
    "plot_prior_posterior",
    "plot_shock_decomposition",
    "plot_shocks",
    "plot_smoothed",
    "plot_variance_decomposition",
]
