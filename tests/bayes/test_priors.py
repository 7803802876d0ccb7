import pickle
from collections import Counter

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import stats

from pymc_dsge.bayes.priors import prior_behind
from pymc_dsge.errors import DSGEError
from tests.bayes.toys import file_priors

pytestmark = pytest.mark.usefixtures("no_compiler")
ROWS = [
    "a, 0.3, 0.1, 0.9, beta_pdf, 0.5, 0.2",
    "b, gamma_pdf, 2, 1",
    "c, normal_pdf, 1, 0.5",
    "d, inv_gamma2_pdf, 1, 0.5",
    "f, uniform_pdf, , , -1, 3",
    "g, 0, -inf, 1, normal_pdf, 0, 1",
]


def pymc_priors():
    """ROWS in PyMC's own distributions."""
    return {
        "a": pm.Truncated("a", pm.Beta.dist(mu=0.5, sigma=0.2), np.float64(0.1), np.float64(0.9)),
        "b": pm.Gamma("b", 4.0, 2.0),
        "c": 1 + 0.5 * pm.Normal("c_standard__"),
        "d": pm.InverseGamma("d", 6.0, 5.0),
        "f": pm.Uniform("f", -1, 3),
        "g": pm.TruncatedNormal("g", 0, 1, upper=1),
    }


def coupled(make_priors):
    with pm.Model() as block:
        p = make_priors()
        mixed = pt.stack([p["d"], 2.0, p["a"], p["b"], p["c"] * p["f"], p["g"], p["a"]])
        pm.Potential("data", -pt.sum((mixed - np.arange(7.0)) ** 2))
    return block


def test_density_and_gradient_equal_pymcs_own():
    ours, theirs = coupled(lambda: file_priors(ROWS)), coupled(pymc_priors)
    assert [value.name for value in ours.value_vars] == [value.name for value in theirs.value_vars]
    point = dict(zip(ours.initial_point(), map(np.array, [0.4, -0.3, 0.2, 0.5, -1.0, 0.1]), strict=True))
    for jacobian, log_scale in ((True, 0), (False, np.log(0.5))):
        assert ours.compile_logp(jacobian=jacobian)(point) + log_scale == pytest.approx(
            theirs.compile_logp(jacobian=jacobian)(point)
        )
    gradient = theirs.compile_dlogp()(point)
    np.testing.assert_allclose(ours.compile_dlogp()(point), gradient, rtol=1e-6)
    flat = ours.logp_dlogp_function(ravel_inputs=True)
    flat.set_extra_values({})
    np.testing.assert_allclose(flat(np.array(list(point.values())))[1], gradient, rtol=1e-6)
    before_merging = ours.compile_fn(pt.grad(ours.logp(), ours.value_vars))
    np.testing.assert_allclose(before_merging(point), gradient, rtol=1e-6)


def test_the_graph_does_not_grow_with_the_number_of_priors():
    def operations(count):
        with pm.Model() as block:
            params = file_priors([f"p{i}, beta_pdf, 0.5, 0.2" for i in range(count)])
            pm.Potential("data", pt.stack(list(params.values())).cumsum().sum())
        function = block.logp_dlogp_function(ravel_inputs=True, mode="NUMBA")._pytensor_function
        return Counter(type(node.op) for node in function.maker.fgraph.apply_nodes)

    assert operations(4) == operations(12)


def test_a_term_may_depend_on_another():
    with pm.Model() as block:
        p = file_priors(ROWS[1:3])
        pm.Potential("nested", pm.logp(p["c"], pm.logp(p["c"], np.float64(0.3)) + pm.logp(p["b"], 1.5)))
    normal, gamma = stats.norm(1, 0.5).logpdf, stats.gamma(4, scale=0.5).logpdf
    logp = remove_value_transforms(block).compile_logp()({"b": 2.0, "c": 0.0})
    assert logp == pytest.approx(gamma(2) + normal(0) + normal(normal(0.3) + gamma(1.5)))
    np.testing.assert_allclose(pm.logp(p["b"], [[1.0, -1.0]]).eval(), gamma([[1.0, -1.0]]))


def test_unnormalised_and_flat_priors():
    with pm.Model() as block:
        file_priors([ROWS[0], "free, 0.2, 0, 4"], renormalize=False)
    logp = remove_value_transforms(block).compile_logp()
    assert logp({"a": 0.3, "free": 4.0}) == pytest.approx(stats.beta(2.625, 2.625).logpdf(0.3))
    assert logp({"a": 0.95, "free": 1.0}) == logp({"a": 0.3, "free": 4.1}) == -np.inf


def test_initial_values_survive_pymcs_model_transforms():
    with pm.Model() as block:
        file_priors(ROWS)
    point = remove_value_transforms(pm.do(block, {"b": 1.0})).initial_point()
    assert point == {"a": 0.3, "c": 1, "d": 1, "f": 1, "g": 0}
    assert "Beta" in block.str_repr()
    assert prior_behind(pickle.loads(pickle.dumps(block["a"]))).upper == 0.9


@pytest.mark.parametrize("mode", ["FAST_COMPILE", "NUMBA"])
def test_prior_predictive_draws_follow_the_priors(mode):
    with pm.Model():
        file_priors(ROWS[1:3])
        draws = pm.sample_prior_predictive(500, random_seed=1, compile_kwargs={"mode": mode}).prior
    b, c = (draws[name].to_numpy().ravel() for name in "bc")
    assert stats.kstest(b, stats.gamma(4, scale=0.5).cdf).pvalue > 0.01
    assert stats.kstest(c, stats.norm(1, 0.5).cdf).pvalue > 0.01
    assert abs(np.corrcoef(b, c)[0, 1]) < 0.15


def test_misuse_is_named():
    with pytest.raises(DSGEError, match=r"inside a 'with pm\.Model"):
        file_priors(ROWS)
    with pm.Model() as block:
        file_priors(ROWS[:1])
        with pytest.raises(DSGEError, match="already has a"):
            file_priors(ROWS[:2])
        with pm.Model("us"):
            assert list(file_priors(ROWS[:1])) == ["a"]
    assert [rv.name for rv in block.free_RVs] == ["a", "us::a"]
