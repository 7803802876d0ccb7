"""Compile time, mode and posterior of one model: python -m tests.benchmarks.posterior [model.mod data.csv].

By default it is the bundled Smets–Wouters model on 160 simulated quarters. Each row is a new process, timed in CPU
seconds. "New model" empties PyTensor's cache and keeps the kernels'; "cold" empties both.
"""

import argparse
import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pymc_dsge as dsge
from tests.benchmarks.harness import child_seconds, dynare_seconds, has_dynare, report

ROWS = ("first", "mode", "warm", "cold", "defaults", "metropolis")


def build(model, data):
    import pymc as pm

    with pm.Model() as block:
        dsge.DSGE("economy", model, dsge.priors(model), observed=data)
    return block


def diagnostics(idata):
    import arviz as az

    ess, rhat = az.ess(idata), az.rhat(idata)
    names = list(idata.posterior.data_vars)
    return {"ess": min(float(ess[name]) for name in names), "rhat": max(float(rhat[name]) for name in names)}


def first(block):
    """Through PyMC's own functions, in its default mode."""
    point = block.initial_point()
    block.compile_fn([block.logp(), block.dlogp()])(point)
    return {}


def mode(block):
    dsge.find_mode(model=block, starts=1)
    start = time.process_time()
    found = dsge.find_mode(model=block, random_seed=0)
    return {"seconds": time.process_time() - start, "logp": found.logp}


def nuts(block, draws=None):
    idata = dsge.sample(draws, model=block, cores=1, random_seed=0, progressbar=False)
    stats = idata.sample_stats
    return diagnostics(idata) | {"diverging": float(stats["diverging"].mean()), "steps": float(stats["n_steps"].mean())}


def short(block):
    """About as few draws as give an effective sample of 400."""
    return nuts(block, 400)


def metropolis(block):
    """Dynare's algorithm: a random walk on the untransformed parameters, with the Hessian at the mode."""
    from pymc.model.transform.conditioning import remove_value_transforms

    found = dsge.find_mode(model=block, random_seed=0)
    options = {"method": "metropolis", "chains": 2, "mode": found, "random_seed": 0, "progressbar": False}
    return diagnostics(dsge.sample(100_000, model=remove_value_transforms(block), **options)) | {"draws": 200_000}


def child(task, files, empty=()):
    """CPU seconds and results of one task, with the named caches empty."""
    with tempfile.TemporaryDirectory() as folder:
        caches = {"graphs": ("PYTENSOR_FLAGS", f"base_compiledir={folder}"), "kernels": ("PYMC_DSGE_CACHE", folder)}
        command = [sys.executable, "-m", "tests.benchmarks.posterior", *map(str, files), "--task", task]
        seconds, output = child_seconds(command, dict(caches[name] for name in empty))
    return seconds, json.loads(output.splitlines()[-1])


def dynare_draw_seconds(model_file, data_file):
    """One evaluation of the posterior, which is a lower bound on a draw. The file must not have its own commands."""
    command = "estimation(datafile=observed, order=1, mode_compute=0, mh_replic=0, plot_priors=0, nograph);"
    arguments = "dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, prior_bounds(bayestopt_, 0), oo_"
    statement = f"options_.qz_criterium = 0.999999; dsge_likelihood(get_all_parameters(estim_params_, M_), {arguments})"
    series = "".join(f"{name} = {column.tolist()}';\n" for name, column in dsge.read_data(data_file).items())
    text, files = Path(model_file).read_text(errors="replace"), {"observed.m": series}
    return dynare_seconds(f"{text}\n{command}", statement, repeats=50, files=files)


def run(files, rows):
    child("mode", files)
    if "first" in rows:
        report("New model: import, build, first logp and gradient", child("first", files, ["graphs"])[0])
    if "mode" in rows:
        found = child("mode", files)[1]
        report(f"Mode from 6 starts, compiled (log posterior {found['logp']:.3f})", found["seconds"])
    for row, task, empty in (("warm", "short", ()), ("cold", "short", ("graphs", "kernels")), ("defaults", "nuts", ())):
        if row in rows:
            seconds, found = child(task, files, empty)
            report(f"NUTS, {'4 x 400 draws, ' * (task == 'short')}{row}, whole process", seconds)
            print(
                "    worst bulk ESS {ess:.0f}, worst R-hat {rhat:.4f}, {diverging:.2%} divergent, "
                "{steps:.1f} steps a draw".format(**found),
                f"; {found['ess'] / seconds:.3g} effective draws a CPU second",
                sep="",
            )
    if "metropolis" in rows:
        seconds, found = child("metropolis", files)
        report(f"Metropolis, {found['draws']} draws, whole process (worst bulk ESS {found['ess']:.0f})", seconds)
        if has_dynare():
            draw = dynare_draw_seconds(*files)
            rate = found["ess"] / found["draws"] / draw
            print(f"    at Dynare's {1000 * draw:.1f} ms a draw, that chain gives {rate:.3g} effective draws a second")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="a model file and a data file")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--task", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.task:
        warnings.simplefilter("ignore", dsge.DSGEWarning)
        block = build(dsge.load(arguments.files[0]), dsge.read_data(arguments.files[1]))
        print(
            json.dumps({task.__name__: task for task in (first, mode, nuts, short, metropolis)}[arguments.task](block))
        )
    elif arguments.files:
        run(arguments.files, arguments.rows)
    else:
        model = dsge.library.load("smets_wouters")
        path = model.solve().simulate(periods=160, random_seed=0).sel(variable=model.observables)
        with tempfile.TemporaryDirectory() as folder:
            path.to_pandas().to_csv(data := Path(folder, "simulated.csv"), index=False)
            run([dsge.library.path("smets_wouters"), data], arguments.rows)


if __name__ == "__main__":
    main()
