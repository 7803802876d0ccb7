import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.filters.hp_filter import hpfilter

import pymc_dsge as dsge
from pymc_dsge.matching.moments import read_moments
from pymc_dsge.matching.sample import NeweyWest, data_moments
from tests.matching.toys import TRUTH, data, evaluated, model
from tests.oracles import central_differences

pytestmark = pytest.mark.filterwarnings("error::pymc_dsge.DSGEWarning")
V = 0.25 / 0.75
ERRORS = {"stderr_y": 0.3, "stderr_w": 0.1, "corr_y_w": 0.5}


def test_products_of_any_power_and_date_have_their_closed_forms():
    # w = 0.4 x + x² + u is exact at second order, and x is Gaussian with variance V.
    expected = {
        "w": V,
        "y^3": 1 + 3 * V,
        "w^2": 0.16 * V + 3 * V**2 + 0.04,
        "y(1)*w(-1)": V + 0.4 * 0.25 * V,
        "cov(w, w(-1))": 0.16 * 0.5 * V + 2 * 0.25 * V**2,
        "skewness(w)": (6 * 0.16 * V**2 + 8 * V**3) / (0.16 * V + 2 * V**2 + 0.04) ** 1.5,
        "std(w)/std(y)": np.sqrt(0.16 + 2 * V + 0.04 / V),
        "autocorr(y, 3)": 0.125,
        "kurtosis(y) + mean(y)": 1,
    }
    assert_allclose(evaluated(list(expected), order=2).moments["model"], list(expected.values()), rtol=1e-10)


def test_measurement_errors_enter_only_factors_of_one_date():
    expected = {"y^2": 1 + V + 0.09, "y*y(-1)": 1 + V / 2, "cov(y, w)": 0.4 * V + 0.015}
    expected["y^4"] = 1 + 6 * (V + 0.09) + 3 * (V + 0.09) ** 2
    exact = evaluated(list(expected), params=TRUTH | ERRORS)
    assert_allclose(exact.moments["model"], list(expected.values()), rtol=1e-10)
    simulated = evaluated(list(expected), dsge.smm, params=TRUTH | ERRORS, simulation_multiple=500)
    assert_allclose(simulated.moments["model"], list(expected.values()), rtol=0.015)


def test_prefilter_centres_both_sides_and_drops_means():
    with pytest.warns(dsge.DSGEWarning, match="dropped: the moment 'y'"):
        moments = evaluated(["y", "y^2", "w^3"], prefilter=True, order=2).moments
    assert_allclose(moments["model"], [V, 6 * 0.16 * V**2 + 8 * V**3], rtol=1e-10)
    assert_allclose(moments["data"], [data().y.var(ddof=0), stats.moment(data().w, 3)])


def test_statistics_of_the_data_match_other_libraries():
    y, w = data().y.to_numpy(), data().w.to_numpy()
    expected = {
        "corr(y, w)": np.corrcoef(y, w)[0, 1],
        "kurtosis(w)": stats.kurtosis(w),
        "std(hp(w, 100))/std(hp(y))": hpfilter(w, 100)[0].std() / hpfilter(y)[0].std(),
        "y(-2)*w(1)^2": np.mean(y[:-3] * w[3:] ** 2),
        "y(-2)": y[:-2].mean(),
        "w(1)*w(3)": np.mean(w[1:-2] * w[3:]),
    }
    assert_allclose(evaluated(list(expected), dsge.smm).moments["data"], list(expected.values()), rtol=1e-9)


@pytest.mark.parametrize(("estimator", "order"), [("gmm", 1), ("gmm", 2), ("smm", 2)])
def test_jacobians_are_exact(estimator, order):
    def skipping(series):
        return (dsge.ops.hp_cycle(series["y"] ** 2)[1:] * series["w"][:-1]).mean() / series["y"].std()

    moments = ["y", "w", "y^2*w(-1)", "var(y)", "corr(y, w)", "skewness(w)", "autocorr(w)", "std(w)", "y*y(-2)"]
    moments.append("autocorr(y)")
    options = {}
    if estimator == "smm":
        moments, options = [*moments, "corr(hp(y), hp(w(-1)))", skipping], {"replications": 20}
    params = TRUTH | ERRORS | {"b": 0.4}
    fit = evaluated(moments, getattr(dsge, estimator), order=order, params=params, estimate=list(params), **options)
    differences = central_differences(fit._objective.problem.predict, list(params.values()))
    assert_allclose(fit.jacobian, differences, rtol=1e-5, atol=1e-7)


factors = st.lists(st.tuples(st.sampled_from("yw"), st.integers(-3, 3)), min_size=1, max_size=4)


@given(factors, st.integers(-4, 4), st.randoms())
def test_any_spelling_of_a_product_is_a_repeat(product, shift, random):
    first = "*".join(f"{name}({date})" for name, date in product)
    powers = [f"{name}({date + shift})^{product.count((name, date))}" for name, date in sorted(set(product))]
    random.shuffle(powers)
    with pytest.warns(dsge.DSGEWarning, match="given twice"):
        assert read_moments(model().compiled, [first, "*".join([*powers, "w(7)^0"])]).labels == (first,)


@pytest.mark.parametrize("pair", [("corr(y, w)", "corr(w, y)"), ("var(y)", "cov(y(-1), y(-1))"), ("mean(y*y)", "y^2")])
def test_any_spelling_of_a_statistic_is_a_repeat(pair):
    with pytest.warns(dsge.DSGEWarning, match="given twice"):
        assert read_moments(model().compiled, pair).labels == pair[:1]


@pytest.mark.parametrize(
    ("moment", "message"),
    [
        ("x*y", "'x' is not observed"),
        ("y + w", "only products"),
        ("y^0.5", "whole number"),
        ("y^0", "constant"),
        ("std(y)/w", "inside one"),
        ("std(y*w)", "takes variables"),
        ("corr(y)", "takes 2"),
        ("rho*y", "rho"),
        ("y*y(-500)", "data give no value"),
        ("std(hp(y))", "need smm"),
        (3, "is text"),
        (lambda series: series["x"], "'x', which is not observed"),
    ],
)
def test_bad_moments_are_named(moment, message):
    with pytest.raises(dsge.DSGEError, match=message):
        evaluated([moment])


def test_the_files_line_is_named_for_an_unobserved_variable():
    with pytest.raises(dsge.DSGEError, match=r"line \d+: 'y' is not observed"):
        dsge.gmm(model(), data(), observables=["w"])


@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_the_variance_is_that_across_samples(missing):
    """This covers the delta method, the error from centring, gaps, and a difference that only `aligned` gets right."""
    texts = ["y", "y*y(-1)", "corr(y, w)", "skewness(y)", "mean(y*y(-2)) - mean(y^2)", "w(2)*y(1)"]
    moments, values, variances = read_moments(model().compiled, texts, keep_dates=True), [], []
    for seed in range(200):
        sample = data(1000, seed).to_numpy() + np.array([20, 0])
        sample[np.random.default_rng(seed).random(sample.shape) < missing] = np.nan
        found = data_moments(moments, sample)
        values.append(found.values)
        variances.append((NeweyWest(found.aligned, 20, found.ends)(found.values) ** 2).sum(axis=0) / 1000)
    assert_allclose(np.sqrt(np.mean(variances, axis=0)), np.std(values, axis=0), rtol=0.15)
