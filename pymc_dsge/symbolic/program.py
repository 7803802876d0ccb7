"""Tensor arithmetic flattened to integers, so that one compiled loop runs it, and differentiates it, for every model.

An instruction is a row of `WIDTH` integers: the operation, the addresses in memory of its result and of up to three
arguments (−1 for none), then sizes, strides and places in `tables`. All but `CLEAR` add to their result.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CLEAR, ADD, MULTIPLY, MIX, CONVOLVE, INVERT, STEIN, IMPLICIT = range(8)
WIDTH = 13


class Program(NamedTuple):
    """Memory holds the inputs, the `constants`, the result of that `shape`, and `checks` numbers that must be zero.

    Each instruction's effect is multiplied by its entry in `scales`.
    """

    code: NDArray[np.int64]
    scales: NDArray[np.float64]
    tables: NDArray[np.int32]
    constants: NDArray[np.float64]
    input_size: int
    memory_size: int
    shape: tuple[int, ...]
    checks: int
    tolerance: float


class SimulationPlan(NamedTuple):
    """The monomials' values for part j of the state, which is all of it without pruning, begin at ``starts[j]``.

    A row of `products` adds the product of two of those values to a third: (result, factor, factor). `rows` are the
    `lagged` states, then the variables to report.
    """

    starts: NDArray[np.int64]
    products: NDArray[np.int64]
    rows: NDArray[np.int64]
    lagged: int
