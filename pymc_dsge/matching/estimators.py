"""GMM, SMM and impulse-response matching."""

from collections.abc import Mapping, Sequence
from typing import Any

from pymc_dsge.core.compiled import HasCompiled, compiled_of
from pymc_dsge.matching import estimation
from pymc_dsge.matching.fit import MomentFit
from pymc_dsge.matching.moment_problems import moment_problem
from pymc_dsge.matching.moments import Moments
from pymc_dsge.matching.options import SEED, SampleOptions, Settings, SimulationOptions, split_options
from pymc_dsge.matching.response_problems import ResponseOptions, response_problem
from pymc_dsge.matching.unknowns import read_unknowns
from pymc_dsge.parallel import RandomSeed, spawn_seeds


def gmm(
    model: HasCompiled,
    data: Any,
    *,
    moments: Moments = None,
    order: int = 1,
    params: Mapping[str, float] | None = None,
    estimate: Sequence[str] | None = None,
    weighting: Any = ("diagonal", "optimal"),
    optimizer: Any = "least_squares",
    random_seed: RandomSeed = SEED,
    **options: Any,
) -> MomentFit:
    """Minimise gap′ W gap, where gap is the data's moments less the pruned solution's, in closed form.

    A fit that did not converge, ended on a bound or does not identify a parameter comes with a `DSGEWarning`.

    Parameters
    ----------
    model
        The model.
    data
        A DataFrame or a file with a column for each observable. NaN marks a missing value.
    moments
        By default the file's ``matched_moments``. Else a list, or a mapping from labels, of products such as
        ``"c*y(-1)"`` or formulas in ``mean``, ``var``, ``std``, ``cov``, ``corr``, ``autocorr``, ``skewness`` and
        excess ``kurtosis``, such as ``"std(c)/std(y)"``.
    order
        The order of the perturbation.
    params
        Starting values for the estimated parameters, and fixed values for others.
    estimate
        The names to estimate; by default those in ``estimated_params``.
    weighting
        One stage or a list, each starting from the last one's estimate. With S the variance of the moments, a stage is
        ``"optimal"`` (S⁻¹), ``"diagonal"`` (the diagonal of S⁻¹), ``"inverse_variance"`` (the inverse of the diagonal
        of S), ``"identity"``, a matrix, or a file that holds one.
    optimizer
        ``"least_squares"``, a method of `scipy.optimize.minimize`, or ``"differential_evolution"``,
        ``"dual_annealing"``, ``"basinhopping"``, ``"direct"`` or ``"shgo"``. A pair (name, dict) passes SciPy's own
        options, and a list runs several in turn. None evaluates everything at the starting values.
    random_seed
        For random starts, global optimisers and simulations.

    Other Parameters
    ----------------
    observables, first_obs, nobs, logdata
        As in `Model.log_likelihood`.
    prefilter : bool
        Demean the data, and match centred moments.
    variance : {"newey_west", "aligned", "simulated"}
        How S is estimated. The default is Dynare's Newey–West estimate with `bartlett_kernel_lag` (20) lags, which is
        too large for uncentred lagged products of series with a large mean. ``"aligned"`` is free of that bias.
        ``"simulated"`` uses `replications` (1000) samples from the model at each stage's starting values.
    weighting_scale : float
        A factor on W. It matters only against the penalty.
    penalized : bool
        Add Σ ((θ − prior mean) / prior std)² to the objective.
    bounds : mapping of name to (lower, upper)
        These replace the file's bounds. None leaves a side open.
    prior_trunc : float
        The prior mass that the bounds cut from each tail.
    optimizer_options : mapping
        ``ftol``, ``xtol``, ``max_iterations`` and ``max_evaluations``, for each method that has such a setting.
    jacobian : {"exact", "numerical"}
        The derivatives that the optimiser gets.
    huge_number : float
        What stands for an infinite bound in a global search. By default it is a far quantile of the prior.
    starts : int
        The number of starting points. Those after the first are drawn from the priors or between the bounds.
    executor : concurrent.futures.Executor
        Runs the starts.
    standard_errors : {"analytic", "numerical"}
        The derivatives behind the standard errors. Numerical ones take steps of `se_tolx` (1e-5).
    verbose : bool
        Print the estimates after each stage.
    solver, tolerance, qz_criterium, qz_zero_threshold, lyapunov, lyapunov_tol, schur_vec_tol, sylvester, sylvester_tol
        As in `Model.solve`.
    """
    settings, sample, solvers = split_options("gmm", options, Settings, SampleOptions)
    compiled, seeds = compiled_of(model), spawn_seeds(random_seed, 2)
    unknowns = read_unknowns(compiled, params, estimate, settings.bounds, settings.prior_trunc)
    problem = moment_problem(compiled, data, moments, order, unknowns, sample, None, solvers, seeds[0])
    return estimation.estimate(problem, settings, weighting, optimizer, seeds[1])


