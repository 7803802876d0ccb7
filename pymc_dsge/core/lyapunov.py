"""The covariance of x_t = A x_t−1 + B ε_t: Σ = A Σ A′ + B B′, by the solver that the user chose."""

import numpy as np

from pymc_dsge.core.options import SolverOptions
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.doubling import MAX_DOUBLINGS, solve_stein
from pymc_dsge.kernels.jit import Floats

MAX_ITERATIONS = 200_000


def _fixed_point(a: Floats, b: Floats, tolerance: float) -> tuple[Floats, bool]:
    total, term = b @ b.T, b
    for _ in range(MAX_ITERATIONS):
        term = a @ term
        total += term @ term.T
        if np.vdot(term, term) <= tolerance * np.trace(total):
            return total, True
    return total, False


def _square_root(a: Floats, b: Floats, tolerance: float) -> tuple[Floats, bool]:
    """Doubling on a factor, which keeps the result positive semidefinite whatever the rounding."""
    for _ in range(MAX_DOUBLINGS):
        if np.vdot(a, a) <= tolerance:
            return b @ b.T, True
        a, b = a @ a, np.linalg.qr(np.hstack([b, a @ b]).T).R.T
    return b @ b.T, False


def solve_lyapunov(a: Floats, b: Floats, options: SolverOptions) -> Floats:
    if options.lyapunov == "doubling" or b.size == 0:
        covariance, converged = solve_stein(a, a.T, b @ b.T)
    elif options.lyapunov == "schur":
        from scipy.linalg import solve_discrete_lyapunov

        covariance, converged = solve_discrete_lyapunov(a, b @ b.T, method="bilinear"), True
    else:
        iterate = _fixed_point if options.lyapunov == "fixed_point" else _square_root
        covariance, converged = iterate(a, b, options.lyapunov_tol)
    if not converged:
        raise DSGEError(
            f"The Lyapunov solver '{options.lyapunov}' did not converge, because a root is very close to one. "
            "Use lyapunov='schur', or raise qz_criterium so that it counts as a unit root."
        )
    return (covariance + covariance.T) / 2
