"""Expressions flattened to integers, so that one compiled loop evaluates every model."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_dsge.symbolic.graph import Graph, Leaf


class Tape(NamedTuple):
    """A program on registers: first the inputs, then the constants, then one for each instruction.

    A row of `code` is (operation, result register, first argument's register, second argument's register).
    `outputs` are registers.
    """

    code: NDArray[np.int64]
    constants: NDArray[np.float64]
    outputs: NDArray[np.int64]
    input_count: int


def integers(values: object, width: int | None = None) -> NDArray[np.int64]:
    """An index array for a kernel, with `width` columns even when it is empty."""
    array = np.array(values, dtype=np.int64)
    return array if width is None else array.reshape(-1, width)


def allocate(graph: Graph, roots: Sequence[int], slot: Callable[[Leaf], int], input_count: int) -> dict[int, int]:
    """The register of each node that the roots need. `slot` places leaves among the inputs; several may share one."""
    nodes = graph.ancestors(roots)
    computed = [node for node in nodes if node in graph.constants] + [n for n in nodes if graph.operation[n] >= 0]
    registers = {node: slot(graph.leaves[node]) for node in nodes if node in graph.leaves}
    return registers | {node: input_count + place for place, node in enumerate(computed)}


def instructions(graph: Graph, roots: Sequence[int], registers: dict[int, int]) -> NDArray[np.int64]:
    rows = [
        (graph.operation[node], registers[node], registers[graph.left[node]], registers[graph.right[node]])
        for node in graph.ancestors(roots)
        if graph.operation[node] >= 0
    ]
    return integers(rows, 4)


def assemble(graph: Graph, roots: Sequence[int], registers: dict[int, int], input_count: int) -> Tape:
    constants = np.array([graph.constants[node] for node in registers if node in graph.constants], dtype=np.float64)
    return Tape(instructions(graph, roots, registers), constants, integers([registers[r] for r in roots]), input_count)


def record(graph: Graph, roots: Sequence[int], slot: Callable[[Leaf], int], input_count: int) -> Tape:
    """The tape whose outputs are `roots`."""
    return assemble(graph, roots, allocate(graph, roots, slot, input_count), input_count)
