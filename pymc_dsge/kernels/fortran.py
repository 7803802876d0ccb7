"""Calls from kernels to the BLAS and LAPACK that SciPy ships.

Routines are bound by symbol name, not by address, so code that calls them can be cached on disk.
"""

import ctypes
import sys
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import llvmlite.binding
import scipy
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _exports(library: str) -> dict[str, Any]:
    """The routines of SciPy's Cython module, loaded without `scipy.linalg`, which takes far longer to import."""
    name = f"scipy.linalg.cython_{library}"
    spec = PathFinder.find_spec(name, [str(Path(folder, "linalg")) for folder in scipy.__path__])
    if "scipy.linalg" in sys.modules or spec is None or spec.loader is None:
        return import_module(name).__pyx_capi__
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    if "scipy.linalg" not in sys.modules:
        sys.modules.pop(name, None)  # So that a later import also makes it an attribute of its package.
    return module.__pyx_capi__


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
    capsule = _exports(library)[name]
    llvmlite.binding.add_symbol(symbol, _capsule_pointer(capsule, _capsule_name(capsule)))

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
