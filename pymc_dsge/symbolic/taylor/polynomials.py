"""Recorded operations on homogeneous polynomials. Each is a row of coefficients, one for each monomial."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from pymc_dsge.symbolic.monomials import count, factorials, folding_table, monomials, product_table
from pymc_dsge.symbolic.taylor.builder import Builder
from pymc_dsge.symbolic.taylor.tensor import Tensor


def splits(total: int, parts: int, least: int = 1) -> Iterator[tuple[int, ...]]:
    """The ways to write `total` as a rising sum of so many positive parts."""
    if parts == 0:
        yield from [()] * (total == 0)
        return
    for first in range(least, total // parts + 1):
        yield from ((first, *rest) for rest in splits(total - first, parts - 1, first))


def orderings(parts: tuple[int, ...]) -> int:
    return math.factorial(len(parts)) // math.prod(map(math.factorial, Counter(parts).values()))


def unfold(builder: Builder, polynomials: Tensor, variables: int, degree: int) -> Tensor:
    """The symmetric tensors T with p(v) = T[v, …, v]."""
    if degree > 1:
        places = folding_table(variables, degree)
        shares = builder.constant(factorials(monomials(variables, degree)) / math.factorial(degree))
        polynomials = builder.mix(polynomials, 1, len(places), sources=places, weights=shares, picks=places)
    return builder.dense(polynomials).reshape(len(polynomials), *[variables] * degree)


def fold(builder: Builder, tensors: Tensor, variables: int) -> Tensor:
    """The inverse of `unfold`."""
    degree = len(tensors.shape) - 1
    flat = builder.dense(tensors).reshape(len(tensors), variables**degree)
    return builder.mix(flat, 1, count(variables, degree), targets=folding_table(variables, degree))


def compose(
    builder: Builder, polynomials: Tensor, degree: int, arguments: Mapping[int, Tensor], wanted: int, into: Tensor
) -> None:
    """Faà di Bruno's formula: add the part of degree `wanted` of p(v(w)), where v(w) = Σ_d arguments[d](w).

    One argument is substituted at a time, so that what is left of v and what there is of w both stay folded.
    """
    old, new = arguments[1].shape
    for parts in splits(wanted, degree) if polynomials.size else ():
        done, partial = 0, builder.dense(polynomials)
        for remaining, part in zip(range(degree, 0, -1), parts, strict=True):
            rows = count(new, done) * len(polynomials)
            slopes = _slopes(builder, partial.reshape(rows, count(old, remaining)), old, remaining)
            partial = builder.multiply(arguments[part].T, slopes.T)
            if done:
                table = product_table(new, part, done)
                pairs = partial.reshape(table.size, len(polynomials) * count(old, remaining - 1))
                partial = builder.mix(pairs, 0, count(new, done + part), targets=table)
            done += part
        builder.add(into, partial.reshape(*into.T.shape).T, orderings(parts))


def _slopes(builder: Builder, polynomials: Tensor, variables: int, degree: int) -> Tensor:
    """The gradients over the degree, with the variable in the columns: p(v) = Σ_i v_i q_i(v)."""
    if degree > 1:
        table = product_table(variables, degree - 1, 1)
        powers = factorials(monomials(variables, degree))[table] / factorials(monomials(variables, degree - 1))[:, None]
        polynomials = builder.mix(polynomials, 1, table.size, sources=table, weights=builder.constant(powers / degree))
    return polynomials.reshape(polynomials.size // variables, variables)
