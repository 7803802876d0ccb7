"""The variables of MATLAB's and Octave's ``.mat`` files, and the series among them."""

import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pymc_dsge.data.cells import Cell, Column, trim
from pymc_dsge.data.dates import is_date
from pymc_dsge.data.names import fold
from pymc_dsge.errors import DataError, warn

_OCTAVE_VARIABLE = re.compile(r"^# name: (\w+)\s+# type: (?:global )?(.+)\n((?:#.*\n)*)([^#]*)", re.MULTILINE)


def read_mat(content: bytes, source: str, keep_shapes: bool = False) -> dict[str, Any]:
    """Variables by name. The fields of a structure count as variables, unless the name is taken.

    A script that goes on to compute with the variables needs ``keep_shapes``, to tell rows from columns.
    """
    from scipy.io import loadmat

    try:
        if content.startswith(b"#"):
            return _octave_text(content.decode("latin-1").replace("\r", ""))
        if content.startswith(b"MATLAB 7.3"):
            return _hdf5(content)
        variables = loadmat(io.BytesIO(content), simplify_cells=not keep_shapes)
    except Exception as error:  # SciPy and h5py raise many types for a damaged file.
        raise DataError(f"{source} is damaged or is not a MAT-file ({error}). Save it again with save -v7.") from error
    fields = [item for value in variables.values() if isinstance(value, dict) for item in value.items()]
    counts = Counter(name for name, _ in fields)
    variables = {name: value for name, value in fields if counts[name] == 1} | variables
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def series_columns(
    variables: Mapping[str, Any], source: str, names: Sequence[str] | None, wanted: Sequence[str]
) -> list[Column]:
    """The vectors as columns; or the columns of the one matrix, if there are ``names`` for them."""
    arrays = {name: np.squeeze(value) for name, value in variables.items() if isinstance(value, np.ndarray)}
    matrices = {name: array for name, array in arrays.items() if array.ndim == 2 and array.dtype.kind in "fiub"}
    vectors = {name: array for name, array in arrays.items() if _is_series(array) and not name.endswith("__")}
    if names is None and "DATA__" in variables and "NAMES__" in variables:  # A dseries object saved by Dynare.
        names = [str(name).strip() for name in np.ravel(variables["NAMES__"])]
        matrices = {"DATA__": np.reshape(variables["DATA__"], (-1, len(names)))}
    if names is not None:
        fitting = [matrix for matrix in matrices.values() if matrix.shape[1] == len(names)]
        if len(fitting) != 1:
            raise DataError(f"names= needs one matrix with {len(names)} columns, but {_contents(source, matrices)}.")
        return [_column(name, series, source) for name, series in zip(names, fitting[0].T, strict=True)]
    if not vectors:
        raise DataError(
            f"There are no series: {_contents(source, matrices)} and no vectors. Pass names=[...] for the columns of a "
            "matrix. Save MATLAB tables with writetable, or with each column as a variable."
        )
    length = _common_length(vectors, source, wanted)
    return [_column(name, vector, source) for name, vector in vectors.items() if len(vector) == length]


def first_period(variables: Mapping[str, Any]) -> str | None:
    """The date in Dynare's ``INIT__``: text, or a year and a part of it with the frequency in ``FREQ__``."""
    start = variables.get("INIT__")
    if isinstance(start, np.ndarray) and start.size == 2 and start.dtype.kind in "fiu":
        unit = {1: "Y", 2: "S", 4: "Q", 12: "M"}.get(np.ravel(variables.get("FREQ__", 0))[0])
        return unit and f"{start.flat[0]:.0f}{unit}{start.flat[1]:.0f}"
    return start.strip() if isinstance(start, str) else None


def _is_series(array: np.ndarray) -> bool:
    return array.ndim == 1 and len(array) > 1 and (array.dtype.kind in "fiubc" or is_date(str(array[0]).strip()))


def _contents(source: str, matrices: Mapping[str, np.ndarray]) -> str:
    listed = ", ".join(f"'{name}' ({matrix.shape[0]} by {matrix.shape[1]})" for name, matrix in matrices.items())
    return f"{source} has {listed or 'no matrices'}"


def _common_length(vectors: Mapping[str, np.ndarray], source: str, wanted: Sequence[str]) -> int:
    """Nothing tells whether a shorter vector starts later or ends earlier, so it is never padded."""
    folded = {fold(name) for name in wanted if name not in vectors}
    lengths = {name: len(vector) for name, vector in vectors.items() if name in wanted or fold(name) in folded}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name}: {length}" for name, length in lengths.items())
        raise DataError(f"The series in {source} differ in length ({listed}). Pad them with NaN to the same periods.")
    counts = Counter(lengths.values() or map(len, vectors.values()))
    length = max(counts, key=lambda length: (counts[length], length))
    if not wanted and (others := [f"{name} ({len(v)})" for name, v in vectors.items() if len(v) != length]):
        message = (
            f"{source}: left out {', '.join(others)}, as the other series have {length} rows. Select with columns=."
        )
        warn(message)
    return length


def _column(name: str, vector: np.ndarray, source: str) -> Column:
    cells: list[Cell]
    if vector.dtype.kind in "fiubc":
        cells = ["" if value != value else str(value) if value.imag else float(value.real) for value in vector.tolist()]
    else:
        cells = [trim(str(value)) for value in vector]
    return Column(name, cells, list(range(1, len(cells) + 1)), f"{source}, observation")


def _hdf5(content: bytes) -> dict[str, Any]:
    import h5py

    variables: dict[str, Any] = {}
    with h5py.File(io.BytesIO(content), "r") as file:
        for name, entry in file.items():
            if isinstance(entry, h5py.Dataset) and entry.dtype.kind in "fiu":
                if entry.attrs.get("MATLAB_class") == b"char":
                    variables[name] = "".join(map(chr, entry[()].ravel()))
                elif not {"MATLAB_empty", "MATLAB_object_decode"} & set(entry.attrs):
                    variables[name] = entry[()].T
    return variables


def _octave_text(text: str) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for name, kind, _, body in _OCTAVE_VARIABLE.findall(text):
        if kind in ("matrix", "scalar") and body.strip():
            variables[name] = np.loadtxt(io.StringIO(re.sub(r"\bNA\b", "NaN", body)), ndmin=2)
        elif kind.endswith("string"):
            variables[name] = body.strip()
    return variables
