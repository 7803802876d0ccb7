"""The estimation speed table, with each peer that is installed.

    python -m tests.benchmarks [MODEL.mod DATA]

The model and data are for the posterior's rows; by default they are the bundled Smets–Wouters model and a simulation.
Each part runs in a process of its own, on one thread. With gEconpy and Dynare it takes about a quarter of an hour.
"""

import os
import subprocess
import sys

from tests.benchmarks.harness import ONE_THREAD

PARTS = {
    "geconpy": [],
    "likelihood": ["--rows", "plain", "ragged", "large", "scaling"],
    "loading": [],
    "posterior": sys.argv[1:],
}

for part, arguments in PARTS.items():
    subprocess.run(
        [sys.executable, "-m", f"tests.benchmarks.{part}", *arguments], env=os.environ | ONE_THREAD, check=True
    )
