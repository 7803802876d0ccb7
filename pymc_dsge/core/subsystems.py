"""The recursive parts of a linearised model, whose roots together are the model's."""

from collections.abc import Iterator

import numpy as np

from pymc_dsge.kernels.jit import Floats

LARGEST = 100


def roots_by_part(lag: Floats, current: Floats, lead: Floats) -> Iterator[np.ndarray]:
    """The 2n roots of det(lag + current·z + lead·z²) by increasing modulus, for each small part of n variables.

    A part is determinate by itself if exactly n of them are stable.
    """
    from scipy.linalg import eigvals
    from scipy.sparse import csgraph, csr_array

    incidence = csr_array((lag != 0) | (current != 0) | (lead != 0))
    equation = csgraph.maximum_bipartite_matching(incidence, perm_type="row")
    if (equation < 0).any():
        return
    count, part = csgraph.connected_components(incidence[equation], connection="strong")
    for members in (np.flatnonzero(part == number) for number in range(count)):
        if (size := len(members)) <= LARGEST:
            own, one, zero = np.ix_(equation[members], members), np.eye(size), np.zeros((size, size))
            roots = eigvals(
                np.block([[zero, one], [-lag[own], -current[own]]]), np.block([[one, zero], [zero, lead[own]]])
            )
            yield roots[np.argsort(abs(roots))]
