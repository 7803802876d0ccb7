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
from pytensor.graph.basic import Apply
from pytensor.graph.features import ReplaceValidate
from pytensor.graph.rewriting.basic import GraphRewriter, node_rewriter
from pytensor.tensor.basic import Join, MakeVector
from pytensor.tensor.rewriting.basic import register_canonicalize, register_specialize

from pymc_dsge.compat import Op
from pymc_dsge.kernels import priors as kernels
from pymc_dsge.ops.base import KernelOp, Tensor
from pymc_dsge.ops.elements import element_of, gather, join_runs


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
        element = element_of(node.inputs[0])
        copies[node.op, node.inputs[0] if element[0] is None else element].append(node)
    distinct = [equal[0] for equal in copies.values()]
    table, shapes = np.array([node.op.row for node in distinct]), [(len(distinct),)] * 2
    merged = KernelOp(kernel, kernels.chain_rule, table, shapes, saved=1)
    arguments = [node.inputs[0] for node in distinct]
    gathered = gather(arguments)
    for place, vector in enumerate(merged(pt.stack(arguments) if gathered is None else gathered)):
        for i, equal in enumerate(copies.values()):
            if used := [node.outputs[place] for node in equal if fgraph.clients.get(node.outputs[place])]:
                element = vector[i]
                fgraph.replace_all([(old, element) for old in used], reason="merge_prior_terms")


def _is_scalar_term(node: Any) -> bool:
    return isinstance(node.op, PriorTerm) and node.inputs[0].ndim == 0


def _is_merged(node: Any) -> bool:
    op = getattr(node, "op", None)
    return isinstance(op, KernelOp) and op.kernel is not None and op.kernel[0] == kernels.__name__


@node_rewriter([MakeVector, Join])
def gather_elements(fgraph: Any, node: Any) -> list[Tensor] | None:
    """stack(x[0], x[1], …) → x, and likewise where PyMC joins the gradient. Graphs without priors are left alone."""
    [output] = node.outputs
    if output.ndim != 1 or output.dtype != "float64" or len(node.inputs) < 2:
        return None
    if not any(map(_is_merged, fgraph.apply_nodes)):
        return None
    gathered = gather(node.inputs) if isinstance(node.op, MakeVector) else join_runs([v for v in node.inputs if v.ndim])
    return None if gathered is None else [gathered]


@node_rewriter([pt.add])
def sum_merged_terms(fgraph: Any, node: Any) -> list[Tensor] | None:
    """x[0] + x[1] + … → sum(x)."""
    if node.outputs[0].ndim:
        return None
    found: dict[Any, dict[int, int]] = defaultdict(dict)
    for position, (vector, index) in enumerate(map(element_of, node.inputs)):
        if vector is not None and _is_merged(vector.owner):
            found[vector][index] = position
    whole = [vector for vector, positions in found.items() if len(positions) == vector.type.shape[0] > 1]
    if not whole:
        return None
    summed = {position for vector in whole for position in found[vector].values()}
    terms = [vector.sum() for vector in whole] + [term for i, term in enumerate(node.inputs) if i not in summed]
    return [pt.add(*terms) if len(terms) > 1 else terms[0]]


optdb["canonicalize"].register("merge_prior_terms", MergePriorTerms(), "fast_run", "fast_compile")
register_canonicalize(gather_elements)
register_specialize(gather_elements)
register_canonicalize(sum_merged_terms)
