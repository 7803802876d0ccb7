"""Every command that can be run, and what becomes of the others."""

from pymc_dsge.runner.commands import (
    comparison,
    diagnostics,
    estimation,
    exports,
    forecasts,
    foresight,
    identification,
    latex,
    matching,
    smoothing,
    stochastic,
)
from pymc_dsge.runner.verbs import Verb, because

_FAMILIES = (
    *(diagnostics, stochastic, foresight),
    *(estimation, smoothing, forecasts, comparison),
    *(matching, identification),
    *(latex, exports),
)
VERBS: dict[str, Verb] = {name: verb for family in _FAMILIES for name, verb in family.VERBS.items()}

# Statements that only a later command reads; if that one is not supported, it is refused.
BLOCKS = """
    shock_groups conditional_forecast_paths matched_irfs matched_irfs_weights homotopy_setup init2shocks epilogue
    irf_calibration moment_calibration optim_weights osr_params osr_params_bounds planner_objective
    svar_identification heteroskedastic_shocks external_function""".split()  # noqa: SIM905

COSMETIC = {
    **because("Every result is saved as netCDF.", "dynatype dynasave squeeze_shock_decomposition"),
    **because("Nothing is compiled for a model.", "compilation_setup"),
    **because("There is no bytecode.", "print_bytecode_dynamic_model print_bytecode_static_model"),
    **because("Figures show every period.", "dsample"),
    **because("Dates are taken from the data file.", "set_time"),
}

REMEDIES = {
    "data": "Name the file with the datafile option of the command that uses it.",
    "smoother2histval": "In Python, model.forecast(data) starts from the smoothed state.",
    "realtime_shock_decomposition": "In Python, call model.shock_decomposition(data, nobs=...) for each vintage.",
    "initial_condition_decomposition": "shock_decomposition gives the initial conditions' total.",
    "generate_irfs": "In Python, pass the shocks to solution.simulate().",
    **because("In Python, see prior_mass() and identification().", "dynare_sensitivity sensitivity"),
    **because("In Python, loop over the draws that the run returns.", "prior_function posterior_function"),
}

# Fields of `options_` that are not named like the option that sets them.
FIELDS = {
    "mh_nblck": "mh_nblocks",
    "impulse_responses.plot_threshold": "irf_plot_threshold",
    "dynatol.f": "tolf",
    "simul.maxit": "maxit",
    "maxit_": "maxit",
    "lmmcp.status": "lmmcp",
    "mode_check.status": "mode_check",
    "forecasts.conf_sig": "conf_sig",
    "ep.periods": "solver_periods",
    "spectraldensity.trigger": "spectral_density",
}

COSMETIC_FIELDS = {
    **because("It sets how much Dynare prints.", "verbosity debug console_mode nointeractive warning_for_steadystate"),
    **because("It sets how Dynare uses the computer.", "maxnumberofbytes maximumnumberofmegabytes threads parallel"),
    **because("Figures have one style.", "rplottype"),
    **because("Equations are solved to rounding error.", "solve_tolf solve_tolx steady dynatol slowc"),
}
