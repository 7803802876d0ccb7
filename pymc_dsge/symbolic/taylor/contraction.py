"""Sums over the shared axes of several tensors, as recorded matrix products."""

import math
from collections.abc import Hashable, Sequence
from itertools import combinations

from pymc_dsge.symbolic.taylor.builder import Builder
from pymc_dsge.symbolic.taylor.tensor import Tensor

Operand = tuple[Tensor, tuple[Hashable, ...]]


class Contractions:
    """Contracts tensors whose axes have labels. A product that was recorded before is not recorded again."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self._products: dict[tuple[Tensor, Tensor], Tensor] = {}

    def __call__(self, operands: Sequence[Operand], labels: Sequence[Hashable]) -> Tensor:
        """The tensor with the axes `labels`. Every other label occurs twice; the cheapest pair is joined first."""
        pending = list(operands)
        while len(pending) > 1:
            i, j = min(combinations(range(len(pending)), 2), key=lambda pair: _cost(*(pending[k] for k in pair)))
            pending.append(self._join(pending.pop(j), pending.pop(i)))
        tensor, axes = pending[0]
        return tensor.transpose([axes.index(label) for label in labels])

    def _join(self, first: Operand, second: Operand) -> Operand:
        (a, a_labels), (b, b_labels) = sorted((first, second), key=lambda pair: (-pair[0].size, pair[0].buffer))
        # Axes are taken in their order in memory, which spares most copies of the larger tensor.
        a_axes, b_axes = (sorted(range(len(x.shape)), key=x.strides.__getitem__, reverse=True) for x in (a, b))
        shared = [axis for axis in a_axes if a_labels[axis] in b_labels]
        a_free = [axis for axis in a_axes if axis not in shared]
        b_free = [axis for axis in b_axes if b_labels[axis] not in a_labels]
        left = self.builder.matrix(a.transpose(a_free + shared), len(a_free))
        right = b.transpose([b_labels.index(a_labels[axis]) for axis in shared] + b_free)
        key = left, self.builder.matrix(right, len(shared))
        if key not in self._products:
            self._products[key] = self.builder.multiply(*key)
        shape = [a.shape[axis] for axis in a_free] + [b.shape[axis] for axis in b_free]
        labels = [a_labels[axis] for axis in a_free] + [b_labels[axis] for axis in b_free]
        return self._products[key].reshape(*shape), tuple(labels)


def _cost(first: Operand, second: Operand) -> tuple[bool, int]:
    lengths = {label: length for x, labels in (first, second) for label, length in zip(labels, x.shape, strict=True)}
    return len(lengths) == len(first[1]) + len(second[1]), math.prod(lengths.values())
