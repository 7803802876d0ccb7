"""Which columns of a matrix are zero, and which are combinations of each other."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from pymc_dsge.kernels.jit import Floats


class Dependence(NamedTuple):
    """`groups` is −1 for a zero column, 0 for an independent one, and from 1 on numbers the collinear sets.

    The matrix times `basis` has orthonormal columns, as many as its rank. `singular_values` are those of the columns
    scaled to length one.
    """

    groups: NDArray[np.int64]
    basis: Floats
    singular_values: Floats

    @property
    def rank(self) -> int:
        return self.basis.shape[1]


def dependence(matrix: Floats, tolerance: float, scales: Floats | None = None) -> Dependence:
    """A column that is tiny beside the others, each times its parameter's scale, is rounding error."""
    count, lengths = matrix.shape[1], np.linalg.norm(matrix, axis=0)
    moves = lengths > 0 if scales is None else lengths * scales > 1e-2 * tolerance * (lengths * scales).max()
    inverse = np.divide(1, lengths, out=np.zeros(count), where=moves)
    padding = np.zeros((max(0, count - len(matrix)), count))
    _, sizes, directions = np.linalg.svd(np.vstack([matrix * inverse, padding]), full_matrices=False)
    kept = sizes > tolerance * sizes[0]
    linked = abs(directions[~kept].T @ directions[~kept]) > 1e-10
    linked &= np.outer(moves, moves)
    components, groups = connected_components(linked, directed=False)[1], np.where(moves, 0, -1)
    involved = linked.diagonal()
    for number, component in enumerate(dict.fromkeys(components[involved]), 1):
        groups[involved & (components == component)] = number
    return Dependence(groups, inverse[:, None] * directions[kept].T / sizes[kept], sizes)


def named(groups: NDArray[np.int64], names: Sequence[str]) -> tuple[list[str], list[list[str]]]:
    """The names of the zero columns, and of each collinear set."""
    zero, *sets = (list(compress(names, groups == n)) for n in (-1, *range(1, groups.max() + 1)))
    return zero, sets


def describe(groups: NDArray[np.int64], names: Sequence[str], zero: str, collinear: str) -> str:
    """Clauses from two templates, each with a place for names."""
    flat, sets = named(groups, names)
    clauses = [zero.format(", ".join(flat))] if flat else []
    return "; ".join(clauses + [collinear.format(", ".join(members)) for members in sets])