def smm(
    model: HasCompiled,
    data: Any,
    *,
    moments: Moments = None,
    order: int = 1,
    params: Mapping[str, float] | None = None,
    estimate: Sequence[str] | None = None,
    weighting: Any = ("diagonal", "optimal"),
    optimizer: Any = "least_squares",
    random_seed: RandomSeed = SEED,
    **options: Any,
) -> MomentFit:
    """Minimise gap′ W gap, where gap is the data's moments less those of a path τ times as long.

    The draws behind the path stay fixed during the fit. They multiply the estimates' variance by 1 + 1/τ, and the J
    statistic is divided by that. All arguments of `gmm` apply, with these additions.

    Parameters
    ----------
    moments
        These may also filter a variable, as in ``"corr(hp(c), hp(y, 1600))"``, or be functions. A function takes a dict
        of series by name, and returns a series whose mean is the moment, or one number. If it returns a number, S is
        simulated. Written with PyTensor's operations it has exact gradients; otherwise they are numerical.
    random_seed
        It fixes the draws. The default is a constant, so that a fit can be repeated.

    Other Parameters
    ----------------
    simulation_multiple : float
        τ; by default 7.
    burnin : int
        The periods that are simulated from the steady state and dropped; by default 500.
    pruning : bool
        By default true. Without it, a path that explodes counts as outside the model's domain.
    bounded_shock_support : bool
        Clip the draws at ±2 standard deviations, which lowers their variance by 8%.
    draws : array
        Standardised shocks to use instead of normal ones: burnin + τ × periods rows, and a column for each shock.
    """
    settings, sample, simulation, solvers = split_options("smm", options, Settings, SampleOptions, SimulationOptions)
    compiled, seeds = compiled_of(model), spawn_seeds(random_seed, 2)
    unknowns = read_unknowns(compiled, params, estimate, settings.bounds, settings.prior_trunc)
    problem = moment_problem(compiled, data, moments, order, unknowns, sample, simulation, solvers, seeds[0])
    return estimation.estimate(problem, settings, weighting, optimizer, seeds[1])


def match_irfs(
    model: HasCompiled,
    responses: Any,
    *,
    order: int = 1,
    params: Mapping[str, float] | None = None,
    estimate: Sequence[str] | None = None,
    weighting: Any = None,
    optimizer: Any = "least_squares",
    random_seed: RandomSeed = SEED,
    **options: Any,
) -> MomentFit:
    """Minimise gap′ W gap, where gap is estimated impulse responses less the model's.

    The arguments of `gmm` apply, except those about moments and data.

    Parameters
    ----------
    responses
        A DataArray over `time`, `variable` and `shock`, like ``solution.irf()``. The impulse is in period 1. NaN leaves
        a response out.
    order
        Above 1, responses are pruned, start from the stochastic steady state, and meet no later shocks.
    weighting
        By default ``"inverse_variance"`` if the responses have a variance, and else ``"identity"``.

    Other Parameters
    ----------------
    stderr : DataArray or float
        The responses' standard errors. The estimates' then treat the responses as uncorrelated.
    covariance : DataArray or matrix
        Instead of `stderr`: bootstrap or posterior draws of the responses, along a further dimension `draw`; or their
        covariance matrix, ordered by time, then variable, then shock, without those that are NaN.
    weights : DataArray
        Instead of `weighting`: the diagonal of W, laid out like the responses.
    size : float
        The impulse in the shocks' own units. By default it is one standard deviation, and correlated shocks are
        orthogonalised in the order of declaration.
    burnin : int
        The periods without shocks that lead to the stochastic steady state; by default 2000.
    """
    settings, given, solvers = split_options("match_irfs", options, Settings, ResponseOptions)
    compiled = compiled_of(model)
    unknowns = read_unknowns(compiled, params, estimate, settings.bounds, settings.prior_trunc)
    problem, weighting = response_problem(compiled, responses, order, unknowns, given, solvers, weighting)
    return estimation.estimate(problem, settings, weighting, optimizer, spawn_seeds(random_seed, 1)[0])
