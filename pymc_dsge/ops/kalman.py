"""The Kalman log likelihood as an Op."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.tensor.rewriting.basic import register_specialize

from pymc_dsge.core.compiled import CompiledModel, HasCompiled, compiled_of
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.observation import Observer
from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.kernels.kalman.observed import FilterPlan, log_likelihood
from pymc_dsge.kernels.tape import evaluate, evaluate_adjoint
from pymc_dsge.ops.base import KernelOp, Tensor
from pymc_dsge.ops.extended_kalman import extended_graph
from pymc_dsge.ops.solution import Calibrate, FirstOrder, RuleTensors, SteadyState, stack_values


class KalmanLogLikelihood(KernelOp):
    """Levels, transition, impact, the two covariances, the trends' slopes and the data → the log likelihood.

    It is −∞, with a zero gradient, if an input other than the data is NaN or the filter fails. The data are the rows
    of the sample: `first_obs` only sets the trends' clock. `options` are those of `Model.log_likelihood`.
    """

    def __init__(self, model: HasCompiled | CompiledModel | FilterPlan, **options: Any) -> None:
        plan = model
        if not isinstance(model, FilterPlan):
            observer = Observer(compiled_of(model), FilterOptions.read(**options))
            if observer.options.extended:
                raise DSGEError("This Op is the linear filter. For the extended ones use ExtendedLogLikelihood.")
            plan = observer.plan._replace(idle=True)
        super().__init__(log_likelihood, None, plan, [()])

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        _, *derivatives = KalmanGradient(self.plan, inputs)(*inputs)
        return [cotangents[0] * derivative for derivative in derivatives]


class KalmanGradient(KernelOp):
    """The log likelihood, then its derivative in each input, from one pass of the filter."""

    def __init__(self, plan: FilterPlan, inputs: Sequence[Tensor]) -> None:
        super().__init__(log_likelihood, None, plan._replace(gradient=True), [(), *(x.type.shape for x in inputs)])


@register_specialize
@node_rewriter([KalmanLogLikelihood])
def value_from_gradient_pass(fgraph: Any, node: Any) -> list[Any] | None:
    """Do not filter twice in a graph that has both the value and the gradient."""
    for other, _ in fgraph.clients[node.inputs[1]]:
        if isinstance(other.op, KalmanGradient) and other.op == KalmanGradient(node.op.plan, other.inputs):
            pairs = zip(node.inputs, other.inputs, strict=True)
            if all(a is b or (isinstance(a, Constant) and a.equals(b)) for a, b in pairs):
                return [other.outputs[0]]
    return None


def filter_graph(observer: Observer, names: Sequence[str], values: Tensor, data: Tensor) -> Tensor:
    """The log likelihood of the sample's rows `data`, at the vector `values` for the parameters `names`."""
    compiled = observer.compiled
    theta, shocks, errors = Calibrate(compiled, names, observer.names)(values)
    levels, theta, _ = SteadyState(compiled)(theta)
    rule = FirstOrder(compiled, observer.options.solver)(levels, theta)
    slopes = trend_slopes(observer, levels, theta)
    if observer.options.extended:
        return extended_graph(observer, RuleTensors(compiled, theta, levels, shocks, errors, *rule), slopes, data)
    return KalmanLogLikelihood(observer.plan)(levels, *rule, shocks, errors, slopes, data)


def trend_slopes(observer: Observer, levels: Tensor, theta: Tensor) -> Tensor:
    if observer.trends is None:
        return pt.constant(np.zeros(len(observer.names)))
    return KernelOp(evaluate, evaluate_adjoint, observer.trends, [(len(observer.names),)])(levels, theta)


def sample_rows(observer: Observer, data: Tensor) -> Tensor:
    """The rows of a tensor that `first_obs` and `nobs` select."""
    options, count = observer.options, len(observer.names)
    if data.ndim != 2 or data.type.shape[1] not in (None, count):
        raise DataError(
            f"The data tensor has shape {data.type.shape}, but needs a row for each period and {count} columns, for "
            f"{', '.join(observer.names)}."
        )
    if data.type.shape[0] is not None:
        options.window(data.type.shape[0])
    first = options.first_obs - 1
    return data[first : None if options.nobs is None else first + options.nobs] if first or options.nobs else data


def _columns(observer: Observer, data: Any) -> np.ndarray:
    """The observables of a DataFrame or mapping by name; anything else as it is."""
    if hasattr(data, "keys"):
        if missing := [name for name in observer.names if name not in data]:
            raise DataError(f"The data have no column '{missing[0]}'. Columns found: {', '.join(map(str, data))}.")
        data = np.column_stack([data[name] for name in observer.names])
    try:
        return np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise DataError("The data must be numbers. Read a file with read_data() first.") from None


def check_sources(observer: Observer, params: Mapping[str, Any], data: np.ndarray | None) -> None:
    observer.check_sources(params, data, free=[name for name, value in params.items() if isinstance(value, Variable)])


def kalman_log_likelihood(
    model: HasCompiled | CompiledModel, params: Mapping[str, Any] | None, data: Any, **options: Any
) -> Tensor:
    """log p(data | params) by the filter that `options` name, as a scalar tensor with an exact gradient.

    It is −∞, with a zero gradient, wherever `Model.log_likelihood` would raise.

    Parameters
    ----------
    model
        The model.
    params
        Tensors or numbers, by name, that override the file's values.
    data
        A DataFrame with a column named after each observable, or an array or tensor with those columns in order.
        NaN marks a missing value.
    **options
        The filter options of `Model.log_likelihood`.
    """
    observer, params = Observer(compiled_of(model), FilterOptions.read(**options)), dict(params or {})
    values = stack_values(params)
    tensor = data if isinstance(data, Variable) else pt.constant(_columns(observer, data))
    rows = sample_rows(observer, tensor)
    known = tensor.data[observer.options.window(len(tensor.data))] if isinstance(tensor, Constant) else None
    check_sources(observer, params, known)
    return filter_graph(observer, list(params), values, rows)
