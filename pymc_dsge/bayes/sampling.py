"""`sample`: NUTS, random-walk Metropolis and sequential Monte Carlo behind one function."""

import inspect
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from pymc_dsge.bayes.analysis.record import record_parameters
from pymc_dsge.bayes.approximation import Approximation, approximate
from pymc_dsge.bayes.chains import Chain, Task, run_chains
from pymc_dsge.bayes.coordinates import Coordinates, is_flat
from pymc_dsge.bayes.density import Density, posterior_of
from pymc_dsge.bayes.metropolis import metropolis_chain
from pymc_dsge.bayes.mode import Mode
from pymc_dsge.bayes.nuts import nuts_chain
from pymc_dsge.bayes.priors import mass_of, prior_behind
from pymc_dsge.bayes.smc import smc_chain
from pymc_dsge.bayes.starts import require_count, starting_points
from pymc_dsge.bayes.trace import check_same_posterior, from_inference_data, to_inference_data, warn_if_unconverged
from pymc_dsge.bayes.unused import warn_if_unused
from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.parallel import RandomSeed, one_blas_thread, spawn_seeds

SAMPLERS: Mapping[str, Callable[..., Chain]] = {"nuts": nuts_chain, "metropolis": metropolis_chain, "smc": smc_chain}
DRAWS = {"nuts": 1000, "metropolis": 20_000, "smc": 2000}
TUNE = {"nuts": 300, "metropolis": 5000}
#: Climbs that look for the highest mode before sampling.
STARTS = 4


def sample(
    draws: int | None = None,
    *,
    method: str | None = None,
    tune: int | None = None,
    chains: int | None = None,
    mode: Mode | Mapping[str, Any] | None = None,
    extend: Any = None,
    random_seed: RandomSeed = None,
    cores: int | None = None,
    executor: Executor | None = None,
    progressbar: bool = True,
    model: Any = None,
    **options: Any,
) -> Any:
    """Draw from the posterior of a PyMC model, and return ArviZ data.

    NUTS and Metropolis start near the mode and take their scale from the Hessian there. A keyboard interrupt returns
    the draws so far. Divergences, a high R-hat or a low effective sample size give a `DSGEWarning`.

    Parameters
    ----------
    draws
        Draws kept from each chain: by default 1,000 for NUTS, 20,000 for Metropolis and 2,000 particles for SMC.
    method
        ``"nuts"`` (the default; nutpie's, with a low-rank mass matrix), ``"metropolis"`` (a random walk) or ``"smc"``
        (PyMC's sequential Monte Carlo, which starts from the prior and so can find several modes).
    tune
        Draws spent on tuning and then dropped: by default 300 for NUTS and 5,000 for Metropolis.
    chains
        Four by default.
    mode
        A `Mode`, or parameter values, to start near. By default the best of four climbs is used.
    extend
        An earlier result of this function for the same model. Its chains continue with the same method, and the
        result has the old draws and then the new. Metropolis keeps its scale; NUTS tunes again.
    random_seed
        The same seed gives the same draws, whatever `cores` and `executor` are.
    cores
        How many chains run at once, as threads; by default one for each processor.
    executor
        Runs the climbs and the chains instead. Chains in other processes report no progress until they finish, and an
        interrupt keeps only the finished ones.
    progressbar
        Whether to show one.
    model
        A PyMC model; by default the one in context.
    **options
        For NUTS, ``target_accept`` (0.9) and ``max_treedepth`` (10). For Metropolis, ``target_accept`` (0.25) and
        ``jump_scale``, the proposal's scale before tuning (2.38/√k). For SMC, ``kernel``, ``threshold`` and
        ``correlation_threshold``, as in ``pymc.sample_smc``.
    """
    started = time.perf_counter()
    coordinates, density = posterior_of(model)
    earlier = [] if extend is None else from_inference_data(coordinates, extend)
    method = _method(method, extend)
    draws, chains = DRAWS[method] if draws is None else draws, (len(earlier) or 4) if chains is None else chains
    _check(method, options, draws=draws, chains=chains, cores=cores, tune=tune)
    if earlier and (chains != len(earlier) or mode is not None):
        raise DSGEError(f"extend continues the {len(earlier)} earlier chains, so chains and mode cannot be set.")
    warn_if_unused(coordinates.model)
    # An extension must not replay the random numbers of the run that it continues.
    rng = np.random.default_rng([*spawn_seeds(random_seed, 2), len(earlier[0].points) if earlier else 0])

    with one_blas_thread():
        if method == "smc":
            if tune is not None or mode is not None:
                raise DSGEError("SMC starts from the prior and tunes as it goes, so it takes neither tune nor mode.")
            tasks = _smc_tasks(coordinates, density, draws, rng.spawn(chains), options)
        else:
            if tune is None:
                tune = 0 if earlier and method == "metropolis" else TUNE[method]
            normal = _approximation(coordinates, density, mode, earlier, rng, executor)
            settings = {"draws": draws, "tune": tune, **options}
            tasks = _markov_tasks(method, coordinates, density, normal, earlier, rng.spawn(chains), settings)
        found = run_chains(tasks, earlier, executor, cores, progressbar)

    attrs = {"inference_library": "pymc_dsge", "method": method, "tuning_steps": tune or 0}
    idata = to_inference_data(coordinates, found, attrs | {"sampling_time": time.perf_counter() - started})
    warn_if_unconverged(coordinates, idata)
    return record_parameters(idata, coordinates.model)


