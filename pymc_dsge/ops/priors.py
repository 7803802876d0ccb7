"""Priors are written one scalar at a time, and evaluated all at once.

Every node of a graph costs compile time, and a DSGE model has dozens of priors. `PriorTerm` is one node for one
parameter's density, transform or Jacobian. PyMC canonicalises a graph before it differentiates it, and there the
rewrites below merge the terms of each kind into a single kernel call, so the graph's size no longer depends on them.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.features import ReplaceValidate
from pytensor.graph.rewriting.basic import GraphRewriter, node_rewriter
from pytensor.scalar import ScalarType
from pytensor.tensor.basic import MakeVector
from pytensor.tensor.rewriting.basic import register_canonicalize
from pytensor.tensor.subtensor import Subtensor, get_idx_list

from pymc_dsge.compat import Op
from pymc_dsge.kernels import priors as kernels
from pymc_dsge.ops.base import KernelOp, Tensor


class PriorTerm(Op):
    """The values and slopes of a kernel in `kernels.priors` for one `row`. `place` orders the merged terms."""

    __props__ = ("kernel", "row", "place")

    def __init__(self, kernel: str, row: tuple[float, ...], place: int) -> None:
        self.kernel, self.row, self.place = kernel, row, place

    def __str__(self) -> str:
        return self.kernel

    def make_node(self, x: Any) -> Any:
        x = pt.as_tensor_variable(x).astype("float64")
        return Apply(self, [x], [x.type(), x.type()])

    def perform(self, node: Any, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        x = np.array(inputs[0], dtype=float)
        outputs = getattr(kernels, self.kernel)(np.tile(self.row, (x.size, 1)), x.ravel())
        for cell, output in zip(storage, outputs, strict=True):
            cell[0] = output.reshape(x.shape)

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if not isinstance(cotangents[1].type, DisconnectedType):
            return [grad_not_implemented(self, 0, inputs[0])]
        return [cotangents[0] * outputs[1]]


class MergePriorTerms(GraphRewriter):
    def add_requirements(self, fgraph: Any) -> None:
        if not hasattr(fgraph, "replace_all_validate"):
            fgraph.attach_feature(ReplaceValidate())

    def apply(self, fgraph: Any) -> None:
        if not any(map(_is_scalar_term, fgraph.apply_nodes)):
            return
        # Terms with equally many terms above them cannot depend on each other.
        depth: dict[Any, int] = {}
        groups = defaultdict(list)
        for node in fgraph.toposort():
            depth[node] = max((depth.get(value.owner, 0) for value in node.inputs), default=0) + _is_scalar_term(node)
            if _is_scalar_term(node):
                groups[depth[node], node.op.kernel].append(node)
        for (_, kernel), nodes in sorted(groups.items()):
            _merge(fgraph, getattr(kernels, kernel), sorted(nodes, key=lambda node: node.op.place))


def _merge(fgraph: Any, kernel: Any, nodes: list[Any]) -> None:
    """PyMC writes a transform again for each term that uses it, so equal nodes share an element."""
    copies = defaultdict(list)
    for node in nodes:
        element = _element(node.inputs[0])
        copies[node.op, node.inputs[0] if element[0] is None else element].append(node)
    distinct = [equal[0] for equal in copies.values()]
    table, shapes = np.array([node.op.row for node in distinct]), [(len(distinct),)] * 2
    merged = KernelOp(kernel, kernels.chain_rule, table, shapes, saved=1)
    for place, vector in enumerate(merged(_stack([node.inputs[0] for node in distinct]))):
        for i, equal in enumerate(copies.values()):
            if used := [node.outputs[place] for node in equal if fgraph.clients.get(node.outputs[place])]:
                element = vector[i]
                fgraph.replace_all([(old, element) for old in used], reason="merge_prior_terms")


def _is_scalar_term(node: Any) -> bool:
    return isinstance(node.op, PriorTerm) and node.inputs[0].ndim == 0


def _element(scalar: Tensor) -> tuple[Any, int]:
    """The vector of known length and the index of which `scalar` is an element; None for the vector otherwise."""
    node = scalar.owner
    if node is not None and isinstance(node.op, Subtensor) and scalar.ndim == 0 and node.inputs[0].ndim == 1:
        [index] = get_idx_list(node.inputs, node.op.idx_list)
        length = node.inputs[0].type.shape[0]
        if isinstance(index, Constant) and isinstance(index.type, ScalarType) and length:
            return node.inputs[0], int(index.data) % length
    return None, 0


def _stack(scalars: Sequence[Tensor]) -> Tensor:
    """``stack(scalars)``, which takes the elements of their commonest vector in one step."""
    elements = [_element(scalar) for scalar in scalars]
    sources = [vector for vector, _ in elements if vector is not None]
    vector = max(sources, key=sources.count, default=None)
    if vector is None or (sources.count(vector) < 3 and sources.count(vector) < len(scalars)):
        return pt.stack(list(scalars))
    others = [scalar for scalar, (source, _) in zip(scalars, elements, strict=True) if source is not vector]
    after = iter(range(vector.type.shape[0], vector.type.shape[0] + len(others)))
    order = [index if source is vector else next(after) for source, index in elements]
    pool = pt.concatenate([vector, pt.stack(others)]) if others else vector
    return pool if order == list(range(pool.type.shape[0])) else pt.specify_shape(pool[np.array(order)], len(order))


def _merged_element(scalar: Tensor) -> tuple[Any, int]:
    """`_element`, but only of a merged term, so that these rewrites leave all other graphs alone."""
    vector, index = _element(scalar)
    op = getattr(getattr(vector, "owner", None), "op", None)
    merged = isinstance(op, KernelOp) and op.kernel is not None and op.kernel[0] == kernels.__name__
    return (vector, index) if merged else (None, 0)


@node_rewriter([MakeVector])
def gather_merged_terms(fgraph: Any, node: Any) -> list[Tensor] | None:
    """stack(x[0], x[1], …) → x."""
    sources = [vector for vector, _ in map(_merged_element, node.inputs) if vector is not None]
    if not sources or node.outputs[0].dtype != "float64":
        return None
    stacked = _stack(node.inputs)
    return None if stacked.owner is not None and isinstance(stacked.owner.op, MakeVector) else [stacked]


@node_rewriter([pt.add])
def sum_merged_terms(fgraph: Any, node: Any) -> list[Tensor] | None:
    """x[0] + x[1] + … → sum(x)."""
    if node.outputs[0].ndim:
        return None
    found: dict[Any, dict[int, int]] = defaultdict(dict)
    for position, (vector, index) in enumerate(map(_merged_element, node.inputs)):
        if vector is not None:
            found[vector][index] = position
    whole = [vector for vector, positions in found.items() if len(positions) == vector.type.shape[0] > 1]
    if not whole:
        return None
    summed = {position for vector in whole for position in found[vector].values()}
    terms = [vector.sum() for vector in whole] + [term for i, term in enumerate(node.inputs) if i not in summed]
    return [pt.add(*terms) if len(terms) > 1 else terms[0]]


optdb["canonicalize"].register("merge_prior_terms", MergePriorTerms(), "fast_run", "fast_compile")
register_canonicalize(gather_merged_terms)
register_canonicalize(sum_merged_terms)
