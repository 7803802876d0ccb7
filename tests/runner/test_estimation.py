import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.stats import norm

import pymc_dsge as dsge
from tests.runner.models import MEAN, PRIOR, SAMPLE, posterior_of_mean

pytestmark = pytest.mark.usefixtures("no_compiler")
Y = SAMPLE["y"].to_numpy()
MODE, STD, MARGINAL = posterior_of_mean(Y)


def test_the_mode_replaces_the_calibration_until_the_file_sets_it(run):
    commands = "estimation(mh_replic=0, forecast=2, mode_check); steady; stoch_simul(irf=0); mu = 9; steady;"
    result = run(PRIOR + commands, MEAN, data=SAMPLE)
    assert_allclose([result["mode"].params["mu"], result["mode"].stderr["mu"]], [MODE, STD], rtol=1e-5)
    assert_allclose(np.ravel(result.every("steady_state")), [MODE, MODE, 9], rtol=1e-5)
    assert_allclose(result["smoother"]["shocks"].values[:, 0], Y - MODE, atol=1e-5)
    assert_allclose(result["forecast"]["mean"].values[:, 0], MODE, rtol=1e-5)
    assert result.steps[2].options["order"] == 1
    assert "posterior" not in result and "mode_check" in result


def test_assignments_that_follow_an_estimate_keep_doing_so_afterwards(run):
    model = MEAN.replace("parameters mu;\nmu = 0;", "parameters half mu;\nhalf = 0; mu = 2*half;")
    result = run("estimated_params; half, 0; end; estimation; steady;", model, data=SAMPLE, follow=True)
    assert_allclose(result["steady_state"], Y.mean(), rtol=1e-6)


def test_maximum_likelihood_on_part_of_a_spreadsheet(run, write):
    with pd.ExcelWriter(write("").with_name("book.xlsx")) as book:
        (0 * SAMPLE).to_excel(book, sheet_name="wrong", index=False)
        SAMPLE.to_excel(book, sheet_name="right", index=False, startrow=2, startcol=1)
    options = "datafile=book, xls_sheet=right, xls_range=B3:B33, first_obs=6"
    result = run(f"estimated_params; mu, 0; end; estimation({options});", MEAN)
    assert_allclose(result.model.parameters["mu"], Y[5:30].mean(), rtol=1e-6)
    assert "posterior" not in result


@pytest.mark.parametrize(
    "content",
    [{"xparam1": [[0.7], [1.2]]}, {"xparam1": [[1.2], [0.7]], "parameter_names": np.array(["mu", "e"], dtype=object)}],
)
def test_dynare_s_mode_file_has_shock_sizes_first_or_names(run, write, content):
    savemat(write("").with_name("old_mode.mat"), content)
    estimated = "estimated_params; mu, 0; stderr e, 1; end;"
    mode = run(estimated + "estimation(mode_compute=0, mode_file=old_mode);", MEAN, data=SAMPLE)["mode"]
    assert mode.params == pytest.approx({"mu": 1.2, "stderr_e": 0.7})
    assert mode.logp == pytest.approx(norm(1.2, 0.7).logpdf(Y).sum())


def test_models_are_compared_and_modes_reused_across_runs(run):
    run(PRIOR.replace("0, 2", "-3, 2") + "estimation(mh_replic=0);", MEAN, name="other", data=SAMPLE)
    result = run(PRIOR + "estimation(mh_replic=0); model_comparison model(0.25) other(0.75);", MEAN, data=SAMPLE)
    odds = np.exp(MARGINAL - posterior_of_mean(Y, -3)[2]) / 3
    assert_allclose(result["model_comparison"]["probability"].sel(model="model"), odds / (1 + odds), rtol=1e-4)
    again = run(PRIOR + "estimation(mode_compute=0, mode_file=model_mode, mh_replic=0);", MEAN, data=SAMPLE)
    assert again["mode"].params == pytest.approx(result["mode"].params)


def test_metropolis_drops_draws_and_can_be_continued(run):
    options = (
        "mh_replic=500, mh_drop=0.2, mh_jscale=2, sub_draws=6, bayesian_irf, moments_varendo, smoother, forecast=2"
    )
    result = run(PRIOR + f"estimation({options}); steady;", MEAN, data=SAMPLE, sampler="metropolis")
    draws = result["posterior"].posterior["mu"]
    assert dict(draws.sizes) == {"chain": 2, "draw": 400}
    assert_allclose(result["posterior"].sample_stats["scaling"], 2)
    assert abs(draws.mean() - MODE) < 0.3 * STD and abs(draws.std() / STD - 1) < 0.2
    assert result["marginal_density"].bridge == pytest.approx(MARGINAL, abs=0.05)
    assert_allclose(result["steady_state"], draws.mean())
    assert dict(result["posterior_irf"].sizes) == {"chain": 2, "draw": 3, "time": 40, "variable": 1, "shock": 1}
    assert {"posterior_moments", "posterior_smoother", "posterior_forecast"} <= set(result)
    longer = run(PRIOR + "estimation(load_mh_file);", MEAN, data=SAMPLE, draws=10)["posterior"].posterior["mu"]
    assert longer.sizes["draw"] == 410
    assert_allclose(longer[:, :400], draws)


def test_nuts_is_the_default_and_says_so(run):
    result = run(PRIOR + "estimation(mh_replic=100000, mh_nblocks=1);", MEAN, data=SAMPLE, draws=50)
    assert dict(result["posterior"].posterior["mu"].sizes) == {"chain": 1, "draw": 50}
    assert result["posterior"].posterior.attrs["method"] == "nuts"
    assert "Sampling by NUTS" in repr(result.steps[0])


