import _thread
import pickle
import threading
from concurrent.futures import Executor, Future

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr

from pymc_dsge.bayes import chains as chains_module
from pymc_dsge.bayes.analysis.record import records_of
from pymc_dsge.bayes.sampling import sample
from pymc_dsge.data.storage import open_result, save
from pymc_dsge.errors import DSGEError, DSGEWarning
from tests.bayes.toys import DATA, quadrature, with_potential

pytestmark = pytest.mark.filterwarnings("ignore::pymc_dsge.errors.DSGEWarning")
QUIET = {"progressbar": False, "random_seed": 1, "chains": 2}
LONG = {"metropolis": 10_000, "smc": 1000}
SHORT = {"nuts": {"draws": 30, "tune": 20}, "metropolis": {"draws": 30, "tune": 50}, "smc": {"draws": 60}}


class Pickling(Executor):
    """Runs a pickled copy of each task, as another process would."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*pickle.loads(pickle.dumps(arguments))))
        return future


def draws_of(idata):
    return xr.Dataset({name: idata.posterior[name] for name in ("rho", "beta")})


@pytest.mark.parametrize("method", ["nuts", "metropolis", "smc"])
def test_samplers_agree_with_quadrature(block, nuts_run, method):
    idata = nuts_run if method == "nuts" else sample(LONG[method], method=method, model=block, **QUIET)
    grid, probability, log_marginal = quadrature()
    for name, values in grid.items():
        for power in (1, 2):
            draws = idata.posterior[name].to_numpy() ** power
            # Resampling makes SMC's particles less informative than their autocorrelation suggests.
            error = draws.std() / np.sqrt(az.ess(draws, method="mean") / (2 if method == "smc" else 1))
            assert abs(draws.mean() - (probability * values**power).sum()) < 4 * error < 0.1 * draws.mean()
    if method == "metropolis":
        assert float(idata.sample_stats["accepted"].mean()) == pytest.approx(0.25, abs=0.02)
    if method == "smc":
        assert float(idata.sample_stats["log_marginal_likelihood"].mean()) == pytest.approx(log_marginal, abs=0.1)


def test_the_result_is_arviz_data_with_names(nuts_run):
    posterior, stats = nuts_run.posterior, nuts_run.sample_stats
    assert dict(posterior.sizes) == {"chain": 2, "draw": 2000, "horizon": 2}
    np.testing.assert_allclose(posterior["decay"].sel(horizon="two"), posterior["rho"] ** 2)
    assert nuts_run.observed_data["economy"].sel(observable="pi", time="1990-04-01") == DATA["pi"].iloc[1]
    assert list(az.summary(nuts_run).index) == ["beta", "rho", "decay[one]", "decay[two]"]
    assert records_of(nuts_run)["economy"]["params"] == {"beta": "beta", "rho": "rho"}
    assert stats["left_domain"].sum() > 0.9 * stats["diverging"].sum() > 0


def test_problems_are_warned_about_by_cause(block):
    with pytest.warns(DSGEWarning, match="(?s)no unique stable solution.*Bulk ESS is below 100 for (rho|beta)"):
        sample(60, tune=50, model=block, **QUIET | {"progressbar": True})


@pytest.mark.parametrize("method", SHORT)
def test_a_seed_gives_the_same_draws_wherever_they_run(block, method):
    def run(**options):
        return draws_of(sample(method=method, model=block, **SHORT[method] | QUIET | options))

    first = run(cores=1)
    assert first.equals(run(cores=2) if method == "nuts" else run(executor=Pickling()))
    assert not first.equals(run(random_seed=2)) and not first.sel(chain=0, drop=True).equals(
        first.sel(chain=1, drop=True)
    )


def test_climbs_and_chains_run_on_a_dask_cluster(block):
    distributed = pytest.importorskip("distributed")
    options = {"model": block, **SHORT["nuts"], **QUIET}
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        cluster.get_client() as client,
    ):
        assert draws_of(sample(executor=client, **options)).equals(draws_of(sample(**options)))


@pytest.mark.parametrize("method", ["nuts", "metropolis"])
def test_a_stored_run_can_be_extended(block, method, tmp_path):
    first = sample(method=method, model=block, **SHORT[method] | QUIET)
    longer = sample(
        40,
        tune=20 if method == "nuts" else None,
        extend=open_result(save(first, tmp_path / "draws.nc")),
        model=block,
        **QUIET,
    )
    assert longer.posterior.sizes["draw"] == longer.sample_stats.sizes["draw"] == 70
    xr.testing.assert_allclose(draws_of(longer).isel(draw=slice(30)), draws_of(first))
    assert len(np.unique(longer.posterior["rho"][:, 30:])) > 5
    if method == "metropolis":
        assert (longer.sample_stats["scaling"] == first.sample_stats["scaling"].isel(draw=0, drop=True)).all()
    try:
        pm.set_data({"values": DATA + 1}, model=block)
        with pytest.raises(DSGEError, match="not from this PyMC model"):
            sample(extend=first, model=block)
    finally:
        pm.set_data({"values": DATA}, model=block)


@pytest.mark.parametrize("method", ["nuts", "metropolis"])
def test_an_interrupt_returns_the_draws_so_far(block, method, monkeypatch):
    once = threading.Lock()

    class Impatient(chains_module.Monitor):
        def __setattr__(self, name, value):
            super().__setattr__(name, value)
            if name == "share" and value > 0.001 and once.acquire(blocking=False):
                _thread.interrupt_main()

    complete = sample(method=method, model=block, **SHORT[method] | QUIET)
    monkeypatch.setattr(chains_module, "Monitor", Impatient)
    with pytest.warns(DSGEWarning, match="interrupted; returning .* from each of 1 chains"):
        cut = sample(200_000, tune=SHORT[method]["tune"], method=method, cores=1, model=block, **QUIET)
    assert 100 < cut.posterior.sizes["draw"] < 200_000
    assert draws_of(cut).isel(draw=slice(30)).equals(draws_of(complete).sel(chain=[0]))


def test_smc_finds_both_modes_that_nuts_warns_about(no_compiler):
    block = with_potential(["a, normal_pdf, 0, 1"], lambda a: -5 * (a**2 - 1) ** 2)
    with pytest.warns(DSGEWarning, match="second mode with roughly 100%"):
        sample(4, tune=10, model=block, **QUIET)
    assert float((sample(400, method="smc", model=block, **QUIET).posterior["a"] > 0).mean()) == pytest.approx(
        0.5, abs=0.1
    )


def test_a_mode_on_a_bound_does_not_block_sampling(no_compiler):
    block = with_potential(["a, 0.5, 0, 1"], lambda a: -20 * a)
    idata = sample(200, tune=100, mode={"a": 0.0}, model=block, **QUIET)
    assert float(idata.posterior["a"].mean()) == pytest.approx(0.05, abs=0.015)
    with pytest.raises(DSGEError, match="SMC starts from the prior, and a has none"):
        sample(method="smc", model=block)


def test_a_rows_scale_parameter_scales_its_jumps(no_compiler):
    block = with_potential(["a, normal_pdf, 0, 1", "b, normal_pdf, 0, 1, , , 0.02"], lambda a, b: pt.zeros(()))
    posterior = sample(300, tune=0, jump_scale=0.01, method="metropolis", model=block, **QUIET).posterior
    assert [float(posterior[name].diff("draw").std()) for name in "ab"] == pytest.approx([0.01, 0.001], rel=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "metropolos"}, "Did you mean 'metropolis'"),
        ({"jump_scale": 0.3}, "no option 'jump_scale'. Its own are target_accept, max_treedepth"),
        ({"target_accept": 80}, "between 0 and 1"),
        ({"draws": 0}, "draws must be a whole number"),
        ({"method": "smc", "tune": 10}, "neither tune nor mode"),
        ({"extend": {}}, "posterior group"),
        ({"executor": "dask"}, "executor must be"),
    ],
)
def test_misuse_is_named(block, options, message):
    with pytest.raises(DSGEError, match=message):
        sample(model=block, **options)
