import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymc_dsge.kernels import status
from tests.kernels.kalman.systems import (
    NEVER,
    System,
    assert_gradient,
    covariance,
    dense_log_likelihood,
    random_system,
    run,
    with_data,
)


def moving_average(theta, periods=120):
    """An ARMA(1, 1) whose moving-average root is θ."""
    loading, impact = np.array([[0.6, -theta], [0.0, 0.0], [0.6, -theta]]), np.ones((3, 1))
    return with_data(np.random.default_rng(1), loading, impact, np.eye(1), np.zeros((1, 1)), periods)


def invertible(seed, periods=70):
    """As many shocks as observables, with a stable A − B D⁻¹ C."""
    system = random_system(seed, shocks=2, noisy=False, radius=0.6)
    system.impact[:4] *= 0.03
    return with_data(np.random.default_rng(seed), *system[:4], periods)


def assert_paths_agree(system, **options):
    ordinary = run(system, shortest=NEVER, **options)
    assert ordinary[2] == 0
    for idle in (True, False):
        fast = run(system, idle=idle, **options)
        assert fast[0] == ordinary[0] == status.OK
        assert fast[1] == pytest.approx(ordinary[1], rel=1e-9)
        assert run(system, gradient=False, idle=idle, **options)[1] == fast[1]
        for field, got, want in zip(System._fields, fast[3], ordinary[3], strict=True):
            wanted = idle or field not in ("shocks", "errors") or getattr(system, field).diagonal() != 0
            tolerance = 1e-7 * np.abs(want).max(initial=1e-6)
            np.testing.assert_allclose(got[wanted][..., wanted], want[wanted][..., wanted], rtol=0, atol=tolerance)
    return fast[2]


@given(st.integers(0, 10**6), st.integers(0, 5), st.integers(1, 3), st.integers(1, 4), st.sampled_from([0, 0.02, 0.4]))
def test_equals_the_dense_density(seed, states, observables, shocks, missing):
    system = random_system(seed, states, observables, shocks, periods=45)
    system.data[np.random.default_rng(seed).random(system.data.shape) < missing] = np.nan
    assert run(system)[1] == pytest.approx(dense_log_likelihood(system), rel=1e-9)
    assert_paths_agree(system)
    assert_gradient(system)


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 3), st.integers(25, 200))
def test_paths_agree_without_measurement_errors(seed, states, observables, periods):
    assert_paths_agree(random_system(seed, states, observables, observables, periods, noisy=False))


@pytest.mark.parametrize("periods", [25, 33, 57, 130])
def test_fixed_gain_from_zero(periods):
    system = invertible(3, periods)
    assert assert_paths_agree(system) >= periods - 8
    assert run(system)[1] == pytest.approx(dense_log_likelihood(system), rel=1e-10)
    assert_gradient(system)


@pytest.mark.parametrize("theta", [0.5, 1.0, -1.0, 1.01, 1.05, 1.2, 3.0, 50.0])
def test_unit_and_explosive_moving_average_roots(theta):
    system = moving_average(theta)
    assert assert_paths_agree(system) >= 80
    assert run(system)[1] == pytest.approx(dense_log_likelihood(system), rel=1e-10)


def test_each_stretch_of_a_ragged_sample_has_its_own_gain():
    system = random_system(5, observables=3, periods=130)
    system.data[:40, 0] = system.data[80] = system.data[-2:, 1] = np.nan
    assert assert_paths_agree(system) >= 96
    assert run(system)[1] == pytest.approx(dense_log_likelihood(system), rel=1e-10)
    assert not run(system)[3][4][np.isnan(system.data)].any()


@pytest.mark.parametrize("presample", [1, 4, 30])
def test_presample_is_conditioned_on(presample):
    system = random_system(2, periods=70)
    want = dense_log_likelihood(system) - dense_log_likelihood(system._replace(data=system.data[:presample]))
    assert run(system, presample=presample)[1] == pytest.approx(want, rel=1e-10)
    assert_gradient(system, presample=presample)


def test_wide_start_knows_that_an_observable_is_a_state():
    system = random_system(4, states=2, radius=1.0)
    system.loading[2], system.impact[2] = system.loading[1], system.impact[1]
    first = 10 * np.array([[1.0, 0, 0, 0], [0, 1, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]])
    first[2:, 2:] += system.errors
    assert run(system, wide=[0, 1, 1, 7])[1] == pytest.approx(dense_log_likelihood(system, first), rel=1e-9)
    assert_gradient(system, wide=[0, 1, 1, 7], presample=2)


