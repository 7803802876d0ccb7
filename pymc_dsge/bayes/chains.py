"""Running chains side by side, with a progress bar, so that an interrupt loses nothing."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn, TimeRemainingColumn

from pymc_dsge.errors import DSGEWarning
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import completed


class Chain(NamedTuple):
    """The draws after tuning, one row each, and the sampler's statistics for them under ArviZ's names."""

    points: Floats
    stats: dict[str, Any]

    def followed_by(self, later: "Chain") -> "Chain":
        if not len(later.points):
            return self
        stats = {name: np.append(self.stats[name], values) for name, values in later.stats.items()}
        return Chain(np.vstack([self.points, later.points]), stats)


class Monitor:
    """What a chain and the waiting thread tell each other. Sent to another process, it is a copy that nobody reads."""

    def __init__(self) -> None:
        self.share, self.status, self.stop = 0.0, "", False


Task = Callable[[Monitor], Chain]


def run_chains(
    tasks: Sequence[Task], earlier: Sequence[Chain], executor: Executor | None, cores: int | None, progressbar: bool
) -> list[Chain]:
    """Chains of equal length, after any `earlier` draws. An interrupt leaves the largest such set."""
    monitors, finished = [Monitor() for _ in tasks], dict[int, Chain]()
    errors: list[BaseException] = []

    def collect(executor: Executor) -> None:
        try:
            for place, chain in completed(_run, zip(tasks, monitors, strict=True), executor):
                finished[place] = earlier[place].followed_by(chain) if earlier else chain
                if monitors[0].stop and not _running_here(monitors, finished):
                    break
        except BaseException as error:
            errors.append(error)

    with ThreadPoolExecutor(cores or _available_cores()) as threads:
        # The main thread only watches, so an interrupt never lands inside a chain.
        collector = threading.Thread(target=collect, args=[executor or threads], daemon=True)
        try:
            collector.start()
            _watch(collector, monitors, finished, progressbar)
            if errors:
                raise errors[0]
            return [finished[place] for place in range(len(tasks))]
        except KeyboardInterrupt:
            pass
        finally:
            for monitor in monitors:
                monitor.stop = True
        while collector.is_alive() and _running_here(monitors, finished):
            time.sleep(0.01)
    return _salvage([chain for _, chain in sorted((dict(enumerate(earlier)) | finished).items())])


def _run(job: tuple[Task, Monitor]) -> Chain:
    task, monitor = job
    return Chain(np.empty((0, 0)), {}) if monitor.stop else task(monitor)


def _running_here(monitors: list[Monitor], finished: dict[int, Chain]) -> bool:
    """A chain that has reported progress is in this process, where it can be told to stop."""
    return any(monitor.share and place not in finished for place, monitor in enumerate(monitors))


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _watch(collector: threading.Thread, monitors: list[Monitor], finished: dict[int, Chain], show: bool) -> None:
    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TimeRemainingColumn(), "{task.fields[status]}")
    with Progress("{task.description}", *columns, console=Console(stderr=True), disable=not show) as progress:
        bars = [progress.add_task(f"Chain {place}", total=1.0, status="") for place in range(len(monitors))]
        running = True
        while running:
            time.sleep(0.02)
            running = collector.is_alive()
            for place, (bar, monitor) in enumerate(zip(bars, monitors, strict=True)):
                progress.update(bar, completed=1.0 if place in finished else monitor.share, status=monitor.status)


def _salvage(chains: list[Chain]) -> list[Chain]:
    lengths = sorted((len(chain.points) for chain in chains), reverse=True)
    if not any(lengths):
        raise KeyboardInterrupt("Sampling was interrupted before any chain had finished tuning.")
    length = lengths[int(np.argmax([(i + 1) * length for i, length in enumerate(lengths)]))]
    kept = [chain for chain in chains if len(chain.points) >= length]
    warnings.warn(
        f"Sampling was interrupted; returning {length} draws from each of {len(kept)} chains. "
        "Pass them to sample(extend=...) to continue.",
        DSGEWarning,
        stacklevel=4,
    )
    return [Chain(chain.points[:length], {k: v[:length] for k, v in chain.stats.items()}) for chain in kept]
