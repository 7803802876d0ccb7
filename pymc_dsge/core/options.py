"""The choice of numerical solvers, and their tolerances."""

from dataclasses import dataclass, fields
from typing import Any

from pymc_dsge.core.arguments import positive
from pymc_dsge.errors import DSGEError, did_you_mean

CHOICES = {
    "solver": ("cyclic_reduction", "qz", "logarithmic_reduction", "aim"),
    "lyapunov": ("doubling", "schur", "fixed_point", "square_root"),
    "sylvester": ("doubling", "direct", "fixed_point"),
}


@dataclass(frozen=True)
class SolverOptions:
    """The keyword options of `Model.solve`."""

    solver: str = "cyclic_reduction"
    tolerance: float = 1e-15
    qz_criterium: float = 1 + 1e-6
    qz_zero_threshold: float = 1e-10
    lyapunov: str = "doubling"
    lyapunov_tol: float = 1e-16
    schur_vec_tol: float = 1e-9
    sylvester: str = "doubling"
    sylvester_tol: float = 1e-14

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if name not in CHOICES:
                object.__setattr__(self, name, positive(name, value))
            elif value not in CHOICES[name]:
                raise DSGEError(f"There is no {name} {value!r}. Choose from {', '.join(CHOICES[name])}.")

    @classmethod
    def read(cls, *own: str, **options: Any) -> "SolverOptions":
        """`own` names the caller's other arguments, which an unknown option may be a misspelling of."""
        known = [field.name for field in fields(cls)]
        for name in options.keys() - set(known):
            raise DSGEError(
                f"There is no option '{name}'.{did_you_mean(name, [*known, *own])} Options: {', '.join(known)}. "
                "Values of parameters go in a dict, as in solve({'beta': 0.99})."
            )
        return cls(**options)
