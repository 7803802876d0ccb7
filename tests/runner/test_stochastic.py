import numpy as np
import pytest
from numpy.testing import assert_allclose

import pymc_dsge as dsge
from tests.runner.models import AR

VARIANCE = 0.01 / 0.75
POSITIVE = """
var a y; varexo e; parameters rho; rho = 0.5;
model; log(a/3) = rho*log(a(-1)/3) + e; y = a^2; end;
initval; a = 3; y = 9; end;
shocks; var e; stderr 0.1; end;
"""


def of(result, variable, **labels):
    return result.sel(variable=variable, **labels).values


def test_the_default_is_order_two_with_first_order_variances(run):
    result = run("stoch_simul(irf=0);")
    assert result["solution"].order == 2
    assert_allclose(of(result["moments"]["mean"], "y"), 2 * (1 + VARIANCE / 2))
    assert_allclose(of(result["moments"]["variance"], "y"), 4 * VARIANCE)
    rule = result.steps[0].tables["Policy and transition functions"]["y"]
    assert_allclose(rule[["Constant", "x(-1)", "e", "x(-1)^2", "x(-1)*e", "e^2"]], [2, 1, 2, 0.25, 1, 1])


def test_pruning_gives_the_variance_of_the_pruned_solution(run):
    variance = run("stoch_simul(irf=0, pruning);")["moments"]["variance"]
    assert_allclose(of(variance, "y"), 4 * (VARIANCE + VARIANCE**2 / 2))


def test_a_linear_model_is_solved_at_first_order(run):
    assert run("stoch_simul(irf=0);", AR.replace("mu*exp(x)", "mu + x"))["solution"].order == 1


def test_options_persist_and_parameters_change_between_commands(run):
    result = run(
        "stoch_simul(order=1, irf=3); rho = 0.9; stoch_simul;\noptions_.irf = 2;\nstoch_simul(irf_shocks=(u));"
    )
    first, second, third = result.every("irf")
    assert_allclose(of(first, "x", shock="e"), [0.1, 0.05, 0.025])
    assert_allclose(of(second, "x", shock="e"), [0.1, 0.09, 0.081])
    assert dict(third.sizes) == {"time": 2, "variable": 3, "shock": 1}
    assert [step["solution"].order for step in result.steps] == [1, 1, 1]


def test_matlab_loops_run_commands_and_noprint_passes_over_failures(run):
    loop = "for value = [0.2 1.5 0.4]\nset_param_value('rho', value);\nstoch_simul(order=1, irf=2, noprint);\nend\n"
    result = run(loop)
    assert_allclose([of(irf, "x", shock="e")[1] for irf in result.every("irf")], [0.02, 0.04])
    assert "has no result" in result.steps[1].warnings[0]
    with pytest.raises(dsge.DeterminacyError, match=r"line \d+: stoch_simul failed"):
        run(loop.replace(", noprint", ""))


def test_loglinear_reports_logarithms_also_from_histval(run):
    result = run("histval; a(0) = 6; end; stoch_simul(order=1, loglinear, irf=2); forecast(periods=2);", POSITIVE)
    assert_allclose(of(result["irf"], "y", shock="e"), [0.2, 0.1])
    assert_allclose(of(result["moments"]["mean"], "y"), np.log(9))
    assert_allclose(of(result["forecast"]["mean"], "a"), np.log(3) + np.log(2) * np.array([0.5, 0.25]))
    quiet = POSITIVE.replace("stderr 0.1", "stderr 1e-12")
    path = run("histval; a(0) = 6; end; stoch_simul(order=1, loglinear, irf=0, periods=9, drop=0);", quiet)[
        "simulation"
    ]
    assert_allclose(of(path, "a")[0], np.log(3) + np.log(2) / 2)


def test_simulated_moments_leave_out_the_dropped_periods(run):
    result = run("stoch_simul(order=1, irf=0, periods=300, drop=120, simul_replic=2) x;")
    path = of(result["simulation"], "x")
    assert len(path) == 300
    assert_allclose(of(result["moments"]["variance"], "x"), path[120:].var())
    assert result["simulations"].sizes["replication"] == 2
    assert list(result.steps[0].tables["Simulated moments"].frame.index) == ["x"]


