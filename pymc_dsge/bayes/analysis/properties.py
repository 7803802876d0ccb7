"""What the solution implies at each draw: impulse responses, moments and variance decompositions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.bayes.analysis.draws import DRAWS
from pymc_dsge.bayes.analysis.loop import Loop
from pymc_dsge.bayes.analysis.nonlinear import solution_of
from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.first_order import FirstOrderRule
from pymc_dsge.core.forecasting import as_rule
from pymc_dsge.core.propagation import impulse_responses
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.report.choices import Names, chosen
from pymc_dsge.solutions.forecast import result_attributes
from pymc_dsge.solutions.linear import LinearSolution
from pymc_dsge.solutions.paths import impulses

BY_VARIABLE = ("variable", "other")


class _Method:
    """A method of the solution, in the units and by default at the order that the likelihood used."""

    def __init__(self, loop: Loop, method: str, variables: Names, order: int | str | None, **arguments: Any) -> None:
        self.observer, self.method, self.arguments = loop.draws.observer, method, arguments
        self.order = self.observer.options.order if order is None else order
        compiled = self.observer.compiled
        self.rows = compiled.index(chosen(variables, compiled.variables, "variable"))
        if self.order != "dynamic":
            whole_number("order", self.order)
        elif method != "irf":
            raise DSGEError("The dynamic solution has no moments in closed form. Choose a perturbation, as in order=2.")
        if self.order != 1 and self.observer.options.loglinear:
            raise DSGEError("loglinear is for order=1. At higher orders, add variables such as log_y = log(y).")

    def rule(self, params: dict[str, float]) -> FirstOrderRule:
        return as_rule(self.observer.in_data_units(self.observer.solve(params)[0]))

    def result(self, params: dict[str, float], rng: np.random.Generator) -> Any:
        compiled, solver = self.observer.compiled, self.observer.options.solver
        if self.order == 1:
            return getattr(LinearSolution(compiled, self.rule(params), solver), self.method)(**self.arguments)
        seed = {"random_seed": rng} if self.method == "irf" and self.order != "dynamic" else {}
        return getattr(solution_of(self.observer, params, self.order), self.method)(**self.arguments, **seed)

    def __call__(self, params: dict[str, float], rng: np.random.Generator) -> dict[str, Floats]:
        if (self.method, self.order) == ("irf", 1):
            return {"response": self._linear_responses(self.rule(params), **self.arguments)}
        return {name: self._chosen(entry) for name, entry in _entries(self.result(params, rng)).items()}

    def _linear_responses(self, rule: FirstOrderRule, periods: int, shocks: Names, size: float | None) -> Floats:
        """Without labels, which would cost several times as much as the numbers."""
        compiled = self.observer.compiled
        sizes = impulses(compiled, rule.shock_covariance, shocks, size)[0]
        return impulse_responses(rule, compiled.states, sizes, periods)[:, self.rows]

    def _chosen(self, entry: xr.Variable) -> Floats:
        values = entry.values
        for axis, dim in enumerate(entry.dims):
            values = values.take(self.rows, axis) if dim in BY_VARIABLE else values
        return values


def _entries(result: xr.DataArray | xr.Dataset) -> dict[str, xr.Variable]:
    if isinstance(result, xr.DataArray):
        return {str(result.name): result.variable}
    return {str(name): result.variables[name] for name in result.data_vars}


def _over_draws(loop: Loop, description: str, method: _Method) -> Any:
    """The method's own result, with `chain` and `draw` in front."""
    fields = loop.run(description, method)
    template = method.result(loop.valid_points(1)[0], np.random.default_rng(0))
    template = template.isel({dim: method.rows for dim in BY_VARIABLE if dim in template.dims})
    entries = {name: ((*DRAWS, *entry.dims), fields[name]) for name, entry in _entries(template).items()}
    result: Any = xr.Dataset(entries, loop.draws.coords | dict(template.coords))
    result = result[template.name] if isinstance(template, xr.DataArray) else result
    return result.assign_attrs(result_attributes(method.observer, observed=False))


def posterior_irf(
    idata: Any = None,
    periods: int = 40,
    *,
    shocks: Names = None,
    size: float | None = None,
    variables: Names = None,
    order: int | str | None = None,
    **keywords: Any,
) -> xr.DataArray:
    """``solution.irf()`` at each draw, over `chain`, `draw`, `time`, `variable` and `shock`.

    A draw outside the model's domain gives NaN, and a warning counts such draws. Under `loglinear` the results are in
    logs.

    Parameters
    ----------
    idata
        The result of `sample`, or any InferenceData or DataTree. It may be left out with ``group="prior"``.
    periods, shocks, size
        The horizon, the shocks and the impulse, which is by default each draw's standard deviation.
    variables
        Those to keep; by default all.
    order
        That of the solution; by default that of the estimation.

    Other Parameters
    ----------------
    model
        The PyMC model, by default the one in context; or the DSGE model, for draws that were read from a file.
    name
        The DSGE variable, if there are several.
    data
        The data, if `model` is a DSGE model or to replace those of the PyMC model.
    params
        Numbers, or DataArrays over `chain` and `draw`, that override the draws.
    draws
        The most draws to use, evenly spaced within each chain: 1,000 by default, None for all.
    group
        "posterior" or "prior". If `idata` has no prior draws, they are made.
    executor
        A ``concurrent.futures.Executor`` or a Dask client. The result does not depend on it.
    progressbar
        Whether to show one.
    random_seed
        For whatever is drawn.
    **options
        Filter options that replace those of the estimation.
    """
    loop = Loop(idata, **keywords)
    shocks = chosen(shocks, loop.draws.model.shocks, "shock")
    method = _Method(loop, "irf", variables, order, periods=whole_number("periods", periods), shocks=shocks, size=size)
    return _over_draws(loop, "Impulse responses", method)


def posterior_moments(
    idata: Any = None,
    *,
    hp_filter: float | None = None,
    bandpass_filter: tuple[float, float] | None = None,
    lags: int = 5,
    variables: Names = None,
    order: int | str | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """``solution.moments()`` at each draw: means, variances, correlations and autocorrelations.

    They are those of the model's variables, without measurement errors or observation trends. The filters and `lags`
    are those of ``solution.moments``, and the other keywords those of `posterior_irf`.
    """
    loop = Loop(idata, **keywords)
    arguments = {"hp_filter": hp_filter, "bandpass_filter": bandpass_filter, "lags": whole_number("lags", lags, 0)}
    return _over_draws(loop, "Moments", _Method(loop, "moments", variables, order, **arguments))


def posterior_variance_decomposition(
    idata: Any = None,
    horizons: int | Sequence[int] | None = None,
    *,
    hp_filter: float | None = None,
    bandpass_filter: tuple[float, float] | None = None,
    variables: Names = None,
    **keywords: Any,
) -> xr.DataArray:
    """``solution.variance_decomposition()`` at each draw: shares from 0 to 1, over `variable` and `shock`.

    They are those of the first-order solution. With `horizons`, the shares of the forecast error's variance, over
    `horizon` too. The other keywords are those of `posterior_irf`.
    """
    loop = Loop(idata, **keywords)
    arguments = {"horizons": horizons, "hp_filter": hp_filter, "bandpass_filter": bandpass_filter}
    return _over_draws(
        loop, "Variance decompositions", _Method(loop, "variance_decomposition", variables, 1, **arguments)
    )
