"""The model: short methods that delegate."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pymc_dsge import language
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.tracing import SteadyStateFunction
from pymc_dsge.errors import DSGEWarning, warn
from pymc_dsge.language import Specification
from pymc_dsge.report.equations import equations_to_latex
from pymc_dsge.report.page import page_html, page_text
from pymc_dsge.solutions.diagnosis import Diagnosis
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
            Any positive integer, for a perturbation of that order; or "dynamic", for dynamic perturbation.
        **options
            Solvers and tolerances: `solver`, `tolerance`, `qz_criterium`, `qz_zero_threshold`,
            `lyapunov`, `lyapunov_tol`, `schur_vec_tol`, `sylvester`, `sylvester_tol`. At order 3 and above
            also `shock_moments`, such as ``{"e^3": -1e-6}``. For "dynamic" also `sweeps`, `horizon`, `jump`,
            `substeps`, `path_tolerance` and `mcp`.

        Raises
        ------
        SteadyStateError
            If no steady state is found.
        DeterminacyError
            If there is no stable solution, or more than one.
        """
        from pymc_dsge.solutions.solving import solve

        return solve(self.compiled, params, order, **options)

    def perfect_foresight(self, params: Params = None, periods: int | None = None, **options: Any) -> Any:
        """Solve f(y_t−1, y_t, y_t+1, e_t) = 0 for t = 1, …, T. Without arguments, run the file's own experiment.

        Parameters
        ----------
        params
            Values that override the file's.
        periods
            T; by default the file's, or else 200.
        shocks
            Levels of exogenous variables, all known in period 1, in place of the file's ``shocks`` blocks. A table
            whose first row is period 1, or by name a list or a mapping from periods and ranges: ``{"e": {range(3, 6):
            0.1}}``. What it leaves out is at its final level.
        initial
            Levels in period 0 by name, or a table of history whose last row is period 0. What it leaves out is as in
            the file: ``histval``, ``initval`` or the steady state.
        final
            Levels by name, like ``endval`` followed by ``steady``. An exogenous variable takes its level from period 1
            on, and the path ends in the new steady state. An endogenous variable takes it after T.
        terminal
            What holds after T: ``"steady_state"``, or the values in ``endval`` and `final`; ``"constant"``, which is
            y_T+1 = y_T; or ``"linear"``, the first-order rule around the final steady state. By default the first,
            but the second for variables that the file puts under ``differentiate_forward_vars``.
        mcp
            Whether ``mcp`` tags are enforced.
        homotopy
            Whether to approach the shocks and boundaries in steps when Newton's method fails.
        tolerance
            For each residual, relative to its change when all variables move by 1 + |y|.
        max_iterations
            The most Jacobians that one run of Newton's method may factor.
        boundaries
            Whether the result has periods 0 and T + 1 too.

        Returns
        -------
        xarray.DataArray
            Levels over `time` and `variable`.

        Raises
        ------
        DSGEError
            If no path is found. It names the periods and equations with the largest residuals.
        """
        from pymc_dsge.solutions.foresight import perfect_foresight

        return perfect_foresight(self.compiled, params, periods, **options)

    def extended_path(self, params: Params = None, periods: int | None = None, **options: Any) -> Any:
        """A stochastic simulation in which y_t is the first period of a perfect-foresight path from y_t−1 and e_t.

        It keeps every nonlinearity and constraint, but agents take no precautions against later shocks.

        Parameters
        ----------
        params
            Values that override the file's.
        periods, shocks, initial, random_seed
            As in a solution's ``simulate``: shocks are deviations from their steady-state levels, drawn if not given.
        horizon
            The length of each perfect-foresight path, Dynare's ``solver_periods``.
        terminal, mcp, homotopy, tolerance, max_iterations
            As in ``perfect_foresight``.

        Returns
        -------
        xarray.DataArray
            Levels over `time` and `variable`.
        """
        from pymc_dsge.solutions.extended_path import extended_path

        return extended_path(self.compiled, params, periods, **options)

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
            period; `filter`, which is "kalman", "ekf" or "iekf", with `order`,
            `horizon` and `path_tolerance`; `qz_criterium`.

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

    def shock_decomposition(
        self, data: Any, params: Params = None, *, groups: Any = None, variables: Any = None, **options: Any
    ) -> Any:
        """smoothed = baseline + Σ contributions: what each shock has done to each variable in each period.

        The other arguments are those of `log_likelihood`.

        Parameters
        ----------
        groups
            Shocks by the name of their group. Those left out are gathered as "other shocks".
        variables
            Those to decompose; by default all.

        Returns
        -------
        xarray.Dataset
            `contributions` over `time`, `variable` and `shock`, whose last label is "initial conditions";
            `baseline`, the steady state with any trend; and `smoothed`.
        """
        from pymc_dsge.solutions.decomposition import shock_decomposition

        return shock_decomposition(self.compiled, data, params, groups=groups, variables=variables, **options)

    def forecast(self, data: Any = None, params: Params = None, *, periods: int = 12, **options: Any) -> Any:
        """The distribution of y_T+1 … y_T+H, with the uncertainty about the last state and future shocks.

        Without data it starts from the steady state. Under `loglinear` results and conditions are in logs. Keywords
        not listed here are the filter options of `log_likelihood`.

        Other Parameters
        ----------------
        conditions
            Future values by variable: a list from the first period on, with NaN for free periods, or values by date.
        controlled
            The shocks that meet the conditions; by default all, and the last state. A mapping from variables to shocks
            pairs them period by period, as Dynare does.
        initial
            Levels in period 0, as in ``solution.simulate``, in place of data.
        probs
            The probabilities of the bands; by default 0.68 and 0.9.
        measurement_error
            Whether to forecast the observables as they will be measured.
        variables
            Those to keep; by default all.
        draws, random_seed
            How many paths to draw.

        Returns
        -------
        xarray.Dataset
            `mean` and `variance` over `time` and `variable`; `lower` and `upper`, over `prob` too; the expected
            `shocks`; the smoothed `history` over `past`; any `conditions`; and any drawn `paths`.
        """
        from pymc_dsge.solutions.forecast import forecast

        return forecast(self.compiled, data, params, periods=periods, **options)


def from_specification(
    specification: Specification, steady_state: SteadyStateFunction | None = None, follow: bool = False
) -> Model:
    model = Model.__new__(Model)
    model.compiled = CompiledModel(specification, steady_state, follow)
    if specification.steady_state_file and steady_state is None:
        warn(
            f"{specification.steady_state_file} is MATLAB code and is not run. The steady state is found numerically, "
            "and parameters that this code would set keep the values in the model file. To replace it, pass a Python "
            "function as load(..., steady_state=function)."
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
