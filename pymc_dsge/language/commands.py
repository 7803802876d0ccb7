"""A file's commands, each with the model as it stands there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from pymc_dsge.language.keywords import COMPUTING
from pymc_dsge.language.options import Option
from pymc_dsge.language.specification import Specification
from pymc_dsge.language.syntax import Position


@dataclass(frozen=True)
class Entry:
    """A row of a block that only later commands read.

    ======================================  ===========================  =============================
    block                                   names                        values
    ======================================  ===========================  =============================
    ``conditional_forecast_paths``          variable                     ``value``, over `periods`
    ``matched_irfs``                        variable, shock              ``value``, ``weight``, too
    ``filter_initial_state``                variable                     ``value``, at `periods`
    ``homotopy_setup``                      parameter or shock           ``value``, perhaps ``start``
    ``shock_groups``                        the group, then its shocks
    any other                               the row's tokens
    ======================================  ===========================  =============================
    """

    position: Position
    names: tuple[str, ...]
    values: Mapping[str, float] = field(default_factory=dict)
    periods: range = range(0)


@dataclass(frozen=True)
class Command:
    """A command, a block with its `entries`, or an assignment to ``options_``, which has that `name`.

    Option names are in lower case. A flag is True, a list is a tuple, ``1:4`` is ``range(1, 5)``, and a value without
    a name is ``argument_1``. If `problem` is set the command cannot be run, and that says why. `assigned` has the
    parameters and shock sizes that the file set since the command before: `specification` knows nothing of an
    estimation's results, which hold for all other names. `warnings` are those about the lines since then.
    """

    name: str
    position: Position
    specification: Specification
    options: Mapping[str, Option] = field(default_factory=dict)
    variables: tuple[str, ...] = ()
    entries: tuple[Entry, ...] = ()
    problem: str | None = None
    assigned: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()

    @property
    def computes(self) -> bool:
        return self.name in COMPUTING


class ModelFile:
    """`specification` is the model at the file's first computing command."""

    def __init__(
        self,
        specification: Specification,
        commands: Callable[[], tuple[Command, ...]],
        skipped: Callable[[], tuple[Position, ...]],
    ) -> None:
        self.specification, self._commands, self._skipped = specification, commands, skipped

    @property
    def skipped(self) -> tuple[Position, ...]:
        """The lines of MATLAB that display, draw or save, or whose result could not be computed."""
        return self._skipped()

    @cached_property
    def commands(self) -> tuple[Command, ...]:
        """Every command in the order it would run, with MATLAB's loops unrolled. Worked out on first use."""
        return self._commands()
