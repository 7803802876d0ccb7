"""The table of declared names."""

from collections.abc import Iterable
from enum import StrEnum

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language.specification import Declaration, Specification
from pymc_dsge.language.tokens import Cursor, Token


class Kind(StrEnum):
    VARIABLE = "variable"
    SHOCK = "shock"
    DETERMINISTIC = "deterministic shock"
    PARAMETER = "parameter"
    TREND = "trend variable"
    LOCAL = "model-local variable"


EXOGENOUS = (Kind.SHOCK, Kind.DETERMINISTIC)
TIMED = (Kind.VARIABLE, *EXOGENOUS)


class Names:
    """Each name's kind and labels, in order of declaration."""

    def __init__(self) -> None:
        self.kinds: dict[str, Kind] = {}
        self.labels: dict[str, Declaration] = {}

    @classmethod
    def of(cls, specification: Specification) -> "Names":
        names = cls()
        for kind, group in (
            (Kind.VARIABLE, specification.variables),
            (Kind.SHOCK, specification.shocks),
            (Kind.DETERMINISTIC, specification.deterministic_shocks),
            (Kind.PARAMETER, specification.parameters),
            (Kind.TREND, [Declaration(name) for name in specification.trends]),
            (Kind.LOCAL, [Declaration(local.name) for local in specification.model_locals]),
        ):
            for declaration in group:
                names.add(declaration, kind)
        return names

    def add(self, declaration: Declaration, kind: Kind) -> None:
        self.kinds.setdefault(declaration.name, kind)
        self.labels.setdefault(declaration.name, declaration)

    def declare(self, cursor: Cursor, token: Token, kind: Kind, labels: Declaration | None = None) -> None:
        """Add a name. As in Dynare, declaring it again is harmless unless the kind differs."""
        name = token.unquoted
        if self.kinds.get(name, kind) != kind:
            raise cursor.error(
                f"'{name}' is already a {self.kinds[name]}, so it cannot be a {kind}. Rename one.", token
            )
        self.add(labels or Declaration(name), kind)

    def having(self, *kinds: Kind) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def declarations(self, kind: Kind) -> tuple[Declaration, ...]:
        return tuple(self.labels[name] for name in self.having(kind))

    def take(self, cursor: Cursor, *kinds: Kind) -> str:
        """Read a name that must be of one of these kinds."""
        token = cursor.take("name")
        if self.kinds.get(token.text) not in kinds:
            raise cursor.error(self.misuse(token.text, kinds), token)
        return token.text

    def take_all(self, cursor: Cursor, *kinds: Kind) -> list[str]:
        """Read such names, separated by spaces or commas, to the end of the statement."""
        found = []
        while not cursor.done:
            if not cursor.accept(","):
                found.append(self.take(cursor, *kinds))
        return found

    def misuse(self, name: str, kinds: Iterable[Kind], others: Iterable[str] = ()) -> str:
        kinds = list(kinds)
        if name in self.kinds:
            return f"'{name}' is a {self.kinds[name]}, but only a {' or '.join(kinds)} can stand here."
        if name in ("shocks", "initval", "endval", "steady_state_model", "steady", "stoch_simul", "varobs"):
            return f"'{name}' cannot stand here. Is an 'end;' missing above it?"
        suggestion = did_you_mean(name, [*self.having(*kinds), *others])
        return f"'{name}' is not declared.{suggestion or ' Declare it above with var, varexo or parameters.'}"
