"""Figures of results. Each function takes xarray objects and returns a matplotlib figure."""

from pymc_dsge.report.plots.fans import plot_forecast
from pymc_dsge.report.plots.parameters import plot_mode_check, plot_predictive_check
from pymc_dsge.report.plots.series import plot_irf, plot_paths, plot_shocks, plot_smoothed
from pymc_dsge.report.plots.stacks import plot_shock_decomposition, plot_variance_decomposition

__all__ = [
    "plot_forecast",
    "plot_irf",
    "plot_mode_check",
    "plot_paths",
    "plot_predictive_check",
    "plot_shock_decomposition",
    "plot_shocks",
    "plot_smoothed",
    "plot_variance_decomposition",
]
