"""pandas and xarray, imported on first use. Importing them takes as long as all else in solving a small model.

A module that uses these at import time, in an annotation too, gains nothing: it needs postponed annotations.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools that inspect or copy a module's globals ask for such names.
            raise AttributeError(name)
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
else:
    pd, xr = _Deferred("pandas"), _Deferred("xarray")
