"""A DSGE model as a PyMC distribution over its observables."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, _support_point
from pymc.logprob.abstract import _logprob
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.tensor.random.op import RandomVariable

from pymc_dsge.core.compiled import compiled_of
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.observation import Observer
from pymc_dsge.core.parameters import as_mapping
from pymc_dsge.core.simulation_smoother import draw_data
from pymc_dsge.errors import DataError, DSGEError
from pymc_dsge.model import Model
from pymc_dsge.ops.base import Tensor
from pymc_dsge.ops.kalman import check_sources, filter_graph, sample_rows
from pymc_dsge.ops.solution import Calibrate, SteadyState, stack_values
from pymc_dsge.solutions.sample import Sample, select

# Draws are made in Python on purpose, and a sampler never calls them.
warnings.filterwarnings("ignore", "Numba will use object mode to run dsge_rv")


class Subject:
    """What a DSGE variable knows besides its tensors. `time` labels the sample's periods, if data came with it."""

    def __init__(self, model: Model, names: Sequence[str], options: Mapping[str, Any]) -> None:
        self.model, self.names = model, tuple(names)
        self.observer = Observer(compiled_of(model), FilterOptions.read(**options))
        self.time: pd.Index | None = None


class DSGERV(RandomVariable):
    """The vector of parameter values and the number of periods → a path of the observables."""

    name, signature, dtype = "dsge", "(k),()->(t,p)", "float64"
    _print_name = ("DSGE", "\\operatorname{DSGE}")
    __props__ = (*RandomVariable.__props__, "subject")

    def __init__(self, subject: Subject, **kwargs: Any) -> None:
        self.subject = subject
        super().__init__(**kwargs)

    def __str__(self) -> str:
        return "dsge_rv"

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[Any, int]:
        return dist_params[1].squeeze(), len(self.subject.observer.names)

    def rng_fn(self, rng: np.random.Generator, values: np.ndarray, periods: np.ndarray, size: Any) -> np.ndarray:
        observer, length = self.subject.observer, int(np.asarray(periods).item())
        batch = values.shape[:-1] if size is None else tuple(size)
        values = np.broadcast_to(values, (*batch, values.shape[-1]))
        draws = np.full((*batch, length, len(observer.names)), np.nan)
        for place in np.ndindex(batch):
            with suppress(DSGEError):
                draws[place] = draw_data(
                    observer, dict(zip(self.subject.names, values[place], strict=True)), length, rng
                )
        return draws


@_logprob.register(DSGERV)
def _logp(op: DSGERV, observed: Any, rng: Any, size: Any, values: Tensor, periods: Tensor, **_: Any) -> Tensor:
    if values.ndim != 1:
        raise DSGEError("A DSGE variable has the density of one sample. Make one variable for each country or sample.")
    observer, (data,) = op.subject.observer, observed
    if data.ndim != 2 or data.type.shape[1] not in (None, len(observer.names)):
        sample_rows(observer, data)
    return filter_graph(observer, op.subject.names, values, data)


@_support_point.register(DSGERV)
def _steady_path(op: DSGERV, rv: Tensor, rng: Any, size: Any, values: Tensor, periods: Tensor) -> Tensor:
    observer = op.subject.observer
    theta = Calibrate(observer.compiled, op.subject.names, observer.names)(values)[0]
    levels = SteadyState(observer.compiled)(theta)[0][observer.rows]
    in_logs = observer.options.loglinear and observer.options.logdata
    return pt.full((periods, len(observer.names)), pt.log(levels) if in_logs else levels)


