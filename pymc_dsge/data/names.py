"""Finding series by name."""

from collections.abc import Iterable, Sequence
from typing import Any

from pymc_dsge.errors import DataError, did_you_mean


def fold(name: Any) -> str:
    """A name without what people vary freely: letter case, and spaces for underscores."""
    return "_".join(str(name).casefold().split())


def match_columns(
    columns: Sequence[Any], names: Sequence[str], reserved: Iterable[str] = (), source: str = "the data"
) -> list[int]:
    """The position of each name among ``columns``."""
    headers = [str(column).strip() for column in columns]
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    taken = {*names, *reserved}
    for position, header in enumerate(headers):
        exact.setdefault(header, []).append(position)
        if header not in taken:
            folded.setdefault(fold(header), []).append(position)
    found = {name: exact.get(name) or folded.get(fold(name), []) for name in names}
    if missing := [name for name in names if not found[name]]:
        listed = ", ".join(headers[:40]) + (f" and {len(headers) - 40} more" if len(headers) > 40 else "")
        hint = did_you_mean(missing[0], set(headers) - set(names))
        raise DataError(
            f"There is no column for {', '.join(map(repr, missing))} in {source}. "
            f"Columns found: {listed or 'none'}.{hint} "
            "Each observable needs a column of its name."
        )
    owners: dict[int, str] = {}
    for name in names:
        if len(found[name]) > 1:
            places = " and ".join(f"column {position + 1} ('{headers[position]}')" for position in found[name])
            raise DataError(f"'{name}' is in {source} more than once: {places}. Drop or rename all but one.")
        if (position := found[name][0]) in owners:
            raise DataError(
                f"Column '{headers[position]}' fits both '{owners[position]}' and '{name}'. "
                "List each observable once, and give each its own column."
            )
        owners[position] = name
    return list(owners)
