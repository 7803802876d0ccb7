"""The decorators that compile kernels: cached on disk, without the GIL, and with IEEE arithmetic that never raises."""

import copy
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numpy.typing import NDArray

from pymc_dsge.kernels.cache import KernelCache

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])
INPUT = numba.types.Array(numba.float64, 2, "A", readonly=True)
OUTPUT = numba.types.Array(numba.float64, 2, "A")


def _compile(function: Function, **options: Any) -> Any:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile on first use."""
    return cast(Function, _compile(function))


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that they vectorise. NaN and infinity keep their meaning."""
    return cast(Function, _compile(function, fastmath={"reassoc", "contract"}))


def publish(compiled: Any, symbol: str) -> None:
    """Let compiled code call this compiled function by a name that is the same in every process."""
    llvmlite.binding.add_symbol(symbol, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _seal(dispatcher: Any) -> None:
    """Make kernels call this one by symbol. Numba would copy its code into each, and optimise it again there."""
    (compiled,) = dispatcher.overloads.values()
    declaration = copy.copy(compiled.fndesc)
    declaration.mangled_name = f"{dispatcher.__module__}.{dispatcher.__name__}"
    publish(compiled, declaration.mangled_name)
    dispatcher.targetctx.remove_user_function(compiled.entry_point)
    dispatcher.targetctx.insert_user_function(compiled.entry_point, declaration)


def typed_kernel(*argument_types: Any, inline: bool = False, allocates: bool = True) -> Callable[[Function], Function]:
    """A kernel compiled at once for one signature, which every caller shares whatever its arrays' layouts.

    Callers reach it by symbol, unless it is short enough to `inline`. One that `allocates` nothing and returns no array
    counts no references.
    """

    def decorate(function: Function) -> Function:
        dispatcher = _compile(function, _nrt=allocates)
        dispatcher.compile(argument_types)
        dispatcher.disable_compile()
        if not inline:
            _seal(dispatcher)
        return cast(Function, dispatcher)

    return decorate
