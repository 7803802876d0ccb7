"""The disk cache of compiled kernels.

Numba's own cache looks only at the file that defines a function, so a caller goes stale when its callee changes,
and its shared index can pair a signature with the wrong code when two processes write at once. Here each compiled
signature is one file, named by a hash of all the source it depends on and written atomically.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

PACKAGE_PARENT = Path(__file__).parents[2]
IMPORT = re.compile(r"^from (pymc_dsge\.(?:kernels|symbolic)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_folder() -> Path:
    return Path(os.environ.get("PYMC_DSGE_CACHE") or platformdirs.user_cache_dir("pymc_dsge"))


@cache
def _source(module: str) -> str:
    path = PACKAGE_PARENT.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        path = Path(getattr(sys.modules.get(module), "__file__", None) or path)
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _imports(module: str) -> frozenset[str]:
    """Modules whose code a kernel can contain. Of `symbolic`, only the tape and the plans reach compiled code."""
    found = set()
    for parent, names in IMPORT.findall(_source(module)):
        found |= {parent} | {f"{parent}.{name}" for name in re.findall(r"\w+", names)}
    return frozenset(name for name in found if _source(name))


@cache
def source_hash(module: str) -> str:
    """A hash of a module's source and of every kernel module that it imports, directly or not."""
    seen, pending = {module}, [module]
    while pending:
        fresh = _imports(pending.pop()) - seen
        seen |= fresh
        pending.extend(name for name in fresh if name.startswith("pymc_dsge.kernels"))
    return hashlib.sha256("".join(_source(name) for name in sorted(seen)).encode()).hexdigest()


class KernelCache(NullCache):
    """Stands in for numba's cache on one function. A folder that cannot be written costs only time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (source_hash(self._module), self._module, signature, codegen.magic_tuple(), numba.__version__)
        digest = hashlib.sha256(repr((*key, sys.version_info[:2], numba.config.BOUNDSCHECK)).encode()).hexdigest()
        return cache_folder() / f"{self._name}-{digest[:32]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # All that cached code needs; a full refresh imports the whole compiler.
        try:
            payload = pickle.loads(self._path(signature, context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return CompileResult._rebuild(context, *payload)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        path = self._path(signature, compiled.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        *payload, environments = compiled._reduce()
        # Unpickling a callee's environment imports its module, and with that much of the compiler. Few hold anything.
        payload.append(tuple(environment for environment in environments if environment.consts))
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(dumps(payload))
            draft.replace(path)
