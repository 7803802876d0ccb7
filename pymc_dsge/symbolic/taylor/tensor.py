"""Views of the buffers in a program's memory. Slicing and transposing them costs nothing when the program runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


def dense_strides(shape: Sequence[int]) -> tuple[int, ...]:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


@dataclass(frozen=True)
class Tensor:
    buffer: int
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_dense(self) -> bool:
        return self.size == 0 or self.stride_of(range(len(self.shape))) == 1

    @property
    def T(self) -> "Tensor":
        return self.transpose(range(len(self.shape) - 1, -1, -1))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, slices: slice | tuple[slice, ...]) -> "Tensor":
        offset, shape = self.offset, list(self.shape)
        for axis, piece in enumerate(slices if isinstance(slices, tuple) else (slices,)):
            start, stop, _ = piece.indices(shape[axis])
            offset, shape[axis] = offset + start * self.strides[axis], max(stop - start, 0)
        return Tensor(self.buffer, offset, tuple(shape), self.strides)

    def transpose(self, axes: Sequence[int]) -> "Tensor":
        shape, strides = tuple(self.shape[axis] for axis in axes), tuple(self.strides[axis] for axis in axes)
        return Tensor(self.buffer, self.offset, shape, strides)

    def reshape(self, *shape: int) -> "Tensor":
        assert self.is_dense and math.prod(shape) == self.size
        return Tensor(self.buffer, self.offset, shape, dense_strides(shape))

    def stride_of(self, axes: Sequence[int]) -> int | None:
        """The stride of these axes read as one, or None if they do not follow each other in memory."""
        long = [axis for axis in axes if self.shape[axis] != 1]
        for outer, inner in zip(long, long[1:], strict=False):  # noqa: RUF007
            if self.strides[outer] != self.strides[inner] * self.shape[inner]:
                return None
        return self.strides[long[-1]] if long else 1

    def as_matrix(self, split: int) -> "Tensor | None":
        """The first `split` axes as rows and the others as columns, if BLAS can read them so."""
        rows, columns = self.stride_of(range(split)), self.stride_of(range(split, len(self.shape)))
        if rows is None or columns is None or 1 not in (rows, columns):
            return None
        shape = math.prod(self.shape[:split]), math.prod(self.shape[split:])
        return Tensor(self.buffer, self.offset, shape, (rows, columns))
