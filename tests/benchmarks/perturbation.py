"""Higher-order perturbation: solving again at new parameters against Dynare, and the cost of the Ops.

Run as ``python -m tests.benchmarks.perturbation``.
"""

import itertools
import resource
import time

import numpy as np

import pymc_dsge as dsge
from tests.benchmarks.harness import cpu_seconds, dynare_seconds, has_dynare, report

SOLVE_AGAIN = "set_param_value('rho', 0.9 + 0.001*i_); [dr, info] = resol(0, M_, options_, oo_); assert(~info(1))"
PRODUCTS = [[(name, 0)] for name in ("c", "iv", "n")]
PRODUCTS += [[(a, 0), (b, 0)] for a, b in itertools.combinations_with_replacement(("c", "iv", "n"), 2)]
PRODUCTS += [[(name, 0), (name, -1)] for name in ("c", "iv", "n")] + [[("c", 0), ("iv", -3)]]


def solving(countries, order):
    model, steps = dsge.library.load("multicountry", {"N": countries}), itertools.count()
    start = time.process_time()
    model.solve(order=order)
    first = time.process_time() - start
    ours = cpu_seconds(lambda: model.solve({"rho": 0.9 + 1e-5 * next(steps)}, order=order), budget=0.5)
    text = dsge.library.path("multicountry").read_text()
    text += f"stoch_simul(order={order}, irf=0, nomoments, noprint, nograph, periods={10 * (order > 3)}, drop=0);"
    theirs = dynare_seconds(text, SOLVE_AGAIN, options=f"-DN={countries}") if has_dynare() else None
    report(f"multicountry, N={countries}, order {order}: solve again", ours, "Dynare", theirs)
    report("    the first solve, which writes the program", first)


def ops(order):
    import pytensor
    import pytensor.tensor as pt

    from pymc_dsge.ops.pruned_moments import product_moments
    from pymc_dsge.ops.simulation import simulate

    model, names = dsge.library.load("rbc_habit"), ["alpha", "habit", "theta", "rho", "stderr_e_a", "stderr_e_n"]
    values, point = pt.vector(shape=(6,)), np.array([0.33, 0.5, 2, 0.9, 0.02, 0.03])
    rule = dsge.ops.decision_rule(model, {name: values[k] for k, name in enumerate(names)}, order)
    draws = np.random.default_rng(0).standard_normal((2000, 2))
    for work, output in (
        ("13 moments", product_moments(rule, PRODUCTS)),
        ("2000 pruned periods", simulate(rule, draws, ["c", "iv", "n"])),
    ):
        for label, outputs in (("", [output]), (", with a gradient", [output, pytensor.grad(output.sum(), values)])):
            function = pytensor.function([values], outputs, mode="FAST_COMPILE")
            report(f"rbc_habit, order {order}: {work}{label}", cpu_seconds(lambda f=function: f(point), budget=0.2))


if __name__ == "__main__":
    dsge.library.load("brock_mirman").solve(order=2)
    for case in ((20, 2), (10, 3), (2, 5)):
        solving(*case)
    print(f"Peak memory of this process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    for order in (1, 2, 3):
        ops(order)
