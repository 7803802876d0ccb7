"""The shocks' moments from their cumulants, and expectations over them."""

import numpy as np

from pymc_dsge.symbolic.monomials import Table, count, factorials, monomials, product_table, rank
from pymc_dsge.symbolic.taylor.builder import Builder
from pymc_dsge.symbolic.taylor.polynomials import fold
from pymc_dsge.symbolic.taylor.tensor import Tensor


class Shocks:
    """Two inputs of a program: the covariance, and the folded cumulants of degrees 3 to `depth` in one vector."""

    def __init__(self, builder: Builder, size: int, depth: int) -> None:
        self.builder, self.size, self.depth = builder, size, depth
        self.covariance = builder.input(size, size)
        self._higher = builder.input(self._start(depth + 1) - self._start(3))

    def _start(self, degree: int) -> int:
        return count(self.size + 1, degree - 1) if degree else 0

    def cumulants(self, degree: int) -> Tensor:
        """Folded, for a degree from 3 to `depth`."""
        return self._higher[self._start(degree) - self._start(3) : self._start(degree + 1) - self._start(3)]

    def can_have(self, degree: int) -> bool:
        """Whether moments of this degree can differ from zero."""
        return degree % 2 == 0 or (degree > 1 and self.depth > 2)

    def moments(self, order: int) -> Tensor:
        """E ε^α for the monomials of degrees 0 to `order`, from the generating functions: M = exp K."""
        builder, size = self.builder, self.size
        logarithm = {2: fold(builder, builder.copy(self.covariance.reshape(1, size, size), 0.5), size)}
        for degree in range(3, min(self.depth, order) + 1):
            shares = builder.constant(1 / factorials(monomials(size, degree)))
            cumulants = self.cumulants(degree)
            logarithm[degree] = builder.mix(cumulants.reshape(1, len(cumulants)), 1, len(shares), weights=shares)
        series, result = {0: builder.constant([[1]])}, builder.zeros(1, self._start(order + 1))
        for degree in filter(self.can_have, range(order + 1)):
            term = series.setdefault(degree, builder.zeros(1, count(size, degree)))
            for part, cumulants in logarithm.items():
                if degree - part in series:
                    table, weight = product_table(size, part, degree - part), builder.constant([part / degree])
                    builder.convolve(term, cumulants, series[degree - part], table, [[0] * 4], weight)
            scales = builder.constant(factorials(monomials(size, degree)))
            builder.mix(term, 1, len(scales), weights=scales, into=result[:, self._start(degree) :][:, : len(scales)])
        return result

    def expectation(self, rows: Table, first: int, image: Table) -> tuple[Table, Table, Table]:
        """How E acts on the monomials `rows`, in which the variables from `first` on are σ times the shocks.

        `image` numbers the variables anew, and sends those to σ. Returns the monomials that can matter, where each
        goes, and the place in `moments` of its weight.
        """
        random = (rows >= first) & (rows < first + self.size)
        degrees, picks = random.sum(axis=1), np.full(len(rows), -1)
        for degree in filter(self.can_have, range(rows.shape[1] + 1)):
            chosen = np.flatnonzero(degrees == degree)
            shocks = rows[chosen][random[chosen]].reshape(len(chosen), degree) - first
            picks[chosen] = self._start(degree) + rank(shocks)
        sources = np.flatnonzero(picks >= 0)
        return sources, rank(image[rows[sources]]), picks[sources]
