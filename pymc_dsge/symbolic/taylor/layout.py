"""From a list of instructions on buffers to a program on one block of memory."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_dsge.symbolic.program import CLEAR, WIDTH
from pymc_dsge.symbolic.taylor.tensor import Tensor


class Instruction(NamedTuple):
    """`tensors` are the result, then the arguments."""

    operation: int
    scale: float
    tensors: tuple[Tensor | None, ...]
    numbers: tuple[int, ...]

    @property
    def buffers(self) -> list[int]:
        return [tensor.buffer for tensor in self.tensors if tensor is not None]


def needed(instructions: Sequence[Instruction], result: int) -> list[Instruction]:
    """The instructions that the buffer `result` depends on."""
    live, kept = {result}, []
    for instruction in reversed(instructions):
        buffers = instruction.buffers
        if buffers[0] in live:
            live.update(buffers)
            kept.append(instruction)
    return kept[::-1]


def lay_out(
    instructions: Sequence[Instruction], sizes: Sequence[int], addresses: dict[int, int], end: int, reuse: bool
) -> tuple[NDArray[np.int64], NDArray[np.float64], int]:
    """The code, its scales and the size of memory. Buffers without `addresses` are placed from `end` on, and cleared.

    With `reuse` a buffer gives up its place after its last use; a reverse sweep needs them all.
    """
    last_use = {buffer: step for step, instruction in enumerate(instructions) for buffer in instruction.buffers}
    blocks: dict[int, tuple[int, int]] = {}
    free: list[tuple[int, int]] = []
    rows, scales = [], []
    for step, instruction in enumerate(instructions):
        buffers = instruction.buffers
        for buffer in buffers:
            if buffer not in addresses:
                size = sizes[buffer]
                fit = bisect_left(free, (size, 0))
                if fit < len(free) and free[fit][0] <= 4 * size:
                    blocks[buffer] = free.pop(fit)
                else:
                    blocks[buffer], end = (size, end), end + size
                addresses[buffer] = blocks[buffer][1]
                rows.append([CLEAR, addresses[buffer], -1, -1, -1, size])
                scales.append(0.0)
        places = [-1 if tensor is None else addresses[tensor.buffer] + tensor.offset for tensor in instruction.tensors]
        rows.append([instruction.operation, *places, *[-1] * (4 - len(places)), *instruction.numbers])
        scales.append(instruction.scale)
        for buffer in buffers:
            if reuse and last_use[buffer] == step and buffer in blocks:
                insort(free, blocks.pop(buffer))
    code = np.array([row + [0] * (WIDTH - len(row)) for row in rows], np.int64).reshape(-1, WIDTH)
    return code, np.array(scales, float), end
