"""Integrating out the state between two blocks of periods, for many pairs of blocks at once.

Given the state ξ before it, a block has likelihood ∝ exp(η′ξ − ½ ξ′Jξ) and leaves the state N(Φξ + b, G). Two
adjacent blocks make one of the same form. A `block` stacks Φ, G and J, which depend only on its length; each row of
its `rows` is the [b, η] of one place in the sample. G need not be positive semi-definite.
"""

import math

import numpy as np

from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.kalman.gain import add, symmetrize
from pymc_dsge.kernels.linalg import assign, gemm, identity, lu_factor, lu_solve
from pymc_dsge.kernels.sealed import Matrices, Matrix, Strided, sealed_kernel

PHI, G, J = 0, 1, 2
# What the adjoint needs again: E = (I + G₁J₂)⁻¹, Ĝ = E G₁, X = E Φ₁, Y = J₂ X and U = Φ₂ E.
E, G_HAT, X, Y, U = 0, 1, 2, 3, 4
# Products with zero are skipped. CERTAIN blocks have G = 0 and b = 0; a PRIOR on the left has Φ = J = 0 and η = 0.
GENERAL, CERTAIN, PRIOR = 0, 1, 2

# The two blocks of a merge, and the two arrays that it returned for the adjoint.
Record = tuple[Matrices, Matrices, Matrices, Matrix]


@sealed_kernel
def merge(
    left: Matrices, right: Matrices, left_rows: Strided, right_rows: Strided, kind: int
) -> tuple[Floats, Floats, Floats, Floats, float, float]:
    """The merged block and rows, two arrays for the adjoint, the log likelihood gained, and the size of G₁J₂.

    With r = E′(η₂ − J₂ b₁) and x = b₁ + G₁ r,

        Φ = Φ₂ E Φ₁,  G = G₂ + Φ₂ Ĝ Φ₂′,  J = J₁ + Φ₁′ J₂ E Φ₁,  b = b₂ + Φ₂ x,  η = η₁ + Φ₁′ r,

    and each pair gains ½ (log det E + η₂′ x + r′ b₁).
    """
    states, count = left.shape[1], left_rows.shape[0]
    block, work = np.zeros(left.shape), np.empty((5, states, states))
    rows, middle = np.empty((count, 2 * states)), np.zeros((count, 2 * states))
    x, r, half = middle[:, :states], middle[:, states:], np.empty((states, states))
    for t in range(count):
        for j in range(states):
            rows[t, j] = right_rows[t, j]
            rows[t, states + j] = left_rows[t, states + j]
            middle[t, states + j] = right_rows[t, states + j]
    value = product_size = 0.0
    if kind != CERTAIN:
        system = identity(states)
        gemm(1.0, left[G], right[J], 1.0, system)
        factors, pivots, conditioning = lu_factor(system)
        if conditioning == 0.0:
            return block, rows, work, middle, np.nan, np.inf
        assign(lu_solve(factors, pivots, identity(states), False), work[E])
        gemm(1.0, work[E], left[G], 0.0, work[G_HAT])
        gemm(1.0, right[PHI], work[E], 0.0, work[U])
        gemm(1.0, right[PHI], work[G_HAT], 0.0, half)
        add(1.0, right[G], block[G])
        gemm(1.0, half, right[PHI].T, 1.0, block[G])
        symmetrize(block[G])
        assign(r, x)
        gemm(-1.0, left_rows[:, :states], right[J], 1.0, x)
        gemm(1.0, x, work[E], 0.0, r)
        assign(left_rows[:, :states], x)
        gemm(1.0, r, left[G], 1.0, x)
        gemm(1.0, x, right[PHI].T, 1.0, rows[:, :states])
        for j in range(states):
            value -= 0.5 * count * math.log(abs(factors[j, j]))
            product_size += (abs(left[G, j, j]) + abs(work[G_HAT, j, j])) * abs(right[J, j, j])
            for t in range(count):
                value += 0.5 * (right_rows[t, states + j] * x[t, j] + r[t, j] * left_rows[t, j])
    if kind == GENERAL:
        gemm(1.0, work[E], left[PHI], 0.0, work[X])
    if kind != PRIOR:
        carried = left[PHI] if kind == CERTAIN else work[X]
        gemm(1.0, right[PHI], carried, 0.0, block[PHI])
        gemm(1.0, right[J], carried, 0.0, work[Y])
        add(1.0, left[J], block[J])
        gemm(1.0, left[PHI].T, work[Y], 1.0, block[J])
        symmetrize(block[J])
        gemm(1.0, r, left[PHI], 1.0, rows[:, states:])
    return block, rows, work, middle, value, product_size


