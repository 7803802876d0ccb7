"""Integrating out the state between two blocks of periods, for many pairs of blocks at once.

Given the state ξ before it, a block has likelihood ∝ exp(η′ξ − ½ ξ′Jξ) and leaves the state N(Φξ + b, G). Two
adjacent blocks make one of the same form. A `block` stacks Φ, G and J, which depend only on its length; each row of
its `rows` is the [b, η] of one place in the sample. G need not be positive semi-definite.
"""

import numpy as np

from pymc_dsge.kernels.jit import Floats
from pymc_dsge.kernels.kalman.gain import add, symmetrize
from pymc_dsge.kernels.kalman.products import add_symmetric_product, invert, transposed
from pymc_dsge.kernels.linalg import accumulate, assign, gemm, product
from pymc_dsge.kernels.sealed import Matrices, Matrix, Strided, sealed_kernel

PHI, G, J = 0, 1, 2
# What the adjoint needs again: E = (I + G₁J₂)⁻¹, Ĝ = E G₁, X = E Φ₁, Y = J₂ X and Z = Φ₂ Ĝ.
E, G_HAT, X, Y, Z = 0, 1, 2, 3, 4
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
    x, r = middle[:, :states], middle[:, states:]
    for t in range(count):
        for j in range(states):
            rows[t, j] = right_rows[t, j]
            rows[t, states + j] = left_rows[t, states + j]
            middle[t, states + j] = right_rows[t, states + j]
    value = product_size = 0.0
    if kind != CERTAIN:
        work[E].fill(0.0)
        for j in range(states):
            work[E, j, j] = 1.0
        gemm(1.0, left[G], right[J], 1.0, work[E])
        value = -0.5 * count * invert(work[E])
        work[G_HAT].fill(0.0)
        add_symmetric_product(1.0, work[E], left[G], work[G_HAT])
        gemm(1.0, right[PHI], work[G_HAT], 0.0, work[Z])
        onward = transposed(right[PHI])
        add(1.0, right[G], block[G])
        add_symmetric_product(1.0, work[Z], onward, block[G])
        assign(r, x)
        gemm(-1.0, left_rows[:, :states], right[J], 1.0, x)
        gemm(1.0, x, work[E], 0.0, r)
        assign(left_rows[:, :states], x)
        gemm(1.0, r, left[G], 1.0, x)
        gemm(1.0, x, onward, 1.0, rows[:, :states])
        for j in range(states):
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
        add_symmetric_product(1.0, left[PHI].T, work[Y], block[J])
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
    """Add to `left_bar` and `right_bar`, and fill the derivatives of their rows. Each Ḡ and J̄ is and stays symmetric.

    With p = E′(Φ₂′ b̄ − J₂ Φ₁ η̄), q = Φ₁ η̄ + G₁ p and U = Φ₂ E,

        b̄₁ = r + p,  Φ̄₁ = U′Φ̄ + 2 Y J̄ + r η̄′,  Ḡ₁ = U′ḠU − ½ J₂ E − (U′Φ̄ + Y J̄) Y′ + (p + ½ r) r′,
        η̄₂ = x + q,  Φ̄₂ = Φ̄X′ + 2 Ḡ Z + b̄ x′,  J̄₂ = X J̄ X′ − ½ Ĝ − Z′(Φ̄X′ + Ḡ Z) − (q + ½ x) x′.

    Ḡ of CERTAIN blocks is left out: it reaches only variances that are zero.
    """
    left, right, work, middle = record
    states, count = left.shape[1], middle.shape[0]
    x, r, onward, half = middle[:, :states], middle[:, states:], right[PHI], np.empty((states, states))
    p, q = np.empty((count, states)), np.zeros((count, states))
    gemm(1.0, rows_bar[:, :states], onward, 0.0, p)
    if kind != PRIOR:
        backward = transposed(left[PHI])
        gemm(1.0, rows_bar[:, states:], backward, 0.0, q)
        gemm(-1.0, q, right[J], 1.0, p)
    if kind != CERTAIN:
        p, onward = product(p, work[E]), product(onward, work[E])
        gemm(1.0, p, left[G], 1.0, q)
    for t in range(count):
        for j in range(states):
            left_rows_bar[t, j] = r[t, j] + p[t, j]
            left_rows_bar[t, states + j] = rows_bar[t, states + j]
            right_rows_bar[t, j] = rows_bar[t, j]
            right_rows_bar[t, states + j] = x[t, j] + q[t, j]

    # The symmetric terms come first, while only one triangle needs computing.
    if kind != CERTAIN:
        add(1.0, block_bar[G], right_bar[G])
        gemm(1.0, block_bar[G], onward, 0.0, half)
        add_symmetric_product(1.0, onward.T, half, left_bar[G])
        add_symmetric_product(-0.5 * count, right[J], work[E], left_bar[G])
        add(-0.5 * count, work[G_HAT], right_bar[J])
        accumulate(0.5, r, p)
        gemm(1.0, p.T, r, 1.0, left_bar[G])
    if kind != PRIOR:
        if kind == GENERAL:
            backward = transposed(work[X])
        add(1.0, block_bar[J], left_bar[J])
        gemm(1.0, block_bar[J], backward, 0.0, half)
        add_symmetric_product(1.0, backward.T, half, right_bar[J])
        gemm(1.0, r.T, rows_bar[:, states:], 1.0, left_bar[PHI])
        gemm(1.0, work[Y], block_bar[J], 0.0, half)
        add(1.0, half, left_bar[PHI])
        gemm(1.0, onward.T, block_bar[PHI], 1.0, half)
        add(1.0, half, left_bar[PHI])
        if kind == GENERAL:
            gemm(-1.0, half, transposed(work[Y]), 1.0, left_bar[G])
        gemm(1.0, block_bar[PHI], backward, 0.0, half)
        add(1.0, half, right_bar[PHI])
    if kind != CERTAIN:
        spread = product(block_bar[G], work[Z])
        add(2.0, spread, right_bar[PHI])
        gemm(1.0, rows_bar[:, :states].T, x, 1.0, right_bar[PHI])
        if kind == GENERAL:
            add(1.0, half, spread)
        gemm(-1.0, work[Z].T, spread, 1.0, right_bar[J])
        accumulate(0.5, x, q)
        gemm(-1.0, q.T, x, 1.0, right_bar[J])
        symmetrize(right_bar[J])
        symmetrize(left_bar[G])
