"""The roots of the linearised model, and why it has no unique stable solution."""

from functools import cached_property

import numpy as np

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.solvers import square_form
from pymc_dsge.core.subsystems import roots_by_part
from pymc_dsge.errors import DeterminacyError, DSGEError, SteadyStateError, listing
from pymc_dsge.kernels import status
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.linearization import linearize
from pymc_dsge.kernels.qz import pencil, solve_qz
from pymc_dsge.kernels.tape import evaluate
from pymc_dsge.language.syntax import symbols
from pymc_dsge.symbolic.plans import CURRENT, SHOCK


def _supports(basis: np.ndarray) -> list[list[int]]:
    """The non-zero places of each vector, in a basis of the same space that has many zeros."""
    from scipy.linalg import qr

    if basis.size == 0:
        return []
    leading = qr(basis.T, pivoting=True)[2][: basis.shape[1]]
    return [np.flatnonzero(abs(vector) > 1e-7).tolist() for vector in np.linalg.solve(basis[leading].T, basis.T)]


class Determinacy:
    """The linearised model at one steady state, examined."""

    def __init__(self, compiled: CompiledModel, levels: Floats, theta: Floats, options: SolverOptions) -> None:
        self.system, self.plan = compiled.system, compiled.first_order_plan(options)
        (self.slopes,) = evaluate(self.plan.tape, levels, theta)
        self.linear = linearize(self.plan, self.slopes, levels.size)

    @cached_property
    def roots(self) -> np.ndarray:
        """The generalised eigenvalues by increasing modulus, infinite ones too."""
        plan = self.plan
        real, imaginary, scale = solve_qz(self.linear, plan.states, plan.forward, 0.0, 0.0)[1]
        finite = abs(scale) > 1e-14 * np.hypot(real, imaginary)
        roots = np.where(finite, (real + 1j * imaginary) / np.where(finite, scale, 1), np.inf)
        return roots[np.argsort(abs(roots), kind="stable")]

    @property
    def unstable_count(self) -> int:
        return int((abs(self.roots) >= self.plan.qz_criterium).sum())

    def collinear(self, root: complex = 0.7 + 0.4j) -> list[str]:
        """Equations that repeat each other, and variables left free, along paths y_t ∝ rootᵗ.

        At an arbitrary root that means a singular model; at 1, a unit root.
        """
        lag, current, lead = square_form(self.plan, self.linear)
        left, sizes, right = np.linalg.svd(lag / root + current + lead * root)
        lost = sizes < 1e-9 * max(sizes[0], 1)
        notes = []
        for rows in _supports(left[:, lost]):
            equations = listing(self.system.describe(row, brief=True) for row in rows)
            inside = np.unique(self.plan.entries[np.isin(self.plan.entries[:, 0], rows)][:, 1:3], axis=0)
            names = listing(dict.fromkeys(self.system.label(number) for date, number in inside if date != SHOCK))
            verb = "are collinear" if len(rows) > 1 else "constrains nothing"
            notes.append(f"{equations} {verb}" + (f", in {names}" if names else ""))
        free = (listing(map(self.system.label, columns)) for columns in _supports(right[lost].conj().T))
        return notes + [f"no equation pins down {names}" for names in free]

    def _carriers(self, root: complex) -> list[int]:
        """The variables with the largest participation in a root, which no choice of units can change."""
        from scipy.linalg import eig

        d, e, _ = pencil(self.linear, self.plan.states, self.plan.forward)
        values, left, right = eig(e, d, left=True)
        k = int(np.nanargmin(abs(values - root)))
        shares = abs((left[:, k].conj() @ d) * right[:, k])
        members = np.concatenate([self.plan.states, self.plan.forward])
        return list(dict.fromkeys(int(members[j]) for j in np.argsort(-shares) if shares[j] >= 0.3 * shares.max()))

    def culprit(self, surplus: bool) -> list[str]:
        """A sentence on the stable root too many, or else the unstable one, from the part of the model that has it."""
        stable, states = len(self.roots) - self.unstable_count, len(self.plan.states)
        suspects = []
        for roots in roots_by_part(*square_form(self.plan, self.linear)):
            inside = int((abs(roots) < self.plan.qz_criterium).sum())
            if 2 * inside != len(roots) and (2 * inside > len(roots)) == surplus:
                suspects.append(roots[inside - surplus])
        if not suspects and stable != states:
            suspects.append(self.roots[stable - surplus])
        if not suspects or not np.isfinite(root := suspects[0]):
            return []
        side, names = "stable" if surplus else "unstable", listing(map(self.system.label, self._carriers(root)))
        return [f"The {side} root that is likely at fault, of modulus {abs(root):.6g}, belongs to {names}."]

    def likely_causes(self) -> list[str]:
        """What commonly gives this many roots on the wrong side of the unit circle."""
        stable, states = len(self.roots) - self.unstable_count, len(self.plan.states)
        causes = self.culprit(surplus=stable > states)
        if stocks := self._stocks_without_lags():
            causes.append(
                f"{listing(stocks)} may be a stock or an exogenous process timed like a flow: it stands on both sides "
                "at one date, and never has a lag. Write last period's value with one, as in k = (1 - delta)*k(-1) + i."
            )
        if stable < states:
            return [
                *causes,
                "Look for an autoregressive coefficient above one, a wrong sign, a rule that lets debt grow without "
                "bound, or a forward-looking variable written with a lag in place of a lead.",
            ]
        if stocks := self._stocks_timed_as_flows():
            causes.append(
                f"{listing(stocks)} may be a stock or an exogenous process timed like a flow: it has a lead, no lag, "
                "and dies out by itself. A variable is dated by the period in which it is decided, as in "
                "k = (1 - delta)*k(-1) + i. Date it so, or declare it in predetermined_variables."
            )
        return [*causes, "A policy rule that responds too weakly, as when the Taylor principle fails, does this too."]

    def _stocks_timed_as_flows(self) -> list[str]:
        """Variables that are some equation's only lead, with a stable coefficient on their own current value."""
        lead, current, stocks = self.linear.lead, self.linear.current, []
        for row in np.flatnonzero(np.count_nonzero(lead, axis=1) == 1).tolist():
            column = np.flatnonzero(lead[row])[0]
            variable = self.plan.forward[column]
            if variable not in self.plan.states and 0 < -current[row, variable] / lead[row, column] < 1 - 1e-9:
                stocks.append(f"{self.system.label(variable)} in {self.system.describe(row, brief=True)}")
        return stocks

    def _stocks_without_lags(self) -> list[str]:
        """Variables without a lead or a lag anywhere, on both sides of an equation that has no dates at all."""
        system, stocks = self.system, []
        dated = {system.label(number) for number in (*system.states, *system.forward)}
        for row, equation in enumerate(system.equations):
            left, right = list(symbols(equation.left)), list(symbols(equation.right))
            if not any(symbol.shift for symbol in left + right):
                twice = {symbol.name for symbol in left} & {symbol.name for symbol in right}
                names = sorted(twice.intersection(system.declared) - dated)
                stocks += [f"{name} in {system.describe(row, brief=True)}" for name in names]
        return stocks

    def broken_slopes(self) -> list[str]:
        broken = ~np.isfinite(self.slopes)
        return [
            f"{self.system.describe(row, brief=True)} in "
            + (self.system.shocks[number] if date == SHOCK else self.system.label(number, date - CURRENT))
            for row, date, number, _ in self.plan.entries[broken]
        ]


