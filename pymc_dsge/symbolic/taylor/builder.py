"""Array operations that are recorded, not run.

Results start at zero and operations add to them. The reverse sweep is right as long as no entry changes after
something has read it.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pymc_dsge.symbolic import program as op
from pymc_dsge.symbolic.program import Program
from pymc_dsge.symbolic.taylor.layout import Instruction, lay_out, needed
from pymc_dsge.symbolic.taylor.tensor import Tensor, dense_strides


class Builder:
    """A program under construction. One that is not `differentiable` needs less memory and time."""

    def __init__(self, differentiable: bool) -> None:
        self.differentiable = differentiable
        self._instructions: list[Instruction] = []
        self._sizes: list[int] = []
        self._inputs: list[int] = []
        self._constants: dict[bytes, int] = {}
        self._tables: dict[bytes, int] = {}
        self._table_size = 0
        self._copies: dict[Tensor, Tensor] = {}

    def zeros(self, *shape: int) -> Tensor:
        self._sizes.append(math.prod(shape))
        return Tensor(len(self._sizes) - 1, 0, shape, dense_strides(shape))

    def input(self, *shape: int) -> Tensor:
        self._inputs.append(len(self._sizes))
        return self.zeros(*shape)

    def constant(self, values: Any) -> Tensor:
        array = np.asarray(values, float)
        key = array.tobytes()
        if key not in self._constants:
            self._constants[key] = self.zeros(array.size).buffer
        return Tensor(self._constants[key], 0, array.shape, dense_strides(array.shape))

    def _table(self, values: Any) -> int:
        if values is None:
            return -1
        key = np.asarray(values, np.int32).tobytes()
        if key not in self._tables:
            self._tables[key], self._table_size = self._table_size, self._table_size + len(key) // 4
        return self._tables[key]

    def _emit(self, operation: int, scale: float, tensors: Sequence[Tensor | None], *numbers: int) -> None:
        if all(tensor is None or tensor.size for tensor in tensors):
            self._instructions.append(Instruction(operation, scale, tuple(tensors), numbers))

    def add(self, target: Tensor, source: Tensor, scale: float = 1) -> Tensor:
        assert target.shape == source.shape
        loops = [[1, 0, 0]]
        for size, to, origin in zip(target.shape, target.strides, source.strides, strict=True):
            if size != 1 and (loops[-1][0] == 1 or loops[-1][1:] == [size * to, size * origin]):
                loops[-1] = [loops[-1][0] * size, to, origin]
            elif size != 1:
                loops.append([size, to, origin])
        self._emit(op.ADD, scale, (target, source), self._table(loops), len(loops))
        return target

    def copy(self, source: Tensor, scale: float = 1) -> Tensor:
        return self.add(self.zeros(*source.shape), source, scale)

    def dense(self, source: Tensor) -> Tensor:
        if not source.is_dense and source not in self._copies:
            self._copies[source] = self.copy(source)
        return self._copies.get(source, source)

    def matrix(self, source: Tensor, split: int) -> Tensor:
        """The first `split` axes as rows and the others as columns."""
        view = source.as_matrix(split)
        if view is None:
            return self.dense(source).reshape(math.prod(source.shape[:split]), math.prod(source.shape[split:]))
        return view

    def multiply(self, a: Tensor, b: Tensor, scale: float = 1, into: Tensor | None = None) -> Tensor:
        """The matrix product."""
        a, b = self.matrix(a, 1), self.matrix(b, 1)
        result = self.zeros(len(a), b.shape[1]) if into is None else into
        assert result.is_dense and result.shape == (len(a), b.shape[1]) and a.shape[1] == len(b)
        self._emit(op.MULTIPLY, scale, (result, a, b), *result.shape, len(b), *a.strides, *b.strides)
        return result

    def mix(
        self,
        source: Tensor,
        axis: int,
        size: int,
        *,
        targets: Any = None,
        sources: Any = None,
        weights: Tensor | None = None,
        picks: Any = None,
        into: Tensor | None = None,
    ) -> Tensor:
        """A sparse matrix along one axis: ``result[targets[k]] += weights[picks[k]] * source[sources[k]]``.

        The axis gets the length `size`. A table that is left out is k itself.
        """
        before, after = source.shape[:axis], source.shape[axis + 1 :]
        result = self.zeros(*before, size, *after) if into is None else into
        assert result.is_dense and result.shape == (*before, size, *after)
        tables = (targets, sources, picks)
        terms = next((np.size(table) for table in tables if table is not None), size)
        sizes = (math.prod(before), size, source.shape[axis], math.prod(after), terms)
        tensors = (result, self.dense(source), None if weights is None else self.dense(weights))
        if terms:
            self._emit(op.MIX, 1, tensors, *sizes, *map(self._table, tables))
        return result

    def take(self, source: Tensor, rows: Any) -> Tensor:
        return self.mix(source, 0, len(rows), sources=rows)

    def convolve(self, into: Tensor, a: Tensor, b: Tensor, table: Any, terms: Any, weights: Tensor) -> None:
        """Products of polynomials: ``into[row, table[i, j]] += weights[pick] * a[left, i] * b[right, j]``.

        Each row of `terms` is (row, left, right, pick).
        """
        assert into.is_dense
        if len(terms):
            tensors, sizes = (into, self.dense(a), self.dense(b), weights), (into.shape[1], a.shape[1], b.shape[1])
            self._emit(op.CONVOLVE, 1, tensors, *sizes, len(terms), self._table(terms), self._table(table))

    def inverse(self, matrix: Tensor) -> Tensor:
        result = self.zeros(*matrix.shape)
        self._emit(op.INVERT, 1, (result, self.dense(matrix)), len(matrix))
        return result

    def stein(self, left: Tensor, right: Tensor, forcing: Tensor) -> Tensor:
        """X = forcing + left · X · (right ⊗ … ⊗ right), where `right` acts on each axis after the first.

        The reverse sweep does not go through the solver. It solves the transposed equation, then passes through one
        evaluation of the right-hand side: the implicit function theorem.
        """
        left, modes = self.dense(left), len(forcing.shape) - 1
        right = self.dense(right) if modes else left
        solution, numbers = self.zeros(*forcing.shape), (len(left), len(right), modes)
        self._emit(op.STEIN, 1, (solution, self.dense(forcing), left, right), *numbers)
        if not (self.differentiable and forcing.size):
            return solution
        image = solution
        for factor in (left.T, *[right] * modes):
            image = self.multiply(image.reshape(len(factor), forcing.size // len(factor)).T, factor)
        result, side = self.zeros(*forcing.shape), self.add(image.reshape(*forcing.shape), forcing)
        self._emit(op.IMPLICIT, 1, (result, side, left, right), *numbers)
        return result

    def finish(self, result: Tensor, tolerance: float, checks: Tensor | None = None) -> Program:
        output = self.zeros(result.size + (0 if checks is None else checks.size))
        self.add(output[: result.size].reshape(*result.shape), result)
        if checks is not None:
            self.add(output[result.size :].reshape(*checks.shape), checks)
        addresses, end = {}, 0
        for buffer in (*self._inputs, *self._constants.values(), output.buffer):
            addresses[buffer], end = end, end + self._sizes[buffer]
        instructions = needed(self._instructions, output.buffer)
        code, scales, end = lay_out(instructions, self._sizes, addresses, end, reuse=not self.differentiable)
        tables = np.frombuffer(bytearray().join(self._tables), np.int32)
        constants = np.frombuffer(bytearray().join(self._constants), float)
        inputs = sum(self._sizes[buffer] for buffer in self._inputs)
        return Program(code, scales, tables, constants, inputs, end, result.shape, output.size - result.size, tolerance)
