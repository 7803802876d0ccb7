"""The objective of a moment estimator as a term of a PyMC model (Chernozhukov and Hong's quasi-posterior)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from pymc_dsge.core.compiled import CompiledModel, HasCompiled, compiled_of
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.distance import log_kernel, log_kernel_adjoint
from pymc_dsge.matching.moment_problems import moment_problem
from pymc_dsge.matching.moments import Moments
from pymc_dsge.matching.options import SEED, SampleOptions, SimulationOptions, split_options
from pymc_dsge.matching.problem import Problem
from pymc_dsge.matching.response_problems import ResponseOptions, response_problem
from pymc_dsge.matching.unknowns import Unknowns
from pymc_dsge.matching.weighting import read_stages
from pymc_dsge.ops.base import KernelOp, Tensor
from pymc_dsge.ops.solution import stack_values
from pymc_dsge.parallel import RandomSeed, spawn_seeds


def quasi_likelihood(
    name: str,
    model: HasCompiled,
    params: Mapping[str, Any],
    data: Any,
    *,
    method: str = "gmm",
    moments: Moments = None,
    order: int = 1,
    weighting: Any = None,
    random_seed: RandomSeed = SEED,
    **options: Any,
) -> Tensor:
    """Add −T/2 gap′ W gap to the log density of the PyMC model in context, as a `pm.Potential` with exact gradients.

    With optimal weights the quasi-posterior's intervals are valid confidence intervals in large samples. For SMM the
    term is divided by 1 + 1/τ, and for impulse responses T is 1. It is −∞ where the model has no solution.

    Parameters
    ----------
    name
        The potential's name.
    model
        The DSGE model.
    params
        Tensors or numbers by name, such as the result of `priors`.
    data
        As in `gmm`, or for ``method="irf"`` the responses.
    method
        ``"gmm"``, ``"smm"`` or ``"irf"``.
    weighting
        One stage, such as a fit's ``weighting_matrix``. By default ``"optimal"``, from the data alone, and for
        responses as in `match_irfs`. W stays fixed while sampling.
    moments, order, random_seed, **options
        As in `gmm`, `smm` or `match_irfs`, without the options about optimising. A simulated variance is taken at the
        file's values.
    """
    if pm.Model.get_context(error_if_none=False) is None:
        raise DSGEError("quasi_likelihood() adds a term to a PyMC model. Call it inside a 'with pm.Model():' block.")
    if not isinstance(params, Mapping):
        raise DSGEError(f"params must map names to tensors or numbers, as priors(model) does, not be {params!r}.")
    compiled, seed = compiled_of(model), spawn_seeds(random_seed, 2)[0]
    values, unknowns = stack_values(params), _at_calibration(compiled, params)
    if method == "irf" and moments is None:
        given, solvers = split_options("quasi_likelihood", options, ResponseOptions)
        problem, weighting = response_problem(compiled, data, order, unknowns, given, solvers, weighting)
    elif method in ("gmm", "smm"):
        kinds = (SampleOptions, SimulationOptions) if method == "smm" else (SampleOptions,)
        sample, *simulation, solvers = split_options("quasi_likelihood", options, *kinds)
        path = simulation[0] if simulation else None
        problem = moment_problem(compiled, data, moments, order, unknowns, sample, path, solvers, seed)
    else:
        raise DSGEError(f"method must be 'gmm', 'smm', or without moments 'irf', not {method!r}.")
    return pm.Potential(name, _log_kernel(problem, values, "optimal" if weighting is None else weighting))


def _at_calibration(compiled: CompiledModel, params: Mapping[str, Any]) -> Unknowns:
    """Nothing is optimised; the values only serve a simulated variance."""
    values = {name: compiled.parameters.value(name) if isinstance(x, Variable) else x for name, x in params.items()}
    return Unknowns((), {name: float(value) for name, value in values.items()})


def _log_kernel(problem: Problem, values: Tensor, weighting: Any) -> Tensor:
    stage, *later = read_stages(weighting, problem.labels)
    if later:
        raise DSGEError("A quasi-likelihood has one weighting matrix. Fit the stages, then pass fit.weighting_matrix.")
    if not problem.prediction.differentiable:
        raise DSGEError("A quasi-likelihood needs exact gradients. Write the moments with PyTensor's operations.")
    root = problem.root(stage, np.zeros(0)) * np.sqrt(problem.periods / problem.inflation)
    predicted = problem.prediction.graph(values, *map(pt.constant, problem.draws))
    plan = np.ascontiguousarray(root), np.array(problem.target)
    return KernelOp(log_kernel, log_kernel_adjoint, plan, [(), problem.target.shape], saved=1)(predicted)[0]
