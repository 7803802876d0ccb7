"""−½ ‖R (target − predicted)‖², with its adjoint. It is −∞, with a zero gradient, if a prediction is not finite."""

import numpy as np

from pymc_dsge.kernels.jit import Floats, kernel


@kernel
def log_kernel(plan: tuple[Floats, Floats], predicted: Floats) -> tuple[float, Floats]:
    """The value, and its gradient."""
    (root, target), total, gradient = plan, 0.0, np.zeros(predicted.size)
    for i in range(len(root)):
        residual = 0.0
        for j in range(predicted.size):
            residual += root[i, j] * (target[j] - predicted[j])
        total += residual * residual
        for j in range(predicted.size):
            gradient[j] += residual * root[i, j]
    if not total < np.inf:
        return -np.inf, np.zeros(predicted.size)
    return -0.5 * total, gradient


@kernel
def log_kernel_adjoint(
    plan: tuple[Floats, Floats], predicted: Floats, value: Floats, gradient: Floats, weight: Floats
) -> tuple[Floats]:
    scaled = np.empty(gradient.size)
    for j in range(gradient.size):
        scaled[j] = weight.item() * gradient[j]
    return (scaled,)
