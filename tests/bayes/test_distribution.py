import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pymc.distributions.distribution import support_point

import pymc_dsge as dsge
from pymc_dsge import DSGE
from pymc_dsge.bayes.terms import dsge_terms
from pymc_dsge.errors import DSGEWarning
from tests.solutions.observed_models import ar, growth, growth_data, series

QUICK = {"mode": "FAST_COMPILE"}


def logp(block, **point):
    return block.compile_logp(**QUICK)({name: np.float64(value) for name, value in point.items()})


def test_missing_values_are_skipped_and_labels_are_kept():
    data = growth_data()
    data.iloc[3, 1] = np.nan
    with pm.Model() as block:
        DSGE("economy", growth, {"rho": pm.Flat("rho"), "alpha": 0.32}, observed=data[["k", "y"]], first_obs=2)
    assert [rv.name for rv in block.free_RVs] == ["rho"]
    assert logp(block, rho=0.7) == pytest.approx(growth.log_likelihood(data, {"rho": 0.7, "alpha": 0.32}, first_obs=2))
    assert logp(block, rho=1.5) == -np.inf
    assert tuple(block.named_vars_to_dims["economy"]) == ("time", "observable")
    assert block.coords["time"][0] == pd.Timestamp("2000-04-01")
    assert block.coords["observable"] == ("y", "k")
    assert isinstance(block["economy"].owner.op, DSGE)


def test_several_variables_share_a_parameter():
    with pm.Model() as block:
        rho = pm.Flat("rho")
        DSGE("north", ar, {"rho": rho}, observed=series(40))
        DSGE("south", ar, {"rho": rho / 2}, observed=series(30, seed=1))
    want = ar.log_likelihood(series(40), {"rho": 0.6}) + ar.log_likelihood(series(30, seed=1), {"rho": 0.3})
    assert logp(block, rho=0.6) == pytest.approx(want)
    assert tuple(block.named_vars_to_dims["south"]) == ("south_time", "observable")


def test_observe_and_do():
    data = series().to_numpy().copy()
    data[4] = np.nan
    with pm.Model() as block:
        DSGE("economy", ar, {"rho": pm.Flat("rho"), "mu": pm.Flat("mu")}, nobs=40, loglinear=True)
    assert dsge_terms(block)[0].sample is None
    fixed = pm.do(pm.observe(block, {"economy": data}), {"mu": 2.1})
    assert logp(fixed, rho=0.5) == pytest.approx(ar.log_likelihood(data, {"rho": 0.5, "mu": 2.1}, loglinear=True))
    (term,) = dsge_terms(fixed)
    assert term.params["mu"].eval(**QUICK) == 2.1
    np.testing.assert_array_equal(term.sample.observations.values, data)


def test_data_can_be_replaced():
    with pm.Model(coords={"date": series().index, "series": ["y"]}) as block:
        DSGE("economy", ar, {"rho": pm.Flat("rho")}, observed=pm.Data("data", series(), dims=("date", "series")))
        function = block.compile_logp(**QUICK)
        pm.set_data({"data": series(25, seed=3)}, coords={"date": series(25).index})
        assert dsge_terms()[0].sample.observations.time.equals(series(25).index)
    assert function({"rho": np.float64(0.5)}) == pytest.approx(ar.log_likelihood(series(25, seed=3), {"rho": 0.5}))
    assert pm.draw(pm.do(block, {"rho": 0.5})["economy"], **QUICK).shape == (25, 1)


def test_draws_have_the_models_moments():
    rv = DSGE.dist(ar, {"stderr_y": 0.3}, shape=(1500, 3, 1), observation_trends={"y": "g"})
    draws, variance = pm.draw(rv, random_seed=0, **QUICK)[..., 0], 0.25 / (1 - 0.7**2)
    np.testing.assert_allclose(draws.mean(0), [2.1, 2.2, 2.3], atol=0.07)
    lags = np.abs(np.subtract.outer(range(3), range(3)))
    np.testing.assert_allclose(np.cov(draws.T), variance * 0.7**lags + 0.09 * np.eye(3), atol=0.07)


def test_draws_and_support_point_are_in_the_units_of_the_data():
    for options, level in (({}, 2), ({"loglinear": True}, 2), ({"loglinear": True, "logdata": True}, np.log(2))):
        rv = DSGE.dist(ar, {"stderr_e": 1e-4}, nobs=5, **options)
        np.testing.assert_allclose(support_point(rv).eval(**QUICK), np.full((5, 1), level))
        np.testing.assert_allclose(pm.draw(rv, **QUICK), level, atol=1e-2)


def test_predictive_sampling():
    with pm.Model():
        DSGE("economy", ar, {"rho": pm.Uniform("rho", 0, 2)}, observed=series())
        first, again = (pm.sample_prior_predictive(20, random_seed=1, compile_kwargs=QUICK) for _ in range(2))
    draws = first["prior_predictive"]["economy"]
    assert draws.dims == ("chain", "draw", "time", "observable")
    assert draws.equals(again["prior_predictive"]["economy"])
    np.testing.assert_array_equal(draws.isnull().all(["time", "observable"]), first["prior"]["rho"] > 1)


def test_terms_explain_a_point():
    with pm.Model() as block:
        rho = pm.Flat("rho")
        DSGE("economy", ar, {"rho": rho, "stderr_e": 0.4}, observed=series(), presample=2)
    (term,) = dsge_terms(block)
    assert (term.name, term.model, term.names) == ("economy", ar, ("rho", "stderr_e"))
    assert term.params["rho"] is rho
    assert ar.log_likelihood(term.sample) == ar.log_likelihood(series(), presample=2)
    assert term.explain([0.5, 0.4]) is None
    assert isinstance(term.explain([1.5, 0.4]), dsge.DeterminacyError)


def test_pickles():
    rv = pickle.loads(pickle.dumps(DSGE.dist(ar, {"rho": 0.2}, nobs=40)))
    assert pm.logp(rv, series().to_numpy()).eval(**QUICK) == pytest.approx(ar.log_likelihood(series(), {"rho": 0.2}))


def test_mistakes_are_named_before_sampling():
    with pm.Model(coords={"series": ["k", "y"]}) as block:
        swapped = pm.Data("swapped", growth_data()[["k", "y"]], dims=(None, "series"))
        for arguments, message in [
            ({"params": {"stderr_u": 0}, "observed": growth_data()}, "Stochastic singularity"),
            ({"params": {"rh": 0.5}, "observed": growth_data()}, "Did you mean 'rho'"),
            ({"observed": growth_data(), "total_size": 3}, "no filter option 'total_size'"),
            ({"observed": series()}, "Columns found: y"),
            ({"observed": swapped}, "labelled k, y"),
            ({}, "needs data or a length"),
            ({"observed": growth_data(), "qz_criterium": "one"}, "qz_criterium must be a positive"),
            ({"observed": growth_data(), "rng": 1}, "no filter option 'rng'"),
        ]:
            with pytest.raises(dsge.DSGEError, match=message):
                DSGE("economy", growth, **arguments)
        with pytest.raises(dsge.DataError, match=r"shape is \(5, 2\), but the sample's"):
            DSGE("economy", growth, observed=growth_data(), shape=(5, 2))
        assert list(block.coords) == ["series"]
        with pytest.warns(DSGEWarning, match="mean of 'y' is far"):
            DSGE("economy", ar, {"rho": pm.Flat("rho")}, observed=100 + series())
