"""One tape, run on many points."""

import numpy as np

from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.tape import execute
from pymc_dsge.symbolic.tape import Tape


@kernel
def evaluate_rows(tape: Tape, rows: Floats, shared: Floats) -> Floats:
    """A row of outputs for each of `rows`. The tape's inputs are that row followed by `shared`."""
    width = rows.shape[1]
    registers = np.empty(tape.input_count + tape.constants.size + tape.code.shape[0])
    outputs = np.empty((rows.shape[0], tape.outputs.size))
    for i in range(shared.size):
        registers[width + i] = shared[i]
    for i in range(tape.constants.size):
        registers[tape.input_count + i] = tape.constants[i]
    for row in range(rows.shape[0]):
        for i in range(width):
            registers[i] = rows[row, i]
        execute(tape.code, registers)
        for i in range(tape.outputs.size):
            outputs[row, i] = registers[tape.outputs[i]]
    return outputs
