"""One period's equations and their derivatives, with every exogenous variable known in advance."""

from functools import cached_property
from weakref import WeakKeyDictionary

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.written import PathFunction, WrittenEquations
from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.derivatives import gradients
from pymc_dsge.symbolic.graph import Kind
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.tape import integers


class PeriodEquations:
    """`function` gives the `size` residuals, then a derivative for each row of `entries`: (equation, variable, date).

    With `mcp`, an equation f = 0 that is tagged a < y < b becomes max(y − b, min(y − a, f)) = 0.
    """

    def __init__(self, system: DynamicSystem, mcp: bool) -> None:
        self.written = written = WrittenEquations(system)
        self.size, self.names = written.size, system.declared + system.shocks
        residuals = list(written.residuals)
        for equation, gap, lower in written.bounds if mcp else ():
            residuals[equation] = system.graph.apply(op.MIN if lower else op.MAX, gap, residuals[equation])
        slopes = gradients(system.graph, residuals, [Kind.VARIABLE])
        self.entries = integers([(row, leaf.number, leaf.shift) for row in range(self.size) for leaf in slopes[row]], 3)
        self.function = PathFunction(written, residuals + [node for row in slopes for node in row.values()])
        self.lags, self.leads = max(self.function.lags, 1), max(self.function.leads, 1)
        self.columns = {name: place for place, name in enumerate(system.declared)}
        self.columns |= {name: place for place, name in enumerate(system.shocks, self.size)}

    @cached_property
    def expectations(self) -> PathFunction:
        """What stands inside each ``expectation()``."""
        return PathFunction(self.written, self.written.expected)


_known: WeakKeyDictionary[CompiledModel, dict[bool, PeriodEquations]] = WeakKeyDictionary()


def period_equations(compiled: CompiledModel, mcp: bool) -> PeriodEquations:
    """Differentiated once for each model."""
    known, spec = _known.setdefault(compiled, {}), compiled.specification
    if mcp not in known:
        system = DynamicSystem(spec, deterministic=True) if spec.deterministic_shocks else compiled.system
        known[mcp] = PeriodEquations(system, mcp)
    return known[mcp]