def test_simulated_data_are_smoothed_and_decomposed(run):
    commands = """
    varobs x w;
    stoch_simul(order=1, irf=0, periods=30, drop=0, nomoments);
    datatomfile('simulated', {'x'; 'w'});
    calib_smoother(datafile=simulated, nobs=20);
    shock_groups(name=both); 'All shocks' = e, u; end;
    shock_decomposition(nograph, use_shock_groups=both) w;
    plot_shock_decomposition(nograph) w;
    """
    result = run(commands)
    x, w = (result["simulation"].sel(variable=name).values[:20] for name in "xw")
    assert_allclose(result["smoother"]["shocks"].sel(shock="u"), w - x, atol=1e-9)
    grouped, single = (found["contributions"].sel(variable="w") for found in result.every("shock_decomposition"))
    assert list(grouped["shock"].values) == ["All shocks", "initial conditions"]
    assert_allclose(single.sel(shock="u"), w - x, atol=1e-9)


MOMENTS = "estimated_params; mu, 1; stderr e, 2, 0.01, 9; end; matched_moments; y; y*y; end;\n"
EVERY_OPTION = """
    order=1, pruning, verbose, weighting_matrix=['IDENTITY_MATRIX', 'weights'], weighting_matrix_scaling_factor=2,
    se_tolx=1e-6, burnin=50, bounded_shock_support, seed=3, simulation_multiple=5, analytic_standard_errors,
    dirname='MYDIR', graph_format=EPS, nodisplay, nograph, noprint, plot_priors=1, prior_trunc=1e-10, TeX,
    first_obs=3, logdata=0, nobs=30, prefilter=0, huge_number=1e7, mode_compute=3, additional_optimizer_steps=[13],
    silent_optimizer, optim=('TolFun', 1D-12, 'TolX', 1e-12, 'MaxIter', 3000, 'MaxFunEvals', 1D6, 'Jacobian', 'off'),
    k_order_solver, dr=cycle_reduction, dr_cycle_reduction_tol=1e-7, dr_logarithmic_reduction_tol=1e-12,
    dr_logarithmic_reduction_maxiter=100, lyapunov=DOUBLING, lyapunov_complex_threshold=1e-15,
    lyapunov_fixed_point_tol=1e-10, lyapunov_doubling_tol=1e-16, sylvester=default, sylvester_fixed_point_tol=1e-12,
    qz_criterium=0.999999, qz_zero_threshold=1e-6, schur_vec_tol=1e-11,
    mode_check, mode_check_neighbourhood_size=0.1, mode_check_symmetric_plots=1, mode_check_number_of_points=4"""


def test_gmm_with_the_options_of_the_toolbox(run, write):
    savemat(write("").with_name("weights.mat"), {"weighting_matrix": np.diag([3.0, 1.0])})
    result = run(MOMENTS + f"method_of_moments(mom_method=GMM, {EVERY_OPTION}); steady;", MEAN, data=SAMPLE)
    fit, step = result["fit"], result.steps[0]
    assert fit.params == pytest.approx({"mu": Y[2:32].mean(), "stderr_e": Y[2:32].std()}, rel=1e-6)
    assert_allclose(fit.weighting_matrix, np.diag([3.0, 1.0]))
    assert_allclose(result["steady_state"], fit.params["mu"])
    assert "Optimiser 3 (fminunc) is done by SciPy's BFGS" in repr(step)
    assert step.folder.parent.name == "MYDIR" and list(step.folder.glob("*.tex"))
    assert dsge.open_result(step.folder / "fit.nc").params == fit.params


def test_the_square_root_solver_serves_gmm_and_a_doubt_is_shown_once(run):
    commands = """
    varobs x; estimated_params; rho, 0.2, 0, 0.3; end; matched_moments; x*x(-1); x*x; end;
    stoch_simul(order=1, periods=500, irf=0, noprint); datatomfile('sample');
    method_of_moments(mom_method=GMM, datafile=sample, lyapunov=SQUARE_ROOT_SOLVER, nograph);
    """
    result = run(commands)
    assert_allclose(result["fit"].moments["model"], np.array([0.3, 1]) * 0.01 / (1 - 0.3**2))
    assert result["fit"].notes and all(repr(result.steps[-1]).count(note) == 1 for note in result["fit"].notes)


def test_smm_passes_its_options_on(run, write):
    options = "mom_method=SMM, burnin=7, simulation_multiple=3, seed=5, bounded_shock_support, nograph"
    fit = run(MOMENTS + f"method_of_moments({options});", MEAN, data=SAMPLE)["fit"]
    model = dsge.load(write(MOMENTS, MEAN))
    direct = dsge.smm(model, SAMPLE, burnin=7, simulation_multiple=3, random_seed=5, bounded_shock_support=True)
    assert fit.params == pytest.approx(direct.params)


def test_matched_responses_and_identification(run):
    commands = """
    varobs x; estimated_params; rho, 0.2, 0, 1; end;
    matched_irfs; var x; varexo e; periods 2:3; values ([0.08 0.064]); end;
    method_of_moments(mom_method=IRF_MATCHING, nograph);
    identification(periods=30, replic=10, nograph);
    """
    result = run(commands)
    assert result["fit"].params["rho"] == pytest.approx(0.8)
    assert result["identification"].identified
