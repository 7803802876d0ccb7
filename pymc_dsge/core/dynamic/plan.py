"""A model's equations, laid out for the kernels that follow a path."""

from collections import Counter

import numpy as np

from pymc_dsge.core.written import WrittenEquations
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.dynamic.workspace import PathPlan
from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.derivatives import gradients
from pymc_dsge.symbolic.graph import Kind, Leaf
from pymc_dsge.symbolic.plans import CURRENT, SHOCK
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.tape import integers


def path_plan(system: DynamicSystem, mcp: bool = True) -> PathPlan:
    """With `mcp`, an equation f = 0 that is tagged a < y < b becomes max(y − b, min(y − a, f)) = 0."""
    graph, size, shocks = system.graph, system.size, len(system.shocks)
    residuals = _bounded(system) if mcp else system.residuals
    same = residuals == system.residuals
    jacobian = system.jacobian if same else gradients(graph, residuals, (Kind.VARIABLE, Kind.SHOCK))
    slopes = [node for row in jacobian for node in row.values()]
    nodes = graph.ancestors(residuals + slopes)
    tape = system.dynamic_tape(nodes)
    register = dict(zip(nodes, tape.outputs.tolist(), strict=True))
    dated = _dated(system, nodes)
    values = set(graph.ancestors(residuals))
    computed = [node for node in nodes if graph.operation[node] >= 0]
    parts = integers([0 if node not in dated else 1 if node in values else 2 for node in computed])
    column = {state: place for place, state in enumerate(system.states)}

    def entry(leaf: Leaf) -> tuple[int, int, int]:
        if leaf.kind == Kind.SHOCK:
            return SHOCK, leaf.number, len(column) + leaf.number
        return CURRENT + leaf.shift, leaf.number, column.get(leaf.number, -1)

    entries = [(i, *entry(leaf), register[node]) for i, row in enumerate(jacobian) for leaf, node in row.items()]
    poles = [(register[base], register.get(exponent, -1)) for base, exponent in _poles(system) if base in dated]
    return PathPlan(
        code=tape.code[np.argsort(parts, kind="stable")],
        constants=tape.constants,
        residuals=integers([register[node] for node in residuals]),
        entries=integers(entries, 5),
        poles=integers(poles, 2),
        states=integers(system.states),
        fixed=int((parts < 1).sum()),
        values=int((parts < 2).sum()),
        input_count=tape.input_count,
        shock_count=shocks,
        shock_levels=4 * size + shocks + system.shock_level(0),
        linear=dated.isdisjoint(slopes) and not any(graph.operation[node] in op.KINKED for node in dated),
    )


def _bounded(system: DynamicSystem) -> list[int]:
    graph, residuals = system.graph, list(system.residuals)
    for equation, gap, lower in WrittenEquations(system).bounds:
        for leaf in graph.leaves_of([gap]):
            if leaf.shift and (leaf.kind != Kind.VARIABLE or leaf.shift != -1 or leaf.number not in system.states):
                raise DSGEError(
                    f"The bound in the mcp tag of {system.describe(equation)} has a lead or a lag. For dynamic "
                    "perturbation, give the bound a variable of its own."
                )
        residuals[equation] = graph.apply(op.MIN if lower else op.MAX, gap, residuals[equation])
    return residuals


def _dated(system: DynamicSystem, nodes: list[int]) -> set[int]:
    """The nodes that change along a path."""
    graph, dated = system.graph, set()
    for node in nodes:
        leaf = graph.leaves.get(node)
        if (leaf and leaf.kind <= Kind.SHOCK) or graph.left[node] in dated or graph.right[node] in dated:
            dated.add(node)
    return dated


def _poles(system: DynamicSystem) -> list[tuple[int, int]]:
    """(divisor, −1) and (base, exponent). A ratio that is only reported may cross its pole, so it is left out."""
    graph = system.graph
    variables = [[leaf for leaf in row if leaf.kind == Kind.VARIABLE] for row in system.jacobian]
    uses = Counter(leaf.number for row in variables for leaf in row)
    pairs = zip(system.residuals, variables, strict=True)
    nodes = graph.ancestors(residual for residual, row in pairs if all(uses[leaf.number] > 1 for leaf in row))
    divisors = {(graph.right[node], -1) for node in nodes if graph.operation[node] == op.DIV}
    return sorted(divisors | {(graph.left[n], graph.right[n]) for n in nodes if graph.operation[n] == op.POW})