def test_only_idle_derivatives_are_left_out():
    system = invertible(3)
    system.data[-2:, 0] = np.nan
    got, want = run(system, idle=False)[3], run(system)[3]
    for place in (0, 1, 2, 4):
        np.testing.assert_allclose(got[place], want[place], rtol=1e-8, atol=1e-8)


def test_shock_without_variance():
    system = invertible(3)
    padded = system._replace(impact=np.c_[system.impact, np.ones(6)], shocks=np.pad(system.shocks, (0, 1)))
    assert assert_paths_agree(padded) > 0
    assert run(padded)[1] == pytest.approx(run(system)[1], rel=1e-12)


def test_observable_known_a_period_ahead_of_its_shock():
    loading, impact = np.array([[0.8], [1.0]]), np.array([[1.0], [0.0]])
    system = random_system(0, 1, 1, 1, noisy=False)._replace(loading=loading, impact=impact)
    assert assert_paths_agree(system) > 0
    assert run(system)[1] == pytest.approx(dense_log_likelihood(system), rel=1e-10)


def test_units_do_not_matter():
    system, units = random_system(6), np.array([1e-4, 1, 1e4, 1, 1e5, 1e-3])
    scaled = System(
        units[:, None] * system.loading / units[:4],
        units[:, None] * system.impact,
        system.shocks,
        system.errors * np.outer(units[4:], units[4:]),
        system.data * units[4:],
    )
    assert run(scaled)[1] == pytest.approx(run(system)[1] - 60 * np.log(units[4:]).sum(), rel=1e-10)
    assert run(scaled)[2] > 0


def hidden_unit_root(angle):
    """A stationary system, and the same with a random walk that no observable sees, in turned coordinates."""
    inner, rng = random_system(7, states=3), np.random.default_rng(8)
    loading = np.block([[np.ones((1, 1)), rng.normal(size=(1, 3))], [np.zeros((5, 1)), inner.loading]])
    impact, turn = np.vstack([rng.normal(size=3), inner.impact]), np.eye(6)
    turn[:4, :4] += angle * covariance(rng, 4)
    return inner, inner._replace(loading=turn @ loading @ np.linalg.inv(turn[:4, :4]), impact=turn @ impact)


@pytest.mark.parametrize("angle", [0.0, 0.7])
def test_unobserved_unit_root_changes_nothing(angle):
    inner, outer = hidden_unit_root(angle)
    _, value, _, (loading_bar, impact_bar, shocks_bar, *_) = run(outer)
    assert value == pytest.approx(dense_log_likelihood(inner), rel=1e-10)
    np.testing.assert_allclose(shocks_bar, run(inner)[3][2], rtol=1e-8)
    up, down = hidden_unit_root(angle + 1e-6)[1], hidden_unit_root(angle - 1e-6)[1]
    slope = np.sum(loading_bar * (up.loading - down.loading)) + np.sum(impact_bar * (up.impact - down.impact))
    assert slope / 2e-6 == pytest.approx(0, abs=1e-6)


def test_failures_are_statuses():
    system = random_system(0)
    assert run(random_system(0, radius=1.0))[0] == status.NON_STATIONARY
    assert run(random_system(0, radius=1.1))[0] == status.NON_STATIONARY
    assert run(random_system(0, shocks=1, noisy=False))[0] == status.SINGULAR
    assert run(random_system(0, states=40, shocks=1, noisy=False, periods=200))[0] == status.SINGULAR
    for field in System._fields:
        broken = getattr(system, field).copy()
        broken[0, 0] = np.inf if field == "data" else np.nan
        assert run(system._replace(**{field: broken}))[0] == status.NON_FINITE


def test_an_observable_that_repeats_another_with_a_lag_is_singular():
    loading = np.array([[0.7, 0.0], [0.3, 0.0], [0.7, 0.0], [0.0, 1.3]])
    system = random_system(0, 2, 2, 2, noisy=False)
    impact = np.array([[1.0, 0.3], [0.0, 0.0], [1.0, 0.3], [0.0, 0.0]])
    assert run(system._replace(loading=loading, impact=impact))[0] == status.SINGULAR
