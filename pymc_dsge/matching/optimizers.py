"""SciPy's optimisers on a least-squares objective, within bounds."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from pymc_dsge.core.arguments import by_name, positive
from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.least_squares import least_squares
from pymc_dsge.matching.problem import Objective

SHARED = ("ftol", "xtol", "max_iterations", "max_evaluations")
# For each method: how many derivatives it takes, whether it takes bounds, and its names for the SHARED options.
LOCAL: dict[str, tuple[int, bool, tuple[str | None, ...]]] = {
    "least_squares": (1, True, ("ftol", "xtol", "max_nfev", "max_nfev")),
    "Nelder-Mead": (0, True, ("fatol", "xatol", "maxiter", "maxfev")),
    "Powell": (0, False, ("ftol", "xtol", "maxiter", "maxfev")),
    "COBYLA": (0, False, (None, "tol", None, "maxiter")),
    "COBYQA": (0, True, (None, "final_tr_radius", "maxiter", "maxfev")),
    "CG": (1, False, ("gtol", None, "maxiter", None)),
    "BFGS": (1, False, ("gtol", "xrtol", "maxiter", None)),
    "L-BFGS-B": (1, True, ("ftol", None, "maxiter", "maxfun")),
    "TNC": (1, True, ("ftol", "xtol", None, "maxfun")),
    "SLSQP": (1, True, ("ftol", None, "maxiter", None)),
    "Newton-CG": (2, False, (None, "xtol", "maxiter", None)),
    "trust-constr": (2, True, ("gtol", "xtol", "maxiter", None)),
    **dict.fromkeys(
        ["dogleg", "trust-ncg", "trust-exact", "trust-krylov"], (2, False, ("gtol", None, "maxiter", None))
    ),
}
GLOBAL: dict[str, tuple[str | None, ...]] = {
    "differential_evolution": ("tol", None, "maxiter", None),
    "dual_annealing": (None, None, "maxiter", "maxfun"),
    "direct": (None, "len_tol", "maxiter", "maxfun"),
    "basinhopping": (None, None, "niter", None),
    "shgo": (None, None, None, None),
}
DEFAULTS: dict[str, dict[str, Any]] = {
    "least_squares": {"ftol": 1e-11, "xtol": 1e-11, "gtol": 1e-14, "x_scale": "jac", "max_nfev": 3000},
    "Nelder-Mead": {"adaptive": True, "fatol": 1e-10, "xatol": 1e-6, "maxfev": 50_000, "maxiter": 50_000},
    "Powell": {"ftol": 1e-10, "xtol": 1e-6},
    "L-BFGS-B": {"ftol": 1e-14, "gtol": 1e-10, "maxcor": 30},
    "TNC": {"maxfun": 10_000},
    "SLSQP": {"ftol": 1e-14, "maxiter": 2000},
    "BFGS": {"gtol": 1e-9},
    "basinhopping": {"niter": 20},
    "shgo": {"sampling_method": "sobol"},
}


class Optimizer(NamedTuple):
    name: str
    options: dict[str, Any]


class Minimum(NamedTuple):
    point: Floats
    value: float
    success: bool = True
    message: str = ""
    evaluations: int = 1


def read_optimizers(optimizer: Any, shared: Mapping[str, float] | None) -> list[Optimizer]:
    """The chain of methods, each with SciPy's own options."""
    shared = by_name("optimizer_options", shared, "{'ftol': 1e-8}")
    for name, value in shared.items():
        if name not in SHARED:
            raise DSGEError(
                f"optimizer_options has no '{name}'.{did_you_mean(str(name), SHARED)} It takes {', '.join(SHARED)}. "
                "Give SciPy's own options with the method, as in optimizer=('BFGS', {'c2': 0.5})."
            )
        positive(f"The optimizer's {name}", value)
    chained = isinstance(optimizer, list | tuple) and not _has_options(optimizer)
    return [_optimizer(entry, shared) for entry in (optimizer if chained else [optimizer]) if entry is not None]


def _has_options(entry: Any) -> bool:
    return isinstance(entry, list | tuple) and len(entry) == 2 and isinstance(entry[1], Mapping)


def _optimizer(entry: Any, shared: Mapping[str, float]) -> Optimizer:
    given, own = entry if _has_options(entry) else (entry, {})
    known = [*LOCAL, *GLOBAL]
    name = next((name for name in known if name.lower() == str(given).lower()), None)
    if name is None:
        raise DSGEError(f"There is no optimizer {given!r}.{did_you_mean(str(given), known)} Use {', '.join(known)}.")
    translated: dict[str, Any] = {}
    for common, native in zip(SHARED, GLOBAL[name] if name in GLOBAL else LOCAL[name][2], strict=True):
        if native and common in shared:
            value = max(1, int(shared[common])) if common.startswith("max") else shared[common]
            translated[native] = min(value, translated.get(native, value))
    if name in GLOBAL or name == "least_squares":
        accepted = inspect.signature(getattr(optimize, name)).parameters
        for option in own.keys() - accepted.keys():
            raise DSGEError(f"scipy.optimize.{name} has no option '{option}'.{did_you_mean(str(option), accepted)}")
    return Optimizer(name, DEFAULTS.get(name, {}) | translated | dict(own))


