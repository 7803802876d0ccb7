"""The keyword options that the likelihood, the smoother and the distribution share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from pymc_dsge.core.arguments import flag, positive, whole_number
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.errors import DataError, DSGEError, did_you_mean, warn

STARTS = ("stationary", "wide", "diffuse")
EXTENDED_STARTS = ("stationary", "steady_state")
FILTERS = ("kalman", "ekf", "iekf")
DYNARE_NAMES = {"lik_init": "init", "diffuse_filter": "init", "varobs": "observables", "demean": "prefilter"}


@dataclass(frozen=True)
class FilterOptions:
    """None stands for what the model file says, or for the whole sample."""

    observables: Sequence[str] | None = None
    init: str = "stationary"
    presample: int = 0
    first_obs: int = 1
    nobs: int | None = None
    loglinear: bool = False
    logdata: bool = False
    prefilter: bool = False
    observation_trends: Mapping[str, str | float] | None = None
    filter: str = "kalman"
    order: int | str = 1
    horizon: int | None = None
    path_tolerance: float | None = None
    qz_criterium: float = SolverOptions.qz_criterium

    @classmethod
    def read(cls, **options: Any) -> "FilterOptions":
        known = [field.name for field in fields(cls)]
        for name in sorted(options.keys() - set(known)):
            hint = did_you_mean(DYNARE_NAMES.get(name, name), known)
            raise DSGEError(f"There is no filter option '{name}'.{hint} Options: {', '.join(known)}.")
        if options.get("filter") in FILTERS[1:]:
            options.setdefault("order", "dynamic")
        read = cls(**options)
        read._check_values()
        read._check_filter()
        return read

    def _check_values(self) -> None:
        if self.init not in (starts := EXTENDED_STARTS if self.extended else STARTS):
            raise DSGEError(
                f"There is no init={self.init!r} for filter={self.filter!r}. "
                f"Choose from {', '.join(map(repr, starts))}."
            )
        for name, least in (("presample", 0), ("first_obs", 1), ("nobs", 1), ("order", 1)):
            if (name, value := getattr(self, name)) not in (("nobs", None), ("order", "dynamic")):
                whole_number(name, value, least)
        for name in ("loglinear", "logdata", "prefilter"):
            flag(name, getattr(self, name))
        positive("qz_criterium", self.qz_criterium)
        if not isinstance(self.observation_trends, Mapping | None):
            raise DSGEError("observation_trends must map observables to their growth per period, as in {'y': 'g/4'}.")
        if self.logdata and not self.loglinear:
            warn(
                "logdata says that the data are in logs already, which only matters with loglinear=True. "
                "The data are used as they are."
            )

    def _check_filter(self) -> None:
        if self.filter not in FILTERS:
            raise DSGEError(f"There is no filter={self.filter!r}. Choose from {', '.join(map(repr, FILTERS))}.")
        if self.filter == "kalman" and self.order != 1:
            raise DSGEError(
                f"The Kalman filter needs the first-order solution, not order={self.order!r}. "
                "Add filter='iekf' or 'ekf'."
            )
        for name in ("horizon", "path_tolerance"):
            if getattr(self, name) is not None and self.order != "dynamic":
                hint = " The length of a forecast is periods=." * (name == "horizon")
                raise DSGEError(f"{name} belongs to order='dynamic', and has no meaning at order={self.order}.{hint}")
        for name, remedy in (
            ("loglinear", "Observe a variable such as log_y = log(y)"),
            ("prefilter", "Model the means"),
        ):
            if self.extended and getattr(self, name):
                raise DSGEError(f"filter={self.filter!r} has no {name}: a nonlinear model depends on levels. {remedy}.")

    def changed(self, options: Mapping[str, Any]) -> "FilterOptions":
        """With some replaced. Another kind of filter brings its own order, and another order its own options."""
        kept = asdict(self)
        if (options.get("filter", self.filter) in FILTERS[1:]) != self.extended:
            del kept["order"]
        if "order" not in kept or options.get("order", self.order) != self.order:
            del kept["horizon"], kept["path_tolerance"]
        return self.read(**kept | dict(options))

    @property
    def extended(self) -> bool:
        return self.filter in FILTERS[1:]

    def window(self, rows: int) -> slice:
        """The rows of the sample, out of so many."""
        first = self.first_obs - 1
        end = rows if self.nobs is None else first + self.nobs
        if not first < end <= rows:
            wanted = f"first_obs={self.first_obs}" + ("" if self.nobs is None else f" with nobs={self.nobs}")
            raise DataError(f"{wanted} needs {max(end, first + 1)} rows, but the data have {rows}.")
        if self.presample >= end - first:
            raise DataError(f"presample={self.presample} leaves none of the sample's {end - first} periods.")
        return slice(first, end)

    @property
    def solver(self) -> SolverOptions:
        return SolverOptions(qz_criterium=self.qz_criterium)
