"""Marginal priors of a PyMC model's variables: exact where a variable has no random parent, and else simulated."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from pymc_dsge.bayes.analysis.graphs import draw_from_prior, random_inputs
from pymc_dsge.bayes.analysis.marginals import BULK, PRIOR_DRAWS, Marginal, MarginalPrior, from_draws, from_file
from pymc_dsge.bayes.priors import prior_behind
from pymc_dsge.bayes.terms import dsge_terms
from pymc_dsge.errors import DSGEError
from pymc_dsge.model import Model
from pymc_dsge.ops.base import Tensor

# Equal steps of t in u = sinh(t) resolve the centre, and still reach tails that are a million times as wide.
STEPS = np.linspace(-14, 14, 2001)


def estimated(block: Any) -> list[str]:
    """The free variables, but for any unobserved DSGE variable."""
    simulated = {term.name for term in dsge_terms(block)}
    return [variable.name for variable in block.free_RVs if variable.name not in simulated]


def places(block: Any, found: list[Marginal]) -> list[tuple[Model | None, str]]:
    """The DSGE model and the parameter that each stands for."""
    known = {t.name: (term.model, name) for term in dsge_terms(block) for name, t in term.params.items()}
    return [known.get(entry.label, (None, "")) for entry in found]


def with_priors(block: Any, found: list[Marginal]) -> list[Marginal]:
    variables = {entry.variable: block[entry.variable] for entry in found if entry.variable in block.named_vars}
    exact = {
        entry.label: _exact(block, variables[entry.variable], entry) for entry in found if entry.label in variables
    }
    drawn = _simulated(block, {name: variable for name, variable in variables.items() if not exact.get(name)})

    def prior_of(entry: Marginal) -> MarginalPrior:
        if entry.variable not in drawn:
            return exact.get(entry.label) or entry.prior
        return from_draws(_shape(block, variables[entry.variable]), entry.within(drawn[entry.variable]))

    return [replace(entry, prior=prior_of(entry)) for entry in found]


def _simulated(block: Any, variables: dict[str, Tensor]) -> dict[str, np.ndarray]:
    """Nothing if a flat prior is among their parents. The seed is fixed, so that a table is the same each time."""
    with suppress(DSGEError), warnings.catch_warnings(action="ignore"):
        if variables:
            return dict(zip(variables, draw_from_prior(block, list(variables.values()), PRIOR_DRAWS, 0), strict=True))
    return {}


def _shape(block: Any, variable: Tensor) -> str:
    if variable not in block.free_RVs:
        return "derived"
    return str(getattr(variable.owner.op, "name", None) or type(variable.owner.op).__name__).lower()


def _exact(block: Any, variable: Tensor, entry: Marginal) -> MarginalPrior | None:
    if prior := prior_behind(variable):
        return from_file(prior)
    parents = variable.owner.inputs if variable in block.free_RVs else None
    if parents is None or not variable.dtype.startswith("float") or random_inputs(block, parents):
        return None
    shape = _shape(block, variable)
    return MarginalPrior(shape) if "flat" in shape else _by_quadrature(block, variable, shape, entry.draws.ravel())


def _by_quadrature(block: Any, variable: Tensor, shape: str, posterior: np.ndarray) -> MarginalPrior | None:
    """The trapezoid rule on the real line that the sampler uses, where the density is smooth."""
    transform, inputs = block.rvs_to_transforms.get(variable), variable.owner.inputs
    points = pt.constant(np.quantile(posterior, [0.16, 0.84]))
    ends = points if transform is None else transform.forward(points, *inputs)
    width = abs(ends[1] - ends[0])
    line = ends.mean() + width * np.sinh(STEPS)
    grid = line if transform is None else transform.backward(line, *inputs)
    log_density = pm.logp(variable, grid)
    log_weight = log_density + pt.log(width) + (0.0 if transform is None else transform.log_jac_det(line, *inputs))
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        x, logs, log_weights = pytensor.function([], [grid, log_density, log_weight], mode="FAST_COMPILE")()
        weights = np.exp(log_weights) * np.cosh(STEPS) * (STEPS[1] - STEPS[0])
        kept = np.isfinite(x * weights) & (weights > 0)
        x, logs, weights = (array[kept][np.argsort(x[kept])] for array in (x, logs, weights))
        if not abs(weights.sum() - 1) < 1e-3:
            return None
        low, high = np.interp(BULK, weights.cumsum(), x)
        # A moment does not exist if the far tails still add to it.
        far = np.abs(x - low) > 1e4 * (high - low)
        mean = float(weights @ x) if weights[far] @ np.abs(x[far] - low) < 1e-4 * (high - low) else math.nan
        squares = weights * (x - mean) ** 2
        std = (
            math.inf
            if squares[far].sum() > 1e-2 * squares.sum() or squares.sum() == math.inf
            else math.sqrt(squares.sum())
        )
    return MarginalPrior(shape, mean, std, partial(np.interp, xp=x, fp=np.exp(logs), left=0, right=0), (low, high))
