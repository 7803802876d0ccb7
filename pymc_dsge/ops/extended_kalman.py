"""The log likelihood of the extended and the iterated extended Kalman filter as an Op.

Its kernels are imported when an Op is made, since importing them compiles them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from pymc_dsge.core.compiled import CompiledModel, HasCompiled, compiled_of
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.kinks import warn_about_kinks
from pymc_dsge.core.observation import Observer
from pymc_dsge.errors import DSGEError
from pymc_dsge.ops.base import KernelOp, Tensor
from pymc_dsge.ops.rule import PolynomialTensors
from pymc_dsge.ops.solution import RuleTensors

SAVED: Sequence[tuple[None, ...]] = [(None,) * rank for rank in (2, 3, 1, 2, 3, 3)]


class ExtendedLogLikelihood(KernelOp):
    """Levels, θ, transition, impact, the rule's coefficients, the two covariances and the data → the log likelihood.

    Under dynamic perturbation the coefficients have no columns. The outputs after the first are for the gradient. The
    value is −∞, with a zero gradient, if an input other than the data is NaN or the filter fails. The data are the
    rows of the sample. `options` are those of `Model.log_likelihood`, with "iekf" as the default filter.
    """

    def __init__(self, model: HasCompiled | CompiledModel | Observer, **options: Any) -> None:
        from pymc_dsge.core.extended.filtering import extended_plan
        from pymc_dsge.kernels.extended.likelihood import extended_log_likelihood, extended_log_likelihood_adjoint

        if not isinstance(model, Observer):
            model = Observer(compiled_of(model), FilterOptions.read(**{"filter": "iekf"} | options))
            if not model.options.extended or model.trends is not None:
                raise DSGEError(
                    "This Op takes filter='ekf' or 'iekf', and data without trends: remove them, and pass "
                    "observation_trends={}. kalman_log_likelihood takes every option."
                )
        plan = extended_plan(model)
        super().__init__(extended_log_likelihood, extended_log_likelihood_adjoint, plan, [(), *SAVED], len(SAVED))


def extended_graph(observer: Observer, rule: RuleTensors, slopes: Tensor, data: Tensor) -> Tensor:
    """The log likelihood of the sample's rows `data`, whose trends have these slopes."""
    op, order = ExtendedLogLikelihood(observer), observer.options.order
    if order == "dynamic":
        coefficients = pt.constant(np.zeros((observer.compiled.system.size, 0)))
    else:
        warn_about_kinks(observer.compiled.system)
        coefficients = PolynomialTensors(**vars(rule), order=int(order), options=observer.options.solver).coefficients
    if observer.trends is not None:
        data = data - pt.outer(observer.plan.first_period + pt.arange(data.shape[0]), slopes)
    covariances = rule.shock_covariance, rule.error_covariance
    return op(rule.levels, rule.theta, rule.transition, rule.impact, coefficients, *covariances, data)[0]
