"""The log likelihood of a sample and its gradient: one sweep forwards, and one back over what it stored.

Long stretches with one pattern of missing values go to the fixed-gain filter: from a base of zero where that is a
fixed point, else from the current covariance, and again after more ordinary steps each time that its guard declines.
"""

import numpy as np

from pymc_dsge.kernels.jit import Floats, Ints, kernel
from pymc_dsge.kernels.kalman.fixed_gain import fixed_gain, fixed_gain_adjoint
from pymc_dsge.kernels.kalman.gain import condition, condition_adjoint, predict_covariance
from pymc_dsge.kernels.kalman.ordinary import predict_adjoint, predict_mean, update_mean, update_mean_adjoint
from pymc_dsge.kernels.sealed import Matrix, Vector, sealed_kernel

SHORTEST_STRETCH = 24
# Each binary digit of a stretch's length costs a merge. Unless the base is zero, ordinary steps do the lowest three.
GRAIN = 8


@kernel
def _runs(data: Floats) -> Ints:
    """For each period, how many periods from it on have its pattern of missing values."""
    lengths = np.empty(data.shape[0], np.int64)
    for t in range(data.shape[0] - 1, -1, -1):
        same = t + 1 < data.shape[0]
        for i in range(data.shape[1]):
            same = same and np.isnan(data[t, i]) == np.isnan(data[t + 1, i])
        lengths[t] = lengths[t + 1] + 1 if same else 1
    return lengths


@sealed_kernel
def sweep(
    loading: Matrix,
    noise: Matrix,
    prediction: Vector,
    joint: Matrix,
    data: Matrix,
    floor: Vector,
    presample: int,
    sources: int,
    shortest: int,
    gradient: bool,
    idle: bool,
    loading_bar: Matrix,
    noise_bar: Matrix,
    data_bar: Matrix,
) -> tuple[float, int]:
    """The log likelihood, NaN if a prediction covariance is singular, and the number of fixed-gain periods.

    `prediction` and `joint` are the first period's mean and covariance of the stack; with `gradient` they are
    replaced by their derivatives. `sources` counts the shocks and measurement errors that have a variance, and
    `shortest` is the least number of periods worth a fixed gain. The `idle` derivatives, those of variances that are
    zero, rule out the base of zero: there they would lose twice as many digits as the others.
    """
    (periods, observables), (size, states) = data.shape, loading.shape
    stored = periods if gradient else 1
    gains, spreads = np.empty((stored, observables, size)), np.empty((stored, size, states))
    means, scores = np.empty((periods + 1, states)), np.empty(data.shape)
    covariance, runs = np.empty((states, states)), _runs(data)
    lengths, zero_based = np.empty(periods, np.int64), np.empty(periods, np.bool_)
    records = [(gains, gains, gains, means)]

    value, t, step, fixed, next_try, wait, zero_allowed = 0.0, 0, 0, 0, max(presample, 1), GRAIN, not idle
    while t < periods:
        slot = step if gradient else 0
        length, gain, spread = runs[t], gains[slot], spreads[slot]
        present = 0
        for i in range(observables):
            present += not np.isnan(data[t, i])
        from_zero = zero_allowed and present == sources
        if t >= next_try and length >= shortest and (from_zero or (length % GRAIN == 0 and runs[t - 1] > length)):
            kept, end = len(records), t + length
            path, rows = means[t : end + 1], data[t:end]
            term = fixed_gain(
                loading, noise, rows, floor, from_zero, path, covariance, scores[t:end], gain, spread, records
            )
            while len(records) > kept and (np.isnan(term) or not gradient):
                records.pop()
            if np.isnan(term):
                zero_allowed = False
                if not from_zero:
                    next_try, wait = t + wait, 4 * wait
                continue
            zero_based[step], fixed = from_zero, fixed + length
        else:
            length = 1
            if t > 0:
                predict_covariance(loading, noise, covariance, spread, joint)
                predict_mean(loading, means[t], prediction)
            term = condition(joint, data[t], floor, gain, covariance)
            if np.isnan(term):
                return np.nan, fixed
            term += update_mean(gain, prediction, data[t], means[t + 1], scores[t])
        if t >= presample:
            value += term
        lengths[step] = length
        t, step = t + length, step + 1

    mean_bar, covariance_bar, gain_bar = np.zeros(states), np.zeros((states, states)), np.empty((observables, size))
    if periods == 0:
        joint.fill(0.0)
        prediction.fill(0.0)
    while gradient and step > 0:
        step -= 1
        end, gain, spread = t, gains[step], spreads[step]
        t -= lengths[step]
        if lengths[step] > 1:
            fixed_gain_adjoint(
                loading, zero_based[step], means[t:end], scores[t:end], gain, spread, records,
                loading_bar, noise_bar, data_bar[t:end], mean_bar, covariance_bar,
            )  # fmt: skip
            continue
        update_mean_adjoint(gain, scores[t], 1.0 if t >= presample else 0.0, mean_bar, prediction, gain_bar)
        condition_adjoint(gain, gain_bar, covariance_bar, joint)
        for i in range(observables):
            data_bar[t, i] = -prediction[states + i]
        if t > 0:
            predict_adjoint(
                loading, means[t], spread, prediction, joint, loading_bar, noise_bar, mean_bar, covariance_bar
            )
    return value, fixed
