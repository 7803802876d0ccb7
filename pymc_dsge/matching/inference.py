"""Standard errors, the test of the overidentifying restrictions, and what a reader must know about an optimum."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.least_squares import gauss_newton_step
from pymc_dsge.matching.predictions import Simulated
from pymc_dsge.matching.problem import Objective, Problem
from pymc_dsge.matching.rank import Dependence, dependence, describe
from pymc_dsge.matching.weighting import Stage


class JTest(NamedTuple):
    statistic: float = np.nan
    dof: int = 0
    pvalue: float = np.nan


class Inference:
    """At `point`, where the model's statistics have the Jacobian D, under weights W = root′ root.

    `efficient` says that W inverts the variance S of the moments, centred on the model's at an earlier estimate.
    """

    def __init__(
        self, problem: Problem, point: Floats, jacobian: Floats, root: Floats, efficient: bool, tolerance: float
    ) -> None:
        self.problem, self.point, self.jacobian, self.root, self.efficient = problem, point, jacobian, root, efficient
        self.predicted = problem.predict(point)
        self.gap, self.size = problem.target - self.predicted, problem.periods / problem.inflation
        self.spread, own = problem.spread(point, self.gap), problem.spread(point)
        self.data_stderr = np.nan * self.gap if own is None else np.linalg.norm(own, axis=0) / np.sqrt(problem.periods)
        self.notes: list[str] = []
        self.dependence = self._rank(tolerance)

    def _rank(self, tolerance: float) -> Dependence:
        unknowns, units = self.problem.unknowns, np.where(self.data_stderr > 0, self.data_stderr, 1.0)
        found = dependence(self.jacobian / units[:, None], tolerance, unknowns.scales(self.point))
        if found.groups.any():
            causes = describe(found.groups, unknowns.names, "no moment moves with {}", "{} are collinear")
            self.notes.append(
                f"The Jacobian of the moments has rank {found.rank} for {len(self.point)} parameters: {causes}. "
                "These are not identified and have no standard errors. Fix some of them, or add moments."
            )
        return found

    @cached_property
    def _sensitivity(self) -> Floats:
        """How the estimates respond to the residuals."""
        basis = self.dependence.basis
        return basis @ np.linalg.pinv(self.root @ self.jacobian @ basis, rcond=1e-15)

    def overstatement(self) -> float:
        """The largest ratio of a standard error to the one that the aligned variance gives."""
        if self.problem.aligned is None or self.spread is None:
            return 1.0
        response = (self._sensitivity @ self.root)[self.dependence.groups == 0].T
        spreads = self.spread, self.problem.aligned(self.point, self.gap)
        usual, aligned = (np.linalg.norm(spread @ response, axis=0) for spread in spreads)
        return float(np.max(usual[aligned > 0] / aligned[aligned > 0], initial=1.0))

    def covariance(self) -> Floats:
        """(D′WD)⁻¹ D′W S W D (D′WD)⁻¹ × inflation / T, which under efficient weights is (D′WD)⁻¹ × inflation / T."""
        if self.spread is None:
            return np.full((len(self.point),) * 2, np.nan)
        factor = self._sensitivity if self.efficient else self._sensitivity @ self.root @ self.spread.T
        identified = self.dependence.groups == 0
        return np.where(np.outer(identified, identified), factor @ factor.T / self.size, np.nan)

    def j_test(self, projected: bool) -> JTest:
        """J = T gap′ S⁻¹ gap / inflation is χ² only where it was minimised.

        For any other estimate it is `projected`: the part that one efficient step would remove is left out.
        """
        dof = len(self.gap) - self.dependence.rank
        if dof == 0 or self.spread is None or not self.problem.correlated:
            return JTest(dof=dof)
        try:
            root = self.root if self.efficient else self.problem.root(Stage("optimal"), self.point, self.gap)
        except DSGEError:
            self.notes.append("There is no J test, because the variance of the moments is singular.")
            return JTest(dof=dof)
        residuals = root @ self.gap
        if projected:
            directions = np.linalg.qr(root @ self.jacobian @ self.dependence.basis)[0]
            residuals = residuals - directions @ (directions.T @ residuals)
        statistic = float(self.size * residuals @ residuals)
        return JTest(statistic, dof, float(chdtrc(dof, statistic)))


def bound_notes(problem: Problem, point: Floats) -> list[str]:
    unknowns = problem.unknowns
    stuck = [
        f"{unknowns.names[place]} on its {side} bound {bounds[place]:g}"
        for side, bounds, hits in zip(("lower", "upper"), unknowns.box, unknowns.on_bounds(point), strict=True)
        for place in np.flatnonzero(hits)
    ]
    advice = "Standard errors and the J test assume an interior optimum. Widen the bounds, or fix the parameter."
    return [f"The fit ended with {', '.join(stuck)}. {advice}"] if stuck else []


def step_notes(problem: Problem, point: Floats, jacobian: Floats) -> list[str]:
    """A share of periods is a step function of the parameters: its derivative is zero, yet it moves."""
    functions = problem.prediction.moments.functions if isinstance(problem.prediction, Simulated) else {}
    if not (flat := [place for place in functions if not jacobian[place].any()]):
        return []
    moves = problem.numerical_jacobian(point, problem.unknowns.scales(point) / 10)
    if not (labels := [problem.labels[place] for place in flat if moves[place].any()]):
        return []
    return [
        f"{', '.join(labels)} moves in steps and has a zero derivative, which misleads the optimiser and the standard "
        "errors. Smooth it, as with a steep sigmoid, or use numerical derivatives with a wide se_tolx."
    ]


def unfinished(objective: Objective, point: Floats, stderr: Floats) -> list[str]:
    """The parameters that one Gauss–Newton step within the bounds would still move by a notable amount.

    An optimiser's own verdict is not enough: it also reports success where the edge of the model's domain stops it.
    """
    unknowns, scales = objective.unknowns, objective.unknowns.scales(point)
    # The ridge keeps the step short along flat directions, where curvature that the step ignores decides.
    step, gain = gauss_newton_step(objective, point, [bound - point for bound in unknowns.box], 0.03)
    notable = abs(step) > np.where(np.isfinite(stderr), np.minimum(0.05 * stderr, scales / 20), scales / 1e3)
    return [name for name, moves in zip(unknowns.names, notable, strict=True) if moves and gain > 1e-3]
