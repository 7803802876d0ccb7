"""Dynare's statements, by what they mean for reading a model."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# `load` takes the calibration as it stands at the first of these.
COMPUTING = _words("""
    stoch_simul estimation simul perfect_foresight_solver perfect_foresight_with_expectation_errors_solver
    extended_path method_of_moments calib_smoother identification dynare_sensitivity sensitivity osr forecast
    shock_decomposition realtime_shock_decomposition conditional_forecast bvar_density bvar_forecast bvar_irf
    sbvar ms_estimation""")

# These are MATLAB functions, in some versions of Dynare at least, so they need no semicolon.
FUNCTIONS = _words("""
    resid set_dynare_seed datatomfile write_latex_definitions write_latex_parameter_table write_latex_prior_table""")

COMMANDS = (
    COMPUTING
    | FUNCTIONS
    | _words("""
    steady check model_diagnostics model_info perfect_foresight_setup
    perfect_foresight_with_expectation_errors_setup periods dsample rplot dynatype dynasave model_comparison
    plot_shock_decomposition initial_condition_decomposition squeeze_shock_decomposition plot_conditional_forecast
    smoother2histval initval_file histval_file save_params_and_steady_state load_params_and_steady_state
    write_latex_dynamic_model write_latex_static_model write_latex_original_model write_latex_steady_state_model
    print_bytecode_dynamic_model print_bytecode_static_model unit_root_vars varexobs osr_params planner_objective
    evaluate_planner_objective external_function compilation_setup prior_function posterior_function
    markov_switching svar svar_global_identification_check ms_simulation ms_compute_mdd ms_compute_probabilities
    ms_irf ms_forecast ms_variance_decomposition set_time data
    var_model trend_component_model var_expectation_model pac_model""")
)

# Blocks that only a later command reads.
KEPT_BLOCKS = _words("""
    shock_groups conditional_forecast_paths homotopy_setup matched_irfs matched_irfs_weights init2shocks
    irf_calibration moment_calibration optim_weights osr_params_bounds filter_initial_state heteroskedastic_shocks
    generate_irfs svar_identification epilogue deterministic_trends pac_target_info""")

# The options of the blocks that are read here. Those of a model, after the first two, only choose how Dynare computes.
_MODEL_OPTIONS = _words("""
    linear differentiate_forward_vars use_dll block bytecode cutoff mfs static_mfs no_static parallel_local_files
    balanced_growth_test_tol sparse sparse_dll markowitz gcc_compiler lcc_compiler no_compiler""")
BLOCK_OPTIONS = {
    **dict.fromkeys(["model", "model_options"], _MODEL_OPTIONS),
    **dict.fromkeys(["initval", "histval"], _words("all_values_required")),
    "endval": _words("all_values_required learnt_in"),
    "shocks": _words("overwrite surprise learnt_in"),
    "mshocks": _words("overwrite relative_to_initval learnt_in"),
    "estimated_params": _words("overwrite"),
    "estimated_params_init": _words("use_calibration"),
}

_POLICY = "It derives the planner's first-order conditions: write those in the model block instead."
_OCCBIN = "Write the constraint with max() or min(), and solve by perfect foresight or dynamic perturbation."
# These change the model itself, wherever they stand in the file.
UNSUPPORTED = {
    **dict.fromkeys(_words("ramsey_model ramsey_policy ramsey_constraints discretionary_policy"), _POLICY),
    **dict.fromkeys(_words("occbin_constraints occbin_setup occbin_solver occbin_graph occbin_write_regimes"), _OCCBIN),
}
