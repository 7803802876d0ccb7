"""The log posterior of a PyMC model on the real line, compiled once for optimisers, samplers and integrals."""

import math
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import SharedVariable
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.type import RandomType

from pymc_dsge.bayes.compiled import CompiledGraph, sampling_mode
from pymc_dsge.bayes.coordinates import Coordinates
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats

#: For each PyMC model, what it consisted of when it was compiled, the result, and the data containers it reads.
_COMPILED: "WeakKeyDictionary[Any, tuple[list[Any], Density, list[Any]]]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Density:
    """log p(data | x(u)) + log p(x(u)) + log |dx/du| as a function of the point u. It pickles without the model.

    Wherever anything is not finite, the value is −inf and the gradient zero. Potentials count as likelihood.
    """

    with_gradient: CompiledGraph
    value_only: CompiledGraph
    arguments: tuple[Any, ...] = ()

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, gradient, _ = self.with_gradient(point, *self.arguments)
        if math.isfinite(value) and np.isfinite(gradient).all():
            return float(value), gradient
        return -math.inf, np.zeros(point.size)

    def without_jacobian(self) -> "Density":
        """The density of the parameters themselves, whose peak is the posterior mode."""
        return replace(self, arguments=(np.array(0.0), *self.arguments[1:]))

    def log_likelihood(self, point: Floats) -> float:
        return _finite(self.with_gradient(point, *self.arguments)[2])

    def terms(self, point: Floats) -> tuple[float, float]:
        """The log prior and the log likelihood. Skipping the gradient pays for a second compilation in long runs."""
        prior, likelihood = self.value_only(point, *self.arguments)
        return _finite(prior), _finite(likelihood)


def _finite(value: Any) -> float:
    return float(value) if math.isfinite(value) else -math.inf


def posterior_of(model: Any = None) -> tuple[Coordinates, Density]:
    """The given PyMC model, or the one in context, with its data as they are now."""
    if model is None:
        model = pm.Model.get_context(error_if_none=False)
    if not isinstance(model, pm.Model):
        raise DSGEError("This needs a PyMC model. Call it inside a 'with pm.Model():' block, or pass one as model=.")
    coordinates = Coordinates(model)
    parts = [*model.basic_RVs, *model.potentials, *model.rvs_to_values.values(), *model.rvs_to_transforms.values()]
    contents = [[id(part) for part in parts], coordinates.shapes, sampling_mode(), parts]
    if model not in _COMPILED or _COMPILED[model][0][:-1] != contents[:-1]:
        _COMPILED[model] = (contents, *_build(coordinates))
    _, density, containers = _COMPILED[model]
    data = [np.array(container.get_value(), order="C") for container in containers]
    return coordinates, replace(density, arguments=(np.array(1.0), *data))


def _build(coordinates: Coordinates) -> tuple[Density, list[Any]]:
    """Data containers become inputs, so that `pm.set_data` costs no compilation."""
    model, weight = coordinates.model, pt.dscalar("jacobian_weight")
    terms = model.logp(model.free_RVs + model.observed_RVs + model.potentials, jacobian=False, sum=False)
    jacobians = [
        transform.log_jac_det(model.rvs_to_values[rv], *rv.owner.inputs)
        for rv in model.free_RVs
        if (transform := model.rvs_to_transforms[rv]) is not None
    ]
    count = len(model.free_RVs)
    prior = _total(terms[:count]) + weight * _total(model.replace_rvs_by_values(jacobians))
    point, graphs = coordinates.of_point([prior, _total(terms[count:])])

    containers = [variable for variable in graph_inputs(graphs) if isinstance(variable, SharedVariable)]
    if any(isinstance(container.type, RandomType) for container in containers):
        raise DSGEError(
            "The model's log density is itself random, as with a minibatch or simulator. Use PyMC's samplers."
        )
    data = [container.type() for container in containers]
    prior, likelihood = rewrite_pregrad(graph_replace(graphs, dict(zip(containers, data, strict=True)), strict=False))
    total, inputs, mode = prior + likelihood, [point, weight, *data], sampling_mode()
    gradient = pt.grad(total, point, disconnected_inputs="ignore")
    with_gradient = CompiledGraph(inputs, [total, gradient, likelihood], mode)
    return Density(with_gradient, CompiledGraph(inputs, [prior, likelihood], mode)), containers


def _total(terms: list[Any]) -> Any:
    return pt.add(pt.constant(0.0, dtype="float64"), *(pt.sum(term) for term in terms)) if terms else pt.zeros(())
