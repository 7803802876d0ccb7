"""Putting scalars that were taken from a vector back together, without a graph node for each."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.subtensor import Subtensor, get_idx_list

from pymc_dsge.ops.base import Tensor


def element_of(value: Tensor) -> tuple[Any, int]:
    """The vector and index of x[i] or x[i : i + 1], as a scalar or a vector of one; None for the vector otherwise."""
    node = value.owner
    if node is None or value.dtype != "float64" or value.type.shape not in ((), (1,)):
        return None, 0
    if isinstance(node.op, DimShuffle):
        return element_of(node.inputs[0])
    if isinstance(node.op, Subtensor) and node.inputs[0].ndim == 1:
        [index] = get_idx_list(node.inputs, node.op.idx_list)
        if isinstance(index, slice) and index.step is None:
            index = pt.constant(0) if index.start is None else index.start
        if isinstance(index, Constant) and index.data >= 0:
            return node.inputs[0], int(index.data)
    return None, 0


def gather(scalars: Sequence[Tensor]) -> Tensor | None:
    """``stack(scalars)``, taking the elements of their commonest vector in one step; None if that saves nothing."""
    elements = [element_of(scalar) for scalar in scalars]
    sources = [vector for vector, _ in elements if vector is not None]
    vector = max(sources, key=sources.count, default=None)
    if vector is None or sources.count(vector) < min(3, len(scalars)):
        return None
    indices = [index for source, index in elements if source is vector]
    start, stop = min(indices), max(indices) + 1
    others = [scalar for scalar, (source, _) in zip(scalars, elements, strict=True) if source is not vector]
    after = iter(range(stop - start, stop - start + len(others)))
    order = [index - start if source is vector else next(after) for source, index in elements]
    pool = pt.concatenate([_part(vector, start, stop), pt.stack(others)]) if others else _part(vector, start, stop)
    in_order = order == list(range(stop - start + len(others)))
    return pt.specify_shape(pool if in_order else pool[np.array(order)], len(order))


def join_runs(pieces: Sequence[Tensor]) -> Tensor | None:
    """``concatenate(pieces)``, with a slice for each run of consecutive elements; None if there is no such run."""
    elements = [element_of(piece) for piece in pieces]
    joined = []
    for (vector, shift), group in groupby(range(len(pieces)), lambda i: (elements[i][0], elements[i][1] - i)):
        run = list(group)
        if vector is None or len(run) == 1:
            joined += [pieces[i] for i in run]
        else:
            joined.append(_part(vector, run[0] + shift, run[-1] + shift + 1))
    if len(joined) == len(pieces):
        return None
    return pt.concatenate(joined) if len(joined) > 1 else joined[0]


def _part(vector: Tensor, start: int, stop: int) -> Tensor:
    return vector if (start, stop) == (0, vector.type.shape[0]) else pt.specify_shape(vector[start:stop], stop - start)
