"""Kernels in plain Python for the solvers other than the defaults. Their gradients are the defaults' adjoints."""

import numpy as np

from pymc_dsge.core.perturbation.programs import run_in_memory
from pymc_dsge.core.solvers import solve_by
from pymc_dsge.kernels import status
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.symbolic.plans import FirstOrderPlan
from pymc_dsge.symbolic.program import Program


def _first_order(solver: str, plan: FirstOrderPlan, levels: Floats, theta: Floats) -> tuple[Floats, ...]:
    if np.isfinite(levels).all():
        transition, impact, outcome = solve_by(solver, plan, levels, theta)
        if outcome == status.OK:
            return transition, impact
    return tuple(np.full((len(levels), width), np.nan) for width in (len(plan.states), plan.shock_count))


def qz(plan: FirstOrderPlan, levels: Floats, theta: Floats) -> tuple[Floats, ...]:
    return _first_order("qz", plan, levels, theta)


def logarithmic_reduction(plan: FirstOrderPlan, levels: Floats, theta: Floats) -> tuple[Floats, ...]:
    return _first_order("logarithmic_reduction", plan, levels, theta)


def aim(plan: FirstOrderPlan, levels: Floats, theta: Floats) -> tuple[Floats, ...]:
    return _first_order("aim", plan, levels, theta)


def direct(program: Program, *inputs: Floats) -> tuple[Floats, Floats]:
    return run_in_memory(program, inputs, "direct")


def schur(program: Program, *inputs: Floats) -> tuple[Floats, Floats]:
    return run_in_memory(program, inputs, "schur")


def fixed_point(program: Program, *inputs: Floats) -> tuple[Floats, Floats]:
    return run_in_memory(program, inputs, "fixed_point")
