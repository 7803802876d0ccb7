"""Auxiliary variables, which leave one lead and one lag on variables and none on shocks."""

from collections.abc import Sequence

from pymc_dsge.symbolic import opcodes as op
from pymc_dsge.symbolic.graph import Graph, Kind, Leaf


class Auxiliaries:
    """Variables numbered after the declared ones. Each equals its definition, which uses only earlier variables."""

    def __init__(self, graph: Graph, declared: int) -> None:
        self.graph, self.declared = graph, declared
        self.definitions: list[int] = []
        self._numbers: dict[int, int] = {}

    def define(self, definition: int, shift: int) -> int:
        """The variable that equals `definition`, dated `shift`."""
        if definition not in self._numbers:
            self._numbers[definition] = self.declared + len(self.definitions)
            self.definitions.append(definition)
        return self.graph.leaf(Kind.VARIABLE, self._numbers[definition], shift)

    def canonical(self, residuals: Sequence[int]) -> list[int]:
        """The residuals in canonical form, followed by the auxiliary variables' own."""
        equations: list[int] = []
        fresh = list(residuals)
        while fresh:
            equations += self.graph.substitute(self._shorten_leads(fresh), self._shorten_lag)
            written = len(equations) - len(residuals)
            fresh = [
                self.graph.apply(op.SUB, self.graph.leaf(Kind.VARIABLE, self.declared + place), definition)
                for place, definition in enumerate(self.definitions[written:], written)
            ]
        return equations

    def _shorten_lag(self, leaf: Leaf) -> int | None:
        allowed = {Kind.VARIABLE: -1, Kind.SHOCK: 0}.get(leaf.kind)
        if allowed is None or leaf.shift >= allowed:
            return None
        node = self.graph.leaf(leaf.kind, leaf.number, allowed)
        for _ in range(allowed - leaf.shift):
            node = self.define(node, -1)
        return node

    def _shorten_leads(self, roots: Sequence[int]) -> list[int]:
        """Replace far leads, moving E_t+1 inside only where the equation is linear in them.

        E_t f(x_t+2) is not E_t f(E_t+1 x_t+2), so a nonlinear term is replaced whole.
        """
        graph = self.graph
        nodes = graph.ancestors(roots)
        horizon, known = self._timing(nodes)
        reached, opened = set(roots), set()
        for node in reversed(nodes):
            if node in reached and horizon[node] > 1 and self._is_linear(node, known):
                opened.add(node)
                reached.update((graph.left[node], graph.right[node]))
        image: dict[int, int] = {}
        for node in sorted(reached):
            if node in opened:
                image[node] = graph.apply(graph.operation[node], image[graph.left[node]], image[graph.right[node]])
            else:
                image[node] = self._lead_chain(node, horizon[node] - 1)
        return [image[root] for root in roots]

    def _timing(self, nodes: list[int]) -> tuple[dict[int, int], dict[int, bool]]:
        """Each node's longest lead, a shock's counting one more, and whether the node is known at t."""
        graph = self.graph
        horizon: dict[int, int] = {}
        known: dict[int, bool] = {}
        for node in nodes:
            if graph.operation[node] >= 0:
                a, b = graph.left[node], graph.right[node]
                horizon[node], known[node] = max(horizon[a], horizon[b]), known[a] and known[b]
            else:
                leaf = graph.leaves.get(node, Leaf(Kind.PARAMETER, 0))
                horizon[node], known[node] = leaf.shift + (leaf.kind == Kind.SHOCK), leaf.shift <= 0
        return horizon, known

    def _is_linear(self, node: int, known: dict[int, bool]) -> bool:
        operation, a, b = self.graph.operation[node], self.graph.left[node], self.graph.right[node]
        if operation == op.MUL:
            return known[a] or known[b]
        return known[b] if operation == op.DIV else operation in (op.ADD, op.SUB, op.NEG)

    def _lead_chain(self, node: int, length: int) -> int:
        if length > 0:
            node = self.graph.shift(node, -length)
            for _ in range(length):
                node = self.define(node, 1)
        return node
