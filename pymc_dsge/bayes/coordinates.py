"""A PyMC model's free variables as one point on the real line, and the ways to and from their own values."""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import FlatRV, HalfFlatRV
from pymc.pytensorf import compile as compile_graph
from pytensor.graph.replace import graph_replace, vectorize_graph

from pymc_dsge.bayes.compiled import COMPILING
from pymc_dsge.bayes.priors import prior_behind
from pymc_dsge.core.arguments import by_name
from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.kernels.jit import Floats

Values = dict[str, Floats]


def is_flat(variable: Any) -> bool:
    """Whether a random variable stands for no prior at all."""
    prior = prior_behind(variable)
    return isinstance(variable.owner.op, FlatRV | HalfFlatRV) or (prior is not None and prior.shape == "flat")


class Coordinates:
    """A point is the concatenation of PyMC's transformed values. Nothing here is fast, and nothing needs a compiler."""

    def __init__(self, model: Any) -> None:
        self.model = model
        if not model.free_RVs:
            raise DSGEError("The PyMC model has no free parameters. Give it priors, such as dsge.priors(model).")
        if discrete := [variable.name for variable in model.discrete_value_vars]:
            raise DSGEError(f"Only continuous parameters are supported, not {', '.join(discrete)}. Use pm.sample().")
        self.variables = list(model.free_RVs)
        self.names = [variable.name for variable in self.variables]
        self._values = [model.rvs_to_values[variable] for variable in self.variables]
        with np.errstate(all="ignore"):
            initial = model.initial_point(random_seed=0)
        self.shapes = [initial[value.name].shape for value in self._values]
        self.initial = np.concatenate([initial[value.name].ravel() for value in self._values]).astype(float)
        ends = [0, *itertools.accumulate(int(np.prod(shape)) for shape in self.shapes)]
        self.slices = [slice(*pair) for pair in itertools.pairwise(ends)]

    def of_point(self, graphs: Sequence[Any]) -> tuple[Any, list[Any]]:
        """A symbolic point, and graphs of the model's value variables rewritten as functions of it."""
        point = pt.tensor("point", shape=self.initial.shape, dtype="float64")
        parts = {
            value: (point[part].reshape(shape) if shape else point[part.start]).astype(value.dtype)
            for value, part, shape in zip(self._values, self.slices, self.shapes, strict=True)
        }
        parts = {value: value.type.filter_variable(part) for value, part in parts.items()}
        return point, graph_replace(list(graphs), parts, strict=False)

    def values(self, point: Floats) -> Values:
        """The free variables on their own scales."""
        with np.errstate(all="ignore"):
            return {name: np.array(value) for name, value in zip(self.names, self._constrain(point), strict=True)}

    def evaluate(self, graphs: Sequence[Any], point: Floats) -> list[Floats]:
        """Any graphs of the model's variables, at one point."""
        with np.errstate(all="ignore"):
            return self._function(graphs)(point)

    def vector(self, point: Floats) -> Floats:
        """`values` end to end, in the order of `labels`."""
        return np.concatenate([value.ravel() for value in self.values(point).values()])

    def split(self, vector: Floats) -> dict[str, Any]:
        """Numbers in the order of `labels`, by variable: floats for scalars, arrays otherwise."""
        shapes = {name: value.shape for name, value in self.values(self.initial).items()}
        parts = np.split(vector, np.cumsum([int(np.prod(shape)) for shape in shapes.values()])[:-1])
        return {
            name: part.reshape(shape) if shape else float(part[0])
            for (name, shape), part in zip(shapes.items(), parts, strict=True)
        }

    def trace(self, points: Floats) -> Values:
        """Free variables and deterministics at each row of `points`. A repeated row is evaluated once."""
        variables = self.variables + list(self.model.deterministics)
        function = self._function(variables) if self.model.deterministics else self._constrain
        moved = np.append(True, (points[1:] != points[:-1]).any(axis=1))
        with np.errstate(all="ignore"):
            rows = [[np.array(value) for value in function(point)] for point in points[moved]]
        columns = zip(variables, zip(*rows, strict=True), strict=True)
        return {variable.name: np.array(column)[np.cumsum(moved) - 1] for variable, column in columns}

    def points(self, values: Mapping[str, Any]) -> Floats:
        """The points of values that share one leading dimension. One outside its bounds is NaN."""
        with np.errstate(all="ignore"):
            parts = self._unconstrain(*(np.asarray(values[name], dtype=float) for name in self.names))
        return np.concatenate([part.reshape(len(part), -1) for part in parts], axis=1)

    def point(self, params: Mapping[str, Any]) -> Floats:
        """The point of `params`, with the initial value of whatever they omit."""
        values = self.values(self.initial)
        for name, value in by_name("The starting point", params, "{'rho': 0.9}").items():
            if name not in values:
                raise DSGEError(f"'{name}' is not a free parameter of the PyMC model.{did_you_mean(name, values)}")
            if np.asarray(value).dtype.kind not in "iuf":
                raise DSGEError(f"The value of '{name}' must be a number or an array of numbers, not {value!r}.")
            if np.ndim(value) and np.shape(value) != values[name].shape:
                raise DSGEError(f"'{name}' has shape {values[name].shape}, but its value has shape {np.shape(value)}.")
            values[name] = np.broadcast_to(value, values[name].shape)
        # A value on a bound maps to infinity. Nearly as far out, the optimiser can still bring it back.
        point = np.nan_to_num(
            self.points({k: v[None] for k, v in values.items()})[0], nan=np.nan, posinf=20, neginf=-20
        )
        if outside := [name for name, part in zip(self.names, self.slices, strict=True) if np.isnan(point[part]).any()]:
            raise DSGEError(f"The value of {', '.join(outside)} is outside the bounds of its prior.")
        return point

    def prior_points(self, count: int, rng: np.random.Generator) -> Floats:
        """Points drawn from the priors. Parameters without one are scattered around their initial values."""
        initial = self.values(self.initial)
        fixed = {rv: pt.constant(initial[rv.name], dtype=rv.dtype) for rv in self.variables if is_flat(rv)}
        drawn = [rv for rv in self.variables if rv not in fixed and prior_behind(rv) is None]
        values = {name: np.broadcast_to(value, (count, *value.shape)) for name, value in initial.items()}
        own = {rv.name: prior for rv in self.variables if rv not in fixed and (prior := prior_behind(rv))}
        if drawn:
            # Other priors may depend on ours, so PyMC draws them all together.
            drawn = [rv for rv in self.variables if rv not in fixed]
            with COMPILING:
                graphs = graph_replace(drawn, fixed, strict=False)
                draws = pm.draw(graphs, draws=count + 1, random_seed=rng, mode="FAST_COMPILE")
            values |= {rv.name: draw[:count] for rv, draw in zip(drawn, draws, strict=True)}
        else:
            values |= {name: prior.draw(rng, count) for name, prior in own.items()}
        points = np.nan_to_num(self.points(values), posinf=40, neginf=-40)
        for rv, part in zip(self.variables, self.slices, strict=True):
            if rv in fixed:
                spread = np.maximum(abs(self.initial[part]), 0.1) if self.model.rvs_to_transforms[rv] is None else 1.0
                points[:, part] += 0.5 * spread * rng.standard_normal(points[:, part].shape)
        return points

    @cached_property
    def labels(self) -> list[str]:
        """A name for each number of `vector`, such as ``rho`` or ``rho[US]``."""
        labels = []
        for name, value in self.values(self.initial).items():
            dims = self.model.named_vars_to_dims.get(name) or [None] * value.ndim
            axes = [self.model.coords.get(dim) or range(size) for dim, size in zip(dims, value.shape, strict=True)]
            labels += [f"{name}[{', '.join(map(str, at))}]" if at else name for at in itertools.product(*axes)]
        return labels

    @cached_property
    def positions(self) -> list[int]:
        """For each coordinate, the number of `vector` that it mainly moves; for a simplex, only roughly."""
        starts = itertools.accumulate((value.size for value in self.values(self.initial).values()), initial=0)
        return [
            start + i for start, part in zip(starts, self.slices, strict=False) for i in range(part.stop - part.start)
        ]

    def limit(self, point: Floats, coordinate: int, direction: float) -> float:
        """The bound that a parameter reaches as its coordinate goes to ±∞; infinite if there is none."""
        ends = []
        for distance in (800.0, 1600.0):
            moved = point.copy()
            moved[coordinate] = np.copysign(distance, direction)
            ends.append(self.vector(moved)[self.positions[coordinate]])
        return float(ends[0]) if ends[0] == ends[1] else float(np.copysign(np.inf, ends[1]))

    @cached_property
    def _constrain(self) -> Any:
        return self._function(self.variables)

    def _function(self, variables: Sequence[Any]) -> Any:
        point, outputs = self.of_point(self.model.replace_rvs_by_values(list(variables)))
        with COMPILING:
            function = compile_graph([point], outputs, mode="FAST_COMPILE", on_unused_input="ignore")
        function.trust_input = True
        return function

    @cached_property
    def _unconstrain(self) -> Any:
        transforms = [self.model.rvs_to_transforms[rv] for rv in self.variables]
        forward = [
            rv if transform is None else transform.forward(rv, *rv.owner.inputs)
            for rv, transform in zip(self.variables, transforms, strict=True)
        ]
        batches = [pt.tensor(shape=(None, *rv.type.shape), dtype="float64") for rv in self.variables]
        outputs = vectorize_graph(forward, dict(zip(self.variables, batches, strict=True)))
        with COMPILING:
            return compile_graph(batches, outputs, mode="FAST_COMPILE")
