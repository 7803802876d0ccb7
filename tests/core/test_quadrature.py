import math
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymc_dsge import DSGEError
from pymc_dsge.core.quadrature import gauss_hermite, monomial, normal_rule, quasi_monte_carlo


def normal_moment(powers):
    return math.prod(0 if power % 2 else math.prod(range(1, power, 2)) for power in powers)


def integral(rule, powers):
    return rule.weights @ (rule.points**powers).prod(axis=1)


@given(st.lists(st.integers(0, 7), min_size=1, max_size=3))
def test_gauss_hermite_is_exact_in_each_coordinate(powers):
    assert integral(gauss_hermite(len(powers), 4), powers) == pytest.approx(normal_moment(powers), abs=1e-9)


@pytest.mark.parametrize("degree", [3, 5])
@pytest.mark.parametrize("dimension", [1, 2, 6])
def test_monomial_rules_are_exact_to_their_degree_only(dimension, degree):
    rule = monomial(dimension, degree)
    assert len(rule.weights) == (2 * dimension if degree == 3 else 2 * dimension**2 + 1)
    for factors in combinations_with_replacement(range(dimension + 1), degree):
        powers = np.bincount(factors, minlength=dimension + 1)[1:]
        assert integral(rule, powers) == pytest.approx(normal_moment(powers), abs=1e-12)
    beyond = np.eye(dimension, dtype=int)[0] * (degree + 1)
    assert integral(rule, beyond) != pytest.approx(normal_moment(beyond))


def test_quasi_monte_carlo_beats_monte_carlo():
    rule = quasi_monte_carlo(5, 4096, np.random.default_rng(0))
    # Monte Carlo's standard error would be 4e-3.
    assert rule.weights @ np.exp(0.1 * rule.points.sum(axis=1)) == pytest.approx(np.exp(0.025), abs=3e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((400, "gauss-hermite", None, None), "too many"),
        ((2, "gauss_hermite", None, None), "Did you mean"),
        ((2, "monomial", 3, None), "degree belongs"),
        ((2, "qmc", None, 3), "degree belongs"),
        ((2, "monomial", None, 4), "3 or 5"),
        ((2, "qmc", 1000, None), "power of two"),
    ],
)
def test_bad_rules(arguments, message):
    with pytest.raises(DSGEError, match=message):
        normal_rule(*arguments, np.random.default_rng(0))
