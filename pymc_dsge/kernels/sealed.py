"""Kernels that other kernels call by symbol, as they call BLAS.

Numba copies a callee's code into each caller and optimises it again, so a deep call tree compiles its leaves many
times. A sealed kernel is compiled once, at import, for the types in its annotations. Python cannot call it.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, cast, get_args, get_origin

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pymc_dsge.kernels.cache import KernelCache
from pymc_dsge.kernels.jit import Floats, Function, Ints, publish

Indices: TypeAlias = Annotated[Ints, types.int64[::1]]
Vector: TypeAlias = Annotated[Floats, types.float64[::1]]
Matrix: TypeAlias = Annotated[Floats, types.float64[:, ::1]]
Strided: TypeAlias = Annotated[Floats, types.float64[:, :]]
Matrices: TypeAlias = Annotated[Floats, types.float64[:, :, ::1]]

SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


def _numba_type(annotation: Any) -> Any:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is tuple:
        return types.Tuple([_numba_type(part) for part in parts])
    if origin is list:
        return types.List(_numba_type(parts[0]))
    return parts[1] if origin is Annotated else SCALARS[annotation]


def _caller(symbol: str, result: Any, parameters: tuple[Any, ...]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, values[0]), signature.args[0], parameters, strict=True)
        arguments = [context.cast(builder, *argument) for argument in given]
        prototype = context.call_conv.get_function_type(result, parameters)
        callee = cgutils.get_or_insert_function(builder.module, prototype, symbol)
        status, value = context.call_conv.call_function(builder, callee, result, parameters, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return value

    def call(typing_context: Any, *arguments: Any) -> Any:
        if not all(typing_context.can_convert(*pair) for pair in zip(arguments, parameters, strict=True)):
            raise numba.TypingError(f"{symbol} takes {parameters}, not {arguments}")
        return result(types.StarArgTuple.from_types(arguments)), generate

    return intrinsic(call)


def sealed_kernel(function: Function) -> Function:
    """Compile now. Sums may be reordered, as in a `vector_kernel`."""
    parameters = tuple(_numba_type(kind) for name, kind in function.__annotations__.items() if name != "return")
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "fastmath": {"reassoc", "contract"}}
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    dispatcher._cache = KernelCache(function)
    dispatcher.compile(parameters)
    compiled, symbol = dispatcher.overloads[parameters], f"{function.__module__}.{function.__name__}"
    publish(compiled, symbol)
    caller: Any = _caller(symbol, compiled.signature.return_type, parameters)
    caller.dispatcher = dispatcher  # Keeps the machine code alive.
    return cast(Function, caller)
