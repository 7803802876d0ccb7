"""From a file's commands to checked tasks. Everything that would be refused is found here, before any work."""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace

from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.language.commands import Command
from pymc_dsge.language.options import Option
from pymc_dsge.language.source import locate
from pymc_dsge.runner.commands import BLOCKS, COSMETIC, COSMETIC_FIELDS, FIELDS, REMEDIES, VERBS
from pymc_dsge.runner.inputs import Inputs
from pymc_dsge.runner.settings import as_written
from pymc_dsge.runner.verbs import Task, Verb

OPPOSITES = {"graph": "nograph", "print": "noprint", "posterior_graph": "posterior_nograph"}
MOST_REFUSALS = 20


class Plan:
    """`tasks` can be run if `refusals` is empty. `warnings` are those that belong to no task."""

    def __init__(self, commands: Sequence[Command], inputs: Inputs) -> None:
        self.tasks: list[Task] = []
        self.refusals: list[str] = []
        self.warnings: list[str] = []
        self._inputs = inputs
        self._kept: dict[str, Option] = {}
        self._blocks: dict[tuple[str, str], Command] = {}
        self._assigned: frozenset[str] = frozenset()
        self._ignored: set[str] = set()
        self._seed: int | None = None
        last = max((place for place, command in enumerate(commands) if command.name in VERBS), default=-1)
        for place, command in enumerate(commands):
            # An assignment below the last command changes nothing that is run here.
            if command.name != "options_" or place < last:
                self._add(command)

    def require_runnable(self, source: str) -> None:
        if reasons := list(dict.fromkeys(self.refusals)):
            more = [f"There are {len(reasons) - MOST_REFUSALS} more."] * (len(reasons) > MOST_REFUSALS)
            raise DSGEError("\n".join([f"{source} was not run.", *reasons[:MOST_REFUSALS], *more]))

    def _add(self, command: Command) -> None:
        name, verb = command.name, VERBS.get(command.name)
        self.warnings += command.warnings
        self._assigned |= command.assigned
        if name in COSMETIC:
            self._ignore(command, name, COSMETIC[name])
        elif command.problem and verb and verb.dispensable:
            self.warnings.append(f"{name} is skipped. {command.problem}")
        elif command.problem:
            self.refusals.append(command.problem)
        elif verb:
            self._add_task(command, verb)
        elif name in BLOCKS:
            self._blocks[name, str(command.options.get("name", "default"))] = command
        elif name in ("options_", "periods"):
            self._assign(command)
        elif name == "unit_root_vars":
            self._kept["diffuse_filter"] = True
        elif name == "set_dynare_seed":
            self._seed = next((abs(x) for x in command.options.values() if type(x) is int), 0)
        else:
            self._refuse(command, f"{name} is not supported. {REMEDIES.get(name, 'Remove it to run the rest.')}")

    def _refuse(self, command: Command, message: str) -> None:
        self.refusals.append(locate(command.position, message))

    def _ignore(self, command: Command, name: str, reason: str) -> None:
        if name not in self._ignored:
            self._ignored.add(name)
            self.warnings.append(f"{command.position}: {name} is ignored. {reason}")

    def _assign(self, command: Command) -> None:
        """``options_.x = ...``, which later commands read as if an earlier one had been given that option."""
        for field, value in command.options.items():
            name = FIELDS.get(field, field)
            if field == "bandpass.indicator":
                name, value = "bandpass_filter", bool(value) and (self._kept.get("bandpass_filter") or True)
            reasons = (verb.cosmetic[name] for verb in VERBS.values() if name in verb.cosmetic)
            if any(name in verb.acting and not verb.isolated for verb in VERBS.values()):
                self._kept[name] = value
                if value == ():
                    del self._kept[name]
            elif reason := COSMETIC_FIELDS.get(field.partition(".")[0]) or next(reasons, None):
                self._ignore(command, f"options_.{field}", reason)
            elif field != "steadystate.nocheck":
                self._refuse(command, f"options_.{field} is not supported, and may change results. Remove the line.")

    def _add_task(self, command: Command, verb: Verb) -> None:
        refused, own = len(self.refusals), self._own_options(command, verb)
        inherited = {} if verb.isolated else {k: v for k, v in self._kept.items() if k not in verb.local}
        given = {name: value for name, value in {**inherited, **verb.implies, **own}.items() if name in verb.acting}
        if not verb.isolated:
            self._kept |= {name: value for name, value in {**verb.implies, **own}.items() if name not in verb.local}
        options = {name: setting.default for name, setting in verb.acting.items()}
        for name, value in given.items():
            try:
                options[name] = verb.acting[name].read(value)
            except ValueError as needs:
                origin = "" if name in own else ", which is set above,"
                remedy = f" {verb.lacking[name]}" if name in verb.lacking else ""
                setting = f"{name}={as_written(value)}{origin}"
                self._refuse(command, f"{setting} is not supported: {command.name} takes {needs}.{remedy}")
        carried = dict(self._blocks), self._assigned, tuple(self.warnings), self._seed
        task = Task(command, verb, SimpleNamespace(**options), frozenset(given), *carried)
        if len(self.refusals) == refused and verb.verify:
            try:
                verb.verify(task, self._inputs)
            except DSGEError as error:
                self._refuse(command, str(error))
        self.tasks.append(task)
        self.warnings, self._assigned, self._seed = [], frozenset(), None

    def _own_options(self, command: Command, verb: Verb) -> dict[str, Option]:
        own: dict[str, Option] = {}
        for name, value in command.options.items():
            if name in OPPOSITES and OPPOSITES[name] in verb.acting:
                name, value = OPPOSITES[name], not value
            if name in verb.acting:
                own[name] = value
            elif name in verb.cosmetic:
                self._ignore(command, f"the option {name}", verb.cosmetic[name])
            elif not (name in verb.lacking and value == 0):  # Turning off what is lacking asks for nothing.
                self._refuse(command, _unsupported(command.name, name, value, verb))
        return own


def _unsupported(command: str, name: str, value: Option, verb: Verb) -> str:
    if name.startswith("argument_"):
        return f"{command} cannot read '{as_written(value)}'. Write options as name = value."
    known: Mapping[str, object] = {**verb.acting, **verb.cosmetic}
    remedy = f" {verb.lacking[name]}" if name in verb.lacking else did_you_mean(name, known) or " Remove it."
    return f"The option {name} of {command} is not supported.{remedy}"
