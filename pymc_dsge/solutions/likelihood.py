"""The log likelihood as a number, with a named error wherever a sampler would see −∞."""

from typing import Any

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.observation import Params
from pymc_dsge.kernels import status
from pymc_dsge.kernels.kalman import observed
from pymc_dsge.solutions.sample import prepare


def log_likelihood(compiled: CompiledModel, data: Any, params: Params = None, **options: Any) -> float:
    """log p(data | params) = Σₜ log N(yₜ; E[yₜ | y₁ … yₜ₋₁], Fₜ).

    `data` may be a prepared `Sample`, which is checked no further: that is the way to call this in a loop.
    """
    sample = prepare(compiled, data, **options)
    observer, values = sample.observer, sample.observations.values
    space, slopes = observer.solve(params)
    observer.check_sources(params, values)
    if observer.options.extended:
        from pymc_dsge.core.extended.filtering import run_filter

        value = run_filter(observer, params, space, sample.deviations(space, slopes)).value
    else:
        value, *_, outcome = observed.log_likelihood(observer.plan, *space[:5], slopes, values)
        if outcome != status.OK:
            raise observer.explain(outcome, space)
    if sample is not data:
        sample.warn_if_implausible(space, slopes)
    return value
