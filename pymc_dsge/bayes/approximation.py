"""The normal approximation on the real line, from which chains start and take their scale."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from pymc_dsge.bayes.ascent import Peak, ascend, covariance_factor
from pymc_dsge.bayes.density import Density
from pymc_dsge.bayes.precision import accurate_curvature
from pymc_dsge.bayes.starts import distinct_peaks, finite_near
from pymc_dsge.errors import warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import map_tasks


class Approximation(NamedTuple):
    """u = centre + factor · z with z standard normal.

    The centre is the peak of the density with its Jacobian, which is inside the bounds even if the mode is on one.
    """

    centre: Floats
    factor: Floats
    log_mass: float

    def start(self, density: Density, rng: np.random.Generator) -> Floats:
        return finite_near(density, self.centre, self.centre + self.factor @ rng.standard_normal(self.centre.size))


def approximate(density: Density, starts: Sequence[Floats], executor: Executor | None) -> Approximation:
    """The approximation at the local peak with the most mass. Warns if another has over 1% as much."""
    peaks = distinct_peaks(density, map_tasks(partial(ascend, density), starts, executor))
    best, *others = sorted((_around(density, peak) for peak, _ in peaks), key=lambda found: -found.log_mass)
    if others and (ratio := np.exp(others[0].log_mass - best.log_mass)) > 0.01:
        warn(
            f"The posterior has a second mode with roughly {ratio:.0%} of the first one's mass, and chains that start "
            "at the first may never reach it. See find_mode().modes, and use sample(method='smc')."
        )
    return best


def _around(density: Density, peak: Peak) -> Approximation:
    factor = covariance_factor(accurate_curvature(density, peak)[0], peak.point)
    return Approximation(peak.point, factor, peak.value + np.linalg.slogdet(factor)[1])
