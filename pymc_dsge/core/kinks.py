"""Where a model is not smooth, which no perturbation can see."""

from weakref import WeakKeyDictionary

from pymc_dsge.errors import listing, warn
from pymc_dsge.symbolic.graph import Kind
from pymc_dsge.symbolic.opcodes import KINKED
from pymc_dsge.symbolic.system import DynamicSystem

_KNOWN: WeakKeyDictionary[DynamicSystem, list[int]] = WeakKeyDictionary()


def _kinked_equations(system: DynamicSystem) -> list[int]:
    graph = system.graph
    moving: set[int] = set()
    kinked: set[int] = set()
    for node in graph.ancestors(system.written):
        arguments = {graph.left[node], graph.right[node]}
        if arguments & moving or (node in graph.leaves and graph.leaves[node].kind <= Kind.SHOCK):
            moving.add(node)
            if arguments & kinked or graph.operation[node] in KINKED:
                kinked.add(node)
    return [number for number, residual in enumerate(system.written) if residual in kinked]


def warn_about_kinks(system: DynamicSystem) -> None:
    if system not in _KNOWN:
        _KNOWN[system] = _kinked_equations(system)
    if _KNOWN[system]:
        equations = listing(system.describe(number, brief=True) for number in _KNOWN[system])
        warn(
            f"{system.specification.source}: perturbation ignores the kink in {equations}: max, min, abs, sign "
            "and comparisons stay on the branch that holds at the steady state. To respect it, use "
            "solve(order='dynamic') or perfect_foresight()."
        )
