"""Calls from kernels to the BLAS and LAPACK that SciPy ships.

Routines are bound by symbol name, not by address, so code that calls them can be cached on disk.
"""

from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic


def _by_reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    scalar = types.float64 if isinstance(kind, types.Float) else types.int32
    return cgutils.alloca_once_value(builder, context.cast(builder, value, kind, scalar))


def routine(library: str, name: str) -> Any:
    """The routine `name` of "blas" or "lapack", for kernels to call with its Fortran arguments as one tuple.

    Arrays pass their data pointer and scalars a temporary, so integer outputs such as ``info`` need int32 arrays.
    Pass a character argument as its code, from a module-level ``ord("N")``.
    """
    symbol = f"pymc_dsge_{name}"
    llvmlite.binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(arguments, cgutils.unpack_tuple(builder, values[0]), strict=True)
            pointers = [builder.bitcast(_by_reference(context, builder, *pair), cgutils.voidptr_t) for pair in pairs]
            prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
            return context.get_dummy_value()

        return types.none(arguments), generate

    return call
