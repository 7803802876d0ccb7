"""The compiled log posterior with its gradient, against statsmodels' Kalman filter for the value alone.

    python -m tests.benchmarks.likelihood [MODEL.mod [DATA]] [--rows plain ragged large scaling smoother parts]

By default the model is the bundled Smets–Wouters one, with 230 periods simulated from it.
"""

import argparse
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import pymc_dsge as dsge
from pymc_dsge.core.priors import read_priors
from pymc_dsge.kernels.kalman import observed
from pymc_dsge.solutions.sample import prepare
from pymc_dsge.solutions.smoothing import smooth_arrays
from tests.benchmarks.harness import cpu_seconds, report


def simulated(model, params, periods, **options):
    draw = pm.draw(dsge.DSGE.dist(model, params, nobs=periods, **options), random_seed=0, mode="FAST_COMPILE")
    return pd.DataFrame(draw, columns=options.get("observables", model.observables))


def starting_point(model):
    return {name: prior.initial for name, prior in read_priors(model.specification).items()}


def call_of(function, point):
    function.trust_input = True
    assert np.isfinite(function(point)[0]), "the benchmark's point is outside the model's domain"
    return lambda: function(point)


def posterior(model, data, fixed):
    """Priors, transforms, solution and filter, compiled as for a sampler."""
    with pm.Model() as block:
        dsge.DSGE("economy", model, dsge.priors(model) | fixed, observed=data)
    start, logp = block.initial_point(), block.logp()
    (logp,), vector = pm.pytensorf.join_nonshared_inputs(start, [logp], block.value_vars)
    function = pm.compile([vector], [logp, pt.grad(logp, vector)], mode="NUMBA")
    return call_of(function, np.hstack([start[value.name] for value in block.value_vars]))


def likelihood(model, data, params, **options):
    vector = pt.dvector()
    value = dsge.ops.kalman_log_likelihood(model, {name: vector[i] for i, name in enumerate(params)}, data, **options)
    function = pytensor.function([vector], [value, pt.grad(value, vector)], mode="NUMBA")
    return call_of(function, np.array(list(params.values())))


def peer(model, data, params, **options):
    """statsmodels on the states and observables of the solved model, after checking that it gets our value."""
    sample = prepare(model, data, **options)
    space, slopes = sample.observer.solve(params)
    rows = np.array(list(dict.fromkeys(space.stack)))
    kalman = KalmanFilter(k_endog=len(slopes), k_states=len(rows), k_posdef=len(space.shocks))
    kalman.bind(sample.deviations(space, slopes))
    kalman["transition"] = np.pad(space.transition[rows], ((0, 0), (0, len(rows) - space.states.size)))
    kalman["design"], kalman["obs_cov"] = 1.0 * np.equal.outer(space.observed, rows), space.errors
    kalman["selection"], kalman["state_cov"] = space.impact[rows], space.shocks
    kalman.initialize_stationary()
    np.testing.assert_allclose(kalman.loglike(), model.log_likelihood(sample, params), rtol=1e-5)
    return kalman.loglike


def compare(work, ours, theirs):
    """In turns, so that a busy machine slows both alike."""
    times = np.min([(cpu_seconds(ours, 0.3), cpu_seconds(theirs, 0.3)) for _ in range(3)], axis=0)
    report(work, times[0], "statsmodels, value alone", times[1])


def plain(model, data, point):
    compare(f"Log posterior with gradient, {len(data)} periods", posterior(model, data, {}), peer(model, data, point))


def ragged(model, data, point):
    data = data[model.observables].copy()
    for column in range(data.shape[1]):
        data.iloc[len(data) - column % 4 :, column] = np.nan
    noise = {f"stderr_{name}": 0.2 * data[name].std() for name in data}
    work = "The same with measurement errors and a ragged edge"
    compare(work, posterior(model, data, noise), peer(model, data, point | noise))


def large(*_):
    model = dsge.library.load("multicountry", {"N": 100})
    options = {"observables": ["c", *(f"k{i}" for i in range(1, 15))]}
    params = {"alpha": 0.36, "rho": 0.95, "stderr_e1": 0.01} | {f"stderr_{y}": 0.01 for y in options["observables"]}
    data = simulated(model, params, 230, **options)
    work = "Likelihood with gradient, 200 states and 15 observables"
    compare(work, likelihood(model, data, params, **options), peer(model, data, params, **options))


def filter_alone(model, data, params, **changes):
    sample = prepare(model, data)
    space, slopes = sample.observer.solve(params)
    plan = sample.observer.plan._replace(**changes)
    return lambda: observed.log_likelihood(plan, *space[:5], slopes, sample.observations.values)


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling(model, data, point):
    """For the filter alone, which is all that grows. Gaps in every tenth period leave no stretch for a fixed gain."""
    for label, gaps in (("complete data", slice(0)), ("scattered gaps", slice(None, None, 10))):
        samples = [simulated(model, point, factor * len(data)) for factor in (1, 10)]
        for sample in samples:
            sample.iloc[gaps, 0] = np.nan
        short, long = (filter_alone(model, sample, point, gradient=True) for sample in samples)
        times = cpu_seconds(short), cpu_seconds(long)
        growth = f"{times[1] / times[0]:.1f}× time, {peak_bytes(long) / peak_bytes(short):.1f}× memory"
        report(f"Ten times the periods, {label}: {growth}", times[1])


def smoother(model, data, point):
    sample = prepare(model, data)
    report("Solving and smoothing one draw", cpu_seconds(lambda: smooth_arrays(sample, point)))


def parts(model, data, point):
    report("Likelihood with gradient, without priors", cpu_seconds(likelihood(model, data, point)))
    report("  the filter with its gradient", cpu_seconds(filter_alone(model, data, point, gradient=True)))
    report("  the filter's value alone", cpu_seconds(filter_alone(model, data, point)))
    ordinary = filter_alone(model, data, point, gradient=True, shortest=len(data) + 1)
    report("  the ordinary filter with its gradient", cpu_seconds(ordinary))


ROWS = {row.__name__: row for row in (plain, ragged, large, scaling, smoother, parts)}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", nargs="?", default=dsge.library.path("smets_wouters"))
    parser.add_argument("data", nargs="?")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    arguments = parser.parse_args(arguments)
    warnings.simplefilter("ignore", dsge.DSGEWarning)
    model = dsge.load(arguments.model)
    point = starting_point(model)
    data = dsge.read_data(arguments.data) if arguments.data else simulated(model, point, 230)
    for row in arguments.rows:
        ROWS[row](model, data, point)


if __name__ == "__main__":
    main()
