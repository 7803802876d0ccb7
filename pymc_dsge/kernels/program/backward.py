"""The reverse sweep through a tensor program."""

import numpy as np

from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.program.equations import sum_series, unknowns
from pymc_dsge.kernels.program.forward import MAX_AXES
from pymc_dsge.kernels.program.primitives import Code, Tables, add, convolve, mix, multiply, peak, place
from pymc_dsge.kernels.sealed import Vector, sealed_kernel
from pymc_dsge.symbolic import program as op
from pymc_dsge.symbolic.program import Program


@sealed_kernel
def _backpropagate(
    code: Code, scales: Vector, tables: Tables, memory: Vector, adjoints: Vector, tolerance: float
) -> None:
    counter = np.zeros(MAX_AXES, np.int64)
    for step in range(len(code) - 1, -1, -1):
        row = code[step]
        if row[0] == op.ADD:
            add(scales[step], adjoints, row[2], row[1], tables[row[5] : row[5] + 3 * row[6]], 1, counter)
        elif row[0] == op.MULTIPLY:
            a, b, c = (row[2], row[8], row[9]), (row[3], row[10], row[11]), (row[1], row[6], 1)
            multiply(scales[step], (row[5], row[7], row[6]), adjoints, c, memory, (b[0], b[2], b[1]), adjoints, a)
            multiply(scales[step], (row[7], row[6], row[5]), memory, (a[0], a[2], a[1]), adjoints, c, adjoints, b)
        elif row[0] == op.MIX:
            mix(row, tables, memory, adjoints)
        elif row[0] == op.CONVOLVE:
            convolve(row, tables, memory, adjoints)
        elif row[0] == op.INVERT:
            n = row[5]
            half, sizes, transposed = np.zeros(n * n), (n, n, n), (row[1], 1, n)
            multiply(1.0, sizes, memory, transposed, adjoints, (row[1], n, 1), half, (0, n, 1))
            multiply(-1.0, sizes, half, (0, n, 1), memory, transposed, adjoints, (row[2], n, 1))
        elif row[0] == op.IMPLICIT:
            side = adjoints[row[2] : row[2] + unknowns(row)]
            place(adjoints[row[1] : row[1] + side.size], side)
            sum_series(row, memory, side, True, tolerance)


@kernel
def run_program_adjoint(
    program: Program, a: Floats, b: Floats, c: Floats, d: Floats, result: Floats, memory: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The gradient of weights · result in the four inputs; zero if the result is NaN."""
    adjoints = np.zeros(memory.size)
    if peak(result.reshape(result.size)) < np.inf:
        place(weights.reshape(weights.size), adjoints[program.input_size + program.constants.size :])
        _backpropagate(program.code, program.scales, program.tables, memory, adjoints, program.tolerance)
    gradients = np.empty(a.shape), np.empty(b.shape), np.empty(c.shape), np.empty(d.shape)
    first, second, third, fourth = gradients
    start = 0
    for flat in (first.reshape(a.size), second.reshape(b.size), third.reshape(c.size), fourth.reshape(d.size)):
        place(adjoints[start : start + flat.size], flat)
        start += flat.size
    return gradients
