"""DSGE models from Dynare ``.mod`` files as PyMC distributions with exact gradients."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pymc_dsge.errors import DataError, DeterminacyError, DSGEError, DSGEWarning, ModelSyntaxError, SteadyStateError

if TYPE_CHECKING:
    from pymc_dsge import library, ops
    from pymc_dsge.bayes.comparison import compare_models
    from pymc_dsge.bayes.distribution import DSGE
    from pymc_dsge.bayes.marginal import MarginalDensity, marginal_density
    from pymc_dsge.bayes.mode import Mode, find_mode
    from pymc_dsge.bayes.mode_check import mode_check
    from pymc_dsge.bayes.priors import priors
    from pymc_dsge.bayes.sampling import sample
    from pymc_dsge.data.reading import read_data
    from pymc_dsge.data.storage import open_result, save
    from pymc_dsge.model import Model, load, parse
    from pymc_dsge.report.tables import Table

__version__ = "0.1.0"

# Each is imported on first use, so that solving a model never loads PyMC.
_SUBPACKAGES = ("library", "ops")
_HOMES = {
    "DSGE": "bayes.distribution",
    "priors": "bayes.priors",
    "find_mode": "bayes.mode",
    "Mode": "bayes.mode",
    "mode_check": "bayes.mode_check",
    "sample": "bayes.sampling",
    "marginal_density": "bayes.marginal",
    "MarginalDensity": "bayes.marginal",
    "compare_models": "bayes.comparison",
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
    "MarginalDensity",
    "Mode",
    "Model",
    "ModelSyntaxError",
    "SteadyStateError",
    "Table",
    "compare_models",
    "find_mode",
    "library",
    "load",
    "marginal_density",
    "mode_check",
    "open_result",
    "ops",
    "parse",
    "priors",
    "read_data",
    "sample",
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
