"""Signs that a series was not transformed the way its model variable is defined.

The model is usually at its starting values, which can be a long way from the estimates, so only gross mismatches count.
"""

from collections.abc import Iterator

import numpy as np

MIN_OBSERVATIONS = 20
TREND_R_SQUARED = 0.85
DRIFT_T_RATIO = 3.5
MEAN_DISTANCE = 5.0
SCALE_RATIO = 40.0


def implausibilities(name: str, series: np.ndarray, model_mean: float, model_std: float) -> Iterator[str]:
    """At most one message about ``series``. Its values are checked only if the variable is stationary."""
    periods = np.flatnonzero(~np.isnan(series))
    if len(periods) == 0 and len(series) >= MIN_OBSERVATIONS:
        yield (
            f"The series '{name}' is missing in every period, so it adds nothing to the likelihood. Check how its "
            "dates were joined to the others', or leave it out of the observables."
        )
    if len(periods) < MIN_OBSERVATIONS or not np.isfinite([model_mean, model_std]).all():
        return
    values = series[periods]
    mean, std = values.mean(), values.std()
    moments = f"mean {mean:.3g} and standard deviation {std:.3g}, against {model_mean:.3g} and {model_std:.3g}"
    if _trends(periods, values):
        yield (
            f"The series '{name}' trends, from {values[0]:.4g} to {values[-1]:.4g}, but is stationary in the model. "
            "Use its growth rate, detrend it, or give the model a trend."
        )
    elif _mean_is_far(mean, std, model_mean, model_std):
        yield (
            f"The mean of '{name}' is far from the model's: the data have {moments}. Check for percent against "
            "fractions, annual against quarterly rates, gross against net rates and levels against logs; for a model "
            "in deviations, demean the data (prefilter=True) or add a constant to the measurement equation."
        )
    elif min(std, model_std) > 0 and max(std / model_std, model_std / std) > SCALE_RATIO:
        yield (
            f"The scale of '{name}' is far from the model's: the data have {moments}. "
            "Check for percent against fractions, in the data and in the sizes of the shocks."
        )


def _trends(periods: np.ndarray, values: np.ndarray) -> bool:
    """A persistent series can look like a line by chance, so its changes must also have a mean other than zero."""
    changes = np.diff(values) / np.diff(periods)
    drifts = abs(changes.mean()) * np.sqrt(len(changes)) > DRIFT_T_RATIO * changes.std()
    if np.ptp(values) == 0:
        return False
    r_squared = np.corrcoef(periods, values)[0, 1] ** 2
    # Noise around a deterministic trend swamps the mean change, but leaves residuals that die out quickly.
    residuals = values - np.polyval(np.polyfit(periods, values, 1), periods)
    reverts = np.diff(residuals).var() > 0.6 * residuals.var()
    return bool(r_squared > TREND_R_SQUARED and (drifts or reverts))


def _mean_is_far(mean: float, std: float, model_mean: float, model_std: float) -> bool:
    distance = abs(mean - model_mean)
    return bool(distance > MEAN_DISTANCE * max(std, model_std) or (0 < 10 * model_std < std < distance))
