"""Every difference between PyMC 5 and 6, with their PyTensor and ArviZ, and nothing else."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import pytensor.graph.op


class Op(pytensor.graph.op.Op):
    """An Op that defines its gradient as `pullback`, which PyTensor 2 calls `L_op`."""

    if not hasattr(pytensor.graph.op.Op, "pullback"):

        def L_op(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
            return self.pullback(inputs, outputs, cotangents)


def inference_data(groups: Mapping[str, Any]) -> Any:
    """Datasets by group name in ArviZ's container: its own InferenceData before version 1, then a DataTree."""
    import arviz
    import xarray

    return arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xarray.DataTree.from_dict(groups)


def low_rank_adaptation() -> dict[str, Any]:
    """The argument of `nutpie.sample` that asks for a low-rank mass matrix."""
    import nutpie

    renamed = "adaptation" in inspect.signature(nutpie.sample).parameters
    return {"adaptation": "low_rank"} if renamed else {"low_rank_modified_mass_matrix": True}
