"""DSGE models from Dynare ``.mod`` files as PyMC distributions with exact gradients."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pymc_dsge.errors import DataError, DeterminacyError, DSGEError, DSGEWarning, ModelSyntaxError, SteadyStateError

if TYPE_CHECKING:
    from pymc_dsge import library, ops, plots
    from pymc_dsge.bayes.analysis import (
        posterior_forecast,
        posterior_irf,
        posterior_moments,
        posterior_shock_decomposition,
        posterior_smooth,
        posterior_table,
        posterior_variance_decomposition,
        predictive_check,
        prior_mass,
        record_parameters,
    )
    from pymc_dsge.bayes.comparison import compare_models
    from pymc_dsge.bayes.distribution import DSGE
    from pymc_dsge.bayes.marginal import MarginalDensity, marginal_density
    from pymc_dsge.bayes.mode import Mode, find_mode
    from pymc_dsge.bayes.mode_check import mode_check
    from pymc_dsge.bayes.priors import priors
    from pymc_dsge.bayes.sampling import sample
    from pymc_dsge.data.reading import read_data
    from pymc_dsge.data.storage import open_result, save
    from pymc_dsge.matching.estimators import gmm, match_irfs, smm
    from pymc_dsge.matching.fit import MomentFit
    from pymc_dsge.matching.identified import Identification
    from pymc_dsge.matching.identify import identification
    from pymc_dsge.matching.quasi import quasi_likelihood
    from pymc_dsge.model import Model, load, parse
    from pymc_dsge.report.tables import Table
    from pymc_dsge.runner.execution import run
    from pymc_dsge.runner.results import Run, Step
    from pymc_dsge.solutions.accuracy import EulerErrors
    from pymc_dsge.solutions.base import Solution
    from pymc_dsge.solutions.diagnosis import Diagnosis
    from pymc_dsge.solutions.dynamic import DynamicSolution
    from pymc_dsge.solutions.linear import LinearSolution
    from pymc_dsge.solutions.perturbation import PerturbationSolution

__version__ = "0.1.0"

# Each is imported on first use, so that solving a model never loads PyMC.
_SUBPACKAGES = ("library", "ops", "plots")
_HOMES = {
    "posterior_forecast": "bayes.analysis",
    "posterior_irf": "bayes.analysis",
    "posterior_moments": "bayes.analysis",
    "posterior_shock_decomposition": "bayes.analysis",
    "posterior_smooth": "bayes.analysis",
    "posterior_table": "bayes.analysis",
    "posterior_variance_decomposition": "bayes.analysis",
    "predictive_check": "bayes.analysis",
    "prior_mass": "bayes.analysis",
    "record_parameters": "bayes.analysis",
    "compare_models": "bayes.comparison",
    "DSGE": "bayes.distribution",
    "MarginalDensity": "bayes.marginal",
    "marginal_density": "bayes.marginal",
    "Mode": "bayes.mode",
    "find_mode": "bayes.mode",
    "mode_check": "bayes.mode_check",
    "priors": "bayes.priors",
    "sample": "bayes.sampling",
    "read_data": "data.reading",
    "open_result": "data.storage",
    "save": "data.storage",
    "gmm": "matching.estimators",
    "match_irfs": "matching.estimators",
    "smm": "matching.estimators",
    "MomentFit": "matching.fit",
    "Identification": "matching.identified",
    "identification": "matching.identify",
    "quasi_likelihood": "matching.quasi",
    "Model": "model",
    "load": "model",
    "parse": "model",
    "Table": "report.tables",
    "run": "runner.execution",
    "Run": "runner.results",
    "Step": "runner.results",
    "EulerErrors": "solutions.accuracy",
    "Solution": "solutions.base",
    "Diagnosis": "solutions.diagnosis",
    "DynamicSolution": "solutions.dynamic",
    "LinearSolution": "solutions.linear",
    "PerturbationSolution": "solutions.perturbation",
}

__all__ = [
    "DSGE",
    "DSGEError",
    "DSGEWarning",
    "DataError",
    "DeterminacyError",
    "Diagnosis",
    "DynamicSolution",
    "EulerErrors",
    "Identification",
    "LinearSolution",
    "MarginalDensity",
    "Mode",
    "Model",
    "ModelSyntaxError",
    "MomentFit",
    "PerturbationSolution",
    "Run",
    "Solution",
    "SteadyStateError",
    "Step",
    "Table",
    "compare_models",
    "find_mode",
    "gmm",
    "identification",
    "library",
    "load",
    "marginal_density",
    "match_irfs",
    "mode_check",
    "open_result",
    "ops",
    "parse",
    "plots",
    "posterior_forecast",
    "posterior_irf",
    "posterior_moments",
    "posterior_shock_decomposition",
    "posterior_smooth",
    "posterior_table",
    "posterior_variance_decomposition",
    "predictive_check",
    "prior_mass",
    "priors",
    "quasi_likelihood",
    "read_data",
    "record_parameters",
    "run",
    "sample",
    "save",
    "smm",
]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
