"""Running tensor programs outside a graph, and refusing those that cannot fit in memory."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pymc_dsge.core.perturbation.sylvester import SOLVERS
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.symbolic.program import STEIN, Program

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Also the limit where the system does not say. Below it, every index fits the programs' 32-bit tables.
MOST_BYTES = 64 * 2**30


def machine_memory() -> int:
    limits = [MOST_BYTES]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(numbers: int, task: str, remedy: str) -> None:
    if numbers > 2**24 and 8 * numbers > (limit := machine_memory()):
        size = f"about {8 * numbers / 2**30:.3g}" if numbers < 10**100 else "more than 1e+90"
        raise DSGEError(f"{task} needs {size} GB of memory, and at most {limit / 2**30:.3g} GB can be used. {remedy}")


def run(program: Program, inputs: Sequence[Floats], sylvester: str = "doubling") -> Floats:
    """The program's result, all NaN if anything failed."""
    return run_in_memory(program, inputs, sylvester)[0]


def run_in_memory(program: Program, inputs: Sequence[Floats], sylvester: str) -> tuple[Floats, Floats]:
    """As the kernel `run_program`, for any number of inputs and any solver of the Stein equations."""
    from pymc_dsge.kernels.program.forward import CHECK_TOLERANCE, execute

    memory, given = np.empty(program.memory_size), program.input_size + program.constants.size
    np.concatenate([*map(np.ravel, inputs), program.constants], out=memory[:given])
    result, checks, _ = np.split(memory[given:], np.cumsum([np.prod(program.shape), program.checks]))
    result[:], checks[:], start = 0, 0, 0
    for stop in np.flatnonzero(program.code[:, 0] == STEIN).tolist() if sylvester in SOLVERS else ():
        execute(program.code[start:stop], program.scales[start:stop], program.tables, memory, program.tolerance)
        (rows, size, modes), start = program.code[stop, 5:8], stop + 1
        shapes = [(rows, *[size] * modes)] * 2 + [(rows, rows), (size, size)]
        places = zip(program.code[stop, 1:5], shapes, strict=True)
        solution, forcing, left, right = (memory[place:][: np.prod(shape)].reshape(shape) for place, shape in places)
        with np.errstate(all="ignore"):
            solution[...] = SOLVERS[sylvester](left, right, forcing, program.tolerance)
    execute(program.code[start:], program.scales[start:], program.tables, memory, program.tolerance)
    valid = np.isfinite(memory[:given]).all() and np.isfinite(result).all() and (abs(checks) < CHECK_TOLERANCE).all()
    return result.reshape(program.shape) + (0.0 if valid else np.nan), memory
