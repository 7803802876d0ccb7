import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import minimize
from scipy.stats import multivariate_normal, norm

import pymc_dsge as dsge
from tests.solutions.nonlinear_models import GROWTH, POINT, growth_data

FILTERS = ["ekf", "iekf"]


@pytest.mark.parametrize("order", [1, 2, 3, "dynamic"])
@pytest.mark.parametrize("filter", FILTERS)
def test_on_a_linear_model_they_are_the_kalman_filter(filter, order):
    model, data = dsge.library.load("new_keynesian"), dsge.library.us_data()[:30].copy()
    data.iloc[4, 0] = data.iloc[9] = np.nan
    params = {"stderr_inflation": 0.3, "stderr_output_growth": 0.1, "corr_output_growth_inflation": 0.4}
    options = {"presample": 3, "first_obs": 2, "observation_trends": {"inflation": -0.01}}
    value = model.log_likelihood(data, params, filter=filter, order=order, **options)
    assert value == pytest.approx(model.log_likelihood(data, params, **options), rel=1e-11)
    smoothed = model.smooth(data, params, filter=filter, order=order, **options)
    xr.testing.assert_allclose(smoothed, model.smooth(data, params, **options), rtol=1e-7, atol=1e-8)


def particle_filter(step, solution, data, particles, rng):
    """Log densities by the bootstrap filter, from the first-order stationary distribution."""
    rule, states, densities = solution.rule, solution.compiled.states, []
    impact = rule.impact[states]
    start = solve_discrete_lyapunov(rule.transition[states], impact @ rule.shock_covariance @ impact.T)
    levels = np.tile(rule.levels, (particles, 1))
    levels[:, states] += rng.multivariate_normal(np.zeros(states.size), start, particles)
    for row in data.to_numpy():
        shocks = rng.multivariate_normal(np.zeros(impact.shape[1]), rule.shock_covariance, particles)
        levels = step(levels, shocks)
        weights = norm.pdf(row, levels[:, solution.compiled.index(list(data))], 0.02).prod(axis=1)
        densities.append(np.log(weights.mean()))
        levels = levels[
            np.searchsorted(np.cumsum(weights / weights.sum()), (rng.random() + np.arange(particles)) / particles)
        ]
    return np.array(densities)


@pytest.mark.parametrize("order", [2, 3, "dynamic"])
def test_likelihood_is_close_to_a_particle_filter(order):
    model, params = dsge.library.load("one_country"), {"rho": 0.8, "stderr_e": 0.15, "stderr_c": 0.02}
    solution, rng = model.solve(params, order=order), np.random.default_rng(3)

    def exact(levels, shocks):
        a = 0.8 * levels[:, 2] + shocks[:, 0]
        output = np.exp(a) * np.maximum(levels[:, 1], 1e-12) ** 0.33
        return np.column_stack([(1 - 0.33 * 0.99) * output, 0.33 * 0.99 * output, a])

    data = model.solve(params, order="dynamic").simulate(60, random_seed=rng).to_pandas()[["c"]]
    data += 0.02 * rng.standard_normal(data.shape)
    reference = particle_filter(exact if order == "dynamic" else solution.step, solution, data, 20000, rng)
    linear, plain, iterated = (
        model.smooth(data, params, **options).log_density.values - reference
        for options in ({}, *({"filter": name, "order": order} for name in FILTERS))
    )
    # Errors of either sign cancel in the total, so the periods are compared too.
    assert abs(iterated.sum()) < 1 and abs(plain.sum()) < 5
    assert abs(iterated).mean() < abs(linear).mean() / 3 and abs(plain).mean() < abs(linear).mean()


def test_with_exact_observations_the_iterated_filter_has_the_exact_density():
    """From a known start, c reveals each shock, and its density is a change of variables."""
    model, params = dsge.library.load("one_country"), {"stderr_e": 0.2, "rho": 0.9}
    shocks = 0.2 * np.random.default_rng(0).standard_normal(25)
    data = model.solve(params, order="dynamic").simulate(shocks={"e": shocks}).to_pandas()
    options = {"filter": "iekf", "init": "steady_state"}
    expected = (norm.logpdf(shocks, 0, 0.2) - np.log(data.c)).sum()
    assert model.log_likelihood(data, params, **options) == pytest.approx(expected, abs=1e-6)
    smoothed = model.smooth(data, params, **options)
    np.testing.assert_allclose(smoothed["shocks"][:, 0], shocks, atol=1e-8)
    np.testing.assert_allclose(smoothed["smoothed"], data, atol=1e-8)


