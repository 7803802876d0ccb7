import numpy as np
import pytest

from pymc_dsge import library
from pymc_dsge.core.priors import read_priors

# Variances of the observables from Dynare 5.3's stoch_simul on these files.
DYNARE = {
    "new_keynesian": [0.29474733767, 2.5702356379, 1.7692046006],
    "smets_wouters": [
        0.87187213872,
        0.45745524705,
        5.7156174442,
        0.29503094212,
        8.1451264268,
        0.29012946492,
        0.36437907224,
    ],
}


@pytest.mark.parametrize("name", DYNARE)
def test_variances_are_dynares(name):
    model = library.load(name)
    np.testing.assert_allclose(model.solve().moments()["variance"].sel(variable=model.observables), DYNARE[name], 1e-7)


def test_brock_mirman_saves_a_constant_share():
    solution = library.load("brock_mirman").solve()
    for levels in (solution.steady_state, solution.irf()):
        np.testing.assert_allclose(levels.sel(variable="k"), 0.36 * 0.96 * levels.sel(variable="y"), rtol=1e-9)


def test_defines_reach_the_macro_processor():
    assert library.load("multicountry", defines={"N": 3}).shocks == ["e1", "e2", "e3"]


@pytest.mark.parametrize("name", ["brock_mirman", "new_keynesian", "rbc_habit"])
def test_draws_from_the_priors_have_a_unique_solution(name):
    model, rng = library.load(name), np.random.default_rng(0)
    priors = read_priors(model.specification)
    for _ in range(20):
        solution = model.solve({key: float(prior.draw(rng, 1)[0]) for key, prior in priors.items()})
        assert np.isfinite(solution.impact).all()


def test_the_data_are_the_new_keynesian_models_observables():
    assert list(library.us_data()) == library.load("new_keynesian").observables
