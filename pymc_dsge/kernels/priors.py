"""Independent priors and their maps from the real line, for all parameters in one loop.

Each parameter is one row of a table. With z = (x − shift) / width, every Dynare shape has the log density

    constant + low_power · log z + high_power · log(1 − z) − tail_weight · |z| ^ tail_power

between its bounds. Each kernel returns values and their derivatives.
"""

import math

import numpy as np

from pymc_dsge.kernels.jit import Floats, kernel

LOWER, UPPER, SHIFT, WIDTH, CONSTANT, LOW_POWER, HIGH_POWER, TAIL_WEIGHT, TAIL_POWER = range(9)


@kernel
def log_density(table: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Log densities: −inf with slope zero outside the bounds, and on a bound where the density has a pole."""
    values, slopes = np.empty(x.size), np.empty(x.size)
    for i in range(x.size):
        z = (x[i] - table[i, SHIFT]) / table[i, WIDTH]
        value, slope = table[i, CONSTANT], 0.0
        if table[i, LOW_POWER] != 0.0:
            value += table[i, LOW_POWER] * math.log(z)
            slope += table[i, LOW_POWER] / z
        if table[i, HIGH_POWER] != 0.0:
            value += table[i, HIGH_POWER] * math.log1p(-z)
            slope -= table[i, HIGH_POWER] / (1.0 - z)
        if table[i, TAIL_WEIGHT] != 0.0:
            power = table[i, TAIL_POWER]
            value -= table[i, TAIL_WEIGHT] * abs(z) ** power
            slope -= table[i, TAIL_WEIGHT] * power * math.copysign(abs(z) ** (power - 1.0), z)
        inside = table[i, LOWER] <= x[i] <= table[i, UPPER] and math.isfinite(value)
        values[i] = value if inside else -math.inf
        slopes[i] = slope / table[i, WIDTH] if inside and math.isfinite(slope) else 0.0
    return values, slopes


@kernel
def constrain(table: Floats, free: Floats) -> tuple[Floats, Floats]:
    """Map the real line between the bounds: logistic for two, exponential for one, and z = u for none."""
    values, slopes = np.empty(free.size), np.empty(free.size)
    for i in range(free.size):
        lower, upper, u = table[i, LOWER], table[i, UPPER], free[i]
        if math.isfinite(lower) and math.isfinite(upper):
            # Measured from the nearer bound, so that rounding never crosses it.
            share = 1.0 / (1.0 + math.exp(abs(u)))
            gap = (upper - lower) * share
            values[i] = lower + gap if u < 0.0 else upper - gap
            slopes[i] = gap * (1.0 - share)
        elif math.isfinite(lower) or math.isfinite(upper):
            gap = math.exp(u)
            if math.isfinite(upper):
                gap = -gap
            values[i] = gap + (lower if math.isfinite(lower) else upper)
            slopes[i] = gap if math.isfinite(gap) else 0.0
        else:
            values[i], slopes[i] = table[i, SHIFT] + table[i, WIDTH] * u, table[i, WIDTH]
    return values, slopes


@kernel
def log_jacobian(table: Floats, free: Floats) -> tuple[Floats, Floats]:
    """log |dx/du| of `constrain`."""
    values, slopes = np.empty(free.size), np.empty(free.size)
    for i in range(free.size):
        lower, upper, u = table[i, LOWER], table[i, UPPER], free[i]
        if math.isfinite(lower) and math.isfinite(upper):
            values[i] = math.log(upper - lower) - abs(u) - 2.0 * math.log1p(math.exp(-abs(u)))
            slopes[i] = -math.tanh(0.5 * u)
        elif math.isfinite(lower) or math.isfinite(upper):
            values[i], slopes[i] = u, 1.0
        else:
            values[i], slopes[i] = math.log(table[i, WIDTH]), 0.0
    return values, slopes


@kernel
def chain_rule(table: Floats, x: Floats, values: Floats, slopes: Floats, cotangents: Floats) -> tuple[Floats]:
    """The adjoint of each kernel above."""
    gradient = np.empty(x.size)
    for i in range(x.size):
        gradient[i] = slopes[i] * cotangents[i]
    return (gradient,)
