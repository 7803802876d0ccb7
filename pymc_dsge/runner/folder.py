"""The results folder. A run gets a new one, so it can never damage an earlier result."""

import glob
import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from pymc_dsge.errors import DSGEError

LOG, REPORT = "log.txt", "report.html"


def claim(wanted: Path) -> Path:
    """`wanted` if it is new or empty, else the first such of ``wanted_2``, ``wanted_3``, ..."""
    wanted = Path(os.path.abspath(wanted.expanduser()))
    if wanted.is_file():
        raise DSGEError(f"{wanted} is a file, so results cannot be written into it. Choose another output folder.")
    if not wanted.name:
        raise DSGEError(f"Results cannot be written into {wanted} itself. Choose a folder below it.")
    for number in itertools.count(1):
        folder = wanted.with_name(f"{wanted.name}_{number}") if number > 1 else wanted
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not any(folder.iterdir()):
                # Of two runs that start together, only one can create the log.
                (folder / LOG).touch(exist_ok=False)
                break
        except FileExistsError:
            if folder.parent.is_dir():
                continue
            raise DSGEError(f"{folder.parent} is not a folder. Choose another output folder.") from None
        except OSError as error:
            raise DSGEError(f"Cannot write into {folder}: {error.strerror}. Choose another output folder.") from None
    return folder


def latest(folders: Iterable[Path], file: str) -> Path | None:
    """The newest such file of any command, in these results folders or their numbered successors."""
    found = [
        path
        for folder in folders
        for run in folder.parent.glob(f"{glob.escape(folder.name)}*")
        if re.fullmatch(r"(_\d+)?", run.name[len(folder.name) :])
        for pattern in (f"*/{file}", f"*/*/{file}")
        for path in run.glob(pattern)
    ]
    return max(found, key=lambda path: path.stat().st_mtime_ns, default=None)


def file_name(text: str) -> str:
    """Only letters, digits and underscores, so that a user's text cannot lead out of the folder."""
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:80] or "unnamed"


def unused(folder: Path, stem: str, suffix: str) -> Path:
    """A new path, also where the file system ignores letter case."""
    taken = {path.name.lower() for path in folder.iterdir()} if folder.is_dir() else set()
    names = (f"{stem}{f'_{number}' * (number > 1)}{suffix}" for number in itertools.count(1))
    return folder / next(name for name in names if name.lower() not in taken)
