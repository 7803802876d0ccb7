"""Statistics of the data beside the model's, and the distance between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_dsge.core.perturbation.rule import solve_rule
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.linking import Pass
from pymc_dsge.matching.predictions import Prediction, Simulated
from pymc_dsge.matching.unknowns import Unknowns
from pymc_dsge.matching.weighting import Stage, weights_root, without_rounding


@dataclass(frozen=True, eq=False)
class Problem:
    """The gap target − prediction has the variance `inflation` × S / `periods`, where `variance` gives S's spread.

    `correlated` is false if only the diagonal of S is known. `aligned` is a second opinion on a Newey–West `variance`.
    """

    method: str
    labels: tuple[str, ...]
    target: Floats
    prediction: Prediction
    unknowns: Unknowns
    variance: Callable[[Floats, Any], Floats] | None
    periods: int = 1
    draws: tuple[Floats, ...] = ()
    inflation: float = 1.0
    correlated: bool = True
    aligned: Callable[[Floats, Any], Floats] | None = None

    def forward(self, point: Floats) -> Pass:
        return self.prediction.linked().forward(self.unknowns.values(point), *self.draws)

    def predict(self, point: Floats) -> Floats:
        """The model's statistics, or the reason why it has none."""
        predicted, prediction = self.forward(point).value, self.prediction
        if np.isfinite(predicted).all():
            return predicted
        params = dict(zip(prediction.names, self.unknowns.values(point).tolist(), strict=True))
        try:
            solve_rule(prediction.compiled, params, prediction.order, prediction.options)
        except DSGEError as error:
            at = ", ".join(f"{name} = {value:.6g}" for name, value in params.items())
            raise type(error)(f"{error}\nThe model was solved at {at}. Choose other values with params=.") from None
        failed = [label for label, value in zip(self.labels, predicted, strict=True) if not np.isfinite(value)]
        unpruned = isinstance(prediction, Simulated) and not prediction.pruning and prediction.order > 1
        cause = (
            "The simulated path may explode: use pruning=True, or smaller shocks"
            if unpruned
            else "A variable may have a unit root, or no variance: match growth rates, or choose other params="
        )
        raise DSGEError(f"The model gives no finite value for {_some(failed)} at these parameters. {cause}.")

    def gradient(self, forward: Pass, weights: Floats) -> Floats:
        gradient = self.prediction.linked().backward(forward, weights)[: len(self.unknowns.priors)]
        # A slope is infinite where a variance under a square root reaches zero.
        return np.where(np.isfinite(gradient), gradient, 0.0)

    def exact_jacobian(self, forward: Pass) -> Floats:
        return np.array([self.gradient(forward, row) for row in np.eye(len(self.labels))])

    def numerical_jacobian(self, point: Floats, steps: Floats | float) -> Floats:
        """Central differences; one-sided at a bound, or at the edge of the model's domain."""
        columns = []
        for place, move in enumerate(np.diag(steps * np.ones(len(point)))):
            ends = [(point + sign * move).clip(*self.unknowns.box) for sign in (-1, 1)]
            values = [self.forward(end).value for end in ends]
            for side in (0, 1):
                if not np.isfinite(values[side]).all():
                    ends[side], values[side] = point, self.forward(point).value
            width = ends[1][place] - ends[0][place]
            columns.append((values[1] - values[0]) / width if width else np.zeros(len(self.labels)))
        return np.transpose(columns)

    def spread(self, point: Floats, gap: Floats | float = 0.0) -> Floats | None:
        if self.variance is None:
            return None
        return without_rounding(self.variance(self.unknowns.values(point), gap), self.target)

    def root(self, stage: Stage, point: Floats, gap: Floats | float = 0.0) -> Floats:
        """R with W = R′R."""
        if stage.root is not None:
            return stage.root
        if (spread := self.spread(point, gap)) is None:
            raise DSGEError(f"weighting='{stage.name}' needs the responses' variance. Pass stderr= or covariance=.")
        if np.any(gap):
            # Centring away from the data's moments would hide one exact identity among them.
            self.root(stage, point)
        return weights_root(stage.name, spread, self.labels)


def _some(labels: Sequence[str]) -> str:
    return ", ".join(labels[:6]) + (f" and {len(labels) - 6} more" if labels[6:] else "")


class Objective:
    """Q(θ) = ‖R gap(θ)‖² + ‖precision^½ (θ − prior mean)‖². It is NaN outside the model's domain.

    With a `step`, derivatives are central differences of that relative size.
    """

    def __init__(self, problem: Problem, root: Floats, penalized: bool, step: float | None = None) -> None:
        self.problem, self.root, self.step, self.unknowns = problem, root, step, problem.unknowns
        stdev = self.unknowns.column("stdev")
        self.penalty = np.diag(1 / stdev)[np.isfinite(stdev) & penalized]
        self.prior_mean = np.nan_to_num(self.unknowns.column("mean"))
        self.evaluations = 0
        self._recent: dict[bytes, Pass] = {}
        self._slopes: tuple[bytes, Floats] | None = None

    def _forward(self, point: Floats) -> Pass:
        key = point.tobytes()
        self.evaluations += key not in self._recent
        self._recent[key] = self._recent.pop(key) if key in self._recent else self.problem.forward(point)
        if len(self._recent) > 3:
            del self._recent[next(iter(self._recent))]
        return self._recent[key]

    def residuals(self, point: Floats) -> Floats:
        gap = self.problem.target - self._forward(point).value
        with np.errstate(all="ignore"):
            return np.concatenate([self.root @ gap, self.penalty @ (point - self.prior_mean)])

    def __call__(self, point: Floats) -> float:
        residuals = self.residuals(point)
        with np.errstate(all="ignore"):
            return float(residuals @ residuals)

    def jacobian(self, point: Floats) -> Floats:
        return np.vstack([-self.root @ self.slopes(point), self.penalty])

    def slopes(self, point: Floats) -> Floats:
        """The Jacobian of the model's statistics."""
        if self._slopes is None or self._slopes[0] != point.tobytes():
            if self.step is None:
                slopes = self.problem.exact_jacobian(self._forward(point))
            else:
                slopes = self.problem.numerical_jacobian(point, self.step * self.unknowns.scales(point))
            self._slopes = point.tobytes(), slopes
        return self._slopes[1]

    def gradient(self, point: Floats) -> Floats:
        """One reverse sweep, however many moments there are."""
        residuals, count = self.residuals(point), len(self.root)
        if self.step is not None:
            return 2 * residuals @ self.jacobian(point)
        pulled = self.problem.gradient(self._forward(point), residuals[:count] @ self.root)
        return 2 * (residuals[count:] @ self.penalty - pulled)
