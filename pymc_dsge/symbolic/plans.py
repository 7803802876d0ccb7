"""What kernels are told about a model: tapes and index arrays, without names."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_dsge.symbolic.tape import Tape

LAG, CURRENT, LEAD, SHOCK = range(4)


class CalibrationPlan(NamedTuple):
    """From the overridden values to θ, the standard deviations of shocks then of errors, and the correlations.

    `pairs` has the two places among those standard deviations that each correlation links.
    """

    tape: Tape
    pairs: NDArray[np.int64]
    shock_count: int
    error_count: int


class Blocks(NamedTuple):
    """Systems of equations that share one tape's registers, concatenated.

    Block b owns the rows ``starts[b, i]:starts[b + 1, i]`` of the i-th of the other fields. `unknowns` and
    `residuals` are registers; a row of `slopes` is a Jacobian entry: (row, column, register).
    """

    starts: NDArray[np.int64]
    code: NDArray[np.int64]
    unknowns: NDArray[np.int64]
    residuals: NDArray[np.int64]
    slopes: NDArray[np.int64]


class SteadyPlan(NamedTuple):
    """From θ and the unknowns to the levels, the updated θ and the static residuals.

    The last of the `blocks` is the whole system, and the one before it the same without the unknowns that unit
    roots leave free. The others are solved in order. `guess` solves the system at θ = `anchor`, unless that is empty.
    """

    tape: Tape
    blocks: Blocks
    guess: NDArray[np.float64]
    anchor: NDArray[np.float64]
    variable_count: int
    checked: bool


class FirstOrderPlan(NamedTuple):
    """From the steady state and θ to the Jacobian's entries.

    A row of `entries` is (equation, LAG/CURRENT/LEAD/SHOCK, variable or shock, column). Lags have one column for
    each of the `states`, and leads one for each of the `forward` variables.
    """

    tape: Tape
    entries: NDArray[np.int64]
    states: NDArray[np.int64]
    forward: NDArray[np.int64]
    shock_count: int
    tolerance: float
    qz_criterium: float
    qz_zero_threshold: float
