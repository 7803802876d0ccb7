"""What is tried, in turn, to find a path; and what is said when nothing works."""

from collections.abc import Callable, Iterator

import numpy as np

from pymc_dsge.core.foresight.newton import Newton, Outcome
from pymc_dsge.core.foresight.stacked import Point, Stacked
from pymc_dsge.errors import DSGEError, warn
from pymc_dsge.kernels.jit import Floats

SHORTEST_STRIDE = 1e-3
MOST_STAGES = 100


def _between(first: Floats, second: Floats, share: float) -> Floats:
    """A share of the way from `first` to `second`; in logarithms where both are clearly positive, as stocks are."""
    positive = np.minimum(first, second) > 1e-4
    return np.where(positive, first * (second / first) ** share, first + share * (second - first))


class PathSearch:
    """`rests` gives rows of a path from which searches may start, the terminal one first."""

    def __init__(self, newton: Newton, rests: Callable[[], list[Floats]], homotopy: bool) -> None:
        self.newton, self.stacked, self.rests, self.homotopy = newton, newton.stacked, rests, homotopy
        self._reached = 0.0

    def solve(self, path: Floats, first_period: int = 1) -> Floats:
        """The solution with the boundaries and shocks of `path`, whose other entries are a first guess."""
        misses, self._reached = [], 0.0
        with np.errstate(all="ignore"):
            for point, converged in self._attempts(path):
                if converged:
                    return point.path
                misses.append(point)
                self.newton.factors = None
            raise self._failure(min(misses, key=lambda miss: miss.errors.max()), first_period)

    def _attempts(self, path: Floats) -> Iterator[Outcome]:
        yield self.newton.solve(path, damped=False)
        yield self.newton.solve(path, damped=True)
        rests = list({rest.tobytes(): rest for rest in self.rests()}.values())
        yield from self._period_by_period(path, rests)
        for rest in rests:
            guess = path.copy()
            guess[self.stacked.unknown] = rest[: self.stacked.equations.size]
            if not np.array_equal(guess, path):
                yield self.newton.solve(guess, damped=False)
            still = np.tile(rest, (len(path), 1))
            if self.homotopy and np.isfinite(self.stacked.at(still).residuals).all():
                yield self._continue(still, path)

    def _period_by_period(self, path: Floats, rests: list[Floats]) -> Iterator[Outcome]:
        """Without leads, or without lags, each period can be solved alone, starting from its neighbour."""
        stacked, equations = self.stacked, self.stacked.equations
        dates, n, lags = equations.entries[:, 2], equations.size, equations.lags
        backward = bool((dates <= 0).all())
        if stacked.periods == 1 or not (backward or ((dates >= 0).all() and not stacked.terminal)):
            return
        single = Newton(
            Stacked(equations, 1, stacked.steady, stacked.theta), self.newton.tolerance, self.newton.iterations
        )
        path = path.copy()
        for t in range(stacked.periods)[:: 1 if backward else -1]:
            window = path[t : t + lags + 1 + equations.leads]
            window[lags, :n] = window[lags - 1 if backward else lags + 1, :n]
            attempts = PathSearch(single, [window[lags].copy(), *rests].copy, self.homotopy)._attempts(window)
            first = next(attempts)
            point, converged = first if first.converged else next((a for a in attempts if a.converged), first)
            window[:] = point.path
            if not converged:
                # The periods not yet solved are not at fault.
                point = stacked.at(path)
                point.residuals[np.arange(stacked.count) // n != t] = 0.0
                yield Outcome(point, False)
                return
        yield self.newton.solve(path, damped=True)

    def _continue(self, still: Floats, path: Floats) -> Outcome:
        """Move boundaries and shocks from a `still` path to their values. If it is no solution, its residuals fade."""
        stacked, unsolved = self.stacked, self.stacked.at(still).residuals
        reached, stride, solved = 0.0, 0.5, still[stacked.unknown]
        before, earlier = -1.0, solved
        for _ in range(MOST_STAGES):
            share = min(reached + stride, 1.0)
            stage = path.copy() if share == 1 else _between(still, path, share)
            stage[stacked.unknown] = _between(earlier, solved, (share - before) / (reached - before))
            point, converged = self.newton.solve(stage, False, (1 - share) * unsolved, patience=3)
            if converged and share == 1:
                return Outcome(point, True)
            if converged:
                before, earlier = reached, solved
                reached, stride, solved = share, 1.5 * stride, point.path[stacked.unknown]
            else:
                stride, self.newton.factors = (share - reached) / 2, None
            if stride < SHORTEST_STRIDE:
                break
        self._reached = max(reached, self._reached)
        stage = path.copy()
        stage[stacked.unknown] = solved
        return self.newton.solve(stage, damped=True)

    def _failure(self, miss: Point, first_period: int) -> DSGEError:
        written, errors = self.stacked.equations.written, miss.errors
        worst = np.argsort(-errors, kind="stable")[:3]
        lines = ""
        for row in worst[errors[worst] > self.newton.tolerance]:
            t, equation = divmod(int(row), written.size)
            place = written.describe(equation, brief=True) if t < self.stacked.periods else "the terminal condition"
            lines += f"\n  {miss.residuals[row]:>11.4g}  in period {first_period + t}, {place}"
        if np.isinf(errors.max()):
            remedy = (
                "Look there for a division by zero, or a logarithm or fractional power of a negative number. "
                "Variables that initval, endval or histval leave out are zero."
            )
        else:
            remedy = "A path may not exist. Try smaller shocks, more periods, another terminal condition"
            remedy += " or more max_iterations." if self.homotopy else ", more max_iterations or homotopy=True."
        if self._reached:
            remedy += f" The homotopy solved {self._reached:.1%} of the way to these shocks and boundary values."
        source = written.system.specification.source
        return DSGEError(f"{source}: no perfect-foresight path was found. The largest residuals are:{lines}\n{remedy}")

    def warn_if_undetermined(self, path: Floats) -> None:
        """Say so if the equations hardly notice some change in the solution `path`."""
        if self.newton.factors and self.newton.factors.regular:
            return
        factors = self.newton.factor(self.stacked.at(path))
        if not factors.regular:
            system = self.stacked.equations.written.system
            t, variable = divmod(int(np.argmax(factors.sensitivity())), self.stacked.equations.size)
            warn(
                f"{system.specification.source}: this path solves the equations, but they do not pin it down, least "
                f"of all {system.label(variable)} in period {t + 1}. Look for a redundant equation, or indeterminacy."
            )
