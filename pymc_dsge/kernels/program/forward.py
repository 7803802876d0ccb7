"""Running a tensor program."""

import numpy as np

from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.program.equations import invert, solve_stein, unknowns
from pymc_dsge.kernels.program.primitives import Code, Tables, add, convolve, mix, multiply, peak, place
from pymc_dsge.kernels.sealed import Vector, sealed_kernel
from pymc_dsge.symbolic import program as op
from pymc_dsge.symbolic.program import Program

MAX_AXES = 64
CHECK_TOLERANCE = 1e-7


@sealed_kernel
def _execute(code: Code, scales: Vector, tables: Tables, memory: Vector, tolerance: float) -> None:
    counter, nothing = np.zeros(MAX_AXES, np.int64), memory[:0]
    for step in range(len(code)):
        row = code[step]
        if row[0] == op.CLEAR:
            memory[row[1] : row[1] + row[5]].fill(0.0)
        elif row[0] == op.ADD:
            add(scales[step], memory, row[1], row[2], tables[row[5] : row[5] + 3 * row[6]], 0, counter)
        elif row[0] == op.MULTIPLY:
            a, b, c = (row[2], row[8], row[9]), (row[3], row[10], row[11]), (row[1], row[6], 1)
            multiply(scales[step], (row[5], row[6], row[7]), memory, a, memory, b, memory, c)
        elif row[0] == op.MIX:
            mix(row, tables, memory, nothing)
        elif row[0] == op.CONVOLVE:
            convolve(row, tables, memory, nothing)
        elif row[0] == op.INVERT:
            invert(row[5], memory[row[2] :], memory[row[1] :])
        elif row[0] == op.STEIN:
            solve_stein(row, memory, tolerance)
        else:
            place(memory[row[2] : row[2] + unknowns(row)], memory[row[1] :])


@kernel
def execute(code: Code, scales: Floats, tables: Tables, memory: Floats, tolerance: float) -> None:
    _execute(code, scales, tables, memory, tolerance)


@kernel
def run_program(program: Program, a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Floats]:
    """The result for four inputs, all NaN if any of it is not finite or a check fails; and the memory."""
    memory, start = np.empty(program.memory_size), 0
    for values in (a.reshape(a.size), b.reshape(b.size), c.reshape(c.size), d.reshape(d.size), program.constants):
        place(values, memory[start:])
        start += values.size
    result = np.empty(program.shape)
    end = start + result.size
    memory[start : end + program.checks].fill(0.0)
    valid = peak(memory[: program.input_size]) < np.inf
    if valid:
        _execute(program.code, program.scales, program.tables, memory, program.tolerance)
    place(memory[start:end], result.reshape(result.size))
    if not (valid and peak(memory[start:end]) < np.inf and peak(memory[end : end + program.checks]) < CHECK_TOLERANCE):
        result.reshape(result.size).fill(np.nan)
    return result, memory
