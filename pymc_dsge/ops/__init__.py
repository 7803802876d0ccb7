"""PyTensor Ops with exact gradients and numba implementations, and functions that chain them by name."""

from pymc_dsge.ops.extended_kalman import ExtendedLogLikelihood
from pymc_dsge.ops.kalman import KalmanLogLikelihood, kalman_log_likelihood
from pymc_dsge.ops.pruned_moments import MomentTensors, moments, product_moments
from pymc_dsge.ops.rule import PolynomialTensors, decision_rule
from pymc_dsge.ops.samples import hp_cycle
from pymc_dsge.ops.simulation import simulate
from pymc_dsge.ops.solution import Calibrate, FirstOrder, SteadyState, SteadyTensors, steady_state

__all__ = [
    "Calibrate",
    "ExtendedLogLikelihood",
    "FirstOrder",
    "KalmanLogLikelihood",
    "MomentTensors",
    "PolynomialTensors",
    "SteadyState",
    "SteadyTensors",
    "decision_rule",
    "hp_cycle",
    "kalman_log_likelihood",
    "moments",
    "product_moments",
    "simulate",
    "steady_state",
]
