"""DSGE models from Dynare ``.mod`` files as PyMC distributions with exact gradients."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pymc_dsge.errors import DataError, DeterminacyError, DSGEError, DSGEWarning, ModelSyntaxError, SteadyStateError

if TYPE_CHECKING:
    from pymc_dsge import library, ops
    from pymc_dsge.bayes.distribution import DSGE
    from pymc_dsge.data.reading import read_data
    from pymc_dsge.data.storage import open_result, save
    from pymc_dsge.model import Model, load, parse
    from pymc_dsge.report.tables import Table

__version__ = "0.1.0"

# Each is imported on first use, so that solving a model never loads PyMC.
_SUBPACKAGES = ("library", "ops")
_HOMES = {
    "DSGE": "bayes.distribution",
    "read_data": "data.reading",
    "open_result": "data.storage",
    "save": "data.storage",
    "Model": "model",
    "load": "model",
    "parse": "model",
    "Table": "report.tables",
}

__all__ = [
    "DSGE",
    "DSGEError",
    "DSGEWarning",
    "DataError",
    "DeterminacyError",
    "Model",
    "ModelSyntaxError",
    "SteadyStateError",
    "Table",
    "library",
    "load",
    "open_result",
    "ops",
    "parse",
    "read_data",
    "save",
]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
