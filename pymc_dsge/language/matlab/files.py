"""MATLAB's ``load``: values from a ``.mat`` file or a table of numbers beside the model."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language.matlab.values import UnevaluableError, Unknown, Value, simplify
from pymc_dsge.language.source import find_file, read_file


def load(folders: Sequence[Path], name: str, wanted: Sequence[str]) -> tuple[str, Value]:
    """The variable that a table of numbers would be given, and the content: that table, or a structure."""
    path = find_file(f"{name}.mat", folders) or find_file(name, folders)
    if path is None:
        raise UnevaluableError(f"the file '{name}' that it loads is not beside the model")
    if path.suffix.lower() != ".mat" or "-ascii" in wanted:
        return re.sub(r"\W", "_", path.stem), _table(path)
    content = _mat_file(path)
    names = [item for item in wanted if not item.startswith("-")]
    return "", {key: value for key, value in content.items() if key in names or not names}


def _table(path: Path) -> Value:
    try:
        lines = [line.partition("%")[0] for line in read_file(path).splitlines()]
        rows = [[float(cell) for cell in re.findall(r"[^\s,;]+", line)] for line in lines]
        return simplify(np.array([row for row in rows if row]))
    except (ModelSyntaxError, ValueError):
        raise UnevaluableError(f"'{path.name}' is not a table of numbers") from None


def _mat_file(path: Path) -> dict[str, Value]:
    from scipy.io import loadmat

    try:
        content = loadmat(path)
    except Exception as error:  # SciPy raises many kinds for a damaged file.
        raise UnevaluableError(f"'{path.name}' cannot be read ({error}); save it with -v7") from None
    return {name: _converted(value) for name, value in content.items() if not name.startswith("__")}


def _converted(value: object) -> Value:
    if isinstance(value, np.ndarray) and value.ndim <= 2:
        if value.dtype.names and value.size == 1:
            return {name: _converted(value[name].flat[0]) for name in value.dtype.names}
        if value.dtype.kind == "U":
            return str(value[0]) if value.size == 1 else tuple(str(row).rstrip() for row in value.flat)
        if value.dtype.kind == "O" and min(value.shape, default=0) <= 1:
            return tuple(_converted(item) for item in value.flat)
        if value.dtype.kind in "biufc":
            return simplify(value)
    return Unknown("it reads a kind of MATLAB value that is not evaluated")