def test_seeds(run):
    simulate = "stoch_simul(order=1, irf=0, periods=5, drop=0, nomoments);\n"
    first, second = run(simulate * 2).every("simulation")
    assert not first.equals(second)
    assert first.equals(run(simulate)["simulation"])
    assert not first.equals(run(simulate, random_seed=1)["simulation"])
    first, second = run(("set_dynare_seed(7)\n" + simulate) * 2).every("simulation")
    assert first.equals(second)


def test_filters_decompositions_and_relative_responses(run):
    options = "hp_filter=1600, conditional_variance_decomposition=[1:2 40], relative_irf, ar=2, spectral_density"
    result = run(f"stoch_simul(order=1, {options});")
    frequencies = np.linspace(0, np.pi, 20001)
    penalty = 4 * 1600 * (1 - np.cos(frequencies)) ** 2
    spectrum = (penalty / (1 + penalty)) ** 2 * 0.01 / (1.25 - np.cos(frequencies))
    assert_allclose(of(result["moments"]["variance"], "x"), np.trapezoid(spectrum, frequencies) / np.pi)
    shares = of(result["conditional_variance_decomposition"], "w", shock="e")
    assert_allclose(shares, [0.2, 0.0125 / 0.0525, VARIANCE / (VARIANCE + 0.04)])
    assert_allclose(of(result["irf"], "x", shock="e")[:2], [100, 50])
    assert result["moments"].sizes["lag"] == 2
    assert "spectrum" in result


def test_a_filter_can_be_turned_off_again(run):
    result = run("stoch_simul(order=1, irf=0, bandpass_filter);\noptions_.bandpass.indicator = 0;\nstoch_simul;")
    filtered, raw = (of(moments["variance"], "x") for moments in result.every("moments"))
    assert filtered < 0.6 * VARIANCE
    assert_allclose(raw, VARIANCE)


def test_resid_is_at_the_starting_values_until_steady_has_run(run):
    result = run("initval; y = 5; end; resid; steady; resid; mu = 3; resid(non_zero); check;")
    assert_allclose([residuals.values[1] for residuals in result.every("residuals")], [3, 0, -1], atol=1e-12)
    assert len(result.steps[3].tables["Residuals of the static equations"].frame) == 1
    assert_allclose(result["eigenvalues"]["modulus"], [0.5])


def test_steady_starts_from_the_last_steady_state(run):
    """From the initval, the second search would reach the root at 0."""
    model = "var y; parameters a; a = 1; model; y*(y - a) = 0; end; initval; y = 0.9; end;"
    levels = run("steady; a = 1.7; steady; a = 3; steady;", model).every("steady_state")
    assert_allclose(np.ravel(levels), [1, 1.7, 3])


def test_perfect_foresight_and_its_bounds(run):
    model = "var x; varexo e; model; [mcp='x>-1'] x = 0.5*x(+1) + e; end; shocks; var e; periods 3; values -4; end;"
    result = run("perfect_foresight_setup(periods=5); perfect_foresight_solver; simul(lmmcp);", model)
    free, bounded = result.every("simulation")
    assert_allclose(of(free, "x"), [0, -1, -2, -4, 0, 0, 0], atol=1e-9)
    assert_allclose(of(bounded, "x"), [0, -0.25, -0.5, -1, 0, 0, 0], atol=1e-9)
    assert "not enforced" in result.steps[1].warnings[0]


def test_extended_path_obeys_the_equations(run):
    path = run("extended_path(periods=4, solver_periods=20);")["simulation"]
    assert len(path) == 4 and of(path, "x").std() > 0
    assert_allclose(of(path, "y"), 2 * np.exp(of(path, "x")))


def test_conditional_forecast_pairs_shocks_in_order_of_declaration(run):
    paths = "conditional_forecast_paths; var w; periods 1; values 1; var x; periods 1:2; values 0.4; end;\n"
    forecast = run(paths + "conditional_forecast(parameter_set=calibration, controlled_varexo=(e, u), periods=3);")
    assert_allclose(of(forecast["conditional_forecast"]["mean"], "w"), [1, 0.4, 0.2])
    assert_allclose(of(forecast["unconditional_forecast"]["mean"], "w"), 0, atol=1e-12)
