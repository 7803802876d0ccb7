"""The filters' view of a policy, which is a polynomial or comes from dynamic perturbation."""

from typing import Annotated, NamedTuple, TypeAlias

import numba
import numpy as np

from pymc_dsge.kernels.dynamic.adjoint import path_adjoint
from pymc_dsge.kernels.dynamic.local import sweep_back
from pymc_dsge.kernels.dynamic.path import travel
from pymc_dsge.kernels.dynamic.workspace import NO_PLAN, PathPlan, Work, restore
from pymc_dsge.kernels.extended.polynomial import linearize_polynomial, polynomial_adjoint
from pymc_dsge.kernels.jit import Ints
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel
from pymc_dsge.kernels.status import NOT_CONVERGED, OK

# Returned in place of a status when the paths need a longer horizon.
TOO_SHORT = -1


class ExtendedPlan(NamedTuple):
    """`factors` are the polynomial's monomials; it has no rows under dynamic perturbation.

    `stack` has the rows of the states, then of the observables. A `horizon` of 0 is chosen to meet the tolerance.
    """

    path: PathPlan
    factors: Ints
    stack: Ints
    iterated: bool
    known_start: bool
    presample: int
    horizon: int
    tolerance: float


Filter: TypeAlias = Annotated[
    ExtendedPlan, numba.typeof(ExtendedPlan(NO_PLAN, NO_PLAN.code, NO_PLAN.states, False, False, 0, 0, 0.0))
]
# The cotangents of the registers that no path changes, of the steady state's rule, and of the coefficients.
Totals = tuple[Vector, Matrix, Matrix]


@sealed_kernel
def linearize(plan: Filter, work: Work, coefficients: Matrix, point: Vector, local: Matrix) -> int:
    """Fill `local`. Return OK, TOO_SHORT, or NOT_CONVERGED if the policy does not exist at the point."""
    if plan.factors.shape[0]:
        linearize_polynomial(plan.factors, coefficients, point, local)
    else:
        error = travel(plan.path, work, point, plan.tolerance)
        if not plan.horizon and error > plan.tolerance:
            return TOO_SHORT
        if not error < np.inf:
            return NOT_CONVERGED
        restore(work.rules[1], local)
        for i in range(local.shape[1]):
            local[point.size, i] = work.path[1, i] - work.levels[i]
    # A polynomial can run away; this leaves room to square it.
    for i in range(local.size):
        if not abs(local.flat[i]) < 1e100:
            return NOT_CONVERGED
    return OK


@sealed_kernel
def recall(plan: Filter, work: Work, point: Vector, path: Matrix) -> None:
    """Prepare the workspace for `linearize_adjoint` at a point whose path was kept."""
    if not plan.factors.shape[0]:
        restore(path, work.path)
        for j in range(work.shocks.size):
            work.shocks[j] = point[plan.path.states.size + j]
        sweep_back(plan.path, work)


@sealed_kernel
def new_totals(work: Work, coefficients: Matrix) -> Totals:
    return np.zeros(work.registers.shape[1]), np.zeros(work.rules[0].shape), np.zeros(coefficients.shape)


@sealed_kernel
def linearize_adjoint(
    plan: Filter, work: Work, coefficients: Matrix, point: Vector, local_bar: Matrix, complete: bool, totals: Totals
) -> Vector:
    """z̄. Unless `complete`, what is added to `totals` means nothing."""
    if plan.factors.shape[0]:
        return polynomial_adjoint(plan.factors, coefficients, point, local_bar, totals[2])
    return path_adjoint(plan.path, work, local_bar, complete, totals[0], totals[1])
