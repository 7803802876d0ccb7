from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pymc_dsge as dsge
from tests.matching.toys import TRUTH, model

pytestmark = pytest.mark.filterwarnings("error::pymc_dsge.DSGEWarning")
TANGLED = """
var y x p; varexo e u; parameters a b c d rho phi;
a = 1; b = 2; c = 0.5; d = 0.3; rho = 0.6; phi = 1.5;
model(linear);
x = rho*x(-1) + c*e;
y = a + b + x + u;
phi*p = p(+1) + d*u;
end;
shocks; var e; stderr 1; var u; stderr 0.5; end;
varobs y;
"""
QUICK = {"nobs": 40, "replications": 30}


def test_strength_is_that_of_the_known_information():
    found = dsge.identification(model(), TRUTH, observables=["y"], nobs=400, replications=600)
    stderr = np.array([0.5 / (1 - 0.5), np.sqrt(1 - 0.25), 0.5 / np.sqrt(2)]) / np.sqrt(400)
    assert found.identified
    assert_allclose(found.details["stderr"][0], [stderr, stderr], rtol=0.1)
    assert_allclose(found.details["strength"][0, 1], list(TRUTH.values()) / stderr, rtol=0.1)
    assert_allclose(found.details["collinearity"], 1, atol=0.02)


def test_both_criteria_name_what_is_not_identified():
    found = dsge.identification(dsge.parse(TANGLED), **QUICK)
    for criterion in ("moments", "likelihood"):
        assert found.unidentified[criterion] == ["d", "phi"]
        assert found.collinear[criterion] == [("a", "b"), ("c", "stderr_e")]
    assert not found.identified and "a, b are collinear" in repr(found)
    assert found.summary()["likelihood strength"].gt(0).to_dict() == {
        name: name in ("rho", "stderr_u") for name in found.details["parameter"].values
    }


def test_the_likelihood_identifies_more_than_too_few_lags():
    found = dsge.identification(dsge.parse(TANGLED), estimate=["rho", "stderr_e", "stderr_u"], lags=1, **QUICK)
    assert found.collinear == {"moments": [("rho", "stderr_e", "stderr_u")], "likelihood": []}


def test_second_order_identifies_a_variance_through_a_mean():
    options = {"estimate": ["stderr_e"], "moments": ["w"], "criteria": "moments", **QUICK}
    assert [dsge.identification(model(), order=order, **options).identified for order in (1, 2)] == [False, True]


def test_filtered_moments_cannot_see_the_mean():
    moments = ["std(hp(y))", "autocorr(hp(y))", "autocorr(hp(y), 2)"]
    found = dsge.identification(model(), moments=moments, criteria="moments", **QUICK)
    assert found.unidentified == {"moments": ["mu"]} and found.collinear == {"moments": []}


def test_a_missing_criterion_is_noted_unless_it_was_asked_for():
    options = {"observables": ["y", "x", "w"], "lags": 1, **QUICK}
    with pytest.warns(dsge.DSGEWarning, match="likelihood criterion is left out. Stochastic singularity"):
        assert dsge.identification(model(), **options).identified
    with pytest.raises(dsge.DSGEError, match="singularity"):
        dsge.identification(model(), criteria="likelihood", **options)


def test_a_unit_root_leaves_the_diffuse_likelihood():
    options = {"params": {"rho": 1}, "estimate": ["stderr_e", "stderr_u"], "init": "diffuse", **QUICK}
    with pytest.warns(dsge.DSGEWarning, match="moments criterion is left out.*unit root"):
        assert dsge.identification(dsge.parse(TANGLED), **options).identified


def test_over_the_prior_on_any_executor():
    wide = dsge.parse(TANGLED + "estimated_params; rho, uniform_pdf, , , 0, 1.5; a, 1, 0, 2; b, 1, 0, 2; end;")
    with pytest.warns(dsge.DSGEWarning, match="outside the model's domain"):
        serial = dsge.identification(wide, draws=8, **QUICK)
    assert 0 < serial.details.sizes["draw"] < 8 and serial.details["value"][:, 0].max() < 1
    assert serial.summary()["moments identified"].tolist() == [1, 0, 0] and "left out" in serial.notes[0]
    with ThreadPoolExecutor(2) as executor, pytest.warns(dsge.DSGEWarning):
        assert dsge.identification(wide, draws=8, executor=executor, **QUICK).details.equals(serial.details)


def test_the_likelihood_sees_a_trend():
    text = """var y; varexo e; parameters g; g = 0.1; model; y = e; end; shocks; var e; stderr 2; end;
    varobs y; observation_trends; y (g); end;"""
    found = dsge.identification(dsge.parse(text), estimate=["g"], criteria="likelihood", nobs=20, replications=400)
    assert_allclose(found.details["stderr"].item(), 2 / np.linalg.norm(np.arange(1, 21)), rtol=0.1)