def minimize(objective: Objective, start: Floats, chain: list[Optimizer], seed: int, huge: float | None) -> Minimum:
    """Each method starts from the best point so far."""
    best, before = Minimum(start, objective(start)), objective.evaluations
    for method in chain:
        if best.value == 0:
            break
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("error", "Unknown solver options", optimize.OptimizeWarning)
            try:
                point, result = _run(objective, best, method, seed, huge)
            except optimize.OptimizeWarning as error:
                raise DSGEError(f"{method.name}: {error}. See scipy.optimize.minimize for its options.") from None
        point = point.clip(*objective.unknowns.box)
        value, message = objective(point), " ".join(np.atleast_1d(result.message))
        best = best._replace(point=point, value=value) if value <= best.value else best
        best = best._replace(success=bool(result.success), message=f"{method.name}: {message}")
    return best._replace(evaluations=objective.evaluations - before + 1)


def _run(objective: Objective, start: Minimum, method: Optimizer, seed: int, huge: float | None) -> tuple[Floats, Any]:
    if method.name == "least_squares":
        result = least_squares(objective, start.point, **method.options)
        return result.x, result
    derivatives, bounded, _ = LOCAL.get(method.name, (1, True, ()))
    view = _Scaled(objective, start, bounded)
    if method.name in GLOBAL:
        result = _search(view, method, seed, huge)
    else:
        slopes = dict(list({"jac": view.gradient, "hess": view.curvature}.items())[:derivatives])
        options = dict(method.options)
        if method.name == "Nelder-Mead":
            options.setdefault("initial_simplex", view.simplex())
        bounds = optimize.Bounds(*view.box) if bounded else None
        result = optimize.minimize(view, view.origin, method=method.name, bounds=bounds, options=options, **slopes)
    return view.point(result.x)[0], result


def _search(view: "_Scaled", method: Optimizer, seed: int, huge: float | None) -> Any:
    local = {"method": "L-BFGS-B", "jac": view.gradient}
    if method.name == "basinhopping":
        local["bounds"] = optimize.Bounds(*view.box)
        return optimize.basinhopping(view, view.origin, **{"rng": seed, "minimizer_kwargs": local} | method.options)
    box = optimize.Bounds(*view.finite_box(method.name, huge))
    extra: dict[str, dict[str, Any]] = {
        "differential_evolution": {"rng": seed, "x0": view.origin.clip(box.lb, box.ub), "polish": False},
        "dual_annealing": {"rng": seed, "x0": view.origin, "minimizer_kwargs": local | {"bounds": box}},
    }
    return getattr(optimize, method.name)(view, box, **extra.get(method.name, {}) | method.options)


class _Scaled:
    """The objective over its starting value, in coordinates along which it curves about equally.

    For a method without bounds, the line is folded back at each bound, as by a mirror.
    """

    def __init__(self, objective: Objective, start: Minimum, bounded: bool) -> None:
        self.objective, self.start, self.bounded = objective, start, bounded
        slopes = np.linalg.norm(objective.jacobian(start.point), axis=0) / np.sqrt(start.value)
        self.unit = 1 / np.maximum(slopes, 1 / objective.unknowns.scales(start.point))
        self.origin = np.zeros(len(start.point))
        self.box = [(bound - start.point) / self.unit for bound in objective.unknowns.box]

    def point(self, z: Floats) -> tuple[Floats, Floats]:
        """The parameters, and their slopes in z."""
        (low, high), sign = self.box, np.ones(len(z))
        if not self.bounded:
            z = np.where(np.isfinite(high - low), low + (z - low) % (2 * (high - low)), z)
            sign = np.where((z < low) | (z > high), -1.0, 1.0)
            z = np.where(z < low, 2 * low - z, np.where(z > high, 2 * high - z, z))
        return (self.start.point + self.unit * z).clip(*self.objective.unknowns.box), sign * self.unit

    def __call__(self, z: Floats) -> float:
        """Line searches cannot back away from NaN, so outside the domain this is merely very high."""
        value = self.objective(self.point(z)[0]) / self.start.value
        return value if np.isfinite(value) else 1e3 * (1 + float(np.nan_to_num(z @ z)))

    def gradient(self, z: Floats) -> Floats:
        point, slopes = self.point(z)
        inside = np.isfinite(self.objective(point))
        return slopes * self.objective.gradient(point) / self.start.value if inside else 2e3 * z

    def curvature(self, z: Floats) -> Floats:
        """Gauss and Newton's approximation to the Hessian."""
        point, slopes = self.point(z)
        if not np.isfinite(self.objective(point)):
            return 2e3 * np.eye(len(z))
        jacobian = self.objective.jacobian(point) * slopes
        return 2 * jacobian.T @ jacobian / self.start.value

    def simplex(self) -> Floats:
        low, high = self.box
        return np.vstack([self.origin, np.diag(np.where(high > -low, 0.25, -0.25))])

    def finite_box(self, method: str, huge: float | None) -> list[Floats]:
        ends = np.array(self.objective.unknowns.box).T
        for row, prior in zip(ends, self.objective.unknowns.priors, strict=True):
            if np.isfinite(row).all():
                continue
            if prior.shape == "flat" and huge is None:
                raise DSGEError(
                    f"{method} searches a box, but '{prior.name}' is unbounded. Give it bounds in estimated_params or "
                    "bounds=, or set huge_number."
                )
            limits = prior.quantile([1e-6, 1 - 1e-6]) if huge is None else [-huge, huge]
            row[:] = np.where(np.isfinite(row), row, limits)
        low, high = (ends.T - self.start.point) / self.unit
        return [np.minimum(low, 0), np.maximum(high, 0)]
