"""A PyTensor graph as a function that compiles on first use, and that threads and processes can share."""

import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any

import cloudpickle
import numba
import numpy as np
import pytensor
from pymc.pytensorf import compile as compile_graph
from pytensor.link.numba import NumbaLinker

#: PyTensor changes global flags while it compiles, so only one thread may do so.
COMPILING = threading.RLock()
#: The last few functions that this process received, so that a worker compiles each once and not once a task.
_RECEIVED: "OrderedDict[str, CompiledGraph]" = OrderedDict()


def sampling_mode() -> str:
    """Numba, unless the user has asked PyTensor not to compile."""
    return "FAST_COMPILE" if pytensor.config.mode == "FAST_COMPILE" else "NUMBA"


class CompiledGraph:
    """Takes arrays of exactly the inputs' types. Under numba it releases the GIL, so chains can be threads."""

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any], mode: str, token: str | None = None) -> None:
        self._graph, self._mode, self._token = (list(inputs), list(outputs)), mode, token or uuid.uuid4().hex
        self._function: Callable[..., Sequence[Any]] | None = None

    def __call__(self, *arguments: Any) -> Sequence[Any]:
        if self._function is None:
            with COMPILING:
                self._function = self._function or self._compile()
        return self._function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (cloudpickle.dumps(self._graph), self._mode, self._token)

    def _compile(self) -> Callable[..., Sequence[Any]]:
        function = compile_graph(*self._graph, mode=self._mode, on_unused_input="ignore")
        function.trust_input = True
        if isinstance(function.maker.linker, NumbaLinker) and not function.get_shared():
            return _without_gil(function.vm.jit_fn)
        lock = threading.Lock()

        def one_at_a_time(*arguments: Any) -> Sequence[Any]:
            with lock, np.errstate(all="ignore"):
                return function(*arguments)

        return one_at_a_time


def _without_gil(dispatcher: Any) -> Callable[..., Sequence[Any]]:
    """PyTensor's numba function has no state and is not compiled yet, so its options can still be changed."""
    if isinstance(dispatcher, numba.core.dispatcher.Dispatcher):
        dispatcher.targetoptions["nogil"] = True
    return dispatcher


def _receive(graph: bytes, mode: str, token: str) -> CompiledGraph:
    with COMPILING:
        if token not in _RECEIVED:
            inputs, outputs = cloudpickle.loads(graph)
            _RECEIVED[token] = CompiledGraph(inputs, outputs, mode, token)
            if len(_RECEIVED) > 8:
                _RECEIVED.popitem(last=False)
        return _RECEIVED[token]
