"""Independent tasks on any `concurrent.futures.Executor`, with the results of a serial run."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pymc_dsge.errors import DSGEError, warn

Task = TypeVar("Task")
Result = TypeVar("Result")
RandomSeed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def generator_of(random_seed: RandomSeed) -> np.random.Generator:
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        raise DSGEError(
            f"random_seed must be a whole number from 0 up, or a NumPy Generator, not {random_seed!r}."
        ) from None


def spawn_seeds(random_seed: RandomSeed, count: int) -> list[int]:
    """One seed for each task, fixed before any runs, so that results do not depend on who runs what."""
    return generator_of(random_seed).integers(2**31 - 1, size=count).tolist()


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _BlasLimit:
    """BLAS has one setting for the whole process, so the first thread to enter sets it and the last restores it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _thread_pools().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *failure: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_BLAS_LIMIT = _BlasLimit()


def one_blas_thread() -> AbstractContextManager[None]:
    """Threads slow small matrices down, fight parallel chains for cores, and change rounding."""
    return _BLAS_LIMIT


@contextmanager
def progress(description: str, total: int, show: bool) -> Iterator[Callable[..., None]]:
    """A progress bar; call what it yields with the amount of work done."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), disable=not show) as bar:
        task = bar.add_task(escape(description), total=total)
        yield lambda amount=1: bar.advance(task, amount)


def _run(function: Callable[[Task], Result], task: Task) -> Result:
    with one_blas_thread():
        return function(task)


def _worker_was_lost(error: BaseException) -> bool:
    return isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker"


def completed(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Executor | None = None
) -> Iterator[tuple[int, Result]]:
    """Each task's place and result, as it finishes. Tasks lost with a worker run again here; finished ones are kept."""
    pending = dict(enumerate(tasks))
    if executor is not None:
        yield from _on_executor(function, pending, executor)
        if pending:
            warn(f"A worker was lost. The {len(pending)} unfinished task(s) now run in this process.")
    for place, task in pending.items():
        yield place, _run(function, task)


def _on_executor(
    function: Callable[[Task], Result], pending: dict[int, Task], executor: Any
) -> Iterator[tuple[int, Result]]:
    if hasattr(executor, "get_executor"):  # A Dask client.
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise DSGEError(f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}.")
    places: dict[Future[Result], int] = {}
    try:
        for place, task in pending.items():
            try:
                places[executor.submit(_run, function, task)] = place
            except BrokenExecutor:
                break
        for future in as_completed(places):
            try:
                result = future.result()
            except Exception as error:
                if _worker_was_lost(error):
                    continue
                raise
            del pending[places[future]]
            yield places[future], result
    finally:
        for future in places:
            future.cancel()


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    executor: Executor | None = None,
    description: str | None = None,
) -> list[Result]:
    """``[function(task) for task in tasks]``, with a progress bar if it has a `description`."""
    tasks, results = list(tasks), {}
    with progress(description or "", len(tasks), show=description is not None) as advance:
        for place, result in completed(function, tasks, executor):
            results[place] = result
            advance()
    return [results[place] for place in range(len(tasks))]
