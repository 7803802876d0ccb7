"""The numbering of monomials, which is how symmetric tensors are stored without their repeats ("folded").

A monomial is a sorted row of variable numbers. They are ordered by their last variable first, so the monomials in
the first few variables come before all others.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.int64]


def count(variables: int, degree: int) -> int:
    return math.comb(variables + degree - 1, degree) if degree else 1


@lru_cache(maxsize=64)
def monomials(variables: int, degree: int) -> Table:
    """Every monomial of this degree, one a row."""
    if degree == 0:
        return np.zeros((1, 0), np.int64)
    lengths = np.array([count(last + 1, degree - 1) for last in range(variables)], np.int64)
    last = np.repeat(np.arange(variables), lengths)
    parents = np.arange(len(last)) - (np.cumsum(lengths) - lengths)[last]
    return np.column_stack([monomials(variables, degree - 1)[parents], last])


def rank(rows: Table) -> Table:
    """The place of each monomial, given along the last axis in any order."""
    rows, places = np.sort(rows, axis=-1), np.zeros(rows.shape[:-1], np.int64)
    for position in range(rows.shape[-1]):
        earlier = np.array([count(size, position + 1) for size in range(rows.max(initial=0) + 1)])
        places += earlier[rows[..., position]]
    return places


def factorials(rows: Table) -> NDArray[np.float64]:
    """α! = Π α_i! for each monomial's exponents α: a derivative over the coefficient."""
    result, run = np.ones(len(rows)), np.ones(len(rows))
    for position in range(1, rows.shape[1]):
        run = np.where(rows[:, position] == rows[:, position - 1], run + 1, 1)
        result *= run
    return result


@lru_cache(maxsize=16)
def product_table(variables: int, left: int, right: int) -> Table:
    """The place of the product of two monomials, of degrees `left` (rows) and `right` (columns)."""
    first, second = monomials(variables, left), monomials(variables, right)
    pairs = np.empty((len(first), len(second), left + right), np.int64)
    pairs[..., :left], pairs[..., left:] = first[:, None], second
    return rank(pairs)


@lru_cache(maxsize=16)
def folding_table(variables: int, degree: int) -> Table:
    """The monomial of each entry of a full tensor, flattened."""
    places = np.zeros(1, np.int64)
    for done in range(degree):
        places = product_table(variables, done, 1)[places].ravel()
    return places


def columns(inputs: int, degree: int, risk: int = 0) -> slice:
    """Where a rule keeps its monomials of this degree in the `inputs` states and shocks, times σ to the `risk`.

    The columns run through the total degrees from one upwards, with σ as the last variable.
    """
    total = degree + risk
    start = count(inputs + 2, total) - 1 - count(inputs + 1, degree)
    return slice(start, start + count(inputs, degree))


def column_count(inputs: int, order: int) -> int:
    return count(inputs + 2, order) - 1
