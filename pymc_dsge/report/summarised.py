"""What the results with a table of their own share."""

import os
from abc import ABC, abstractmethod
from pathlib import Path

from pymc_dsge.data.storage import save
from pymc_dsge.report.tables import Table


class Summarised(ABC):
    """A result that shows as its summary."""

    @abstractmethod
    def summary(self) -> Table: ...

    def save(self, path: str | os.PathLike) -> Path:
        """Write a netCDF file that `open_result` reads."""
        return save(self, path)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
