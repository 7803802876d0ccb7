"""Factors that bring equations with tiny terms to an ordinary size.

With consumption at 1,000 and a risk aversion of 5, both sides of an Euler equation are near 1e-15, and any point meets
an absolute tolerance. Such an equation is divided by its sensitivity: a bound on its change when each unknown moves by
its own size, at least 1, and each other input by its own size.
"""

import numpy as np

from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.tape import slopes_of
from pymc_dsge.symbolic.tape import Tape

# Equations that are more sensitive than this are left as written.
SMALL = 1e-2


@kernel
def zoom_of(tape: Tape, registers: Floats, unknowns: int) -> Floats:
    """A factor for each register. It is 1 for those that do not move with the last `unknowns` inputs."""
    sensitivity, moves, zoom = np.empty(registers.size), np.zeros(registers.size, np.bool_), np.empty(registers.size)
    for i in range(registers.size):
        moves[i] = tape.input_count - unknowns <= i < tape.input_count
        sensitivity[i], zoom[i] = max(abs(registers[i]), 1.0 * moves[i]), 1.0
    for i in range(tape.code.shape[0] if unknowns else 0):
        result, a, b = tape.code[i, 1], tape.code[i, 2], tape.code[i, 3]
        first, second = slopes_of(tape.code[i, 0], registers[a], registers[b], registers[result])
        total = abs(first) * sensitivity[a]
        if not np.isnan(second):  # A negative base has no derivative in its exponent.
            total += abs(second) * sensitivity[b]
        sensitivity[result] = total
        moves[result] = (moves[a] and first != 0) or (moves[b] and second != 0)
        if moves[result] and 1e-150 < total < SMALL:
            zoom[result] = 1 / total
    return zoom