def explain_failure(
    compiled: CompiledModel, levels: Floats, theta: Floats, options: SolverOptions, outcome: int
) -> DSGEError:
    source, linear = compiled.specification.source, Determinacy(compiled, levels, theta, options)
    if outcome == status.NON_FINITE:
        return compiled.steady_state.unset(theta) or SteadyStateError(
            f"{source}: at the steady state there is no finite derivative of {listing(linear.broken_slopes())}. "
            "Look for a division by zero, or a root, power or logarithm of a variable whose steady state is zero."
        )
    if outcome == status.NOT_CONVERGED:
        return DeterminacyError(
            f"{source}: the first-order solver '{options.solver}' did not reach an accurate solution. "
            "Try another solver, such as solver='qz', or rescale variables of very different sizes."
        )
    if outcome == status.SINGULAR:
        notes = "; ".join(linear.collinear()) or "a root is 0/0"
        return DeterminacyError(
            f"{source}: the linearised model is singular: {notes}. "
            "Replace a redundant equation, such as one that Walras' law implies, with the one that is missing."
        )
    counts = f"{linear.unstable_count} unstable root(s) for {len(compiled.forward)} forward-looking variable(s)"
    if outcome == status.RANK_FAILURE:
        culprits = "".join(f" {sentence}" for surplus in (False, True) for sentence in linear.culprit(surplus))
        return DeterminacyError(
            f"{source}: the Blanchard–Kahn rank condition fails. There are {counts}, but those variables cannot "
            "offset them. Look for an explosive process in one part of the model and indeterminacy in another."
            + culprits
        )
    verdict = "is indeterminate" if outcome == status.INDETERMINATE else "has no stable solution"
    return DeterminacyError(
        f"{source}: the model {verdict}. It has {counts}; the Blanchard–Kahn condition needs the two to be equal. "
        + " ".join(linear.likely_causes())
    )
