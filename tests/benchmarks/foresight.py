"""Perfect foresight and the extended path on the N-country model, against Dynare.

Run as ``python -m tests.benchmarks.foresight [N]``. Dynare needs about a minute at the default N = 200.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import pymc_dsge as dsge
from pymc_dsge import library
from tests.benchmarks.harness import cpu_seconds, dynare_seconds, has_dynare, report

MODEL = library.path("multicountry").read_text()


def transition(countries):
    """From capital stocks between 50% below and 50% above the steady state."""
    history = "".join(f"k{i}(0) = {k};" for i, k in enumerate(np.linspace(0.5, 1.5, countries), 1))
    text = f"@#define N = {countries}\n{MODEL}\nsteady;\nhistval; {history} end;\nperfect_foresight_setup(periods=200);"
    model, theirs = dsge.parse(text), None
    if has_dynare():
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "path.csv")
            save = f"dlmwrite('{file}', oo_.endo_simul(:, 2:20:end - 1)', 'precision', 15)"
            theirs = dynare_seconds(text, f"perfect_foresight_solver; {save}", repeats=1)
            gap = abs(model.perfect_foresight()[::20] - np.loadtxt(file, delimiter=",")).max()
        print(f"Largest difference from Dynare's path: {gap:.1e}")
    work = f"Perfect foresight, N={countries}, 200 periods"
    report(work, cpu_seconds(model.perfect_foresight), "Dynare's solver", theirs)
    whole = cpu_seconds(lambda: dsge.parse(text).perfect_foresight())
    report(f"{work}, from the model's text", whole, "Dynare's solver", theirs)


def extended_path(countries, periods):
    text = f"@#define N = {countries}\n{MODEL}\nsteady;"
    model = dsge.parse(text)
    statement = f"extended_path([], {periods}, [], options_, M_, oo_)"
    theirs = dynare_seconds(text, statement, repeats=1) if has_dynare() else None
    ours = cpu_seconds(lambda: model.extended_path(periods=periods, random_seed=0))
    report(f"Extended path, N={countries}, {periods} periods", ours, "Dynare", theirs)


if __name__ == "__main__":
    transition(int(sys.argv[1]) if sys.argv[1:] else 200)
    extended_path(20, 10)
