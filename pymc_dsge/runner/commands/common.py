"""The options that several commands share."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.language.options import Option
from pymc_dsge.runner.settings import Setting, choice, flag, positive, several, text, whole
from pymc_dsge.runner.verbs import Task, because


def _sheet(value: Option) -> Any:
    return value if isinstance(value, str) else whole(least=1).read(value)


# Figures are only ever saved, so nodisplay always holds.
GRAPHS = {"nograph": flag(), "nodisplay": flag(), "graph_format": several(choice(None, "eps", "pdf", "fig", "none"))}
OUTPUT = {**GRAPHS, "noprint": flag(), "tex": flag()}
DATA = {
    "datafile": text(),
    "xls_sheet": Setting(_sheet),
    "xls_range": text(),
    "first_obs": whole(1, least=1),
    "nobs": whole(least=1),
    "prefilter": flag(),
    "logdata": flag(),
}
ROOTS = {"qz_criterium": positive(), "qz_zero_threshold": positive()}
SOLVERS = {
    **ROOTS,
    "schur_vec_tol": positive(),
    "aim_solver": flag(),
    # One solver serves every order.
    "k_order_solver": flag(),
    "dr": choice("default", "default", "cycle_reduction", "logarithmic_reduction"),
    "dr_cycle_reduction_tol": positive(),
    "dr_logarithmic_reduction_tol": positive(),
    "lyapunov": choice("default", "default", "fixed_point", "doubling", "square_root_solver"),
    "lyapunov_fixed_point_tol": positive(),
    "lyapunov_doubling_tol": positive(),
    "sylvester": choice("default", "default", "fixed_point"),
    "sylvester_fixed_point_tol": positive(),
}
STEADY_COSMETIC = because("The steady state is found by one method, to rounding error.", "solve_algo fsolve_options")
SOLVERS_COSMETIC = {
    "dr_logarithmic_reduction_maxiter": "The reduction runs until it converges, and else gives way to QZ.",
    "lyapunov_complex_threshold": "The Lyapunov solvers need no threshold for complex roots.",
}


def solver_options(options: SimpleNamespace) -> dict[str, Any]:
    """The keywords of `Model.solve`. Dynare's ``default`` stands for the default here.

    Its square-root solver is a direct method on the Schur form. So is "schur", which also serves the cumulants of a
    pruned solution, although they have no square root.
    """
    given = vars(options)
    rule, lyapunov, sylvester = (given.get(name, "default") for name in ("dr", "lyapunov", "sylvester"))
    solvers = {"default": None, "cycle_reduction": "cyclic_reduction", "square_root_solver": "schur"}
    logarithmic = rule == "logarithmic_reduction"
    chosen = {
        **{name: given.get(name) for name in (*ROOTS, "schur_vec_tol")},
        "solver": "aim" if given.get("aim_solver") else solvers.get(rule, rule),
        "tolerance": given.get(f"dr_{rule}_tol") if logarithmic or rule == "cycle_reduction" else None,
        "lyapunov": solvers.get(lyapunov, lyapunov),
        "lyapunov_tol": given.get(f"lyapunov_{'fixed_point' if lyapunov == 'fixed_point' else 'doubling'}_tol"),
        "sylvester": solvers.get(sylvester, sylvester),
        "sylvester_tol": given.get("sylvester_fixed_point_tol") if sylvester == "fixed_point" else None,
    }
    return without_none(chosen)


def without_none(keywords: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if value is not None}


def require_among(names: Sequence[str], declared: Sequence[Any], kind: str) -> None:
    known = [declaration.name for declaration in declared]
    for name in names:
        if name not in known:
            raise DSGEError(f"'{name}' is not {kind} of the model.{did_you_mean(name, known)}")


def verify_names(task: Task, inputs: object = None) -> None:
    specification = task.command.specification
    require_among(task.command.variables, specification.variables, "an endogenous variable")
    require_among(getattr(task.options, "irf_shocks", ()), specification.shocks, "a shock")
