"""``fzero`` and ``fsolve``. Both start where MATLAB would, and give a root only if it is accurate."""

import math
from collections.abc import Callable

import numpy as np

from pymc_dsge.language.matlab.values import UnevaluableError, Value, matrix, numbers, real, simplify

_LARGEST_RESIDUAL = 1e-9


def fzero(function: Callable[..., Value], start: Value, options: Value = None, *extra: Value) -> float:
    from scipy.optimize import brentq

    def residual(x: float) -> float:
        return real(function(float(x), *extra))

    ends = numbers(start).ravel().tolist()
    low, high = ends if len(ends) == 2 else _bracket(residual, real(start))
    root = brentq(residual, low, high, xtol=1e-300, maxiter=500, disp=False)
    if not abs(residual(root)) <= _LARGEST_RESIDUAL * max(1, abs(residual(low)), abs(residual(high))):
        raise UnevaluableError("fzero finds no root")
    return float(root)


def _bracket(residual: Callable[[float], float], start: float) -> tuple[float, float]:
    """Widen an interval around the start until the sign changes, which finds the nearest root."""
    step, at_start = abs(start) / 50 or 1 / 50, residual(start)
    for _ in range(200):
        step *= math.sqrt(2)
        for end in (start - step, start + step) if start >= 0 else (start + step, start - step):
            if residual(end) * at_start <= 0:
                return start, end
    raise UnevaluableError("fzero finds no change of sign")


def fsolve(function: Callable[..., Value], start: Value, options: Value = None, *extra: Value) -> Value:
    from scipy.optimize import root

    size = matrix(start).shape

    def residuals(x: np.ndarray) -> np.ndarray:
        found = numbers(function(simplify(x.reshape(size, order="F").copy()), *extra)).ravel("F")
        if found.dtype.kind == "c":
            raise UnevaluableError("fsolve meets complex numbers")
        return found

    solution = root(residuals, numbers(start).ravel("F"), method="hybr", options={"xtol": 1e-14, "factor": 1.0})
    if not np.abs(solution.fun).max() <= _LARGEST_RESIDUAL:
        raise UnevaluableError("fsolve finds no root")
    return simplify(solution.x.reshape(size, order="F"))
