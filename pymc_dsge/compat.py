"""Every difference between PyMC 5 and 6, with their PyTensor and ArviZ, and nothing else."""

from collections.abc import Sequence
from typing import Any

import pytensor.graph.op


class Op(pytensor.graph.op.Op):
    """An Op that defines its gradient as `pullback`, which PyTensor 2 calls `L_op`."""

    if not hasattr(pytensor.graph.op.Op, "pullback"):

        def L_op(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
            return self.pullback(inputs, outputs, cotangents)
