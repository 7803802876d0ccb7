"""Every check of a model in turn, as a report that stops at no failure it can go past."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.determinacy import Determinacy
from pymc_dsge.core.first_order import rule_at
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.parameters import as_mapping
from pymc_dsge.deferred import pd, xr
from pymc_dsge.errors import DSGEError, listing
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.steady_state import GIVEN_TOLERANCE
from pymc_dsge.report.page import Part, page_html, page_text
from pymc_dsge.report.tables import Table
from pymc_dsge.symbolic.graph import Kind


class Diagnosis:
    """What `Model.check` found. Print it.

    Attributes
    ----------
    problems
        Why the model cannot be solved; empty if it can.
    notes
        What is legal but may be a mistake.
    residuals
        Of the static equations, over `equation`: at the steady state, or else at the starting values.
    eigenvalues
        By increasing modulus. None if there is no steady state to linearise around.
    """

    def __init__(self, compiled: CompiledModel, params: Mapping[str, float] | None, options: SolverOptions) -> None:
        self._compiled, system = compiled, compiled.system
        self.problems: list[str] = []
        self.notes = _loose_ends(compiled)
        self.residuals: xr.DataArray | None = None
        self.eigenvalues: np.ndarray | None = None
        self._findings: list[Part] = [
            f"{compiled.specification.source}: {len(system.equations)} equations for {len(system.declared)} variables, "
            f"with {len(system.shocks)} shock(s). Counting auxiliary variables for long leads and lags, "
            f"{len(system.states)} variable(s) are states and {len(system.forward)} look forward."
        ]
        compiled.parameters.check_names(list(as_mapping(params)))
        try:
            theta, covariance, _ = compiled.calibrate(params)
            if idle := [
                shock for shock, variance in zip(system.shocks, covariance.diagonal(), strict=True) if not variance
            ]:
                self.notes.append(
                    f"The standard deviation of {listing(idle)} is zero, unless a later shocks block sets it."
                )
            self._check_dynamics(*self._check_steady_state(theta), options)
        except DSGEError as error:
            self.problems.append(str(error))

    @property
    def ok(self) -> bool:
        """Whether the model has a steady state and one stable solution around it."""
        return not self.problems

    def _check_steady_state(self, theta: Floats) -> tuple[Floats, Floats]:
        solver, equations = self._compiled.steady_state, self._compiled.system.static_equations
        names = [
            f"{number} {equation.tags.get('name', '')} (line {equation.position.line})".replace("  ", " ")
            for number, equation in enumerate(equations, 1)
        ]
        try:
            levels, theta = solver.solve(theta)
        except DSGEError:
            self.residuals = xr.DataArray(solver.residuals(theta), {"equation": names}, "equation", "residual")
            self._findings.append(Table("Static residuals at the starting values", self.residuals, (), ".4g"))
            raise
        self.residuals = xr.DataArray(solver.residuals_at(levels, theta), {"equation": names}, "equation", "residual")
        worst = int(np.nan_to_num(abs(self.residuals.values), nan=np.inf).argmax())
        self._findings.append(
            f"A steady state was found. The largest residual is {abs(self.residuals.values[worst]):.2g}, "
            f"in equation {names[worst]}."
        )
        if not (self._compiled.specification.check_steady_state or abs(self.residuals.values[worst]) < GIVEN_TOLERANCE):
            self.notes.append(
                f"The given steady state does not solve equation {names[worst]}. It is accepted only because the file "
                "turns the check off, which is right for a unit root with drift and otherwise hides a mistake."
            )
        return levels, theta

    def _check_dynamics(self, levels: Floats, theta: Floats, options: SolverOptions) -> None:
        linear = Determinacy(self._compiled, levels, theta, options)
        if np.isfinite(linear.slopes).all() and not linear.collinear():
            self.eigenvalues = roots = linear.roots
            columns = {"modulus": abs(roots), "real": roots.real, "imaginary": roots.imag}
            if len(roots):
                self._findings.append(Table("Eigenvalues", pd.DataFrame(columns, range(1, len(roots) + 1))))
            if static := linear.collinear(1.0):
                self.notes.append(
                    f"The steady state is not unique, as with a unit root: in the static model, {'; '.join(static)}. "
                    "Variables that follow a unit root have no unconditional moments."
                )
        rule_at(self._compiled, levels, theta, options)
        self._findings.append(
            f"The Blanchard–Kahn condition holds: {linear.unstable_count} unstable root(s) for "
            f"{len(self._compiled.forward)} forward-looking variable(s). The rank condition holds too."
        )

    def _parts(self) -> list[Part]:
        verdict = [f"Problem: {problem}" for problem in self.problems] or ["The model has one stable solution."]
        return [*self._findings, *(f"Note: {note}" for note in self.notes), *verdict]

    def __repr__(self) -> str:
        return page_text(self._parts())

    def _repr_html_(self) -> str:
        return page_html(self._parts())


def _loose_ends(compiled: CompiledModel) -> list[str]:
    """Names that are declared and not used, or used and not set."""
    system, influential, spec = compiled.system, compiled.parameters.influential(), compiled.specification
    leaves = system.graph.leaves_of(system.residuals)
    used = {leaf[:2] for leaf in leaves}
    dates = {leaf.number for leaf in leaves if leaf.kind == Kind.VARIABLE and leaf.shift == 0}
    set_elsewhere = compiled.steady_state.static.calibrated
    findings = {
        "No equation has the variable {}. Remove it from 'var', or correct its spelling in the model.": [
            name for number, name in enumerate(system.declared) if (Kind.VARIABLE, number) not in used
        ],
        "The variable {} appears only with a lead or a lag, never in the current period. Check its timing.": [
            name
            for number, name in enumerate(system.declared)
            if (Kind.VARIABLE, number) in used and number not in dates
        ],
        "No equation has the shock {}.": [
            name for number, name in enumerate(system.shocks) if (Kind.SHOCK, number) not in used
        ],
        "The file sets no value for {}.": [
            name for name, value in spec.parameter_values.items() if np.isnan(value) and name not in set_elsewhere
        ],
        "No equation has the parameter {}, so changing or estimating it does nothing.": [
            name for name in spec.parameter_values if name not in influential and name not in set_elsewhere
        ],
    }
    return [sentence.format(listing(names)) for sentence, names in findings.items() if names]
