import os
import subprocess
import sys

KERNEL = """
from pymc_dsge.kernels.jit import kernel

@kernel
def scaled(x):
    return %s * x
"""
SCRIPT = "from example import scaled; print(scaled(%s), len(scaled.stats.cache_hits))"


def start(folder, argument, cache="cache"):
    variables = os.environ | {"PYMC_DSGE_CACHE": str(folder / cache), "PYTHONDONTWRITEBYTECODE": "1"}
    variables["PYTHONPATH"] = os.pathsep.join([str(folder), *sys.path])
    return subprocess.Popen([sys.executable, "-c", SCRIPT % argument], env=variables, stdout=subprocess.PIPE, text=True)


def printed(*processes):
    return [process.communicate()[0].strip() for process in processes]


def test_two_processes_fill_one_cache_and_new_source_misses_it(tmp_path):
    (tmp_path / "example.py").write_text(KERNEL % 2)
    assert printed(start(tmp_path, 1), start(tmp_path, 1.5)) == ["2 0", "3.0 0"]
    assert printed(start(tmp_path, 1), start(tmp_path, 1.5)) == ["2 1", "3.0 1"]
    (tmp_path / "example.py").write_text(KERNEL % 3)
    assert printed(start(tmp_path, 1)) == ["3 0"]


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "example.py").write_text(KERNEL % 2)
    assert printed(start(tmp_path, 1, cache="example.py/cache")) == ["2 0"]
    assert [path.name for path in tmp_path.iterdir()] == ["example.py"]