def _method(method: str | None, extend: Any) -> str:
    if method is not None and method not in SAMPLERS:
        raise DSGEError(
            f"method must be one of {', '.join(SAMPLERS)}, not {method!r}.{did_you_mean(str(method), SAMPLERS)}"
        )
    if extend is None:
        return method or "nuts"
    before = extend.posterior.attrs.get("method")
    if before not in TUNE or not hasattr(extend, "sample_stats"):
        raise DSGEError("Only a NUTS or Metropolis result of sample() can be extended. Start a new run.")
    if method not in (None, before):
        raise DSGEError(f"The run to extend used method='{before}', so it cannot continue with '{method}'.")
    return before


def _check(method: str, options: Mapping[str, Any], **counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None:
            require_count(name, count, 0 if (name, method) == ("tune", "metropolis") else 1)
    known = [name for name, p in inspect.signature(SAMPLERS[method]).parameters.items() if p.default is not p.empty]
    for name, value in options.items():
        if name not in known:
            raise DSGEError(f"sample(method='{method}') has no option '{name}'. Its own are {', '.join(known)}.")
        if name == "max_treedepth":
            require_count(name, value, 1)
        elif name != "kernel" and not 0 < value < (upper := np.inf if name == "jump_scale" else 1):
            raise DSGEError(f"{name} must be between 0 and {upper}, not {value!r}.")


def _approximation(
    coordinates: Coordinates,
    density: Density,
    mode: Mode | Mapping[str, Any] | None,
    earlier: list[Chain],
    rng: np.random.Generator,
    executor: Executor | None,
) -> Approximation:
    if earlier:
        check_same_posterior(earlier, density)
        return approximate(density, [earlier[0].points[np.argmax(earlier[0].stats["lp"])]], None)
    initial = mode.params if isinstance(mode, Mode) else mode
    return approximate(density, starting_points(coordinates, density, 1 if initial else STARTS, initial, rng), executor)


def _markov_tasks(
    method: str,
    coordinates: Coordinates,
    density: Density,
    normal: Approximation,
    earlier: list[Chain],
    rngs: list[np.random.Generator],
    settings: dict[str, Any],
) -> list[Task]:
    starts = [chain.points[-1] for chain in earlier] or [normal.start(density, rng) for rng in rngs]
    inherited: list[dict[str, Any]] = [{} for _ in rngs]
    if method == "metropolis":
        normal = normal._replace(factor=_relative_jumps(coordinates)[:, None] * normal.factor)
        inherited = [{"jump_scale": float(chain.stats["scaling"][-1])} for chain in earlier] or inherited
    return [
        partial(SAMPLERS[method], density, normal, start, int(rng.integers(2**63)), **(own | settings))
        for start, rng, own in zip(starts, rngs, inherited, strict=True)
    ]


def _relative_jumps(coordinates: Coordinates) -> np.ndarray:
    """The scale parameters of ``estimated_params`` rows, against the 0.2 that Dynare gives to rows without one."""
    priors = map(prior_behind, coordinates.variables)
    jumps = [prior.jump_scale / 0.2 if prior and prior.jump_scale else 1.0 for prior in priors]
    return np.repeat(jumps, [part.stop - part.start for part in coordinates.slices])


def _smc_tasks(
    coordinates: Coordinates, density: Density, draws: int, rngs: list[np.random.Generator], options: dict[str, Any]
) -> list[Task]:
    if flat := [variable.name for variable in coordinates.variables if is_flat(variable)]:
        raise DSGEError(f"SMC starts from the prior, and {', '.join(flat)} has none. Give it one, or use NUTS.")
    starting_points(coordinates, density, 1, None, rngs[0])
    mass = mass_of(coordinates.variables)
    return [
        partial(smc_chain, density, coordinates.prior_points(draws, rng), mass, int(rng.integers(2**63)), **options)
        for rng in rngs
    ]
