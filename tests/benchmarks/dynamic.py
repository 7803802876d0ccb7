"""Dynamic perturbation against Mennuni and Stepanchuk's figures and Dynare's extended path.

    python -m tests.benchmarks.dynamic [N ...] [--dates D] [--dynare]

Euler errors are measured in two ways, both with 2N monomial nodes. "Exact" solves a path at every node. "Local" takes
next period's consumption from the local linear rule, and so misses the part of Jensen's inequality that comes from the
policy's curvature. The paper does not say which it uses; its mean errors are below the exact ones of the converged
path, and its method is a sequence of local linear rules.
"""

import argparse
import resource
import time

import numpy as np

import pymc_dsge as dsge
from pymc_dsge.parallel import one_blas_thread
from tests.benchmarks.harness import cpu_seconds, has_dynare, report, run_dynare

PERIODS = 40
# Base-10 logarithms of the mean and the largest error, and seconds, in the paper's Table 2.
PAPER = {20: (-5.43, -4.43, 24.31), 40: (-5.42, -4.53, 58.01), 200: (-5.42, -4.70, 390.92)}


def one_country():
    model, saving = dsge.library.load("one_country"), 0.33 * 0.99
    start = {"k": 0.2 * saving ** (1 / 0.67), "a": -0.5}
    for options in ({}, {"sweeps": 1}, {"sweeps": 2}):
        solution = model.solve(order="dynamic", **options)
        capital, errors = start["k"], []
        for c, k, a in solution.simulate(60, initial=start, random_seed=1).values:
            output = np.exp(a) * capital**0.33
            capital = saving * output
            errors += [k - capital, c + capital - output]
        seconds = cpu_seconds(lambda: solution.simulate(60, initial=start, random_seed=1), 0.2)  # noqa: B023
        report(f"one country, 60 periods {options or ''}: error {np.abs(errors).max():.2e}", seconds)


def euler_errors(solution, levels, exact):
    """The errors in the N Euler equations at these current levels. Variables are c, k1, a1, k2, a2 and so on."""
    countries, p = len(solution.compiled.shocks), solution.parameters
    nodes = 0.01 * np.sqrt(countries) * np.vstack([np.eye(countries), -np.eye(countries)])
    if exact:
        consumption = solution.step(levels, nodes)[:, 0]
    else:
        state = dict(zip(solution.compiled.variables, levels, strict=True))
        consumption = float(solution.policy(state)[0]) + nodes @ solution.jacobian(state).values[0, -countries:]
    product = p["A"] * p["alpha"] * np.exp(p["rho"] * levels[2::2] + nodes) * levels[1::2] ** (p["alpha"] - 1)
    return 1 - p["beta"] * (levels[0] / consumption[:, None] * (1 - p["delta"] + product)).mean(axis=0)


def extended_path_seconds(countries):
    start = "".join(f"k{i + 1}(0) = 0.5;" for i in range(countries))
    timed = f"t0 = cputime; extended_path(periods={PERIODS}, order=0); printf('SECONDS %.3f\\n', cputime - t0);"
    text = (
        dsge.library.path("multicountry").read_text() + f"steady; histval; {start} end;\n" + timed.replace("; ", ";\n")
    )
    return float(run_dynare(text, f"-DN={countries}")[1].rsplit("SECONDS", 1)[1].split()[0])


def many_countries(countries, dates, dynare):
    model, errors = dsge.library.load("multicountry", {"N": countries}), {"exact": [], "local": []}
    model.solve(order="dynamic").step(model.solve().rule.levels, np.zeros(countries))
    paths = []
    for capital in (0.5, 1.5):
        began = time.process_time()
        start = {f"k{i + 1}": capital for i in range(countries)}
        paths.append(model.solve(order="dynamic").simulate(PERIODS, initial=start, random_seed=1).values)
        seconds = time.process_time() - began
        peer = extended_path_seconds(countries) if dynare and capital == 0.5 and has_dynare() else None
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        work = f"N = {countries}, capital {capital}: solve and {PERIODS} periods (peak {memory:.2f} GB)"
        report(work, seconds, "Dynare's extended_path" if dynare and capital == 0.5 else None, peer)
    # The errors are near 1e-6, so a looser tolerance at the nodes changes no printed digit.
    solution = model.solve(order="dynamic", path_tolerance=1e-8)
    for levels in np.vstack([path[np.linspace(0, PERIODS - 1, dates).round().astype(int)] for path in paths]):
        for name, found in errors.items():
            found.append(euler_errors(solution, levels, name == "exact"))
    for name, found in errors.items():
        # As in the paper, the mean includes the resource constraint, which holds exactly.
        mean, largest = np.log10([np.abs(found).mean() * countries / (countries + 1), np.abs(found).max()])
        print(
            f"    Euler errors at {dates} dates of each path, {name}: mean {mean:.2f}, largest {largest:.2f}",
            flush=True,
        )
    if countries in PAPER:
        print("    the paper: mean {}, largest {}, {} s".format(*PAPER[countries]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("countries", nargs="*", type=int, default=[2, 20, 40, 200])
    parser.add_argument("--dates", type=int, help="of each path, for the errors; by default fewer as N grows")
    parser.add_argument("--dynare", action="store_true", help="time extended_path at N = 20, which takes minutes")
    arguments = parser.parse_args()
    with one_blas_thread():
        one_country()
        for count in arguments.countries:
            dates = arguments.dates or (PERIODS if count <= 2 else 10 if count <= 20 else 5 if count <= 40 else 1)
            many_countries(count, dates, arguments.dynare and count == 20)
