"""Smets–Wouters logp with gradient, against gEconpy on the same equations and data.

    python -m tests.benchmarks.geconpy

gEconpy pins its own PyMC. Install it in any environment, and set GECONPY_PYTHON to that environment's interpreter.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import pymc_dsge as dsge
from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.graph import Kind
from tests.benchmarks.harness import child_seconds, cpu_seconds, report
from tests.benchmarks.likelihood import posterior, simulated, starting_point

PYTHON = os.environ.get("GECONPY_PYTHON", sys.executable)
SIGNS = {op.ADD: "+", op.SUB: "-", op.MUL: "*", op.DIV: "/", op.POW: "^"}


def coefficient(system, node):
    graph = system.graph
    if node in graph.constants:
        return f"({graph.constants[node]:.15f})"
    if node in graph.leaves:
        return f"p_{system.theta_names[graph.leaves[node].number]}"
    left = coefficient(system, graph.left[node])
    if graph.operation[node] == op.NEG:
        return f"(-{left})"
    return f"({left} {SIGNS[graph.operation[node]]} {coefficient(system, graph.right[node])})"


def as_gcn(model):
    """A linear model in gEconpy's language, in deviations from its steady state; and the parameters used."""
    system = model.compiled.system

    def term(leaf):
        if leaf.kind == Kind.SHOCK:
            return f"{system.shocks[leaf.number]}[]"
        return {-1: "v{}[-1]", 0: "v{}[]", 1: "E[][v{}[1]]"}[leaf.shift].format(leaf.number)

    rows = [
        " + ".join(f"{coefficient(system, x)} * {term(leaf)}" for leaf, x in row.items()) for row in system.jacobian
    ]
    slopes = [node for row in system.jacobian for node in row.values()]
    used = [system.theta_names[leaf.number] for leaf in system.graph.leaves_of(slopes)]
    steady = "".join(f"v{number}[ss] = 0;\n" for number in range(system.size))
    equations = "".join(f"{row} = 0;\n" for row in rows)
    values = "".join(f"p_{name} = {model.parameters[name]:.15f};\n" for name in used)
    shocks = ", ".join(f"{shock}[]" for shock in system.shocks)
    text = f"options {{ linear = True; }};\nblock Steady_State {{ identities {{\n{steady}}}; }};\n"
    text += f"block Model {{ identities {{\n{equations}}};\nshocks {{ {shocks}; }};\ncalibration {{\n{values}}}; }};\n"
    return text, used


def measure_peer(model, data, point):
    text, used = as_gcn(model)
    deviations = data - model.solve(point).steady_state.to_series()[data.columns]
    deviations.columns = [f"v{row}" for row in model.compiled.index(list(data))]
    values = {f"p_{name}": point[name] for name in used if name in point}
    values |= {f"sigma_{shock}": point[f"stderr_{shock}"] for shock in model.shocks}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.gcn").write_text(text)
        Path(folder, "point.json").write_text(json.dumps(values))
        deviations.to_csv(Path(folder, "data.csv"), index=False)
        script = Path(__file__).with_name("geconpy_peer.py")
        output = child_seconds([PYTHON, "-P", script], {"PYTENSOR_FLAGS": f"base_compiledir={folder}"}, cwd=folder)[1]
    return json.loads(output.splitlines()[-1])


def main():
    model = dsge.library.load("smets_wouters")
    point = starting_point(model)
    data = simulated(model, point, 230)
    ours, theirs = posterior(model, data, {}), {}
    if subprocess.run([PYTHON, "-c", "import gEconpy"], capture_output=True).returncode == 0:
        theirs = measure_peer(model, data, point)
        # gEconpy adds jitter to its covariances.
        np.testing.assert_allclose(theirs["logp"], model.log_likelihood(data, point), rtol=1e-4)
        report("gEconpy: import, build, first logp and gradient", theirs["first"])
    report("Smets–Wouters logp with gradient", cpu_seconds(ours), "gEconpy", theirs.get("seconds"))


if __name__ == "__main__":
    main()
