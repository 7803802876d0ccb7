"""The one way that a kernel and its adjoint become a PyTensor Op."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from pymc_dsge.compat import Op
from pymc_dsge.ops.opaque import fingerprint, opaque_call

Shape: TypeAlias = tuple[int | None, ...]
Tensor: TypeAlias = Any


def _reference(function: Callable[..., Any] | None) -> tuple[str, str] | None:
    """Kernels are pickled by name: a pickled numba function would be compiled again."""
    return None if function is None else (function.__module__, function.__name__)


def _resolve(reference: Any) -> Any:
    return getattr(import_module(reference[0]), reference[1])


class KernelOp(Op):
    """``outputs = kernel(plan, *inputs)``, with ``gradients = adjoint(plan, *inputs, *outputs, *cotangents)``.

    Both are module-level kernels that return a tuple of new C-contiguous float64 arrays; a float stands for a scalar,
    and items past the declared `shapes`, such as a status, are dropped. `plan` is a tuple of arrays and numbers.
    The last `saved` outputs are only for the adjoint, and get no cotangent. A kernel that fails returns NaN.

    Plain Python functions work too; under numba they run in object mode.
    """

    __props__ = ("kernel", "adjoint", "shapes", "saved", "plan_key")

    def __init__(
        self,
        kernel: Callable[..., Any],
        adjoint: Callable[..., Any] | None,
        plan: Any,
        shapes: Sequence[Shape],
        saved: int = 0,
    ) -> None:
        self.kernel, self.adjoint = _reference(kernel), _reference(adjoint)
        self.plan, self.plan_key = plan, fingerprint(plan)
        self.shapes, self.saved = tuple(map(tuple, shapes)), saved

    def __str__(self) -> str:
        return _resolve(self.kernel).__name__

    def make_node(self, *inputs: Any) -> Any:
        tensors = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=shape) for shape in self.shapes])

    def perform(self, node: Any, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        outputs = _resolve(self.kernel)(self.plan, *(np.require(value, np.float64, ["C", "W"]) for value in inputs))
        for cell, output in zip(storage, outputs, strict=False):
            cell[0] = np.asarray(output)

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if self.adjoint is None:
            return [grad_not_implemented(self, place, value) for place, value in enumerate(inputs)]
        weights = [
            _zeros_like(output) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for output, cotangent in zip(outputs[: len(outputs) - self.saved], cotangents, strict=False)
        ]
        backward = KernelOp(_resolve(self.adjoint), None, self.plan, [value.type.shape for value in inputs])
        return backward(*inputs, *outputs, *weights, return_list=True)


def _zeros_like(tensor: Tensor) -> Tensor:
    """A constant where the shape is known, since every node costs compile time."""
    return pt.zeros_like(tensor) if None in tensor.type.shape else pt.constant(np.zeros(tensor.type.shape))


@register_funcify_and_cache_key(KernelOp)
def _numba_implementation(op: KernelOp, node: Any, **_: Any) -> tuple[Callable[..., Any], str | None]:
    kernel = _resolve(op.kernel)
    if not hasattr(kernel, "overloads"):
        from pytensor.link.numba.dispatch.basic import generate_fallback_impl

        return generate_fallback_impl(op, node=node), None
    function, key = opaque_call(kernel, op.plan, [value.ndim for value in node.inputs], [len(s) for s in op.shapes])
    return numba_njit(function), key
