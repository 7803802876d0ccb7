"""How much a sample says about each parameter, through moments or through the likelihood.

Each criterion gives a Jacobian, whose rank is exact, and a root of the information matrix, which is simulated.
"""

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt

from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.observation import Observer
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.linking import link
from pymc_dsge.matching.predictions import Simulated
from pymc_dsge.matching.problem import Problem
from pymc_dsge.matching.rank import dependence
from pymc_dsge.matching.unknowns import Unknowns
from pymc_dsge.ops.kalman import filter_graph


class Information(NamedTuple):
    """`group` is as in `Dependence`. `collinearity` is stderr over what it would be were the other parameters known."""

    group: np.ndarray
    stderr: Floats
    collinearity: Floats
    singular_values: Floats


def _information(jacobian: Floats, root: Floats, scales: Floats, tolerance: float) -> Information:
    found = dependence(jacobian, tolerance, scales)
    stderr = np.linalg.norm(found.basis @ np.linalg.pinv(root @ found.basis, rcond=1e-15), axis=1)
    stderr = np.where(found.groups == 0, stderr, np.inf)
    alone = np.where(found.groups < 0, np.nan, np.linalg.norm(root, axis=0))
    return Information(found.groups, stderr, stderr * alone, found.singular_values)


@dataclass(frozen=True, eq=False)
class FromMoments:
    """The information T D′ S⁻¹ D of optimally weighted moments."""

    problem: Problem
    tolerance: float

    def __call__(self, point: Floats) -> Information:
        problem = self.problem
        predicted, scales = problem.predict(point), problem.unknowns.scales(point)
        assert problem.variance is not None
        spread = problem.variance(problem.unknowns.values(point), 0.0)
        units = np.linalg.norm(spread, axis=0)
        varies = units > 1e-13 * abs(predicted)
        # A constant is known exactly, which a tiny variance stands for.
        units = np.where(varies, units, 1e-6 * (1 + abs(predicted)))
        jacobian = problem.exact_jacobian(problem.forward(point)) / units[:, None]
        whitening = dependence(spread * varies / units, 1e-9).basis.T
        root = np.sqrt(problem.periods) * np.vstack([whitening @ jacobian, jacobian[~varies]])
        return _information(jacobian, root, scales, self.tolerance)


@dataclass(frozen=True, eq=False)
class FromLikelihood:
    """Fisher's information E[score score′]. Along a direction that is not identified, every score is exactly zero."""

    simulated: Simulated
    unknowns: Unknowns
    init: str
    prefilter: bool
    periods: int
    replications: int
    seed: int
    tolerance: float

    def __call__(self, point: Floats) -> Information:
        simulated, values = self.simulated, self.unknowns.values(point)
        observer, sample, score = _scorer(simulated, self.init, self.prefilter, threading.get_ident())
        params = dict(zip(simulated.names, values.tolist(), strict=True))
        observer.check_sources(params, None)
        # Consecutive stretches of one path each have the distribution that the likelihood describes.
        draws = simulated.draws(self.periods * self.replications, np.random.default_rng(self.seed))
        scores, trend = [], observer.trend(observer.solve(params)[1], self.periods)
        for data in sample(values, *draws)[0].reshape(self.replications, *trend.shape) + trend:
            height, gradient = score(values, data)
            if not (np.isfinite(height) and np.isfinite(data).all()):
                from pymc_dsge.solutions.likelihood import log_likelihood

                log_likelihood(simulated.compiled, data, params, observables=observer.names, init=self.init)
                raise DSGEError("The likelihood of a simulated sample is not finite.")
            scores.append(gradient[: len(point)])
        # With this divisor the inverse of the information is unbiased.
        root = np.array(scores) / np.sqrt(self.replications - len(point) - 1)
        return _information(root, root, self.unknowns.scales(point), self.tolerance)


@lru_cache(maxsize=4)
def _scorer(simulated: Simulated, init: str, prefilter: bool, thread: int) -> tuple[Observer, Any, Any]:
    names, radius = simulated.moments.names, simulated.options.qz_criterium
    options = FilterOptions.read(observables=names, init=init, prefilter=prefilter, qz_criterium=radius)
    observer, values = Observer(simulated.compiled, options), pt.tensor(dtype="float64", shape=(len(simulated.names),))
    shocks, errors, data = (pt.matrix(dtype="float64") for _ in range(3))
    path = simulated.path(simulated.rule(values, names), names, shocks, errors)
    height = filter_graph(observer, simulated.names, values, data)
    gradient = pytensor.grad(height, values, disconnected_inputs="ignore")
    return observer, link([values, shocks, errors], [path]), link([values, data], [height, gradient])
