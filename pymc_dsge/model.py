"""The model: short methods that delegate."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pymc_dsge import language
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.first_order import solve_first_order
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.tracing import SteadyStateFunction
from pymc_dsge.errors import DSGEError, DSGEWarning
from pymc_dsge.language import Specification
from pymc_dsge.report.equations import equations_to_latex
from pymc_dsge.report.page import page_html, page_text
from pymc_dsge.solutions.diagnosis import Diagnosis
from pymc_dsge.solutions.linear import LinearSolution
from pymc_dsge.solutions.overview import model_overview

Params = Mapping[str, float] | None


class Model:
    """A DSGE model. `load` and `parse` read one from Dynare's language; the constructor takes the same in Python.

    Parameters
    ----------
    variables
        The endogenous variables, as a list or in one string.
    equations
        One string for each, in Dynare's syntax, such as ``"k = (1 - delta)*k(-1) + i"``.
    shocks
        The names of the shocks.
    parameters
        Their values by name; None leaves one unset.
    steady_state
        A closed form, whole or in part: an ordered mapping from names to expressions, or a function
        as in `load`.
    initial
        Starting values for the variables that the closed form leaves out.
    stderr
        Standard deviations by shock, and of measurement errors by variable.
    correlations
        By pair of names.
    observables
        The variables that data measure.
    predetermined
        Variables that are dated by the period in which they are used.
    """

    def __init__(
        self,
        variables: str | Iterable[str],
        equations: str | Iterable[str],
        shocks: str | Iterable[str] = (),
        parameters: Mapping[str, float | None] | None = None,
        *,
        steady_state: Mapping[str, str | float] | SteadyStateFunction | None = None,
        initial: Mapping[str, float] | None = None,
        stderr: Mapping[str, float] | None = None,
        correlations: Mapping[tuple[str, str], float] | None = None,
        observables: str | Iterable[str] = (),
        predetermined: str | Iterable[str] = (),
    ) -> None:
        specification = language.from_python(
            variables=variables,
            equations=equations,
            shocks=shocks,
            parameters=parameters,
            steady_state=None if callable(steady_state) else steady_state,
            initial=initial,
            stderr=stderr,
            correlations=correlations,
            observables=observables,
            predetermined=predetermined,
        )
        self.compiled = CompiledModel(specification, steady_state if callable(steady_state) else None)

    @property
    def specification(self) -> Specification:
        return self.compiled.specification

    @property
    def variables(self) -> list[str]:
        """The endogenous variables in order of declaration, without auxiliary ones."""
        return list(self.compiled.variables)

    @property
    def shocks(self) -> list[str]:
        """The stochastic exogenous variables in order of declaration."""
        return list(self.compiled.shocks)

    @property
    def observables(self) -> list[str]:
        """The variables in ``varobs``."""
        return list(self.specification.observables)

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of the file's values; NaN for a parameter that is unset, or that only the steady state sets."""
        return dict(self.specification.parameter_values)

    def __repr__(self) -> str:
        return page_text(model_overview(self.compiled, tables=False))

    def _repr_html_(self) -> str:
        return page_html(model_overview(self.compiled, tables=True))

    def to_latex(self, static: bool = False) -> str:
        """The equations as an ``align`` environment, with the file's TeX names; if `static`, without their dates."""
        return equations_to_latex(self.specification, static)

    def check(self, params: Params = None, **options: Any) -> Diagnosis:
        """A report on counts, parameters, residuals, collinear equations, eigenvalues and determinacy.

        A fault of the model is reported with its likely causes, not raised. The arguments are those of `solve`.
        """
        return Diagnosis(self.compiled, params, SolverOptions.read(**options))

    def solve(self, params: Params = None, order: int | str = 1, **options: Any) -> Any:
        """The solution around the steady state.

        Parameters
        ----------
        params
            Values that override the file's, with ``stderr_<name>`` and ``corr_<a>_<b>`` for the shocks.
        order
            The order of the perturbation.
        **options
            Solvers and tolerances: `solver`, `tolerance`, `qz_criterium`, `qz_zero_threshold`,
            `lyapunov`, `lyapunov_tol`, `schur_vec_tol`, `sylvester`, `sylvester_tol`.

        Raises
        ------
        SteadyStateError
            If no steady state is found.
        DeterminacyError
            If there is no stable solution, or more than one.
        """
        if order != 1:
            raise DSGEError(f"There is no solution of order {order!r}. Use order=1.")
        solvers = SolverOptions.read(**options)
        return LinearSolution(self.compiled, solve_first_order(self.compiled, params, solvers), solvers)

    def log_likelihood(self, data: Any, params: Params = None, **options: Any) -> float:
        """log p(data | params) = Σₜ log N(yₜ; E[yₜ | y₁ … yₜ₋₁], Fₜ), by the Kalman filter.

        Parameters
        ----------
        data
            A DataFrame, xarray object, dict, array or path, with a column for each observable. NaN is missing.
        params
            Values that override the file's. ``stderr_<variable>`` is a measurement error.
        **options
            `observables`; `init`, which is "stationary", "wide" or "diffuse"; `presample`, `first_obs` and `nobs`;
            `loglinear`, `logdata` and `prefilter`; `observation_trends`, a mapping from observables to their growth per
            period; `filter` and `order`; `qz_criterium`.

        Raises
        ------
        DSGEError
            Outside the model's domain, under stochastic singularity, or if the data do not fit.
        """
        from pymc_dsge.solutions.likelihood import log_likelihood

        return log_likelihood(self.compiled, data, params, **options)

    def smooth(
        self, data: Any, params: Params = None, *, draws: int = 0, random_seed: Any = None, **options: Any
    ) -> Any:
        """E[yₜ | data] for every variable, shock and measurement error, by the Kalman smoother.

        The other arguments are those of `log_likelihood`.

        Parameters
        ----------
        draws
            How many joint paths to draw given the data.
        random_seed
            For those draws.

        Returns
        -------
        xarray.Dataset
            A Dataset over `time`. The variables are in `smoothed`, `filtered` (given the data up to each period) and
            `predicted` (up to the one before); then `shocks` and `measurement_errors`. Each has a ``<name>_variance``.
            `baseline` is the steady state with any trend, and `log_density` has the one-step-ahead log densities. Draws
            are in `smoothed_draws`, `shocks_draws` and `measurement_errors_draws`.
        """
        from pymc_dsge.solutions.smoothing import smooth

        return smooth(self.compiled, data, params, draws=draws, random_seed=random_seed, **options)


