"""Model text to a `Specification`: macro processor, grammar and calibration."""

from pymc_dsge.language.commands import Command, Entry, ModelFile
from pymc_dsge.language.python_model import from_python, parse_expression
from pymc_dsge.language.reader import read, read_text
from pymc_dsge.language.specification import Specification

__all__ = ["Command", "Entry", "ModelFile", "Specification", "from_python", "parse_expression", "read", "read_text"]
