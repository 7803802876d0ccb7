"""The tape interpreter, forwards and backwards."""

import math

import numpy as np
from numba import types

from pymc_dsge.kernels.jit import Floats, Ints, kernel, typed_kernel
from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.tape import Tape

CODE, REGISTERS = types.int64[:, ::1], types.float64[::1]


@typed_kernel(types.int64, types.float64, types.float64, inline=True)
def value_of(operation: int, a: float, b: float) -> float:
    if operation == op.ADD:
        return a + b
    if operation == op.SUB:
        return a - b
    if operation == op.MUL:
        return a * b
    if operation == op.DIV:
        return a / b
    if operation == op.NEG:
        return -a
    if operation == op.EXP:
        return math.exp(a)
    if operation == op.LOG:
        return math.log(a)
    if math.isnan(a) or math.isnan(b):
        # Comparisons, max, min and 1^x would otherwise turn an unset parameter into a number.
        return math.nan
    if operation == op.POW:
        return a**b
    if operation == op.MAX:
        return max(a, b)
    if operation == op.MIN:
        return min(a, b)
    if operation == op.LESS:
        return 1.0 * (a < b)
    if operation == op.LESS_EQUAL:
        return 1.0 * (a <= b)
    if operation == op.EQUAL:
        return 1.0 * (a == b)
    if operation == op.SQRT:
        return math.sqrt(a)
    if operation == op.CBRT:
        return math.copysign(abs(a) ** (1 / 3), a)
    if operation == op.ABS:
        return abs(a)
    if operation == op.SIGN:
        return np.sign(a)
    if operation == op.ERF:
        return math.erf(a)
    if operation == op.ERFC:
        return math.erfc(a)
    if operation <= op.TAN:
        return math.sin(a) if operation == op.SIN else math.cos(a) if operation == op.COS else math.tan(a)
    if operation <= op.ATAN:
        return math.asin(a) if operation == op.ASIN else math.acos(a) if operation == op.ACOS else math.atan(a)
    if operation <= op.TANH:
        return math.sinh(a) if operation == op.SINH else math.cosh(a) if operation == op.COSH else math.tanh(a)
    return math.asinh(a) if operation == op.ASINH else math.acosh(a) if operation == op.ACOSH else math.atanh(a)


@typed_kernel(types.int64, types.float64, types.float64, types.float64, inline=True)
def slopes_of(operation: int, a: float, b: float, value: float) -> tuple[float, float]:
    """The derivatives of `value`, the operation's result, in its two arguments."""
    if operation == op.ADD:
        return 1.0, 1.0
    if operation == op.SUB:
        return 1.0, -1.0
    if operation == op.MUL:
        return b, a
    if operation == op.DIV:
        return 1 / b, -value / b
    if operation == op.NEG:
        return -1.0, 0.0
    if operation == op.POW:
        if a == 0:
            return (0.0 if b == 0 else b * a ** (b - 1)), 0.0
        return b * value / a, value * math.log(a)
    if operation == op.EXP:
        return value, 0.0
    if operation == op.LOG:
        return 1 / a, 0.0
    if operation == op.MAX or operation == op.MIN:
        first_wins = 1.0 * (a > b if operation == op.MAX else a < b)
        return first_wins, 1 - first_wins
    if operation == op.SQRT or operation == op.CBRT:
        return (0.5 / value if operation == op.SQRT else 1 / (3 * value * value)), 0.0
    if operation == op.ABS:
        return np.sign(a), 0.0
    if operation == op.ERF or operation == op.ERFC:
        return (2 if operation == op.ERF else -2) / math.sqrt(math.pi) * math.exp(-a * a), 0.0
    if operation == op.SIN or operation == op.COS:
        return (math.cos(a) if operation == op.SIN else -math.sin(a)), 0.0
    if operation == op.SINH or operation == op.COSH:
        return (math.cosh(a) if operation == op.SINH else math.sinh(a)), 0.0
    if operation == op.TAN or operation == op.TANH:
        return (1 + value * value if operation == op.TAN else 1 - value * value), 0.0
    if operation == op.ATAN or operation == op.ATANH:
        return 1 / (1 + a * a if operation == op.ATAN else 1 - a * a), 0.0
    if operation == op.ASIN or operation == op.ACOS:
        return (1 if operation == op.ASIN else -1) / math.sqrt(1 - a * a), 0.0
    if operation == op.ASINH or operation == op.ACOSH:
        return 1 / math.sqrt(a * a + 1 if operation == op.ASINH else a * a - 1), 0.0
    return 0.0, 0.0


@typed_kernel(CODE, REGISTERS)
def execute(code: Ints, registers: Floats) -> None:
    for i in range(code.shape[0]):
        registers[code[i, 1]] = value_of(code[i, 0], registers[code[i, 2]], registers[code[i, 3]])


@typed_kernel(CODE, REGISTERS, REGISTERS)
def backpropagate(code: Ints, registers: Floats, weights: Floats) -> None:
    """Carry `weights`, one for each register, from results back to the inputs, in place.

    Zeros are skipped, so an infinite slope on a branch that does not matter leaves no NaN.
    """
    for i in range(code.shape[0] - 1, -1, -1):
        result, a, b = code[i, 1], code[i, 2], code[i, 3]
        weight, weights[result] = weights[result], 0.0
        if weight != 0:
            first, second = slopes_of(code[i, 0], registers[a], registers[b], registers[result])
            if first != 0:
                weights[a] += weight * first
            if second != 0:
                weights[b] += weight * second


@kernel
def run(tape: Tape, first: Floats, second: Floats) -> Floats:
    """All the registers, for the inputs `first` followed by `second`."""
    registers = np.empty(tape.input_count + tape.constants.size + tape.code.shape[0])
    for i in range(tape.input_count):
        registers[i] = first[i] if i < first.size else second[i - first.size]
    for i in range(tape.constants.size):
        registers[tape.input_count + i] = tape.constants[i]
    execute(tape.code, registers)
    return registers


@typed_kernel(REGISTERS, types.int64[::1])
def gather(registers: Floats, places: Ints) -> Floats:
    values = np.empty(places.size)
    for i in range(places.size):
        values[i] = registers[places[i]]
    return values


@typed_kernel(REGISTERS, types.int64[::1], REGISTERS)
def scatter_add(values: Floats, places: Ints, registers: Floats) -> None:
    """The adjoint of `gather`."""
    for i in range(places.size):
        registers[places[i]] += values[i]


@typed_kernel(REGISTERS)
def all_finite(values: Floats) -> bool:
    total = 0.0
    for value in values:
        total += value * 0.0
    return total == 0


@kernel
def evaluate(tape: Tape, first: Floats, second: Floats) -> tuple[Floats]:
    """The tape's outputs, in a tuple as Ops want them."""
    return (gather(run(tape, first, second), tape.outputs),)


@kernel
def evaluate_adjoint(
    tape: Tape, first: Floats, second: Floats, outputs: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The gradient of weights · outputs in both groups of inputs; zero if an output is not finite."""
    registers = run(tape, first, second)
    adjoints = np.zeros(registers.size)
    if all_finite(outputs):
        scatter_add(weights, tape.outputs, adjoints)
        backpropagate(tape.code, registers, adjoints)
    return adjoints[: first.size].copy(), adjoints[first.size : tape.input_count].copy()
