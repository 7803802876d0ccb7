from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_dsge as dsge
from pymc_dsge.bayes import analysis
from pymc_dsge.bayes.priors import priors
from pymc_dsge.plots import plot_prior_posterior
from tests.bayes.analysis.economies import QUIET, as_draws, countries
from tests.solutions.observed_models import AR, series

model = dsge.parse(
    AR.replace("rho mu", r"rho $\rho$ mu")
    + "estimated_params; rho, beta_pdf, 0.5, 0.2; mu, 2, 2, 9, normal_pdf, 2, 1; end;"
)
rng = np.random.default_rng(0)
SKEWED = {"rho": rng.beta(30, 10, (4, 2000)), "mu": 2 + rng.exponential(0.1, (4, 2000))}


def from_the_file():
    with pm.Model() as block:
        dsge.DSGE("economy", model, priors(model), observed=series())
    return block


@pytest.mark.parametrize("source", [model, from_the_file()])
def test_the_table_has_priors_and_shortest_intervals(source):
    table = analysis.posterior_table(as_draws(**SKEWED), model=source, mode=SimpleNamespace(params={"rho": 0.76}))
    assert table.frame.loc["rho", :"mode"].tolist() == ["beta", 0.5, 0.2, 0.76]
    np.testing.assert_allclose(table.frame.loc["mu", "mean":"HPD high"].astype(float), [2.1, 0.1, 2, 2.23], atol=0.01)
    assert (table["ESS"] > 7000).all() and (table["R-hat"] < 1.01).all()
    assert "Bounds cut the priors of mu" in str(table)
    assert r"$\rho$ & beta & 0.5000" in table.to_latex()


def test_priors_written_in_pymc_have_their_exact_moments():
    with pm.Model():
        pm.Beta("a", 0.5, 0.7)
        pm.InverseGamma("b", 2, 0.3)
        pm.Normal("c", -40, 25)
        pm.Uniform("d", 0, 3)
        pm.TruncatedNormal("e", 0, 1, lower=0)
        pm.HalfCauchy("f", 1)
        pm.Flat("g")
        table = analysis.posterior_table(as_draws(**dict.fromkeys("abcdefg", SKEWED["rho"][:1, :200])))
    laws = [
        stats.beta(0.5, 0.7),
        stats.invgamma(2, scale=0.3),
        stats.norm(-40, 25),
        stats.uniform(0, 3),
        stats.halfnorm,
    ]
    np.testing.assert_allclose(table["prior mean"], [*(law.mean() for law in laws), np.nan, np.nan], rtol=1e-5)
    np.testing.assert_allclose(table["prior std"], [*(law.std() for law in laws), np.nan, np.nan], rtol=1e-5)
    assert table["prior"]["g"] == "flat"


def test_hierarchical_priors_are_marginal():
    block, idata = countries()
    table = analysis.posterior_table(idata, ["odds", "size"], model=block)
    assert table.frame.index.tolist() == ["odds[us]", "odds[uk]", "size"]
    np.testing.assert_allclose(table["prior std"], [0.5, 0.5, stats.halfnorm.std()], rtol=0.04)
    np.testing.assert_allclose(table["mean"][:2], idata["posterior"]["odds"].mean(["chain", "draw"]))
    assert "estimated from prior draws" in str(table)


def test_the_files_prior_is_not_shown_for_one_that_was_replaced():
    with pm.Model():
        dsge.DSGE("economy", model, {"rho": pm.Uniform("rho", 0, 1)}, observed=series())
        idata = analysis.record_parameters(as_draws(rho=SKEWED["rho"]))
    with pytest.warns(dsge.DSGEWarning, match="priors are not known"):
        assert analysis.posterior_table(idata, model=model)["prior mean"].isna().all()
    with pytest.raises(dsge.DSGEError, match="written in PyMC"):
        analysis.posterior_irf(idata, model=model, group="prior")


def test_the_figure_draws_both_densities():
    figure = plot_prior_posterior(as_draws(**SKEWED), model=from_the_file())
    (prior, posterior), (cut, bounded) = ([line.get_xydata().T for line in panel.lines] for panel in figure.axes)
    assert [panel.get_title() for panel in figure.axes] == [r"$\rho$", "mu"]
    np.testing.assert_allclose(prior[1], stats.beta.pdf(prior[0], 2.625, 2.625))
    np.testing.assert_allclose(posterior[1], stats.beta.pdf(posterior[0], 30, 10), atol=0.3)
    np.testing.assert_allclose(cut[1], stats.halfnorm.pdf(cut[0], 2), atol=1e-9)
    assert not bounded[1][bounded[0] < 2].any() and bounded[1].max() > 8
    plt.close(figure)


def test_lost_mass_is_split_by_cause_and_blamed_on_the_right_parameters():
    holed = dsge.parse("""
        var x p k; varexo e; parameters rho phi a idle;
        model; x = rho*x(-1) + e; phi*p = p(+1) + x; k^2 = a; end;
        steady_state_model; x = 0; p = 0; k = sqrt(a); end;
        shocks; var e; stderr 1; end;
        varobs x;
        estimated_params;
          rho, uniform_pdf, , , 0, 1.25; phi, uniform_pdf, , , 0.5, 3;
          a, uniform_pdf, , , -1, 9; idle, normal_pdf, 0, 1;
        end;""")
    found = analysis.prior_mass(holed, draws=1000, random_seed=0, **QUIET)
    values, cause = found.draws["value"][0].to_pandas(), found.draws["cause"].values[0]
    explosive, loose, negative = values["rho"] > 1, values["phi"] < 1, values["a"] < 0
    assert ((cause == "no steady state") == negative).all()
    assert ((cause == "indeterminacy") == (loose & ~explosive & ~negative)).all()
    assert ((cause == "explosiveness") == (explosive & ~loose & ~negative)).all()
    assert ((cause == "rank failure") == (explosive & loose & ~negative)).all()
    assert found.retained == pytest.approx(0.9 * 0.8 * 0.8, abs=0.05)
    for name, culprit in (
        ("no steady state", "a < -0.0"),
        ("indeterminacy", "phi < 0.99"),
        ("explosiveness", "rho > 0.99"),
    ):
        assert found["most to blame"][name].startswith(culprit)
    assert "idle" not in str(found)


def test_a_prior_with_no_valid_draw_says_why():
    found = analysis.prior_mass(model, params={"rho": 1.0}, draws=5, **QUIET)
    assert found["share"]["unit root"] == 1
    assert "init='diffuse'" in str(found)
    assert analysis.prior_mass(model, params={"rho": 1.0}, draws=5, init="diffuse", **QUIET).retained == 1
