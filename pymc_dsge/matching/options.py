"""The keyword options of the estimators."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from typing import Any

from pymc_dsge.core.arguments import flag, positive, whole_number
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.matching.unknowns import Bounds

SEED = 24051986
DYNARE_NAMES = {
    "weighting_matrix": "weighting",
    "weighting_matrix_scaling_factor": "weighting_scale",
    "penalized_estimator": "penalized",
    "mode_compute": "optimizer",
    "additional_optimizer_steps": "optimizer",
    "optim": "optimizer_options",
    "analytic_standard_errors": "standard_errors",
    "analytic_jacobian": "jacobian",
    "seed": "random_seed",
}


@dataclass(frozen=True)
class Settings:
    """The options that all estimators share; `gmm` describes them."""

    bounds: Bounds = None
    prior_trunc: float = 0.0
    weighting_scale: float = 1.0
    penalized: bool = False
    optimizer_options: Mapping[str, float] | None = None
    jacobian: str = "exact"
    huge_number: float | None = None
    starts: int = 1
    executor: Executor | None = None
    standard_errors: str = "analytic"
    se_tolx: float = 1e-5
    verbose: bool = False

    def __post_init__(self) -> None:
        whole_number("starts", self.starts)
        flag("penalized", self.penalized)
        for name, first in (("jacobian", "exact"), ("standard_errors", "analytic")):
            if getattr(self, name) not in (first, "numerical"):
                raise DSGEError(f"{name} must be '{first}' or 'numerical', not {getattr(self, name)!r}.")
        for name in ("weighting_scale", "se_tolx", *["huge_number"] * (self.huge_number is not None)):
            positive(name, getattr(self, name))


@dataclass(frozen=True)
class SampleOptions:
    """Which data to use, and how to estimate the variance of their moments."""

    observables: Sequence[str] | None = None
    first_obs: int = 1
    nobs: int | None = None
    prefilter: bool = False
    logdata: bool = False
    bartlett_kernel_lag: int = 20
    variance: str | None = None
    replications: int = 1000

    def __post_init__(self) -> None:
        whole_number("bartlett_kernel_lag", self.bartlett_kernel_lag, 0)
        whole_number("replications", self.replications)
        if self.variance not in (None, "newey_west", "aligned", "simulated"):
            raise DSGEError(f"variance must be 'newey_west', 'aligned' or 'simulated', not {self.variance!r}.")


@dataclass(frozen=True)
class SimulationOptions:
    pruning: bool = True
    burnin: int = 500
    simulation_multiple: float = 7
    bounded_shock_support: bool = False
    draws: Any = None

    def __post_init__(self) -> None:
        whole_number("burnin", self.burnin, 0)
        flag("pruning", self.pruning)
        flag("bounded_shock_support", self.bounded_shock_support)
        positive("simulation_multiple", self.simulation_multiple)


def split_options(caller: str, options: Mapping[str, Any], *kinds: Any) -> list[Any]:
    """One instance of each dataclass from its share of the keywords, and then the `SolverOptions`."""
    groups = {kind: [field.name for field in fields(kind)] for kind in (*kinds, SolverOptions)}
    known = [name for names in groups.values() for name in names]
    for name in options.keys() - set(known):
        hint = f" Use '{DYNARE_NAMES[name]}'." if name in DYNARE_NAMES else did_you_mean(name, known)
        raise DSGEError(f"{caller}() has no option '{name}'.{hint}")
    return [kind(**{name: options[name] for name in names if name in options}) for kind, names in groups.items()]