def from_specification(
    specification: Specification, steady_state: SteadyStateFunction | None = None, follow: bool = False
) -> Model:
    model = Model.__new__(Model)
    model.compiled = CompiledModel(specification, steady_state, follow)
    if specification.steady_state_file and steady_state is None:
        warnings.warn(
            f"{specification.steady_state_file} is MATLAB code and is not run. The steady state is found numerically, "
            "and parameters that this code would set keep the values in the model file. To replace it, pass a Python "
            "function as load(..., steady_state=function).",
            DSGEWarning,
            stacklevel=3,
        )
    model.compiled.parameters.warn_if_frozen([row.name for row in specification.estimated])
    return model


def steady_state_reader(function: SteadyStateFunction | None = None) -> Any:
    """For a file that reads its own steady state: the levels and calibrated parameters at a point of the file."""

    def solve(specification: Specification) -> dict[str, float]:
        with warnings.catch_warnings(action="ignore", category=DSGEWarning):
            compiled = CompiledModel(replace(specification, shock_sizes={}, unevaluated={}), function)
        levels, theta = compiled.steady_state.solve(compiled.calibrate().theta)
        values = dict(zip(specification.parameter_values, theta.tolist(), strict=False))
        return values | dict(zip(compiled.variables, levels.tolist(), strict=False))

    return solve


def load(
    path: str | os.PathLike[str],
    defines: Mapping[str, Any] | None = None,
    *,
    steady_state: SteadyStateFunction | None = None,
    follow: bool = False,
) -> Model:
    """Read a Dynare ``.mod`` file, with its values as they stand at its first computing command.

    Parameters
    ----------
    path
        The file.
    defines
        Macro variables, like Dynare's ``-DNAME=value``.
    steady_state
        Stands in for a ``_steadystate.m`` file. It takes a dict of the parameters, and returns a dict of
        steady-state values and of any parameters that it calibrates. Variables it leaves out are found numerically.
    follow
        Whether a top-level assignment such as ``rbar = 1/beta;`` is evaluated again when `beta` is estimated
        or overridden. Dynare leaves it frozen.
    """
    file = language.read(path, defines, steady_state_reader(steady_state))
    return from_specification(file.specification, steady_state, follow)


def parse(
    text: str,
    defines: Mapping[str, Any] | None = None,
    *,
    steady_state: SteadyStateFunction | None = None,
    follow: bool = False,
) -> Model:
    """Read a model from the text of a ``.mod`` file. The other arguments are those of `load`."""
    file = language.read_text(text, defines, steady_state_reader(steady_state))
    return from_specification(file.specification, steady_state, follow)
