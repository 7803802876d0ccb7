"""Terminal conditions other than fixed values."""

from collections.abc import Collection

import numpy as np
from scipy import sparse

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.first_order import rule_at
from pymc_dsge.core.foresight.equations import PeriodEquations
from pymc_dsge.core.foresight.stacked import Terminal
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.written import WrittenEquations
from pymc_dsge.kernels.jit import Floats, Ints
from pymc_dsge.symbolic.tape import integers


def _recursion(equations: PeriodEquations, periods: int, rest: Floats, memory: Floats, states: Ints) -> Terminal:
    """y_t − ȳ = `memory` (s_t−1 − s̄) after T. A row of `states` is a column of the path and its date."""
    n, width, first = equations.size, rest.size, equations.lags + periods
    rule = sparse.coo_array(np.hstack([np.eye(n), -memory]))
    places = np.concatenate([np.arange(n), (states[:, 1] - 1) * width + states[:, 0]])[rule.col]
    lead = np.arange(equations.leads)[:, None]
    entries = (lead * n + rule.row).ravel(), ((first + lead) * width + places).ravel()
    shape = equations.leads * n, (first + equations.leads) * width
    matrix = sparse.coo_array((np.tile(rule.data, equations.leads), entries), shape=shape)
    return Terminal(matrix, matrix @ np.tile(rest, first + equations.leads))


def constant(equations: PeriodEquations, periods: int, rest: Floats, only: Collection[str] = ()) -> Terminal:
    """y_T+1 = y_T, for every variable or for `only` these. The others are at `rest`, a row of a path."""
    n, columns = equations.size, [equations.columns[name] for name in only if name in equations.columns]
    memory = np.diag(np.isin(range(n), columns).astype(float)) if only else np.eye(n)
    return _recursion(equations, periods, rest, memory, integers([(column, 0) for column in range(n)]))


def linear(compiled: CompiledModel, equations: PeriodEquations, periods: int, rest: Floats, theta: Floats) -> Terminal:
    """The first-order rule around the steady state `rest`."""
    declared = dict(zip(compiled.variables, rest.tolist(), strict=False))
    levels, theta = compiled.steady_state.solve(theta, declared)
    transition, _ = rule_at(compiled, levels, theta, SolverOptions())
    canonical = WrittenEquations(compiled.system)
    states = integers([canonical.copied(state) for state in compiled.system.states], 2)
    rest = np.concatenate([levels[: equations.size], rest[equations.size :]])
    return _recursion(equations, periods, rest, transition[: equations.size], states)
