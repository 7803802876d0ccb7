"""From a file to a first-order solution, with warm kernels: python -m tests.benchmarks.loading."""

import sys

import pymc_dsge as dsge
from tests.benchmarks.harness import child_seconds, cpu_seconds, has_dynare, report, run_dynare

SOLVE = "\nstoch_simul(order=1, irf=0, nomoments, noprint);\n"


def process(statement):
    return min(child_seconds([sys.executable, "-c", statement])[0] for _ in range(5))


def main():
    for work, name, defines in (
        ("Load and solve Smets–Wouters", "smets_wouters", None),
        ("Load and solve 500 countries, 1,001 equations", "multicountry", {"N": 500}),
    ):
        report(work, cpu_seconds(lambda name=name, defines=defines: dsge.library.load(name, defines).solve()))
    solve = "import pymc_dsge; pymc_dsge.library.load('brock_mirman').solve()"
    text = dsge.library.path("brock_mirman").read_text(encoding="utf-8") + SOLVE
    theirs = min(run_dynare(text)[0] for _ in range(5)) if has_dynare() else None
    report("Import, load and solve a small model, whole process", process(solve), "Dynare", theirs)
    report("  of which importing numba", process("import numba"))
    report("  the same, and reading the result, which imports xarray", process(f"{solve}.transition"), "Dynare", theirs)


if __name__ == "__main__":
    main()
