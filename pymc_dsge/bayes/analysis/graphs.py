"""What the analysis needs from a PyMC model: its DSGE variables, and their parameters at each draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pytensor.graph import ancestors, graph_replace
from pytensor.tensor.random.op import RandomVariable

from pymc_dsge.bayes.terms import Term, dsge_terms
from pymc_dsge.errors import DSGEError, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.ops.base import Tensor
from pymc_dsge.parallel import RandomSeed, spawn_seeds
from pymc_dsge.report.choices import one_name


def pymc_model(model: Any, required: bool = True) -> Any:
    block = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(block, pm.Model) and (required or block is not None):
        raise DSGEError(
            "Call this inside the 'with pm.Model():' block of the estimation, or pass model=: that PyMC model, "
            "or the DSGE model with data=." + ("" if model is None else f" It was given a {type(model).__name__}.")
        )
    return block


def term_of(block: Any, name: str | None) -> Term:
    terms = {term.name: term for term in dsge_terms(block)}
    if not terms:
        raise DSGEError("This PyMC model has no DSGE variable. Add one, or pass the DSGE model as model=.")
    return terms[one_name(name, list(terms), "DSGE variable")]


def random_inputs(block: Any, tensors: Sequence[Tensor], blockers: Sequence[Tensor] = ()) -> list[Tensor]:
    """The random variables, or else the `blockers`, that `tensors` are computed from."""
    stops = {*block.basic_RVs, *blockers}
    found = ancestors(tensors, stops)
    return [node for node in found if node in stops or isinstance(getattr(node.owner, "op", None), RandomVariable)]


def evaluate(block: Any, tensors: Mapping[str, Tensor], draws: xr.Dataset) -> dict[str, Floats]:
    """Each scalar by chain and draw. It is computed from the free variables, or else from stored deterministics."""
    shape, free = (draws.sizes["chain"], draws.sizes["draw"]), set(block.free_RVs)

    def stored(variable: Tensor) -> Floats:
        return draws[variable.name].transpose("chain", "draw", ...).values.astype(variable.dtype)

    values = {name: stored(tensor) for name, tensor in tensors.items() if tensor in free and tensor.name in draws}
    rest = {name: tensor for name, tensor in tensors.items() if name not in values}
    if not rest:
        return values
    inputs = random_inputs(block, list(rest.values()))
    if any(variable.name not in draws for variable in free.intersection(inputs)):
        kept = [variable for variable in block.deterministics if variable.name in draws]
        inputs = random_inputs(block, list(rest.values()), kept)
    observed = {variable: block.rvs_to_values[variable] for variable in inputs if variable in block.observed_RVs}
    inputs = [variable for variable in inputs if variable not in observed]
    if missing := [str(variable) for variable in inputs if variable.name not in draws]:
        raise DSGEError(f"The draws lack {', '.join(missing)}. Pass the PyMC model that they were sampled from.")
    fresh = {variable: variable.type() for variable in inputs}
    swaps = fresh | observed
    outputs = [swaps[t] if t in swaps else graph_replace(t, swaps, strict=False) for t in rest.values()]
    function = pytensor.function(list(fresh.values()), outputs, mode="FAST_COMPILE", on_unused_input="ignore")
    arrays = [stored(variable) for variable in inputs]
    points = np.array([function(*(array[place] for array in arrays)) for place in np.ndindex(shape)], dtype=float)
    return values | {name: column.reshape(shape) for name, column in zip(rest, points.T, strict=True)}


def draw_from_prior(block: Any, tensors: Sequence[Tensor], count: int, random_seed: RandomSeed) -> list[Floats]:
    if block.potentials:
        names = ", ".join(potential.name for potential in block.potentials)
        warn(
            f"Draws from the prior ignore the potentials {names}. To include them, sample the PyMC model without its "
            "data, and analyse those draws."
        )
    try:
        drawn = pm.draw(list(tensors), max(count, 2), random_seed=spawn_seeds(random_seed, 1)[0], mode="FAST_COMPILE")
    except NotImplementedError as error:
        raise DSGEError("A flat prior cannot be drawn from. Give every parameter a proper prior.") from error
    return [np.asarray(values, dtype=float)[:count] for values in drawn]
