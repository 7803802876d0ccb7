"""Calls from a numba graph to a compiled kernel, by symbol name.

A plain call would make LLVM link the kernel into the graph and optimise it again, for minutes. A name, unlike an
address, also lets the graph be cached on disk.
"""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pymc_dsge.kernels.cache import source_hash
from pymc_dsge.kernels.jit import publish

# Numba embeds a larger constant array by its address, and such code cannot be cached.
LARGEST_CONSTANT = 10**6


def _leaves(plan: Any) -> Iterator[Any]:
    if isinstance(plan, tuple):
        for field in plan:
            yield from _leaves(field)
    elif plan is not None:
        yield np.asarray(plan)


def fingerprint(plan: Any) -> str:
    digest = hashlib.sha256()
    for array in _leaves(plan):
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _bind(kernel: Any, argument_types: tuple[Any, ...]) -> tuple[str, Any]:
    """Compile the kernel or load it, and publish its address. Returns the symbol and the type of its result."""
    kernel.compile(argument_types)
    compiled = kernel.overloads[argument_types]
    identity = repr((source_hash(kernel.__module__), kernel.__module__, argument_types))
    symbol = f"pymc_dsge_{kernel.__name__}_{hashlib.sha256(identity.encode()).hexdigest()[:24]}"
    publish(compiled, symbol)
    return symbol, compiled.signature.return_type


def _contiguous(array: Any) -> Any:
    return array.copy()


def _as_array(number: float) -> Any:
    return np.array(number)


def opaque_call(
    kernel: Any, plan: Any, input_ranks: list[int], output_ranks: list[int]
) -> tuple[Callable[..., Any], str | None]:
    """A function for numba that returns the first outputs of ``kernel(plan, *inputs)``, and its cache key."""
    plan_type = numba.typeof(plan)
    arrays = [types.Array(types.float64, rank, "C") for rank in input_ranks]
    symbol, returned = _bind(kernel, (plan_type, *arrays))
    wanted = [types.Array(types.float64, rank, "C") for rank in output_ranks]
    result_type = wanted[0] if len(wanted) == 1 else types.BaseTuple.from_types(wanted)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        inputs, temporaries = cgutils.unpack_tuple(builder, values[0]), []
        for place, (kind, array) in enumerate(zip(signature.args[0], arrays, strict=True)):
            if kind.layout != "C":
                inputs[place] = context.compile_internal(builder, _contiguous, array(kind), [inputs[place]])
                temporaries.append((array, inputs[place]))
        prototype = context.call_conv.get_function_type(returned, [plan_type, *arrays])
        function = cgutils.get_or_insert_function(builder.module, prototype, symbol)
        arguments = [context.get_constant_generic(builder, plan_type, plan), *inputs]
        failure, result = context.call_conv.call_function(builder, function, returned, [plan_type, *arrays], arguments)
        with cgutils.if_unlikely(builder, failure.is_error):
            context.call_conv.return_status_propagate(builder, failure)
        outputs = cgutils.unpack_tuple(builder, result)
        for kind, value in temporaries + list(zip(returned, outputs, strict=True))[len(wanted) :]:
            context.nrt.decref(builder, kind, value)
        for place, array in enumerate(wanted):
            if not isinstance(returned[place], types.Array):
                outputs[place] = context.compile_internal(builder, _as_array, array(types.float64), [outputs[place]])
        return outputs[0] if len(wanted) == 1 else context.make_tuple(builder, result_type, outputs[: len(wanted)])

    call = intrinsic(lambda typing_context, inputs: (result_type(inputs), generate))

    def kernel_op(*inputs: Any) -> Any:
        return call(inputs)

    key = hashlib.sha256(f"{symbol}{fingerprint(plan)}{output_ranks}{source_hash(__name__)}".encode()).hexdigest()
    return kernel_op, key if all(array.nbytes <= LARGEST_CONSTANT for array in _leaves(plan)) else None
