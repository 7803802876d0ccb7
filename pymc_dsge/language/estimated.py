"""``estimated_params`` with its ``_init``, ``_bounds`` and ``_remove`` blocks."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language.blocks import Instruction, Row
from pymc_dsge.language.covariance import Scalar
from pymc_dsge.language.matlab.values import Unknown
from pymc_dsge.language.source import error_at, locate
from pymc_dsge.language.specification import Estimated
from pymc_dsge.language.syntax import Expression


class EstimatedParameters:
    """`obstacle` says why the rows are incomplete, if they are."""

    def __init__(self) -> None:
        self.rows: dict[str, Estimated] = {}
        self.obstacle: str | None = None
        self._use_calibration = False
        # A parameter may itself be called stderr_e, so a name does not tell.
        self.sizes: frozenset[str] = frozenset()

    def apply(self, block: Instruction, value_of: Callable[[Expression, Row], Scalar]) -> None:
        if block.options.get("overwrite"):
            self.rows, self.obstacle = {}, None
        self._use_calibration |= bool(block.options.get("use_calibration"))
        self.sizes |= {self._name(row) for row in block.rows if len(row.names) > 1}
        seen = set()
        for row in block.rows:
            name, fields = self._name(row), self._fields(row, value_of)
            if name == "dsge_prior_weight":
                self.obstacle = locate(row.position, "dsge_prior_weight belongs to a DSGE-VAR, which is not supported.")
            elif block.name == "estimated_params":
                if name in seen:
                    raise error_at(row.position, f"'{name}' is estimated twice in this block. Remove one row.")
                self.rows[name] = Estimated(name, row.position, shape=row.kind or None, **fields)
            elif block.name == "estimated_params_remove" and name in self.rows:
                del self.rows[name]
            elif name in self.rows:
                self.rows[name] = replace(self.rows[name], **fields)
            elif block.name == "estimated_params_remove":
                raise error_at(row.position, f"'{name}' is not in estimated_params.{did_you_mean(name, self.rows)}")
            seen.add(name)

    def _name(self, row: Row) -> str:
        swapped = "_".join([row.names[0], *row.names[:0:-1]])
        return swapped if swapped in self.rows else "_".join(row.names)

    def _fields(self, row: Row, value_of: Callable[[Expression, Row], Scalar]) -> dict[str, Any]:
        fields = {}
        for label, expression in row.values.items():
            value = value_of(expression, row)
            if isinstance(value, Unknown):
                message = value.explain(f"A field of '{self._name(row)}' in estimated_params")
                self.obstacle = self.obstacle or (None if value.unset else message)
            elif not math.isnan(value):
                fields[label] = value
        return fields

    def finished(self, calibration: Mapping[str, Scalar]) -> tuple[Estimated, ...]:
        """The rows, with ``use_calibration`` applied: a calibrated value is the start where none is given."""

        def started(row: Estimated) -> Estimated:
            value = calibration.get(row.name)
            if not self._use_calibration or row.initial is not None or not isinstance(value, float):
                return row
            absent = math.isnan(value) or (value == 0 and row.name.startswith("stderr_"))
            return row if absent else replace(row, initial=value)

        return tuple(map(started, self.rows.values()))


def starting_value(row: Estimated) -> float | None:
    """The initial value, else the prior mean. A uniform prior may give its ends in place of the mean."""
    if row.initial is None and row.mean is None and row.third is not None and row.fourth is not None:
        return (row.third + row.fourth) / 2
    return row.mean if row.initial is None else row.initial
