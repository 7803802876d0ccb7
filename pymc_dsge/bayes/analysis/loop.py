"""One computation at every draw, in chunks that an executor can take."""

from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from pymc_dsge.bayes.analysis.draws import Draws, read_draws
from pymc_dsge.errors import DeterminacyError, DSGEError, SteadyStateError, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed, completed, progress, spawn_seeds

Compute = Callable[[dict[str, float], np.random.Generator], Mapping[str, Floats]]
CHUNK = 25
LARGE_RESULT = 2e9
CAUSES = {SteadyStateError: "without a steady state", DeterminacyError: "without a unique stable solution"}


class Loop:
    """The draws that the shared keywords select, and how to go over them."""

    def __init__(
        self,
        idata: Any,
        executor: Executor | None = None,
        progressbar: bool = True,
        random_seed: RandomSeed = None,
        **keywords: Any,
    ) -> None:
        self._executor, self._progressbar = executor, progressbar
        draw_seed, self._seed = spawn_seeds(random_seed, 2)
        self.draws: Draws = read_draws(idata, draw_seed, **keywords)

    def run(self, description: str, compute: Compute) -> dict[str, Floats]:
        """Each of the computed arrays by chain and draw; NaN, with a warning, where the draw raises a `DSGEError`."""
        shape = self.draws.values.shape[:2]
        points = self.draws.values.reshape(shape[0] * shape[1], -1)
        seeds = spawn_seeds(self._seed, len(points))
        tasks = [(points[i : i + CHUNK], seeds[i : i + CHUNK]) for i in range(0, len(points), CHUNK)]
        fields: dict[str, Floats] = {}
        failures: dict[int, DSGEError] = {}
        with progress(description, len(points), self._progressbar) as advance:
            for place, outcomes in completed(partial(_chunk, compute, self.draws.names), tasks, self._executor):
                for row, outcome in enumerate(outcomes, CHUNK * place):
                    if isinstance(outcome, DSGEError):
                        failures[row] = outcome
                        continue
                    fields = fields or _allocate(outcome, len(points))
                    for name, values in outcome.items():
                        fields[name][row] = values
                advance(len(outcomes))
        self._report(failures, len(points))
        self._valid = np.delete(points, list(failures), axis=0)
        return {name: values.reshape(*shape, *values.shape[1:]) for name, values in fields.items()}

    def valid_points(self, most: int) -> list[dict[str, float]]:
        """Evenly spaced draws among those where `run` succeeded, starting with the first."""
        points = self._valid[:: -(-len(self._valid) // most)]
        return [dict(zip(self.draws.names, point.tolist(), strict=True)) for point in points]

    def _report(self, failures: Mapping[int, DSGEError], total: int) -> None:
        if not failures:
            return
        first = failures[min(failures)]
        if len(failures) == total:
            raise type(first)(f"All {total} draws fail. The first: {first}") from first
        counts = Counter(CAUSES.get(type(error), "for other reasons") for error in failures.values())
        causes = ", ".join(f"{count} {cause}" for cause, count in counts.most_common())
        chain, draw = np.unravel_index(min(failures), self.draws.values.shape[:2])
        warn(
            f"{len(failures)} of {total} draws are outside the model's domain, and their results are NaN: {causes}. "
            f"The first is chain {self.draws.coords['chain'][chain]}, draw {self.draws.coords['draw'][draw]}: {first}"
        )


def _allocate(first: Mapping[str, Floats], count: int) -> dict[str, Floats]:
    if (size := 8 * count * sum(np.size(values) for values in first.values())) > LARGE_RESULT:
        message = f"The result takes {size / 1e9:.1f} GB of memory. To shrink it, pass variables= or fewer draws=."
        warn(message)
    return {name: np.full((count, *np.shape(values)), np.nan) for name, values in first.items()}


def _chunk(compute: Compute, names: tuple[str, ...], task: tuple[Floats, list[int]]) -> list[Any]:
    return [
        _outcome(compute, dict(zip(names, point.tolist(), strict=True)), seed)
        for point, seed in zip(*task, strict=True)
    ]


def _outcome(compute: Compute, params: dict[str, float], seed: int) -> Mapping[str, Floats] | DSGEError:
    try:
        return compute(params, np.random.default_rng(seed))
    except DSGEError as error:
        return error.with_traceback(None)
    except np.linalg.LinAlgError as error:
        return DSGEError(f"A matrix decomposition failed at these parameters ({error}).")
