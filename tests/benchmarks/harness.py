"""What the benchmarks share: timing on one thread, one row format, and Dynare on Octave as a peer."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from pymc_dsge.parallel import one_blas_thread

DYNARE = Path(os.environ.get("DYNARE_MATLAB", "/usr/lib/dynare/matlab"))
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def cpu_seconds(function, budget=1.0, rounds=5):
    """CPU time of one warm call: the best of `rounds` batches that fill about `budget` seconds together."""

    def batch(calls):
        start = time.process_time()
        for _ in range(calls):
            function()
        return (time.process_time() - start) / calls

    with one_blas_thread():
        function()
        once = max(batch(1), 1e-6)
        batches = min(rounds, int(budget / once))
        return min([once, *(batch(max(1, int(budget / rounds / once))) for _ in range(batches))])


def child_seconds(command, environment=None, **options):
    """Run a whole process on one thread. Returns its CPU time and what it printed."""
    before = os.times()
    variables = os.environ | ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": ""} | (environment or {})  # As when installed.
    done = subprocess.run(command, env=variables, capture_output=True, text=True, errors="replace", **options)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}")
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4]), done.stdout


def has_dynare():
    return DYNARE.is_dir() and shutil.which("octave-cli") is not None


def run_dynare(model_text, options="", files=None):
    """Run a model file, with other `files` by name beside it. Returns the CPU time and the output."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in {"benchmark.mod": model_text, **(files or {})}.items():
            Path(folder, name).write_text(text)
        return child_seconds(
            ["octave-cli", "--eval", f"addpath {DYNARE}; dynare benchmark nolog {options}"], cwd=folder
        )


def dynare_seconds(model_text, statement, repeats=3, options="", files=None):
    """CPU time of one Octave `statement`, run after the model file's own commands."""
    timed = f"t0 = cputime; for i_ = 1:{repeats}; {statement}; endfor; printf('SECONDS %.9f\\n', cputime - t0);"
    output = run_dynare(f"{model_text}\nverbatim;\n{timed}\nend;\n", options, files)[1]
    return float(output.rsplit("SECONDS", 1)[1].split()[0]) / repeats


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def report(work, ours, peer=None, theirs=None):
    """Print one row: our time, and a peer's with the ratio where it was measured."""
    against = "" if peer is None else f"{peer}: not installed"
    if theirs is not None:
        against = f"{peer}: {duration(theirs)}, {theirs / ours:.3g} times ours"
    print(f"{work:<66} {duration(ours):>10}   {against}", flush=True)