def test_the_iterated_update_is_the_mode():
    solution, row = GROWTH.solve(POINT, order="dynamic"), pd.DataFrame({"c": [0.75], "y": [1.3]})
    errors = multivariate_normal(cov=GROWTH.compiled.calibrate(POINT, ["c", "y"])[2])
    prior = multivariate_normal(cov=solution.rule.shock_covariance)

    def cost(shocks):
        return -prior.logpdf(shocks) - errors.logpdf(
            row.values[0] - solution.step(solution.rule.levels, shocks)[[0, 3]]
        )

    mode = minimize(cost, [0.0, 0.0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}).x
    iterated, plain = (
        GROWTH.smooth(row, POINT, filter=name, init="steady_state").shocks[0] for name in ("iekf", "ekf")
    )
    np.testing.assert_allclose(iterated, mode, atol=1e-6)
    assert abs(plain - mode).max() > 1e-3


@pytest.mark.parametrize("filter", FILTERS)
def test_densities_add_up_and_draws_have_the_smoothed_moments(filter):
    data, options = growth_data(12, missing=True), {"filter": filter, "presample": 1}
    result = GROWTH.smooth(data, POINT, draws=4000, random_seed=0, **options)
    assert float(result.log_density.sum()) == pytest.approx(GROWTH.log_likelihood(data, POINT, **options), rel=1e-9)
    for name in ("smoothed", "shocks", "measurement_errors"):
        draws, variance = result[f"{name}_draws"], result[f"{name}_variance"]
        assert (abs(draws.mean("draw") - result[name]) < 4.5 * np.sqrt(variance / 4000)).all()
        np.testing.assert_allclose(draws.var("draw"), variance, rtol=0.1)


@pytest.mark.parametrize("power", [2, 4])
def test_the_iterated_filter_recovers_the_shocks_of_sudden_stops(power):
    model, rng = dsge.library.load("sudden_stops", {"POWER": power}), np.random.default_rng(1)
    solution = model.solve(order="dynamic", path_tolerance=1e-6)
    shocks = rng.standard_normal((40, 2)) * np.sqrt(solution.rule.shock_covariance.diagonal())
    path = solution.simulate(shocks=shocks).to_pandas()
    data = path[model.observables] + rng.standard_normal((40, 5)) * [1e-3, 1e-3, 1e-3, 0, 0]
    assert (path.mu > 0).sum() >= 3
    with warnings.catch_warnings(action="ignore", category=dsge.DSGEWarning):
        linear, iterated = model.smooth(data), model.smooth(data, filter="iekf", path_tolerance=1e-6)
    errors = [np.sqrt(((result.shocks.values - shocks)[1:] ** 2).mean(axis=0)) for result in (linear, iterated)]
    assert (errors[1] < errors[0] / 5).all()


def test_a_mode_on_a_kink_falls_back_with_a_warning():
    model = dsge.Model("y", ["y = min(e, 0.1 + 0.1*(e - 0.1))"], "e", stderr={"e": 1, "y": 0.5}, observables="y")
    with pytest.warns(dsge.DSGEWarning, match="did not settle in 1 "):
        value = model.log_likelihood([[-0.5], [0.3]], filter="iekf")
    assert value == pytest.approx(norm.logpdf([-0.5, 0.3], 0, np.sqrt(1.25)).sum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": "dynamic"}, "Add filter="),
        ({"filter": "ekf", "init": "diffuse"}, "'stationary', 'steady_state'"),
        ({"init": "steady_state"}, "for filter='kalman'"),
        ({"filter": "ekf", "loglinear": True}, "log_y"),
        ({"filter": "iekf", "prefilter": True}, "no prefilter"),
        ({"filter": "ekf", "order": 2, "horizon": 10}, "belongs to order='dynamic'"),
        ({"filter": "ekf", "horizon": 0}, "horizon must be"),
        ({"filter": "ekf", "order": "second"}, "order must be"),
    ],
)
def test_options_that_do_not_fit_are_named(options, message):
    with pytest.raises(dsge.DSGEError, match=message):
        GROWTH.log_likelihood(growth_data(3), **options)


def test_failures_are_explained():
    data = growth_data(6)
    with pytest.raises(dsge.DSGEError, match=r"In period 4 of the sample .* no path"):
        GROWTH.log_likelihood(data.mul([1, 1, 1, -50, 1, 1], axis=0), filter="ekf")
    with pytest.raises(dsge.DSGEError, match="Stochastic singularity"):
        GROWTH.smooth(data, {"stderr_c": 0, "stderr_y": 0, "stderr_g": 0}, filter="iekf")
    walk = dsge.Model("x", ["x = x(-1) + e"], "e", stderr={"e": 1}, observables="x")
    with pytest.raises(dsge.DSGEError, match="init='steady_state'"):
        walk.log_likelihood([[1.0], [3.0]], filter="ekf")
    value = walk.log_likelihood([[1.0], [3.0]], filter="ekf", init="steady_state")
    assert value == pytest.approx(norm.logpdf([1, 2]).sum())
