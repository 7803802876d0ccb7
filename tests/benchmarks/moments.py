"""GMM and SMM on rbc_habit against Dynare: `python -m tests.benchmarks.moments`."""

import re
import warnings

import numpy as np

import pymc_dsge as dsge
from pymc_dsge.matching import predictions
from tests.benchmarks.harness import cpu_seconds, dynare_seconds, has_dynare, report, run_dynare

EVALUATION = "mom.objective_function(xp_, Bounds_, oo_, estim_params_, M_, options_mom_)"
START = "[xp_, estim_params_, ~, Bounds_.lb, Bounds_.ub] = set_prior(estim_params_, M_, options_mom_);"
# Left to itself it crawls for minutes, so Dynare's time for the fit is a lower bound.
CSMINWEL = "4, optim=('MaxIter', 10)"


def dynare_text(method, order, optimizer, before=""):
    """Without the priors, which would make Dynare add its penalty."""
    text = re.sub(r",\s*\w+_pdf,[^;]*", "", dsge.library.path("rbc_habit").read_text())
    options = f"mom_method={method}, order={order}, pruning, mode_compute={optimizer}, weighting_matrix=['diagonal']"
    return f"{text}\n{before}\nmethod_of_moments({options}, datafile='series.m', silent_optimizer, nograph);\n"


def evaluations(model, data, files):
    for estimator, order in [(dsge.gmm, 1), (dsge.gmm, 2), (dsge.gmm, 3), (dsge.smm, 2)]:
        fit, method = estimator(model, data, order=order, weighting="diagonal", optimizer=None), estimator.__name__
        start, theirs = np.array(list(fit.params.values())), None
        # A new point each time, since the objective remembers its last few.
        points = (start * (1 + 1e-9 * step) for step in range(10**9))
        if has_dynare():
            text = dynare_text(method.upper(), order, 0) + f"verbatim;\n{START}\nend;\n"
            theirs = dynare_seconds(text, EVALUATION, 10 if method == "gmm" else 3, files=files)
        ours = cpu_seconds(lambda fit=fit, points=points: fit._objective(next(points)), 0.4)
        report(f"One evaluation of the {method.upper()} objective, order {order}", ours, "Dynare", theirs)


def whole_fit(model, data, files):
    def fit():
        predictions._linked.cache_clear()
        return dsge.gmm(model, data, order=2, weighting="diagonal")

    theirs, ours = None, fit()
    if has_dynare():
        ending = "printf('RESULT %.9f %.12g\\n', cputime - t0_, oo_.mom.Q);"
        output = run_dynare(dynare_text("GMM", 2, CSMINWEL, "t0_ = cputime;") + ending, files=files)[1]
        theirs, objective = map(float, output.rsplit("RESULT", 1)[1].split()[:2])
        print(f"Objective reached: {ours.objective:.8f}, and {objective:.8f} by 10 iterations of Dynare's csminwel")
    report("The GMM fit at order 2, with its graph and standard errors", cpu_seconds(fit, 1.0), "Dynare", theirs)
    report("The two-stage SMM fit at order 2", cpu_seconds(lambda: dsge.smm(model, data, order=2), 1.0))


def main():
    warnings.simplefilter("ignore", dsge.DSGEWarning)
    model = dsge.library.load("rbc_habit")
    data = model.solve(order=2).simulate(900, random_seed=1).to_pandas().iloc[500:][list(model.observables)]
    files = {"series.m": "".join(f"{name} = {column.tolist()}';\n" for name, column in data.items())}
    evaluations(model, data, files)
    whole_fit(model, data, files)


if __name__ == "__main__":
    main()
