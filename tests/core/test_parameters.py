import numpy as np
import pytest

import pymc_dsge as dsge

TEXT = """var y z; varexo e_a e_b; parameters beta rate twice sigma scale;
beta = 0.5; rate = 1/beta; twice = 2*rate; sigma = 0.1;
model; y = twice + e_a; z = scale + e_b; end;
steady_state_model; scale = 10*beta; y = twice; z = scale; end;
shocks; var e_a = sigma^2; var e_b; stderr 2; corr e_a, e_b = 0.5; end;
"""


def test_assignments_stay_frozen_with_a_warning():
    with pytest.warns(dsge.DSGEWarning, match=r"computes twice \(line 2\).*follow=True"):
        np.testing.assert_allclose(dsge.parse(TEXT).solve({"beta": 0.25}).steady_state, [4, 2.5])


def test_estimation_gives_that_warning_at_once():
    with pytest.warns(dsge.DSGEWarning, match="stderr_e_a"):
        dsge.parse(TEXT + "estimated_params; sigma, 0.1; end;")


@pytest.mark.filterwarnings("error")
def test_assignments_follow_on_request_unless_overridden_themselves():
    model = dsge.parse(TEXT, follow=True)
    solution = model.solve({"beta": 0.25, "sigma": 3})
    np.testing.assert_allclose(solution.steady_state, [8, 2.5])
    np.testing.assert_allclose(solution.shock_covariance, [[9, 3], [3, 4]])
    assert model.solve({"beta": 0.25, "rate": 1}).parameters["twice"] == 2


def test_a_correlation_has_two_spellings_and_survives_a_new_size():
    model = dsge.parse(TEXT)
    assert model.solve({"stderr_e_b": 4}).shock_covariance[0, 1] == pytest.approx(0.2)
    assert model.solve({"corr_e_b_e_a": -1}).shock_covariance[0, 1] == pytest.approx(-0.2)


def test_a_model_accepts_its_own_parameters():
    model = dsge.parse(TEXT, follow=True)
    assert model.solve(model.parameters).parameters["scale"] == 5


def test_overriding_a_calibrated_parameter_warns():
    with pytest.warns(dsge.DSGEWarning, match="sets scale, replacing"):
        assert dsge.parse(TEXT).solve({"scale": 1}).parameters["scale"] == 5


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"betta": 1}, "Did you mean 'beta'"),
        ({"e_a": 1}, "stderr_<name>"),
        ({"stderr_e_a": -1}, "zero or positive"),
        ({"twice": np.inf}, "finite"),
        ({"twice": "a"}, "one real number"),
        ({"corr_e_a_e_b": 1.01}, "No covariance matrix"),
        ({"corr_e_a_e_b": 0, "corr_e_b_e_a": 0}, "same correlation"),
        ([1, 2], "must map names"),
    ],
)
def test_bad_values_are_named(params, message):
    with pytest.raises(dsge.DSGEError, match=message):
        dsge.parse(TEXT).solve(params)
