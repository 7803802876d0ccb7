import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from pymc_dsge.core.priors import prior_of, read_priors
from pymc_dsge.errors import DSGEError, DSGEWarning
from pymc_dsge.kernels import priors as kernels
from pymc_dsge.language.specification import Estimated, Specification
from pymc_dsge.language.syntax import Position

SHAPES = ["beta", "gamma", "normal", "uniform", "inv_gamma", "inv_gamma1", "inv_gamma2", "weibull"]


def row(shape=None, mean=None, stdev=None, name="rho", **fields):
    return Estimated(name, Position("m.mod", 7), shape=shape and f"{shape}_pdf", mean=mean, stdev=stdev, **fields)


def moment(prior, power, renormalize=True):
    edges = [prior.lower, *prior.quantile([1e-4, 0.1, 0.5, 0.9, 1 - 1e-4]), prior.upper]
    return sum(
        integrate.quad(lambda x: x**power * np.exp(prior.log_density(x, renormalize)), low, high)[0]
        for low, high in pairwise(edges)
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("shifted", [False, True])
def test_density_has_the_stated_mean_and_standard_deviation(shape, shifted):
    support = {"third": -0.3} | ({"fourth": 2.0} if shape == "beta" else {})
    prior = prior_of(row(shape, 0.6, 0.15, **(support if shifted and shape not in ("normal", "uniform") else {})))
    np.testing.assert_allclose([moment(prior, k) for k in range(3)], [1, 0.6, 0.6**2 + 0.15**2], rtol=1e-7)
    if shifted and shape not in ("normal", "uniform"):
        assert prior.lower == -0.3


@pytest.mark.parametrize(
    ("estimated", "x", "dynare"),
    [
        (row("inv_gamma", 0.1, 2), 0.45, -2.67762321696),
        (row("inv_gamma1", 0.03, math.inf), 0.02, 3.55517327244),
        (row("inv_gamma2", 0.5, math.inf), 0.3, 0.558957385191),
        (row("beta", 0, 0.3, third=-1, fourth=1), 0.5, -0.953517122219),
        (row("gamma", 1.5, 0.25, third=1), 1.2, 0.097692960189),
    ],
)
def test_density_equals_dynares(estimated, x, dynare):
    assert prior_of(estimated).log_density(x) == pytest.approx(dynare, rel=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_bounds_renormalise_only_on_request(shape):
    whole, cut = (prior_of(row(shape, 0.5, 0.2, **bounds)) for bounds in ({}, {"lower": 0.4, "upper": 0.7}))
    assert moment(cut, 0) == pytest.approx(1)
    assert moment(cut, 0, renormalize=False) == pytest.approx(cut.mass)
    assert cut.log_density(0.5, renormalize=False) == pytest.approx(whole.log_density(0.5))
    assert list(cut.log_density([0.39, 0.71, np.nan])) == [-np.inf] * 3


@given(st.sampled_from(SHAPES), st.floats(0.3, 0.7), st.floats(0.05, 0.2), st.floats(0.05, 0.95))
def test_quantiles_invert_the_integral_of_the_density(shape, mean, stdev, share):
    prior = prior_of(row(shape, mean, stdev, lower=mean - stdev / 2, upper=mean + stdev))
    mass, _ = integrate.quad(lambda x: np.exp(prior.log_density(x)), prior.lower, prior.quantile(share))
    assert mass == pytest.approx(share, abs=1e-8)


def test_bounds_far_in_a_tail_keep_their_accuracy():
    prior, exact = prior_of(row("normal", 0, 1, third=9.0)), stats.truncnorm(9, np.inf)
    assert prior.log_density(9.2) == pytest.approx(exact.logpdf(9.2))
    assert prior.initial == pytest.approx(exact.median())


def test_prior_trunc_cuts_each_tail():
    prior = prior_of(row("gamma", 2, 1, upper=100.0), prior_trunc=1e-10)
    exact = stats.gamma(4, scale=0.5)
    assert (prior.lower, prior.upper) == pytest.approx((exact.ppf(1e-10), exact.isf(1e-10)))


def test_a_pole_is_outside_the_support():
    assert prior_of(row("beta", 0.129, 0.223)).log_density(0.0) == -np.inf


@pytest.mark.parametrize("function", [kernels.log_density, kernels.constrain, kernels.log_jacobian])
def test_kernel_slopes_match_differences(function):
    rows = [row(shape, 0.5, 0.2) for shape in SHAPES] + [row(initial=0.0, upper=2.0)]
    table = np.array([prior_of(estimated).row() for estimated in rows])
    x = np.linspace(0.3, 0.8, len(table))
    difference = (function(table, x + 1e-6)[0] - function(table, x - 1e-6)[0]) / 2e-6
    np.testing.assert_allclose(function(table, x)[1], difference, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(kernels.log_jacobian(table, -x)[0], np.log(abs(kernels.constrain(table, -x)[1])))


def test_initial_values():
    assert prior_of(row("beta", 0.5, 0.2, initial=0.9)).initial == 0.9
    assert prior_of(row("beta", 0.5, 0.2), calibrated=0.9).initial == 0.5
    assert prior_of(row(lower=0.0, upper=1.0), calibrated=0.9).initial == 0.9
    assert 0 < prior_of(row(initial=0.0, lower=0.0, upper=1.0)).initial < 1e-3
    with pytest.warns(DSGEWarning, match="line 7.*initial value 2 is outside"):
        assert prior_of(row("beta", 0.5, 0.2, initial=2.0)).initial == 0.5


def test_shock_sizes_have_natural_bounds():
    rows = (row(name="stderr_e"), row("normal", 0, 1, name="corr_e_u"), row(name="corr_weight"))
    file = Specification("m.mod", (), (), (), (), {"corr_weight": 3.0}, {"stderr_e": 0.1}, estimated=rows)
    found = [(prior.lower, prior.upper, prior.initial) for prior in read_priors(file).values()]
    assert found == [(0, math.inf, 0.1), (-1, 1, 0), (-math.inf, math.inf, 3)]
    with pytest.raises(DSGEError, match="no estimated_params"):
        read_priors(replace(file, estimated=()))


@pytest.mark.parametrize(
    ("estimated", "message"),
    [
        (row("beta", 0.5, 0.6), "below 0.5"),
        (row("beta", 1.5, 0.1), "inside a finite support"),
        (row("gamma", -1, 0.1), "above the start"),
        (row("gamma", 1, math.inf), "only inverse gamma"),
        (row("normal", 1, 0), "must be positive"),
        (row("normal", 1), "needs a finite mean and a standard deviation"),
        (row("uniform", 0.1, 0.2, third=0.0, fourth=1.0), "contradict"),
        (row("beta", 0.5, 0.1, lower=2.0, upper=3.0), "leave nothing"),
        (row("normal", 0, 1, lower=50.0), "no mass"),
        (row("betta", 0.5, 0.1), "Did you mean 'beta'"),
        (row(), "no initial value"),
    ],
)
def test_bad_rows_name_the_line_and_the_cause(estimated, message):
    with pytest.raises(DSGEError, match=f"m.mod, line 7.*'rho'.*{message}"):
        prior_of(estimated)
