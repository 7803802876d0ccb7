"""One population of PyMC's sequential Monte Carlo, on the density that the other samplers use."""

from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm

from pymc_dsge.bayes.chains import Chain, Monitor
from pymc_dsge.bayes.compiled import COMPILING
from pymc_dsge.bayes.density import Density
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats


def smc_chain(
    density: Density,
    particles: Floats,
    prior_mass: float,
    seed: int,
    monitor: Monitor,
    *,
    kernel: Any = pm.smc.kernels.IMH,
    threshold: float = 0.5,
    correlation_threshold: float = 0.01,
) -> Chain:
    """Temper `particles`, drawn from the prior, into the posterior. They mean nothing until the last stage."""
    # PyMC adds a fixed 1e-6 to its proposal's variances, so it is given coordinates of unit spread.
    spread = np.subtract(*np.quantile(particles, [0.75, 0.25], axis=0))
    count, size = particles.shape

    @lru_cache(maxsize=count)
    def terms(scaled: bytes) -> tuple[float, float]:
        return density.terms(spread * np.frombuffer(scaled))

    with COMPILING, pm.Model(model=None) as stand_in:
        pm.Normal("point", shape=size)
        options = {"threshold": threshold, "correlation_threshold": correlation_threshold}
        smc = kernel(
            count, {"point": particles / spread}, stand_in, seed, compile_kwargs={"mode": "FAST_COMPILE"}, **options
        )
    smc.prior_logp_func = lambda scaled: terms(scaled.tobytes())[0]
    smc.likelihood_logp_func = lambda scaled: terms(scaled.tobytes())[1]
    smc._initialize_kernel()
    if (alive := np.isfinite(smc.likelihood_logp).sum()) <= 2 * size:
        raise DSGEError(
            f"Only {alive} of {count} draws from the priors have a finite likelihood, too few for SMC. "
            "Increase draws, or move the priors to where the model has a solution."
        )
    smc.setup_kernel()
    while smc.beta < 1:
        if monitor.stop:
            return Chain(particles[:0], {})
        with np.errstate(invalid="ignore"):
            smc.update_beta_and_weights()
            smc.step()
        monitor.share, monitor.status = max(smc.beta, 1e-3) ** 0.25, f"stage {smc.iteration}, beta {smc.beta:.3g}"
    # Resampling leaves copies side by side; shuffled, ArviZ's split-chain diagnostics apply.
    order = smc.rng.permutation(count)
    stats = {
        "lp": smc.tempered_posterior_logp[order],
        "log_marginal_likelihood": np.full(count, smc.log_marginal_likelihood + np.log(prior_mass)),
    }
    return Chain(spread * smc.tempered_posterior[order], stats)
