"""What the solution implies at each draw: impulse responses, moments and variance decompositions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.bayes.analysis.loop import DRAWS, Loop
from pymc_dsge.core.forecasting import as_rule
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.report.choices import Names, chosen
from pymc_dsge.solutions.forecast import require_linear, result_attributes
from pymc_dsge.solutions.linear import LinearSolution

BY_VARIABLE = ("variable", "other")


class _Method:
    """A method of the solution, in the units and at the order that the likelihood used."""

    def __init__(self, loop: Loop, method: str, variables: Names, **arguments: Any) -> None:
        self.model, self.observer, self.method, self.arguments = (
            loop.draws.model,
            loop.draws.observer,
            method,
            arguments,
        )
        require_linear(self.observer, "Responses and moments over draws")
        self.rows = self.model.compiled.index(chosen(variables, self.model.variables, "variable"))

    def result(self, params: dict[str, float]) -> Any:
        observer = self.observer
        rule = as_rule(observer.in_data_units(observer.solve(params)[0]))
        solution = LinearSolution(observer.compiled, rule, observer.options.solver)
        return getattr(solution, self.method)(**self.arguments)

    def __call__(self, params: dict[str, float], rng: np.random.Generator) -> dict[str, Floats]:
        return {name: self._chosen(entry) for name, entry in _entries(self.result(params)).items()}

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
    template = method.result(loop.first_success)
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
    return _over_draws(
        loop, "Impulse responses", _Method(loop, "irf", variables, periods=periods, shocks=shocks, size=size)
    )


def posterior_moments(
    idata: Any = None,
    *,
    hp_filter: float | None = None,
    bandpass_filter: tuple[float, float] | None = None,
    lags: int = 5,
    variables: Names = None,
    **keywords: Any,
) -> xr.Dataset:
    """``solution.moments()`` at each draw: means, variances, correlations and autocorrelations.

    They are those of the model's variables, without measurement errors or observation trends. The filters and `lags`
    are those of ``solution.moments``, and the other keywords those of `posterior_irf`.
    """
    loop, arguments = (
        Loop(idata, **keywords),
        {"hp_filter": hp_filter, "bandpass_filter": bandpass_filter, "lags": lags},
    )
    return _over_draws(loop, "Moments", _Method(loop, "moments", variables, **arguments))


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

    With `horizons`, the shares of the forecast error's variance, over `horizon` too. The other keywords are those of
    `posterior_irf`.
    """
    loop = Loop(idata, **keywords)
    arguments = {"horizons": horizons, "hp_filter": hp_filter, "bandpass_filter": bandpass_filter}
    return _over_draws(loop, "Variance decompositions", _Method(loop, "variance_decomposition", variables, **arguments))
