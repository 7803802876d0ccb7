"""How a command is declared: what it does, and which of its options act."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import TYPE_CHECKING

from pymc_dsge.language.commands import Command
from pymc_dsge.language.options import Option
from pymc_dsge.runner.settings import Setting

if TYPE_CHECKING:
    from pymc_dsge.runner.inputs import Inputs
    from pymc_dsge.runner.job import Job


@dataclass(frozen=True)
class Verb:
    """One of Dynare's commands. An option that is neither `acting` nor `cosmetic` is refused.

    `cosmetic` gives the reason why an option is not needed, and `lacking` the remedy for one that is refused. Dynare
    keeps most options in ``options_``, where later commands find them: those that it does not keep are `local`, or all
    are if the command is `isolated`. It writes `implies` there unless the command says otherwise. `verify` raises for
    whatever would stop the command and can be known before the run starts.
    """

    perform: Callable[["Job"], None]
    acting: Mapping[str, Setting] = field(default_factory=dict)
    cosmetic: Mapping[str, str] = field(default_factory=dict)
    lacking: Mapping[str, str] = field(default_factory=dict)
    implies: Mapping[str, Option] = field(default_factory=dict)
    local: tuple[str, ...] = ()
    isolated: bool = False
    verify: Callable[["Task", "Inputs"], None] | None = None
    #: Nothing later depends on it, so a mistake in it is a warning.
    dispensable: bool = False
    #: It may run for minutes, so the report is brought up to date first.
    slow: bool = False


@dataclass(frozen=True)
class Task:
    """A command that has been checked.

    `options` has a value for every acting option, and `given` names those that the file set, here or earlier. `blocks`
    are the blocks above the command, by kind and name. `seed` is that of a ``set_dynare_seed`` just before it.
    """

    command: Command
    verb: Verb
    options: SimpleNamespace
    given: frozenset[str]
    blocks: Mapping[tuple[str, str], Command]
    assigned: frozenset[str]
    warnings: tuple[str, ...]
    seed: int | None


def because(reason: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), reason)
