"""Graphs as Python functions. Nothing is rewritten or compiled: the Ops call their compiled kernels themselves."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor
from pytensor.compile.mode import Mode
from pytensor.gradient import NullTypeGradError
from pytensor.graph.traversal import io_toposort

from pymc_dsge.kernels.jit import Floats
from pymc_dsge.ops.base import Tensor


def link(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Any:
    mode = Mode(linker="py", optimizer=None)
    return pytensor.function(list(inputs), list(outputs), mode=mode, on_unused_input="ignore", trust_input=True)


def _pulled_back(output: Tensor, weights: Tensor, values: Tensor) -> Tensor:
    return pytensor.grad(None, values, known_grads={output: weights}, disconnected_inputs="ignore")


def has_gradient(output: Tensor, values: Tensor) -> bool:
    try:
        _pulled_back(output, output.type(), values)
    except (NullTypeGradError, NotImplementedError):
        return False
    return True


class Pass(NamedTuple):
    """A forward pass: its result, and all that a reverse sweep reads."""

    value: Floats
    memory: list[Any]


class Linked:
    """A graph and its gradient in the first input, cut in two so that every row of a Jacobian shares a forward pass."""

    def __init__(self, inputs: Sequence[Tensor], output: Tensor, differentiable: bool = True) -> None:
        weights, shared = output.type(), list[Tensor]()
        if differentiable:
            gradient = _pulled_back(output, weights, inputs[0])
            shared = _frontier([*inputs, weights], gradient)
            self._backward = link([*inputs, *shared, weights], [gradient])
        self._forward = link(inputs, [output, *shared])

    def forward(self, *inputs: Floats) -> Pass:
        with np.errstate(all="ignore"):
            value, *shared = self._forward(*inputs)
        return Pass(value, [*inputs, *shared])

    def backward(self, forward: Pass, weights: Floats) -> Floats:
        """The gradient of weights · value."""
        with np.errstate(all="ignore"):
            return self._backward(*forward.memory, weights)[0]


def _frontier(inputs: Sequence[Tensor], gradient: Tensor) -> list[Tensor]:
    """The results that do not depend on the last input, but are read by a node that does."""
    moved, frontier = {inputs[-1]}, {}
    for node in io_toposort(inputs, [gradient]):
        if not moved.isdisjoint(node.inputs):
            moved.update(node.outputs)
            frontier.update(dict.fromkeys(x for x in node.inputs if x.owner is not None and x not in moved))
    return list(frontier)
