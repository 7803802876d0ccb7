"""A user's function of the data as a moment."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.replace import clone_replace

from pymc_dsge.compat import Op
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.matching.linking import has_gradient, link
from pymc_dsge.ops.base import Tensor


class _Columns(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise DSGEError(
            f"A moment's function asks for '{name}', which is not observed. The observables are {', '.join(self)}. "
            "Add it to varobs or observables=."
        )


class DataFunction:
    """`function` maps the series by name to a number, or to a series whose mean is the moment.

    It is called once on tensors. If it cannot take them, each evaluation calls it on arrays, without a gradient.
    """

    def __init__(
        self, label: str, function: Callable[[Mapping[str, Any]], Any], names: Sequence[str], centred: bool
    ) -> None:
        self.label, self.function, self.names, self.centred = label, function, tuple(names), centred
        self._path, self._traced, self.obstacle = pt.matrix("path", dtype="float64"), None, ""
        try:
            result = function(_Columns({name: self._path[:, place] for place, name in enumerate(names)}))
            if not isinstance(result, Variable):
                raise TypeError(f"it returns a {type(result).__name__}")
        except DSGEError:
            raise
        except Exception as error:  # NumPy, SciPy and pandas refuse a tensor in many ways.
            self.obstacle = f"it does not take PyTensor tensors ({type(error).__name__}: {error})"
            return
        self._traced = self._checked(result).astype("float64")
        if not has_gradient(self._traced, self._path):
            self.obstacle = "PyTensor cannot differentiate it"

    def _checked(self, result: Any) -> Any:
        if result.ndim > 1:
            raise DSGEError(f"The moment '{self.label}' has {result.ndim} dimensions. Return one number or one series.")
        return result

    def on_arrays(self, path: Floats) -> Floats:
        columns = _Columns({name: path[:, place].copy() for place, name in enumerate(self.names)})
        try:
            return self._checked(np.asarray(self.function(columns), float))
        except DSGEError:
            raise
        except Exception as error:
            raise DSGEError(
                f"The function of the moment '{self.label}' failed ({type(error).__name__}: {error}). It is given a "
                "dict of series by name, and must return one number or one series."
            ) from error

    def observed(self, data: Floats) -> Floats:
        """The number or the series in the data."""
        data = data - np.nanmean(data, axis=0) if self.centred else data
        with np.errstate(all="ignore"):
            return self.on_arrays(data) if self._traced is None else link([self._path], [self._traced])(data)[0]

    def graph(self, path: Tensor) -> Tensor:
        path = path - path.mean(axis=0) if self.centred else path
        if self._traced is None:
            return _Call(self)(path)
        result = clone_replace(self._traced, {self._path: self._path.type.filter_variable(path)})
        return result.mean() if result.ndim else result


class _Call(Op):
    def __init__(self, moment: DataFunction) -> None:
        self.moment = moment

    def make_node(self, path: Tensor) -> Any:
        return Apply(self, [path], [pt.scalar(dtype="float64")])

    def perform(self, node: Any, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        (path,) = inputs
        storage[0][0] = np.array(self.moment.on_arrays(path).mean() if np.isfinite(path).all() else np.nan)
