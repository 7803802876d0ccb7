"""The test that detrending is valid: the level of the trends may only rescale an equation."""

import numpy as np

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.tape import evaluate
from pymc_dsge.symbolic.graph import Kind
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.tape import record


def check_balanced_growth(system: DynamicSystem, theta: Floats) -> None:
    """Raising the trends must multiply a residual by the same factor wherever the variables stand."""
    roots = system.written + system.lower_equations(system.equations, trend_level=2)
    leaves = system.graph.leaves_of(roots)
    place = {leaf: len(theta) + number for number, leaf in enumerate(leaves)}
    place |= {leaf: leaf.number for leaf in leaves if leaf.kind == Kind.PARAMETER}
    tape = record(system.graph, roots, place.__getitem__, len(theta) + len(leaves))
    points = np.random.default_rng(0).uniform(0.3, 0.9, (8, len(leaves)))
    base, raised = np.split(np.array([evaluate(tape, theta, point)[0] for point in points]).T, 2)
    with np.errstate(all="ignore"):
        factors = raised / base
    for number, row in enumerate(factors):
        row = row[np.isfinite(row)]
        if row.size and np.ptp(row) > 1e-6 * abs(row).max():
            raise ModelSyntaxError(
                f"The trends do not cancel in {system.describe(number)}, so the model has no balanced growth path. "
                "Check the deflators of its variables."
            )
