"""X = D + A X (B ⊗ … ⊗ B), where B acts on each axis after the first, by methods other than doubling."""

import numpy as np

from pymc_dsge.kernels.jit import Floats

MAX_ITERATIONS = 200_000


def _image(left: np.ndarray, x: np.ndarray, right: np.ndarray) -> np.ndarray:
    for factor in (left.T, *[right] * (x.ndim - 1)):
        x = np.tensordot(x, factor, (0, 0))
    return x


def _substitute(left: np.ndarray, right: np.ndarray, forcing: np.ndarray) -> np.ndarray:
    """For upper triangular A and B. Each slice of the second axis solves an equation with one axis less."""
    if forcing.ndim == 1:
        from scipy.linalg.blas import ztrsv

        return ztrsv(np.eye(len(left)) - left, forcing)
    x = np.zeros_like(forcing)
    for j in range(len(right)):
        earlier = np.tensordot(x[:, :j], right[:j, j], (1, 0))
        x[:, j] = _substitute(right[j, j] * left, right, forcing[:, j] + _image(left, earlier, right))
    return x


def direct(left: Floats, right: Floats, forcing: Floats, tolerance: float) -> Floats:
    """By the Schur forms of A and B, as in Kamenik's method. It needs no tolerance."""
    from scipy.linalg import schur

    if not all(np.isfinite(matrix).all() for matrix in (left, right, forcing)):
        return np.nan * forcing
    (a, u), (b, v) = schur(left, output="complex"), schur(right, output="complex")
    return _image(u, _substitute(a, b, _image(u.conj().T, forcing, v)), v.conj().T).real


def fixed_point(left: Floats, right: Floats, forcing: Floats, tolerance: float) -> Floats:
    """Iterate until a step is below `tolerance` relative to X; NaN if none is."""
    x, step = forcing.copy(), forcing
    for _ in range(MAX_ITERATIONS):
        step = _image(left, step, right)
        x += step
        if not abs(step).max() > tolerance * abs(x).max():
            return x
    return np.nan * x


def stationary(left: Floats, right: Floats, forcing: Floats, tolerance: float) -> Floats:
    """`direct` for a cumulant: NaN unless A is stable, as the equation may be solvable where no moment exists."""
    stable = np.isfinite(left).all() and abs(np.linalg.eigvals(left)).max() < 1 - 1e-8
    return direct(left, right, forcing, tolerance) if stable else np.nan * forcing


SOLVERS = {"direct": direct, "schur": stationary, "fixed_point": fixed_point}