class DSGE(Distribution):
    """The observables of a DSGE model: y₁ … y_T ~ p(y | params), with the states integrated out by a filter.

    The log density is `Model.log_likelihood`, and −∞ where that raises. Random draws are simulated from the start that
    `init` names, with measurement errors and trends, in the units of the data; they are NaN outside the model's domain.

    Parameters
    ----------
    name
        The variable's name in the PyMC model.
    model
        The model.
    params
        Tensors or numbers, by name, that override the file's values; for instance from `priors`.
    observed
        A DataFrame or anything else that `Model.log_likelihood` takes, or a `pm.Data` with a column for each
        observable, in their order. NaN marks a missing value, which is skipped and not imputed.
    dims
        The names of the two dimensions. By default "time" and "observable", after the variable's name and an underscore
        if the PyMC model uses those for other labels.
    **options
        The filter options of `Model.log_likelihood`. Without data, `nobs` is the number of periods, unless `dims` or
        `shape` gives it.

    Raises
    ------
    DSGEError
        For an unknown option or parameter, data that do not fit, or stochastic singularity.
    """

    def __new__(  # type: ignore[misc]
        cls,
        name: str,
        model: Model,
        params: Mapping[str, Any] | None = None,
        *,
        observed: Any = None,
        dims: Sequence[Any] | None = None,
        shape: Sequence[Any] | None = None,
        initval: Any = None,
        **options: Any,
    ) -> Tensor:
        if not isinstance(name, str):
            raise DSGEError("DSGE takes a name first, as in DSGE('economy', model, params, observed=data).")
        if "data" in options:
            raise DSGEError("DSGE takes its data as observed=, like every PyMC distribution.")
        block, params = pm.Model.get_context(error_if_none=False), as_mapping(params)
        if block is None:
            raise DSGEError("DSGE adds a random variable to a PyMC model. Call it inside a 'with pm.Model():' block.")
        subject, values = Subject(model, list(params), options), stack_values(params)
        observer, sample = subject.observer, None
        observer.compiled.parameters.plan(subject.names, observer.names)
        if isinstance(observed, Variable):
            inherited = block.named_vars_to_dims.get(observed.name)
            sample = _current_sample(block, observer, observed, inherited or dims)
            rows = sample_rows(observer, observed)
            dims, observed = dims or (inherited if rows is observed else None), rows
        elif observed is not None:
            sample = select(observer, observed)
            observed = pt.constant(sample.observations.values)
        _check_shape(observer, shape, sample)
        check_sources(observer, params, None if sample is None else sample.observations.values)
        if sample is not None:
            subject.time = sample.observations.time
            _warn_if_implausible(sample, params)
        if dims is not None or isinstance(observed, Constant):
            dims = _register_dims(block, name, subject, dims)
        if observed is not None:
            periods = observed.type.shape[0] or observed.shape[0]
        else:
            periods = _periods(observer, shape, block.dim_lengths.get(dims[0]) if dims else None)
            dims = dims or _register_dims(block, name, subject, None)
        return super().__new__(
            cls,
            name,
            subject,
            values,
            observed=observed,
            dims=dims,
            shape=(periods, len(observer.names)),
            initval=initval,
        )

    @classmethod
    def dist(cls, model: Any, params: Any = None, *, shape: Sequence[Any] | None = None, **options: Any) -> Tensor:
        """The distribution outside a PyMC model, for `pm.draw` and `pm.logp`. `nobs` or `shape` gives its length."""
        subject, values = model, params
        if not isinstance(model, Subject):
            params = as_mapping(params)
            subject, values = Subject(model, list(params), options), stack_values(params)
        periods = pt.as_tensor_variable(_periods(subject.observer, shape, None)).astype("int64")
        # PyMC looks for the Op on the class, and each model has an Op of its own.
        bound: Any = type("DSGE", (Distribution,), {"rv_op": DSGERV(subject)})
        return bound.dist([values, periods], size=None if shape is None or len(shape) == 2 else shape[:-2])


DSGE.register(DSGERV)


def _periods(observer: Observer, shape: Sequence[Any] | None, length: Any) -> Any:
    count = len(observer.names)
    if shape is not None and (not isinstance(shape, Sequence) or len(shape) < 2 or shape[-1] != count):
        raise DSGEError(f"shape must end in the number of periods and of observables, {count}, not be {shape!r}.")
    periods = shape[-2] if shape is not None else observer.options.nobs or length
    if periods is None:
        raise DSGEError("A DSGE variable needs data or a length. Pass observed=data, or nobs=100 to simulate.")
    return periods


