import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import io, optimize, stats

import pymc_dsge as dsge
from pymc_dsge.matching.optimizers import GLOBAL, LOCAL
from tests.matching import toys
from tests.matching.toys import EXACTLY_IDENTIFYING, data, evaluated, file_moments, file_terms, model, newey_west
from tests.oracles import central_differences

pytestmark = pytest.mark.filterwarnings("error::pymc_dsge.DSGEWarning")
TERMS = file_terms(data().y)
TARGET = TERMS.mean(axis=0)


def fit(**options):
    return dsge.gmm(model(), data(), **options)


def numbers(mapping):
    return np.array(list(mapping.values()))


def minimum(weights, penalty=lambda point: []):
    def residuals(point):
        return [*np.linalg.cholesky(weights).T @ (TARGET - file_moments(point)), *penalty(point)]

    found = optimize.least_squares(residuals, [1, 0.5, 0.5], "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    return found.x, 2 * found.cost


def test_two_stages_follow_the_textbook():
    first, _ = minimum(np.diag(np.linalg.inv(newey_west(TERMS, TARGET)).diagonal()))
    weights = np.linalg.inv(newey_west(TERMS, file_moments(first)))
    point, objective = minimum(weights)
    slopes, found = central_differences(file_moments, point), fit()
    assert found.converged and found.stages["weighting"].tolist() == ["diagonal", "optimal"]
    assert_allclose(numbers(found.params), point, rtol=1e-6)
    assert_allclose(found.covariance, np.linalg.inv(slopes.T @ weights @ slopes) / 400, rtol=1e-5)
    test = [objective, 400 * objective, stats.chi2.sf(400 * objective, 1)]
    assert_allclose([found.objective, found.j_statistic, found.j_pvalue], test, rtol=1e-5)
    stderr = np.sqrt(newey_west(TERMS, TARGET).diagonal() / 400)
    assert_allclose(found.moments["t_statistic"], (TARGET - file_moments(point)) / stderr, atol=1e-5)


def test_other_weights_get_the_sandwich_and_the_efficient_j():
    found, (point, _) = fit(weighting="IDENTITY_MATRIX", bartlett_kernel_lag=7), minimum(np.eye(4))
    response = np.linalg.pinv(central_differences(file_moments, point))
    variance = newey_west(TERMS, file_moments(point), 7)
    assert_allclose(found.covariance, response @ variance @ response.T / 400, rtol=1e-5)
    assert_allclose(found.j_statistic, 400 * minimum(np.linalg.inv(variance))[1], rtol=0.02)


def test_exact_identification_gives_the_sample_statistics():
    found, y = fit(moments=EXACTLY_IDENTIFYING, first_obs=11, nobs=300), data().y[10:310].to_numpy()
    rho = np.mean((y[1:] - y.mean()) * (y[:-1] - y.mean())) / y.var()
    assert_allclose(numbers(found.params), [y.mean(), rho, y.std() * np.sqrt(1 - rho**2)], rtol=1e-8)
    assert found.converged and found.j_dof == 0 and np.isnan(found.j_pvalue)


def test_the_penalty_has_the_priors_mean_and_precision():
    weights = 50 * np.linalg.inv(newey_west(TERMS, TARGET))
    point, objective = minimum(weights, lambda x: (x - [0.5, 0.2, 0.6]) / [0.2, 0.1, 0.3])
    for optimizer in ("least_squares", "BFGS"):
        found = fit(weighting="optimal", weighting_scale=50, penalized=True, optimizer=optimizer)
        assert_allclose([*found.params.values(), found.objective], [*point, objective], rtol=1e-5)


def test_a_weighting_matrix_comes_from_any_container(tmp_path):
    weights = np.eye(4) + np.outer([1, 2, 3, 4], [1, 2, 3, 4])
    io.savemat(tmp_path / "w.mat", {"weighting_matrix": weights})
    np.savetxt(tmp_path / "w.csv", weights, delimiter=",")
    np.save(tmp_path / "w.npy", weights)
    labelled = fit(weighting=weights).weighting_matrix.iloc[::-1, [1, 0, 3, 2]]
    for given in (weights.tolist(), [labelled], str(tmp_path / "w"), tmp_path / "w.csv", [tmp_path / "w.npy"]):
        assert_allclose(fit(weighting=given).objective, minimum(weights)[1], rtol=1e-7)


@cache
def reference():
    return fit(weighting="optimal")


@pytest.mark.parametrize("name", [*LOCAL, *GLOBAL])
def test_every_optimizer_reaches_the_minimum(name):
    limits = {"differential_evolution": 15, "dual_annealing": 20, "basinhopping": 6, "direct": 15}
    if name in GLOBAL:
        limit = {"max_iterations": limits.get(name, 1)}
        rough = fit(weighting="optimal", optimizer=[name, ("least_squares", {"max_nfev": 99})], optimizer_options=limit)
        assert rough.stages["evaluations"].item() > 50
        assert_allclose(rough.objective, reference().objective, rtol=1e-6)
    else:
        found = fit(weighting="optimal", optimizer=name)
        assert_allclose(numbers(found.params), numbers(reference().params), atol=3e-3)


@pytest.mark.parametrize("name", ["least_squares", "BFGS", "L-BFGS-B", "Nelder-Mead"])
def test_a_bound_holds_and_is_reported(name):
    with pytest.warns(dsge.DSGEWarning, match="rho on its upper bound 0.35"):
        found = fit(bounds={"rho": (None, 0.35)}, optimizer=name, weighting="optimal")
    assert 0.3499 < found.params["rho"] <= 0.35 and "upper bound" in repr(found)


def test_prior_trunc_bounds_the_search():
    with pytest.warns(dsge.DSGEWarning, match="upper bound"):
        assert fit(prior_trunc=0.05).params["mu"] == pytest.approx(stats.norm.isf(0.05, 0.5, 0.2), rel=1e-5)


@pytest.mark.parametrize("options", [{"max_evaluations": 2}, {"ftol": 10, "xtol": 10}])
def test_stopping_early_is_reported_whatever_the_optimizer_says(options):
    with pytest.warns(dsge.DSGEWarning, match="did not converge"):
        assert not fit(optimizer="Nelder-Mead", optimizer_options=options, weighting="optimal").converged


def test_several_starts_find_the_other_basin_on_any_executor():
    # The even lags cannot tell rho from its negative, and the odd one has too little weight to remove that basin.
    options = {"moments": ["y", "var(y)", "autocorr(y, 2)", "autocorr(y)"], "params": {"rho": -0.5}}
    options["weighting"] = np.diag([1, 1, 1, 0.01])
    serial = fit(starts=5, **options)
    assert fit(**options).params["rho"] < 0 < serial.params["rho"]
    with ThreadPoolExecutor(2) as executor:
        assert fit(starts=5, executor=executor, **options).starts.equals(serial.starts)


def test_numerical_derivatives_agree_and_use_their_step():
    exact, numerical = fit(), fit(jacobian="numerical", standard_errors="numerical")
    assert_allclose(numbers(numerical.stderr), numbers(exact.stderr), rtol=1e-6)
    assert 1e-4 < abs(fit(standard_errors="numerical", se_tolx=0.1).stderr["rho"] / exact.stderr["rho"] - 1) < 0.1


def test_other_solvers_give_the_same_fit():
    other = fit(order=2, solver="qz", lyapunov="schur", sylvester="fixed_point")
    assert_allclose(numbers(other.params), numbers(fit().params), rtol=1e-7)
    with pytest.raises(dsge.DeterminacyError, match=r"rho = 0\.3"):
        fit(qz_criterium=0.2)


def test_a_rank_deficient_jacobian_names_the_parameters():
    moments = ["y", "y^2", "y^3", "y^4", "y^5"]
    with pytest.warns(dsge.DSGEWarning, match="no moment moves with unused; rho, stderr_e are collinear"):
        found = fit(moments=moments, estimate=["mu", "rho", "stderr_e", "unused"])
    assert np.isnan(numbers(found.stderr)).tolist() == [False, True, True, True] and found.j_dof == 3
    assert found.stderr["mu"] == pytest.approx(fit(moments=moments, estimate=["mu", "stderr_e"]).stderr["mu"], 1e-4)


def test_a_singular_variance_names_the_moments():
    twins = data().assign(w=2 * data().y)
    with pytest.raises(dsge.DSGEError, match=r"singular.*: y\^2, w\*y are linearly dependent"):
        evaluated(["y", "y^2", "w*y"], sample=twins, weighting="optimal")
    with pytest.raises(dsge.DSGEError, match="w does not vary"):
        evaluated(["y", "w"], sample=data().assign(w=0.1), weighting="inverse_variance")
    with pytest.warns(dsge.DSGEWarning, match="no J test"):
        assert evaluated(["y", "y^2", "w*y"], sample=twins, weighting="inverse_variance").stderr["stderr_e"] > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moments": ["y", "y^2"]}, "fewer moments than parameters: 2"),
        ({"weighting": np.ones((4, 4))}, "is singular"),
        ({"weighting": np.diag([1, 1, 1, -1])}, "not positive definite"),
        ({"weighting": np.tri(4)}, "symmetric"),
        ({"weighting": np.eye(3)}, "for 4 moments"),
        ({"weighting": "optimall"}, "Did you mean 'optimal'"),
        ({"optimizer": "bgfs"}, "no optimizer"),
        ({"optimizer": ("BFGS", {"speed": 1})}, "speed"),
        ({"optimizer": "direct", "estimate": ["b"]}, "'b' is unbounded"),
        ({"optimizer_options": {"TolFun": 1}}, "no 'TolFun'"),
        ({"mode_compute": 4}, "Use 'optimizer'"),
        ({"burnin": 4}, "no option 'burnin'"),
        ({"params": {"rho": 2}}, "'rho' would start at 2"),
        ({"params": {"rh": 2}}, "Did you mean 'rho'"),
        ({"bounds": {"b": (0, 1)}}, "not estimated"),
        ({"params": {"rho": 1.0}, "estimate": ["mu"]}, "unit root"),
        ({"penalized": True, "estimate": ["b"]}, "needs priors"),
        ({"nobs": 15}, "bartlett_kernel_lag"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(dsge.DSGEError, match=message):
        fit(**options)


def test_an_unreadable_block_is_refused():
    block = "matched_moments; y; y^2; y*y(-1); y(2)*y; end;"
    text = toys.AUTOREGRESSION.replace(block, "stoch_simul;\nmatched_moments; y*nobody; end;")
    with warnings.catch_warnings(action="ignore"), pytest.raises(dsge.DSGEError, match="nobody"):
        dsge.gmm(dsge.parse(text), data())


def test_the_summary_says_when_dynares_variance_is_too_large():
    shifted = {"data": data() + 9, "params": {"mu": 10}, "bounds": {"mu": (0, 20)}}
    usual, aligned = dsge.gmm(model(), **shifted), dsge.gmm(model(), variance="aligned", **shifted)
    assert "variance='aligned'" in repr(usual) and "aligned" not in repr(aligned)
    assert usual.stderr["rho"] > 2 * aligned.stderr["rho"]
