"""Dense and sparse arithmetic on addresses in flat memory. Unsigned indices spare the loops a test for wrapping."""

from typing import Annotated, TypeAlias

import numpy as np
from numba import types, uint64
from numpy.typing import NDArray

from pymc_dsge.kernels.fortran import routine
from pymc_dsge.kernels.jit import Ints
from pymc_dsge.kernels.sealed import Indices, Vector, sealed_kernel

Code: TypeAlias = Annotated[Ints, types.int64[:, ::1]]
Tables: TypeAlias = Annotated[NDArray[np.int32], types.int32[::1]]
Place: TypeAlias = tuple[int, int, int]

PLAIN, TRANSPOSED = ord("N"), ord("T")
# Below this many multiplications, calling BLAS costs more than it saves.
SMALL = 100

_dgemm = routine("blas", "dgemm")


@sealed_kernel
def multiply(
    scale: float, sizes: Place, a: Vector, at_a: Place, b: Vector, at_b: Place, c: Vector, at_c: Place
) -> None:
    """C ← C + scale A B. `sizes` are C's and the inner one; a place is an address and the two strides."""
    rows, columns, inner = sizes
    if at_c[2] != 1:
        rows, columns, a, b = columns, rows, b, a
        at_a, at_b, at_c = (at_b[0], at_b[2], at_b[1]), (at_a[0], at_a[2], at_a[1]), (at_c[0], at_c[2], at_c[1])
    if rows * columns * inner <= SMALL:
        for i in range(rows):
            for j in range(columns):
                total = 0.0
                for k in range(inner):
                    left = a[uint64(at_a[0] + i * at_a[1] + k * at_a[2])]
                    total += left * b[uint64(at_b[0] + k * at_b[1] + j * at_b[2])]
                c[uint64(at_c[0] + i * at_c[1] + j)] += scale * total
        return
    read_a, lead_a = (PLAIN, max(at_a[1], inner)) if at_a[2] == 1 or inner == 1 else (TRANSPOSED, max(at_a[2], rows))
    read_b, lead_b = (
        (PLAIN, max(at_b[1], columns)) if at_b[2] == 1 or columns == 1 else (TRANSPOSED, max(at_b[2], inner))
    )
    a, b, c = a[at_a[0] :], b[at_b[0] :], c[at_c[0] :]
    _dgemm((read_b, read_a, columns, rows, inner, scale, b, lead_b, a, lead_a, 1.0, c, max(at_c[1], columns)))


@sealed_kernel
def add(scale: float, memory: Vector, target: int, source: int, loops: Tables, backward: int, counter: Indices) -> None:
    """Add one strided tensor to another. `loops` has a length and two strides for each axis, swapped if `backward`."""
    last, to, origin = loops.size // 3 - 1, 1 + backward, 2 - backward
    length, target_step, source_step = loops[3 * last], loops[3 * last + to], loops[3 * last + origin]
    while True:
        for i in range(length):
            memory[uint64(target + i * target_step)] += scale * memory[uint64(source + i * source_step)]
        axis = last - 1
        while axis >= 0 and counter[axis] == loops[3 * axis] - 1:
            target -= counter[axis] * loops[3 * axis + to]
            source -= counter[axis] * loops[3 * axis + origin]
            counter[axis] = 0
            axis -= 1
        if axis < 0:
            return
        counter[axis] += 1
        target += loops[3 * axis + to]
        source += loops[3 * axis + origin]


@sealed_kernel
def mix(row: Indices, tables: Tables, memory: Vector, adjoints: Vector) -> None:
    """A sparse matrix along the middle of three axes; or, given `adjoints`, the reverse sweep through that."""
    weights, outer, target_size, source_size, inner = row[3], row[5], row[6], row[7], row[8]
    terms, targets, sources, picks = row[9], row[10], row[11], row[12]
    for before in range(outer):
        target_start, source_start = row[1] + before * target_size * inner, row[2] + before * source_size * inner
        for k in range(terms):
            target = target_start + inner * (k if targets < 0 else tables[uint64(targets + k)])
            source = source_start + inner * (k if sources < 0 else tables[uint64(sources + k)])
            pick = uint64(weights + (k if picks < 0 else tables[uint64(picks + k)]))
            weight = 1.0 if weights < 0 else memory[pick]
            if adjoints.size:
                total = 0.0
                for i in range(inner):
                    total += adjoints[uint64(target + i)] * memory[uint64(source + i)]
                    adjoints[uint64(source + i)] += weight * adjoints[uint64(target + i)]
                if weights >= 0:
                    adjoints[pick] += total
            elif inner == 1:
                memory[uint64(target)] += weight * memory[uint64(source)]
            else:
                for i in range(inner):
                    memory[uint64(target + i)] += weight * memory[uint64(source + i)]


@sealed_kernel
def convolve(row: Indices, tables: Tables, memory: Vector, adjoints: Vector) -> None:
    """Weighted products of polynomials; or, given `adjoints`, the reverse sweep through them."""
    width, left_width, right_width = row[5], row[6], row[7]
    for term in range(row[9], row[9] + 4 * row[8], 4):
        target, pick = row[1] + tables[term] * width, row[4] + tables[term + 3]
        left, right = row[2] + tables[term + 1] * left_width, row[3] + tables[term + 2] * right_width
        for i in range(left_width):
            places, factor = row[10] + i * right_width, memory[pick] * memory[left + i]
            if adjoints.size:
                total = 0.0
                for j in range(right_width):
                    weight = adjoints[uint64(target + tables[uint64(places + j)])]
                    total += weight * memory[uint64(right + j)]
                    adjoints[uint64(right + j)] += weight * factor
                adjoints[left + i] += total * memory[pick]
                adjoints[pick] += total * memory[left + i]
            elif factor != 0:
                for j in range(right_width):
                    memory[uint64(target + tables[uint64(places + j)])] += factor * memory[uint64(right + j)]


@sealed_kernel
def place(source: Vector, target: Vector) -> None:
    """Copy `source` to the start of `target`."""
    for i in range(source.size):
        target[i] = source[i]


@sealed_kernel
def peak(values: Vector) -> float:
    """The largest magnitude; infinity if any value is not finite."""
    size, poison = 0.0, 0.0
    for value in values:
        size, poison = max(size, abs(value)), poison + 0.0 * value
    return size if poison == 0 else np.inf
