"""The model in canonical form: E_t f(y_t−1, y_t, y_t+1, e_t; θ) = 0."""

from collections.abc import Sequence
from functools import cached_property

from pymc_dsge.errors import ModelSyntaxError, listing
from pymc_dsge.language.specification import Specification, Trend
from pymc_dsge.language.syntax import Equation, Expression, Symbol, symbols
from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.auxiliary import Auxiliaries
from pymc_dsge.symbolic.derivatives import gradients
from pymc_dsge.symbolic.graph import Graph, Kind, Leaf
from pymc_dsge.symbolic.lowering import Lowering
from pymc_dsge.symbolic.tape import Tape, record
from pymc_dsge.symbolic.trends import Factor, detrend


class DynamicSystem(Lowering):
    """A specification's equations as nodes of one graph. Calling it lowers another dynamic expression.

    y has the declared variables, then the auxiliary ones. θ has the parameters, then the steady-state levels of the
    shocks and of the deterministic shocks; e is in levels too. Deterministic shocks stay at their level in θ, unless
    `deterministic` puts them in e after the others.

    `written` has the dynamic equations' residuals with their own leads and lags, `static` the steady state's
    equations likewise, and `residuals` the canonical form, the auxiliary variables' equations last.
    """

    def __init__(self, specification: Specification, deterministic: bool = False) -> None:
        super().__init__(Graph(), self._resolve)
        self.specification = spec = specification
        exogenous = [shock.name for shock in spec.shocks + spec.deterministic_shocks]
        self.declared = tuple(variable.name for variable in spec.variables)
        self.shocks = tuple(exogenous if deterministic else exogenous[: len(spec.shocks)])
        self.theta_names = (*(parameter.name for parameter in spec.parameters), *exogenous)
        self.equations = tuple(equation for equation in spec.equations if "static" not in equation.tags)
        self.static_equations = tuple(equation for equation in spec.equations if "dynamic" not in equation.tags)
        self._check_counts()
        self.auxiliaries = Auxiliaries(self.graph, len(self.declared))
        self._names = self._declared_leaves()
        self._locals: dict[str, int] = {}
        for local in spec.model_locals:
            self._locals[local.name] = self(local.value)
        self.written = self.lower_equations(self.equations)
        same = len(self.equations) == len(spec.equations)
        self.static = self.written if same else self.lower_equations(self.static_equations)
        self.residuals = self.auxiliaries.canonical(self.written)
        self.size = len(self.residuals)
        leaves = self.graph.leaves_of(self.residuals)
        self.states = sorted(leaf.number for leaf in leaves if leaf.kind == Kind.VARIABLE and leaf.shift < 0)
        self.forward = sorted(leaf.number for leaf in leaves if leaf.kind == Kind.VARIABLE and leaf.shift > 0)

    def _check_counts(self) -> None:
        for equations, label in ((self.equations, "equations"), (self.static_equations, "static equations")):
            if len(equations) != len(self.declared) or not equations:
                raise ModelSyntaxError(
                    f"{self.specification.source}: the model has {len(equations)} {label} for {len(self.declared)} "
                    "endogenous variables. It needs a model block with one equation for each name in 'var'."
                    + self._miscount_hint(equations)
                )

    def _miscount_hint(self, equations: Sequence[Equation]) -> str:
        expressions = [side for equation in equations for side in (equation.left, equation.right)]
        expressions += [local.value for local in self.specification.model_locals]
        used = {symbol.name for expression in expressions for symbol in symbols(expression)}
        if equations and (absent := [name for name in self.declared if name not in used]):
            return f" No equation has {listing(absent)}: remove what is unused from 'var', or write its equation."
        if len(equations) > len(self.declared):
            return " Look for a redundant equation, or a variable that is declared as a shock or a parameter."
        return " Look for a missing equation, or a shock or a parameter that is declared in 'var'."

    def _declared_leaves(self) -> dict[str, Leaf]:
        groups = {
            Kind.PARAMETER: self.theta_names,
            Kind.SHOCK: self.shocks,
            Kind.VARIABLE: self.declared,
            Kind.TREND: tuple(self.specification.trends),
        }
        leaves = {name: Leaf(kind, number) for kind, names in groups.items() for number, name in enumerate(names)}
        return leaves | {name: leaves[name]._replace(shift=-1) for name in self.specification.predetermined}

    def _resolve(self, symbol: Symbol) -> int:
        if symbol.name in self._locals:
            return self.graph.shift(self._locals[symbol.name], symbol.shift)
        kind, number, shift = self._names[symbol.name]
        return self.graph.leaf(kind, number, 0 if kind == Kind.PARAMETER else shift + symbol.shift)

    def lower_equations(self, equations: Sequence[Equation], trend_level: float = 1) -> list[int]:
        def factor(trend: Trend) -> Factor:
            return Factor(self(trend.value), trend.logarithmic)

        spec = self.specification
        residuals = [self.graph.apply(op.SUB, self(equation.left), self(equation.right)) for equation in equations]
        deflators = {self._names[name].number: factor(trend) for name, trend in spec.deflators.items()}
        return detrend(self.graph, residuals, deflators, [factor(t) for t in spec.trends.values()], trend_level)

    def shock_level(self, shock: int) -> int:
        """The place in θ of a shock's steady-state level."""
        return len(self.specification.parameters) + shock

    def steady_state(self, node: int) -> int:
        def at_rest(leaf: Leaf) -> int | None:
            if leaf.kind == Kind.SHOCK:
                return self.graph.leaf(Kind.PARAMETER, self.shock_level(leaf.number))
            return self.graph.leaf(Kind.STEADY, leaf.number) if leaf.kind == Kind.VARIABLE else None

        return self.graph.substitute([node], at_rest)[0]

    def expectation(self, date: int, node: int) -> int:
        if self.specification.trends or self.specification.deflators:
            raise ModelSyntaxError(
                f"{self.specification.source}: expectation() cannot be combined with trend variables. "
                "Give the expected term a variable and a deflator of its own."
            )
        return self.auxiliaries.define(self.graph.shift(node, -date), date)

    @cached_property
    def jacobian(self) -> list[dict[Leaf, int]]:
        """Each canonical equation's non-zero derivatives in dated variables and shocks."""
        return gradients(self.graph, self.residuals, (Kind.VARIABLE, Kind.SHOCK))

    @cached_property
    def origins(self) -> list[Leaf | None]:
        """For each variable, the declared variable or shock that it copies and at what date; None for other terms."""
        origins: list[Leaf | None] = [Leaf(Kind.VARIABLE, number) for number in range(len(self.declared))]
        for definition in self.auxiliaries.definitions:
            leaf = self.graph.leaves.get(definition)
            if leaf and leaf.kind == Kind.VARIABLE:
                earlier = origins[leaf.number]
                leaf = earlier._replace(shift=earlier.shift + leaf.shift) if earlier else None
            origins.append(leaf if leaf and leaf.kind <= Kind.SHOCK else None)
        return origins

    def label(self, variable: int, shift: int = 0) -> str:
        """How a user would write this variable, auxiliary or not, at this date."""
        origin = self.origins[variable]
        if origin is None:
            name = f"auxiliary_{variable - len(self.declared) + 1}"
        else:
            name = (self.declared if origin.kind == Kind.VARIABLE else self.shocks)[origin.number]
            shift += origin.shift
        return f"{name}({shift:+d})" if shift else name

    def describe(self, number: int, static: bool = False, brief: bool = False) -> str:
        """An equation's number, name and place. `brief` is for a message that names the model's file already."""
        equations = self.static_equations if static else self.equations
        if number >= len(equations):
            return f"the auxiliary equation for {self.label(number)}"
        name, position = equations[number].tags.get("name"), equations[number].position
        place = f"line {position.line}" if brief and position.file == self.specification.source else position
        return f"equation {number + 1}" + (f" '{name}'" if name else "") + f" ({place})"

    def dynamic_tape(self, roots: Sequence[int]) -> Tape:
        """Canonical nodes on the inputs y_t−1, y_t, y_t+1, e_t, the steady state of y, and θ."""
        n, shocks = self.size, len(self.shocks)
        starts = {Kind.VARIABLE: n, Kind.SHOCK: 3 * n, Kind.STEADY: 3 * n + shocks, Kind.PARAMETER: 4 * n + shocks}
        count = starts[Kind.PARAMETER] + len(self.theta_names)
        return record(self.graph, roots, lambda leaf: starts[leaf.kind] + leaf.shift * n + leaf.number, count)

    def steady_tape(self, roots: Sequence[int]) -> Tape:
        """Nodes evaluated at the steady state, on the inputs y and θ."""
        n = self.size
        starts = {Kind.VARIABLE: 0, Kind.STEADY: 0, Kind.PARAMETER: n, Kind.SHOCK: n + self.shock_level(0)}
        return record(self.graph, roots, lambda leaf: starts[leaf.kind] + leaf.number, n + len(self.theta_names))

    def steady_expressions(self, expressions: Sequence[Expression]) -> Tape:
        """A `steady_tape` of further expressions, in which dates mean nothing."""
        lower = Lowering(self.graph, lambda symbol: self._resolve(Symbol(symbol.name)))
        return self.steady_tape([lower(expression) for expression in expressions])
