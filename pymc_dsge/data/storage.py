"""Results on disk: netCDF files with a format version, never pickles."""

import importlib
import json
import os
import pkgutil
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from pymc_dsge.data.attributes import pack, unpack
from pymc_dsge.data.calendar import as_dates
from pymc_dsge.errors import DataError

FORMAT_VERSION = 1
_VERSION, _CONTAINER, _KIND = "pymc_dsge_format", "pymc_dsge_container", "pymc_dsge_kind"
_NAME, _LEVELS, _VALUES = "pymc_dsge_name", "pymc_dsge_levels", "pymc_dsge_values"
_LAYERS_WITH_RESULTS = ("matching", "bayes", "solutions", "runner")
_CLASSES: dict[str, Any] = {}

Class = TypeVar("Class", bound=type)


def storable(kind: str) -> Callable[[Class], Class]:
    """Let `save` and `open_result` handle a class, under a name that is written to files and so never changes.

    The class has ``_to_stored(self)``, which gives a DataArray, Dataset or DataTree, and a classmethod
    ``_from_stored(cls, stored)``, which takes it back.
    """

    def register(cls: Class) -> Class:
        _CLASSES[kind] = cls
        return cls

    return register


def save(result: Any, path: str | os.PathLike) -> Path:
    """Write a result to the netCDF file ``path``, and return the path.

    ``result`` is a DataArray, Dataset, DataTree or InferenceData, or one of this package's fits and modes. An
    existing file is replaced only once the new one is complete. Missing folders are created.
    """
    kind = next((kind for kind, cls in _CLASSES.items() if isinstance(result, cls)), None)
    container, groups = _groups(result if kind is None else result._to_stored())
    groups = {name: _packed(group) for name, group in groups.items()}
    groups["/"].attrs |= {_VERSION: FORMAT_VERSION, _CONTAINER: container} | ({_KIND: kind} if kind else {})
    try:
        with replacing(path) as temporary:
            for name, group in groups.items():
                group.to_netcdf(temporary, mode="w" if name == "/" else "a", group=name, engine="h5netcdf")
    except (OSError, ValueError, TypeError) as error:
        raise DataError(f"Could not save to {path}: {error}. An earlier file of that name is unchanged.") from error
    return Path(path)


def open_result(path: str | os.PathLike) -> Any:
    """Read what `save` wrote, as the type it had. The file is loaded into memory and closed.

    An InferenceData comes back as a DataTree where ArviZ 1 is installed, since that is ArviZ 1's own container.
    """
    groups = _read_groups(Path(path).expanduser())
    container, kind = groups["/"].attrs.pop(_CONTAINER, None), groups["/"].attrs.pop(_KIND, None)
    try:
        stored = _container(container, {name: _unpacked(group) for name, group in groups.items()})
        return stored if kind is None else _class_of(kind, path)._from_stored(stored)
    except (KeyError, ValueError, TypeError) as error:
        raise DataError(f"{path} has been changed since it was saved, and cannot be read ({error!r}).") from error


@contextmanager
def replacing(path: str | os.PathLike) -> Iterator[Path]:
    """A temporary path beside ``path`` that takes its place if the block succeeds."""
    target = Path(path).expanduser().resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _groups(result: Any) -> tuple[str, dict[str, xr.Dataset]]:
    if isinstance(result, xr.DataArray):
        return "DataArray", {"/": result.to_dataset(name=_VALUES).assign_attrs({_NAME: result.name})}
    if isinstance(result, xr.Dataset):
        return "Dataset", {"/": result}
    if isinstance(result, xr.DataTree):
        result = result.copy()  # A branch of a tree becomes a root, with the coordinates that it inherits.
        return "DataTree", {node.path: node.to_dataset(inherit=False) for node in result.subtree}
    if any(cls.__name__ == "InferenceData" for cls in type(result).__mro__):
        return "InferenceData", {"/": xr.Dataset(attrs=result.attrs)} | {f"/{name}": result[name] for name in result}
    raise DataError(
        f"Cannot save a {type(result).__name__}. save(result, path) takes an xarray object, an InferenceData, "
        "a fit or a mode."
    )


def _container(container: str | None, groups: dict[str, xr.Dataset]) -> Any:
    root = groups["/"]
    if container == "DataArray":
        array = root[_VALUES]
        array.name = root.attrs[_NAME]
        return array
    if container == "Dataset":
        return root
    if container == "InferenceData":
        import arviz

        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(attrs=root.attrs, **{name[1:]: groups[name] for name in groups if name != "/"})
    return xr.DataTree.from_dict(groups)


def _packed(group: xr.Dataset) -> xr.Dataset:
    periods = {name: index for name, index in group.indexes.items() if isinstance(index, pd.PeriodIndex)}
    group = group.assign_coords({name: (name, as_dates(index).to_numpy()) for name, index in periods.items()})
    levels = {dim: index.names for dim in group.dims if isinstance(index := group.indexes.get(dim), pd.MultiIndex)}
    group = group.reset_index(list(levels)).drop_encoding().copy()
    for holder in _with_attributes(group):
        holder.attrs = pack(holder.attrs)
    if levels:
        group.attrs[_LEVELS] = json.dumps(levels)
    return group


def _unpacked(group: xr.Dataset) -> xr.Dataset:
    levels = json.loads(group.attrs.pop(_LEVELS, "{}"))
    for holder in _with_attributes(group):
        holder.attrs = unpack(holder.attrs)
    return group.drop_encoding().set_index(levels) if levels else group.drop_encoding()


def _with_attributes(group: xr.Dataset) -> list[xr.Dataset | xr.Variable]:
    return [group, *group.variables.values()]


def _read_groups(path: Path) -> dict[str, xr.Dataset]:
    import h5netcdf

    if not path.is_file():
        raise DataError(f"There is no file {path}.")
    try:
        with h5netcdf.File(path, "r") as file:
            _check_version(file.attrs.get(_VERSION), path)
        groups = xr.open_groups(path, engine="h5netcdf")
        try:
            loaded = {name: group.compute() for name, group in groups.items()}
        finally:
            for group in groups.values():
                group.close()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise DataError(f"{path} is damaged or is not a netCDF file ({error}).") from error
    del loaded["/"].attrs[_VERSION]
    return loaded


def _check_version(version: Any, path: Path) -> None:
    if version is None:
        raise DataError(f"{path} was not written by pymc_dsge.save. Open it with xarray.open_datatree.")
    if int(version) > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, and this pymc_dsge reads up to {FORMAT_VERSION}. Upgrade pymc_dsge."
        )


def _class_of(kind: str, path: str | os.PathLike) -> Any:
    """Classes register when their module is imported. The file never chooses which module that is."""
    for module in _modules_with_results():
        if kind in _CLASSES:
            break
        importlib.import_module(module)
    if kind not in _CLASSES:
        raise DataError(f"{path} holds a '{kind}', which this pymc_dsge does not know. Upgrade pymc_dsge.")
    return _CLASSES[kind]


def _modules_with_results() -> Iterator[str]:
    for layer in _LAYERS_WITH_RESULTS:
        for module in pkgutil.iter_modules([str(Path(__file__).parents[1] / layer)]):
            if not module.name.startswith("_"):
                yield f"pymc_dsge.{layer}.{module.name}"
