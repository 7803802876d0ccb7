"""One chain of nutpie's NUTS, in coordinates whitened by the Hessian."""

from typing import Any

import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

from pymc_dsge.bayes.approximation import Approximation
from pymc_dsge.bayes.chains import Chain, Monitor
from pymc_dsge.bayes.density import Density
from pymc_dsge.compat import low_rank_adaptation
from pymc_dsge.kernels.jit import Floats

#: ArviZ's name for each of nutpie's statistics.
STATISTICS = {
    "lp": "logp",
    "diverging": "diverging",
    "energy": "energy",
    "energy_error": "energy_error",
    "step_size": "step_size",
    "n_steps": "n_steps",
    "tree_depth": "depth",
    "reached_max_treedepth": "maxdepth_reached",
    "acceptance_rate": "mean_tree_accept",
}


def nuts_chain(
    density: Density,
    normal: Approximation,
    start: Floats,
    seed: int,
    monitor: Monitor,
    *,
    draws: int,
    tune: int,
    target_accept: float = 0.9,
    max_treedepth: int = 10,
) -> Chain:
    """The low-rank mass matrix learns only what the Hessian missed, which keeps tuning short.

    The statistic ``left_domain`` marks the divergences that came from stepping where the density is zero.
    """
    centre, factor = normal.centre, normal.factor
    points: list[Floats] = []
    left_domain = [False]

    def whitened(z: Floats) -> tuple[float, Floats]:
        value, gradient = density(centre + factor @ z)
        if value == -np.inf:
            left_domain[-1] = True
        return value, gradient @ factor

    def record(z: Floats) -> dict[str, Any]:
        points.append(centre + factor @ z)
        left_domain.append(False)
        monitor.share, monitor.status = len(points) / (tune + draws), "tuning" if len(points) <= tune else ""
        return {"z": z}

    first = np.linalg.solve(factor, start - centre)
    problem = from_pyfunc(
        centre.size,
        lambda: whitened,
        lambda *seeds: record,
        [np.dtype("float64")],
        [centre.shape],
        ["z"],
        make_initial_point_fn=lambda seed: first.copy(),
    )
    settings = {"target_accept": target_accept, "maxdepth": max_treedepth, **low_rank_adaptation()}
    sampler = nutpie.sample(
        problem, draws=draws, tune=tune, chains=1, cores=1, seed=seed, progress_bar=False, blocking=False, **settings
    )
    trace = _wait(sampler, monitor, lambda: len(points) > tune + 1)
    if trace is None:
        return Chain(np.empty((0, centre.size)), {})
    stats = {name: trace["sample_stats"][theirs].to_numpy()[0] for name, theirs in STATISTICS.items()}
    kept = slice(tune, tune + len(stats["lp"]))
    stats["left_domain"] = stats["diverging"] & np.array(left_domain[kept])
    monitor.status = f"{stats['diverging'].sum()} divergences, {stats['n_steps'].mean():.0f} steps a draw"
    return Chain(np.array(points[kept]), stats)


def _wait(sampler: Any, monitor: Monitor, has_draws: Any) -> Any:
    while not monitor.stop:
        try:
            return sampler.wait(timeout=0.1)
        except TimeoutError:
            continue
    return sampler.abort() if has_draws() else sampler.cancel()