def _check_shape(observer: Observer, shape: Sequence[Any] | None, sample: Sample | None) -> None:
    """Data fix the shape, so one that is given can only agree. A symbolic one, such as the data's own, is trusted."""
    if shape is None or sample is None or isinstance(shape, Variable):
        return
    periods, own = _periods(observer, shape, None), sample.observations.values.shape
    if len(shape) > 2 or not (isinstance(periods, Variable) or periods == own[0]):
        raise DataError(f"shape is {shape!r}, but the sample's is {own}. Leave it out, or cut the data with nobs.")


def _current_sample(block: Any, observer: Observer, data: Tensor, dims: Sequence[str] | None) -> Sample | None:
    """The checked values of `pm.Data`, with the labels that the PyMC model has for them."""
    if not isinstance(data, SharedVariable | Constant) or data.ndim != 2:
        return None
    values = data.get_value() if isinstance(data, SharedVariable) else data.data
    time, columns = (block.coords.get(dim) for dim in dims or (None, None))
    _check_columns(observer, columns)
    sample = select(observer, values)
    if time is None or len(time) != len(values):
        return sample
    return select(observer, pd.DataFrame(values, pd.Index(time), list(observer.names)))


def _check_columns(observer: Observer, labels: Sequence[Any] | None) -> None:
    if labels is not None and tuple(labels) != observer.names and not set(labels).isdisjoint(observer.names):
        raise DataError(
            f"The data's columns are labelled {', '.join(map(str, labels))}, but a tensor is read in the order of the "
            f"observables: {', '.join(observer.names)}. Reorder them, or pass observables=[...] in the data's order."
        )


def _register_dims(block: Any, name: str, subject: Subject, dims: Sequence[str] | None) -> tuple[str | None, ...]:
    """Give the PyMC model the labels that it lacks, and return the names of the two dimensions."""
    if dims is not None and (not isinstance(dims, tuple | list) or len(dims) != 2):
        raise DSGEError(f"dims must name two dimensions, for the periods and the observables, not be {dims!r}.")
    time, nobs = subject.time, subject.observer.options.nobs
    if time is None and nobs is not None:
        time = pd.RangeIndex(nobs) + subject.observer.options.first_obs
    chosen = []
    for place, (dim, labels) in enumerate((("time", time), ("observable", subject.observer.names))):
        if dims is not None:
            dim = dims[place]
        elif dim in block.named_vars or (dim in block.coords and not _same(block.coords[dim], labels)):
            dim = f"{name}_{dim}"
        if dim not in block.coords and labels is not None:
            block.add_coord(dim, labels)
        known = block.coords.get(dim)
        if known is not None and labels is not None and len(known) != len(labels):
            raise DataError(f"The dimension '{dim}' has {len(known)} labels, but the sample needs {len(labels)}.")
        chosen.append(dim if dim in block.coords else None)
    _check_columns(subject.observer, block.coords.get(chosen[1]))
    return tuple(chosen)


def _same(known: Sequence[Any] | None, labels: Any) -> bool:
    return known is not None and labels is not None and tuple(known) == tuple(labels)


def _warn_if_implausible(sample: Sample, params: Mapping[str, Any]) -> None:
    """With each tensor at its starting value in ``estimated_params``, or else at the file's value."""
    compiled, point = sample.observer.compiled, {}
    rows = {row.name: row for row in compiled.specification.estimated}
    for name, value in params.items():
        starts = (rows[name].initial, rows[name].mean) if name in rows else ()
        start = next((start for start in starts if start is not None), compiled.parameters.value(name))
        point[name] = start if isinstance(value, Variable) else value
        if isinstance(value, Variable) and start == 0 and name.removeprefix("stderr_") in compiled.shocks:
            return
    with suppress(DSGEError):
        sample.warn_if_implausible(*sample.observer.solve(point))
