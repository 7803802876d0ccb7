"""From overridden values to θ and the covariance matrices of shocks and measurement errors."""

import numpy as np

from pymc_dsge.kernels import status
from pymc_dsge.kernels.jit import Floats, kernel
from pymc_dsge.kernels.linalg import copy, identity
from pymc_dsge.kernels.tape import all_finite, backpropagate, gather, run, scatter_add
from pymc_dsge.symbolic.plans import CalibrationPlan


@kernel
def _is_semidefinite(correlation: Floats) -> bool:
    """By symmetric elimination: no pivot may be negative, and a zero pivot needs a zero column."""
    a = copy(correlation)
    for k in range(a.shape[0]):
        if not a[k, k] > -1e-10:
            return False
        for i in range(k + 1, a.shape[0]):
            if a[k, k] > 1e-14 and a[i, k] != 0:
                for j in range(k + 1, a.shape[0]):
                    a[i, j] -= a[i, k] * a[k, j] / a[k, k]
            elif not abs(a[i, k]) < 1e-7:
                return False
    return True


@kernel
def _split(plan: CalibrationPlan, settings: Floats) -> tuple[Floats, Floats, Floats]:
    pairs_from = settings.size - plan.pairs.shape[0]
    sizes_from = pairs_from - plan.shock_count - plan.error_count
    return settings[:sizes_from], settings[sizes_from:pairs_from], settings[pairs_from:]


@kernel
def calibrate(plan: CalibrationPlan, values: Floats) -> tuple[Floats, Floats, Floats, int]:
    """θ, the shocks' covariance and the errors', all NaN if a size is negative or the correlations are impossible."""
    theta, sizes, correlations = _split(plan, gather(run(plan.tape, values, values), plan.tape.outputs))
    joint, shocks = identity(sizes.size), plan.shock_count
    for k in range(correlations.size):
        joint[plan.pairs[k, 0], plan.pairs[k, 1]] = joint[plan.pairs[k, 1], plan.pairs[k, 0]] = correlations[k]
    valid = all_finite(values) and (correlations.size == 0 or _is_semidefinite(joint))
    for i in range(sizes.size):
        valid = valid and 0 <= sizes[i] < 1e150
        for j in range(sizes.size):
            joint[i, j] *= sizes[i] * sizes[j]
    if not valid:
        theta.fill(np.nan)
        joint.fill(np.nan)
    outcome = status.OK if valid else status.INVALID_PARAMETERS
    return theta, copy(joint[:shocks, :shocks]), copy(joint[shocks:, shocks:]), outcome


@kernel
def calibrate_adjoint(
    plan: CalibrationPlan,
    values: Floats,
    theta: Floats,
    shock_covariance: Floats,
    error_covariance: Floats,
    theta_bar: Floats,
    shock_bar: Floats,
    error_bar: Floats,
) -> tuple[Floats]:
    registers = run(plan.tape, values, values)
    settings_bar, shocks = np.zeros(plan.tape.outputs.size), plan.shock_count
    _, sizes, correlations = _split(plan, gather(registers, plan.tape.outputs))
    _, sizes_bar, correlations_bar = _split(plan, settings_bar)
    for i in range(theta.size):
        settings_bar[i] = theta_bar[i]
    for i in range(sizes.size):
        sizes_bar[i] = 2 * sizes[i] * (shock_bar[i, i] if i < shocks else error_bar[i - shocks, i - shocks])
    for k in range(correlations.size):
        i, j = plan.pairs[k, 0], plan.pairs[k, 1]
        bar, first = (shock_bar, 0) if i < shocks else (error_bar, shocks)
        weight = bar[i - first, j - first] + bar[j - first, i - first]
        correlations_bar[k] = weight * sizes[i] * sizes[j]
        sizes_bar[i] += weight * correlations[k] * sizes[j]
        sizes_bar[j] += weight * correlations[k] * sizes[i]
    adjoints = np.zeros(registers.size)
    scatter_add(settings_bar, plan.tape.outputs, adjoints)
    backpropagate(plan.tape.code, registers, adjoints)
    failed = not all_finite(values) or (shocks > 0 and np.isnan(shock_covariance[0, 0]))
    return (np.zeros(values.size) if failed else adjoints[: values.size].copy(),)
