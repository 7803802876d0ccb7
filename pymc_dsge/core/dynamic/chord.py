"""Paths of a large model without factorising anything along them.

The sweep with the steady state's rule at every point costs only matrix products, which all periods and all paths of
a batch share. Alone it converges slowly or not at all; Anderson's mixing of its steps makes it a Krylov method.
"""

import numpy as np
from scipy import sparse

from pymc_dsge.kernels.dynamic.entry import linearize_path, path_residuals, workspace_at_rest
from pymc_dsge.kernels.dynamic.workspace import PathPlan
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.symbolic.plans import LEAD

DEPTH = 6
MAX_STEPS = 80


class Chord:
    """Arrays are by path, period and variable. `response` is the steady state's rule, by entry of z and variable."""

    def __init__(self, plan: PathPlan, levels: Floats, theta: Floats, response: Floats) -> None:
        work = workspace_at_rest(plan, levels, theta, response, 1)
        linearize_path(plan, work)
        self.plan, self.levels, self.response, self.steady = plan, levels, response, work.registers[0]
        self.transition, self.inverse = response[: plan.states.size], -work.inverses[1]
        rows, _, variables, _, registers = plan.entries[plan.entries[:, 1] == LEAD].T
        self.forward, columns = np.unique(variables, return_inverse=True)
        lead = sparse.csr_array((self.steady[registers], (columns, rows)), (self.forward.size, levels.size))
        self.spill = lead @ self.inverse

    def response_to(self, changes: Floats, horizon: int) -> Floats:
        """The linear response of periods 0 to H + 1 to changes in z."""
        states, paths = self.plan.states, np.zeros((len(changes), horizon + 2, self.levels.size))
        paths[:, 0, states], paths[:, 1] = changes[:, : states.size], changes @ self.response
        self._carry_forward(paths)
        return paths

    def advanced(self, path: Floats) -> Floats:
        """One path, a period later."""
        return np.vstack([path[1:], self._rule(path[-1])])

    def solve(self, paths: Floats, shocks: Floats, tolerance: float) -> Floats:
        """Improve `paths` in place. Return their truncation errors, NaN for those that did not converge."""
        count, scale = len(paths), 1 / (1 + np.abs(self.levels))
        moves, changes = np.zeros((2, count, DEPTH, paths[0].size))
        products, solved = np.zeros((count, DEPTH, DEPTH)), np.zeros(count, bool)
        failed, last_step, last_move = solved.copy(), 0.0, 0.0
        for k in range(MAX_STEPS):
            step = (self._step(paths, shocks) * scale).reshape(count, -1)
            size = np.abs(step).max(axis=1)
            failed |= ~(size < 1e3)
            solved, step[failed] = ~failed & (size <= tolerance), 0.0
            if (solved | failed).all():
                break
            move = step
            if k:
                slot, used = (k - 1) % DEPTH, min(k, DEPTH)
                changes[:, slot] = step - last_step
                moves[:, slot] = last_move + changes[:, slot]
                dots = changes[:, :used] @ np.stack([changes[:, slot], step], axis=1).mT
                products[:, slot, :used] = products[:, :used, slot] = dots[..., 0]
                move = step - (_mixture(products[:, :used, :used], dots[..., 1:]).mT @ moves[:, :used])[:, 0]
                move[solved | failed] = 0.0
            paths += move.reshape(paths.shape) / scale
            last_step, last_move = step, move
        news = np.where(solved[:, None], self._rule(paths[:, -3]) - paths[:, -2], 0.0)
        for _ in range(paths.shape[1] - 2):
            news = news[:, self.forward] @ self.spill
        return np.where(solved, 0.0 if self.plan.linear else np.abs(news * scale).max(axis=1), np.nan)

    def _rule(self, previous: Floats) -> Floats:
        return self.levels + (previous - self.levels)[..., self.plan.states] @ self.transition

    def _step(self, paths: Floats, shocks: Floats) -> Floats:
        count, horizon, size = len(paths), paths.shape[1] - 2, self.levels.size
        residuals, step = np.empty((count, horizon, size)), np.zeros(paths.shape)
        path_residuals(self.plan, self.steady, paths, shocks, residuals)
        step[:, 1:-1] = (residuals.reshape(-1, size) @ self.inverse).reshape(residuals.shape)
        for t in range(horizon - 1, 0, -1):
            step[:, t] += step[:, t + 1, self.forward] @ self.spill
        self._carry_forward(step)
        return step

    def _carry_forward(self, step: Floats) -> None:
        for t in range(2, step.shape[1]):
            step[:, t] += step[:, t - 1, self.plan.states] @ self.transition


def _mixture(products: Floats, dots: Floats) -> Floats:
    """Least-squares weights from the normal equations, scaled because the steps shrink by many orders."""
    lengths = np.sqrt(np.maximum(np.einsum("bii->bi", products), 1e-300))[..., None]
    return np.linalg.pinv(products / lengths / lengths.mT, 1e-12, hermitian=True) @ (dots / lengths) / lengths
