"""Products of small matrices, a tile of the result at a time in vector registers.

BLAS first copies its operands into panels. For the matrices of a typical model that takes as long as the arithmetic.
Numba cannot be made to keep a tile in registers, so this is written in LLVM's own terms.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from pymc_dsge.kernels.jit import INPUT, OUTPUT, Floats, typed_kernel

LANES, TILE_ROWS = 4, 4
# Past this many entries in the right factor, copying it into panels pays.
SCRATCH = 6400
_FEATURES = set((get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES).split(","))
# With AVX-512, OpenBLAS has a small-matrix path of its own that is as fast. Without AVX2, a tile does not fit.
TILES_PAY = {"+avx2", "+fma"} <= _FEATURES and "+avx512f" not in _FEATURES

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
FUSED = ("contract",)


class _Matrix:
    """Loads and stores at a row and a column."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.builder, self.data = builder, builder.bitcast(array.data, cgutils.voidptr_t)
        self.shape, self.strides = (cgutils.unpack_tuple(builder, part) for part in (array.shape, array.strides))

    def at(self, row: Any, column: Any, kind: Any) -> Any:
        builder = self.builder
        step = self.strides[1] if kind != VECTOR else column.type(8)
        offset = builder.add(builder.mul(row, self.strides[0]), builder.mul(column, step))
        return builder.bitcast(builder.gep(self.data, [offset]), kind.as_pointer())

    def load(self, row: Any, column: Any, kind: Any = VECTOR) -> Any:
        return self.builder.load(self.at(row, column, kind), align=8)


def _broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(VECTOR(ir.Undefined), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _places(builder: Any, first: Any, count: int, step: int, size: Any) -> list[Any]:
    """Indices `step` apart, moved back where they would pass the edge. An entry may so be computed twice."""
    last = builder.sub(size, size.type(step))
    wanted = [builder.add(first, first.type(step * number)) for number in range(count)]
    return [builder.select(builder.icmp_signed("<", place, last), place, last) for place in wanted]


def _tile(vectors: int) -> Any:
    """``f(α, a, b, β, c, i, j)`` does c ← α a b + β c on `TILE_ROWS` rows and `vectors` × `LANES` columns from i, j.

    The rows of b and c must be contiguous and at least `LANES` long. No two calls may cover the same entry.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c = (_Matrix(context, builder, signature.args[k], values[k]) for k in (1, 2, 4))
        rows = _places(builder, values[5], TILE_ROWS, 1, c.shape[0])
        columns = _places(builder, values[6], vectors, LANES, c.shape[1])
        cells = [(i, j, cgutils.alloca_once_value(builder, VECTOR(None))) for i in rows for j in columns]
        with cgutils.for_range(builder, a.shape[1]) as loop:
            for i, j, total in cells:
                left = _broadcast(builder, a.load(i, loop.index, ir.DoubleType()))
                term = builder.fmul(left, b.load(loop.index, j), flags=FUSED)
                builder.store(builder.fadd(builder.load(total), term, flags=FUSED), total)
        alpha, beta = _broadcast(builder, values[0]), _broadcast(builder, values[3])
        for _, _, total in cells:
            builder.store(builder.fmul(alpha, builder.load(total)), total)
        # As in BLAS, c is not read if β is zero. All of the tile is read before any of it is written.
        with builder.if_then(builder.fcmp_unordered("!=", values[3], values[3].type(0))):
            for i, j, total in cells:
                builder.store(builder.fadd(builder.load(total), builder.fmul(beta, c.load(i, j))), total)
        for i, j, total in cells:
            builder.store(builder.load(total), c.at(i, j, VECTOR), align=8)
        return context.get_dummy_value()

    def typed(typing_context: Any, alpha: Any, a: Any, b: Any, beta: Any, c: Any, i: Any, j: Any) -> Any:
        return types.none(types.float64, a, b, types.float64, c, types.intp, types.intp), generate

    return intrinsic(typed)


@intrinsic
def _on_stack(typing_context: Any, shape: Any) -> Any:
    """An empty matrix of at most `SCRATCH` entries, on the caller's stack."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, sizes = context.make_array(OUTPUT)(context, builder), cgutils.unpack_tuple(builder, values[0])
        data, item = cgutils.alloca_once(builder, ir.DoubleType(), SCRATCH), cgutils.intp_t(8)
        strides = [builder.mul(sizes[1], item), item]
        context.populate_array(array, data=data, shape=sizes, strides=strides, itemsize=item, meminfo=None)
        return array._getvalue()

    return OUTPUT(shape), generate


_narrow, _medium, _wide = _tile(1), _tile(2), _tile(3)


@typed_kernel(types.float64, INPUT, INPUT, types.float64, OUTPUT, allocates=False)
def _by_tiles(alpha: float, a: Floats, b: Floats, beta: float, c: Floats) -> None:
    j, left = 0, (c.shape[1] + LANES - 1) // LANES
    while left:
        vectors = min(left, 2 if left == 4 else 3)  # A last vector that overlaps must share its neighbour's tile.
        for i in range(0, c.shape[0], TILE_ROWS):
            if vectors == 3:
                _wide(alpha, a, b, beta, c, i, j)
            elif vectors == 2:
                _medium(alpha, a, b, beta, c, i, j)
            else:
                _narrow(alpha, a, b, beta, c, i, j)
        j, left = j + LANES * vectors, left - vectors


@typed_kernel(types.float64, INPUT, INPUT, types.float64, OUTPUT, allocates=False)
def small_gemm(alpha: float, a: Floats, b: Floats, beta: float, c: Floats) -> None:
    """c ← α a b + β c, where `b` has at most `SCRATCH` entries and `c` has contiguous rows of `LANES` or more."""
    if b.strides[1] == 8:
        _by_tiles(alpha, a, b, beta, c)
        return
    rows = _on_stack(b.shape)
    for j in range(b.shape[1]):
        for k in range(b.shape[0]):
            rows[k, j] = b[k, j]
    _by_tiles(alpha, a, rows, beta, c)