@sealed_kernel
def merge_adjoint(
    record: Record,
    kind: int,
    block_bar: Matrices,
    rows_bar: Matrix,
    left_bar: Matrices,
    right_bar: Matrices,
    left_rows_bar: Strided,
    right_rows_bar: Strided,
) -> None:
    """Add to `left_bar` and `right_bar`, and fill the derivatives of their rows.

    With p = E′(Φ₂′ b̄ − J₂ Φ₁ η̄), q = Φ₁ η̄ + G₁ p and Z = Φ₂ Ĝ, and up to symmetry in Ḡ₁ and J̄₂,

        b̄₁ = r + p,  Φ̄₁ = U′Φ̄ + 2 Y J̄ + r η̄′,  Ḡ₁ = U′ḠU − (U′Φ̄ + Y J̄) Y′ + (p + ½ r) r′ − ½ J₂ E,
        η̄₂ = x + q,  Φ̄₂ = Φ̄X′ + 2 Ḡ Z + b̄ x′,  J̄₂ = X J̄ X′ − Z′(Φ̄X′ + Ḡ Z) − (q + ½ x) x′ − ½ Ĝ.
    """
    left, right, work, middle = record
    states, count = left.shape[1], middle.shape[0]
    x, r = middle[:, :states], middle[:, states:]
    p, q, spare = np.empty((count, states)), np.zeros((count, states)), np.empty((count, states))
    first, second, third = np.empty((states, states)), np.zeros((states, states)), np.empty((states, states))
    symmetrize(block_bar[G])
    symmetrize(block_bar[J])

    gemm(1.0, rows_bar[:, :states], right[PHI], 0.0, p)
    if kind != PRIOR:
        gemm(1.0, rows_bar[:, states:], left[PHI].T, 0.0, q)
        gemm(-1.0, q, right[J], 1.0, p)
    if kind != CERTAIN:
        gemm(1.0, p, work[E], 0.0, spare)
        p = spare
        gemm(1.0, p, left[G], 1.0, q)
    for t in range(count):
        for j in range(states):
            left_rows_bar[t, j] = r[t, j] + p[t, j]
            left_rows_bar[t, states + j] = rows_bar[t, states + j]
            right_rows_bar[t, j] = rows_bar[t, j]
            right_rows_bar[t, states + j] = x[t, j] + q[t, j]
            p[t, j] += 0.5 * r[t, j]
            q[t, j] += 0.5 * x[t, j]
    gemm(1.0, p.T, r, 1.0, left_bar[G])

    onward = right[PHI] if kind == CERTAIN else work[U]
    add(1.0, block_bar[G], right_bar[G])
    gemm(1.0, block_bar[G], onward, 0.0, first)
    gemm(1.0, onward.T, first, 1.0, left_bar[G])
    if kind != PRIOR:
        carried = left[PHI] if kind == CERTAIN else work[X]
        add(1.0, block_bar[J], left_bar[J])
        gemm(1.0, r.T, rows_bar[:, states:], 1.0, left_bar[PHI])
        gemm(1.0, work[Y], block_bar[J], 0.0, first)
        add(1.0, first, left_bar[PHI])
        gemm(1.0, onward.T, block_bar[PHI], 1.0, first)
        add(1.0, first, left_bar[PHI])
        gemm(-1.0, first, work[Y].T, 1.0, left_bar[G])
        gemm(1.0, carried, block_bar[J], 0.0, first)
        gemm(1.0, first, carried.T, 1.0, right_bar[J])
        gemm(1.0, block_bar[PHI], carried.T, 0.0, second)
        add(1.0, second, right_bar[PHI])
    if kind == CERTAIN:
        add(-0.5 * count, right[J], left_bar[G])
    else:
        gemm(-0.5 * count, right[J], work[E], 1.0, left_bar[G])
        gemm(1.0, rows_bar[:, :states].T, x, 1.0, right_bar[PHI])
        gemm(-1.0, q.T, x, 1.0, right_bar[J])
        add(-0.5 * count, work[G_HAT], right_bar[J])
        gemm(1.0, right[PHI], work[G_HAT], 0.0, first)
        gemm(1.0, block_bar[G], first, 0.0, third)
        add(2.0, third, right_bar[PHI])
        add(1.0, third, second)
        gemm(-1.0, first.T, second, 1.0, right_bar[J])
