import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from pymc_dsge.kernels import linalg, tiles
from pymc_dsge.kernels.doubling import solve_stein

sizes, layouts = st.integers(0, 4), st.sampled_from(["rows", "columns", "row slice", "column slice"])


def matrix(rng, rows, columns, layout="rows"):
    if layout.startswith("column"):
        return matrix(rng, columns, rows, layout.replace("column", "row")).T
    if layout == "rows":
        return rng.normal(size=(rows, columns))
    return rng.normal(size=(rows + 3, columns + 5))[:rows, 1 : columns + 1]


@settings(max_examples=400)
@given(sizes, sizes, sizes, layouts, layouts, st.sampled_from(["rows", "row slice"]))
def test_gemm_takes_slices_and_transposes(m, k, n, left, right, out):
    rng = np.random.default_rng(0)
    a, b, c = matrix(rng, m, k, left), matrix(rng, k, n, right), matrix(rng, m, n, out)
    expected = 2 * a @ b + 3 * c
    linalg.gemm(2.0, a, b, 3.0, c)
    np.testing.assert_allclose(c, expected, atol=1e-13)


@settings(max_examples=400)
@given(st.integers(0, 9), st.integers(0, 9), st.integers(tiles.LANES, 33), layouts, layouts, st.sampled_from([0, 1, 3]))
def test_tiles_cover_every_shape_and_write_nothing_beyond_it(m, k, n, left, right, beta):
    rng = np.random.default_rng(0)
    a, b, frame = matrix(rng, m, k, left), matrix(rng, k, n, right), matrix(rng, m + 8, n + 8)
    expected = frame.copy()
    expected[4:-4, 4:-4] = 2 * a @ b + beta * frame[4:-4, 4:-4]
    if beta == 0:
        frame[4:-4, 4:-4] = np.nan
    tiles.small_gemm(2.0, a, b, float(beta), frame[4:-4, 4:-4])
    np.testing.assert_allclose(frame, expected, atol=1e-13)


@pytest.mark.parametrize("inner", [tiles.SCRATCH // 80, tiles.SCRATCH // 80 + 1])
def test_gemm_on_both_sides_of_the_limit_for_tiles(inner):
    rng = np.random.default_rng(0)
    a, b = matrix(rng, 5, inner), matrix(rng, inner, 80, "columns")
    np.testing.assert_allclose(linalg.product(a, b), a @ b, atol=1e-12)


def test_scipy_is_whole_after_its_blas_was_loaded_alone():
    script = (
        "import sys, pymc_dsge.kernels.linalg; assert 'scipy.linalg' not in sys.modules;"
        "import scipy.linalg.cython_blas; la = scipy.linalg; print(bool(la.cython_blas.__pyx_capi__), la.det([[2]]))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True 2.0\n"


@pytest.mark.parametrize("shape", [(1, 1), (7, 4), (linalg.SMALL + 9, linalg.SMALL + 1)])
def test_a_basic_solution_uses_independent_rows(shape):
    rng = np.random.default_rng(1)
    a, b = matrix(rng, *shape), matrix(rng, shape[1], 2)
    a[: shape[0] - shape[1]] = 0
    x = linalg.basic_solution(*linalg.lu_factor(a)[:2], b)
    np.testing.assert_allclose(a.T @ x, b)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("size", [1, 5, linalg.SMALL, linalg.SMALL + 1])
def test_lu_solves(transposed, size):
    rng = np.random.default_rng(1)
    a, b = matrix(rng, size, size), matrix(rng, size, 2)
    a[(abs(a) < 0.5) & (size > 1)] = 0
    factors, pivots, _ = linalg.lu_factor(a)
    x = linalg.lu_solve(factors, pivots, b, transposed)
    np.testing.assert_allclose((a.T if transposed else a) @ x, b)


@pytest.mark.parametrize(("entry", "expected"), [(-7.0, 7.0), (0.0, 2.0), (np.nan, np.inf), (-np.inf, np.inf)])
def test_largest_magnitude(entry, expected):
    assert linalg.largest(np.array([[1.0, entry], [-2.0, 0.5]])) == expected


def test_lu_reports_a_singular_matrix():
    assert linalg.lu_factor(np.ones((3, 3)))[2] == 0


@pytest.mark.parametrize("shape", [(6, 4), (4, 6)])
def test_least_squares_is_the_pseudo_inverse(shape):
    rng = np.random.default_rng(2)
    a, b = matrix(rng, shape[0], 3) @ matrix(rng, 3, shape[1]), matrix(rng, shape[0], 2)
    x, rank = linalg.least_squares(a, b, 1e-12)
    assert rank == 3
    np.testing.assert_allclose(x, np.linalg.pinv(a) @ b)


def test_doubling_solves_lyapunov_and_refuses_a_unit_root():
    a = 0.3 * matrix(np.random.default_rng(3), 4, 4)
    x, converged = solve_stein(a, a.T, np.eye(4))
    assert converged
    np.testing.assert_allclose(x, scipy.linalg.solve_discrete_lyapunov(a, np.eye(4)))
    assert not solve_stein(np.eye(2), np.eye(2), np.zeros((2, 2)))[1]
