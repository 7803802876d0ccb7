"""``python -m pymc_dsge`` is ``pymc-dsge``."""

import sys

from pymc_dsge.runner.cli import main

if __name__ == "__main__":
    sys.exit(main())
