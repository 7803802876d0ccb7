"""The decorators that compile kernels: cached on disk, without the GIL, and with IEEE arithmetic that never raises."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from pymc_dsge.kernels.cache import KernelCache

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])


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


def typed_kernel(*argument_types: Any) -> Callable[[Function], Function]:
    """A kernel compiled at once for one signature, which every caller shares whatever its arrays' layouts."""

    def decorate(function: Function) -> Function:
        dispatcher = _compile(function)
        dispatcher.compile(argument_types)
        dispatcher.disable_compile()
        return cast(Function, dispatcher)

    return decorate
