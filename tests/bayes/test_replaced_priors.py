import numpy as np
import pymc as pm
import pytest

import pymc_dsge as dsge

MODEL = dsge.parse("""
var y; varexo e; parameters rho mu; rho = 0.5; mu = 0;
model; y - mu = rho*(y(-1) - mu) + e; end;
varobs y;
estimated_params; rho, beta_pdf, 0.7, 0.1; mu, normal_pdf, 0, 1; stderr e, inv_gamma_pdf, 1, 1; end;
""")
DATA = np.random.default_rng(0).normal(1, 1, (40, 1))


def test_the_mode_has_the_values_that_the_dsge_variable_gets(tmp_path):
    with pm.Model():
        params = dsge.priors(MODEL, exclude="rho, mu") | {"rho": 0.0, "mu": pm.Normal("half", 0, 1) * 2}
        dsge.DSGE("economy", MODEL, params, observed=DATA)
        mode = dsge.find_mode(starts=1)
    assert list(mode.params) == ["stderr_e", "half"]
    assert not mode.notes
    found = dsge.open_result(mode.save(tmp_path / "mode.nc")).dsge_params["economy"]
    assert found == pytest.approx({"stderr_e": mode.params["stderr_e"], "rho": 0, "mu": 2 * mode.params["half"]})
    assert MODEL.log_likelihood(DATA, found) == pytest.approx(mode.log_likelihood)


def test_a_replaced_prior_is_named():
    with pm.Model():
        dsge.DSGE("economy", MODEL, dsge.priors(MODEL) | {"rho": 0.0}, observed=DATA)
        with pytest.warns(dsge.DSGEWarning, match=r"depends on rho: .*exclude=\['rho'\]"):
            mode = dsge.find_mode(starts=1)
        with pytest.warns(dsge.DSGEWarning) as caught:
            dsge.sample(20, tune=20, chains=1, method="metropolis", mode=mode, progressbar=False, random_seed=0)
    assert "depends on rho" in str(caught[0].message)
    assert "depends on rho" in str(mode.summary())
    with pytest.raises(dsge.DSGEError, match=r"not be a Mode\. Pass its \.params"):
        MODEL.solve(mode)


def test_a_mode_without_data_says_so():
    with pm.Model():
        dsge.priors(MODEL)
        assert "mode of the prior" in str(dsge.find_mode(starts=1).summary())


def test_only_a_row_can_be_excluded():
    with pm.Model() as block, pytest.raises(dsge.DSGEError, match=r"'rh' is not in estimated_params.*rho"):
        dsge.priors(MODEL, exclude=["rh"])
    assert not block.free_RVs


@pytest.mark.parametrize(
    ("row", "remedy"),
    [
        ("rho, gamma, 0.7, 0.15", "Write gamma_pdf"),
        ("rho, 0.5, 0, 1, normal, 0.7, 0.15", "Write normal_pdf"),
        ("rho, beta, 0.7, 0.15", "must end in _pdf"),
        ("e, inv_gamma_pdf, 1, 1", "write 'stderr e'"),
    ],
)
def test_slips_in_a_row_get_their_remedy(row, remedy):
    text = "var y; varexo e; parameters rho beta; rho = 0.5; beta = 0.9; model; y = rho*y(-1) + beta*e; end;"
    with pm.Model(), pytest.raises(dsge.DSGEError, match=remedy):
        dsge.priors(dsge.parse(f"{text} estimated_params; {row}; end;"))
