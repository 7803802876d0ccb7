"""The steady state as a system in its unknowns: whatever ``steady_state_model`` does not give in closed form."""

from collections.abc import Collection, Sequence
from graphlib import TopologicalSorter

import numpy as np

from pymc_dsge.language.syntax import HelperCall, Symbol
from pymc_dsge.symbolic.derivatives import gradients
from pymc_dsge.symbolic.graph import Kind, Leaf
from pymc_dsge.symbolic.lowering import Lowering
from pymc_dsge.symbolic.plans import Blocks
from pymc_dsge.symbolic.system import DynamicSystem
from pymc_dsge.symbolic.tape import allocate, assemble, instructions, integers


class StaticSystem:
    """Levels, updated θ and residuals as functions of θ and the `unknowns`.

    `helpers` maps each unknown that stands for a MATLAB helper's output to its call. `calibrated` names the
    parameters that the closed form sets, and `steps` has each of its assignments with its node.
    """

    def __init__(self, system: DynamicSystem) -> None:
        self.system, self.graph = system, system.graph
        self.unknowns: list[str] = []
        self.helpers: dict[int, HelperCall] = {}
        given = {name: self.graph.leaf(Kind.PARAMETER, place) for place, name in enumerate(system.theta_names)}
        self._values = dict(given)
        self.steps = self._run_closed_form()
        self.theta = [self._values[name] for name in system.theta_names]
        self.calibrated = tuple(name for name in system.theta_names if self._values[name] != given[name])
        self.levels = [self._resolve(Symbol(name)) for name in system.declared]
        for definition in system.auxiliaries.definitions:
            self.levels += self.graph.substitute([definition], self._at_rest)
        self.residuals = self.graph.substitute(system.static, self._at_rest)
        self._slopes = [
            {leaf.number: node for leaf, node in row.items()}
            for row in gradients(self.graph, self.residuals, [Kind.UNKNOWN])
        ]
        outputs = self.levels + self.theta + self.residuals
        roots = outputs + [node for row in self._slopes for node in row.values()]
        count = len(self.theta) + len(self.unknowns)
        self.registers = allocate(self.graph, roots + [node for _, node in self.steps], self._slot, count)
        tape = assemble(self.graph, roots + [node for _, node in self.steps], self.registers, count)
        self.tape = tape._replace(outputs=tape.outputs[: len(outputs)].copy())

    def _slot(self, leaf: Leaf) -> int:
        return leaf.number + (len(self.theta) if leaf.kind == Kind.UNKNOWN else 0)

    def _new_unknown(self, name: str) -> int:
        self._values[name] = self.graph.leaf(Kind.UNKNOWN, len(self.unknowns))
        self.unknowns.append(name)
        return self._values[name]

    def _resolve(self, symbol: Symbol) -> int:
        return self._values[symbol.name] if symbol.name in self._values else self._new_unknown(symbol.name)

    def _run_closed_form(self) -> list[tuple[str, int]]:
        lower, steps = Lowering(self.graph, self._resolve), []
        for line in self.system.specification.steady_state_model:
            if isinstance(line, HelperCall):
                for name in line.outputs:
                    self.helpers[len(self.unknowns)] = line
                    self._new_unknown(name)
            else:
                self._values[line.name] = lower(line.value)
                steps.append((f"'{line.name}' ({line.position})", self._values[line.name]))
        return steps

    def _at_rest(self, leaf: Leaf) -> int:
        if leaf.kind in (Kind.VARIABLE, Kind.STEADY):
            return self.levels[leaf.number]
        return self.theta[self.system.shock_level(leaf.number) if leaf.kind == Kind.SHOCK else leaf.number]

    def needed_parameters(self) -> set[str]:
        """The entries of θ that results depend on. One that the closed form sets counts only if it is read first."""
        in_equations = [leaf for leaf in self.graph.leaves_of(self.system.residuals) if leaf.kind == Kind.PARAMETER]
        read = self.graph.leaves_of(self.levels + self.residuals + [self.theta[leaf.number] for leaf in in_equations])
        return {self.system.theta_names[leaf.number] for leaf in read if leaf.kind == Kind.PARAMETER}

    def blocks(self, pinned: Collection[int] = ()) -> Blocks:
        """The recursive blocks, then the whole system without the `pinned` unknowns, then with them."""
        everything, equations = range(len(self.unknowns)), range(len(self.residuals) if self.unknowns else 0)
        free = [unknown for unknown in everything if unknown not in pinned]
        systems = [*self._recursive_blocks(free), (equations, free), (equations, everything)]
        code, unknowns, residuals, slopes = zip(*(self._block(*system) for system in systems), strict=True)
        sizes = [[len(part) for part in field] for field in (code, unknowns, residuals, slopes)]
        starts = np.vstack([np.zeros(4, np.int64), np.cumsum(np.transpose(sizes), axis=0)])
        fields = (np.concatenate(field) for field in (code, unknowns, residuals, slopes))
        return Blocks(np.ascontiguousarray(starts), *fields)

    def _block(self, equations: Sequence[int], unknowns: Sequence[int]) -> tuple[np.ndarray, ...]:
        column = {unknown: place for place, unknown in enumerate(unknowns)}
        residuals = [self.residuals[equation] for equation in equations]
        slopes = [
            (row, column[unknown], node)
            for row, equation in enumerate(equations)
            for unknown, node in self._slopes[equation].items()
            if unknown in column
        ]
        return (
            instructions(self.graph, residuals + [node for *_, node in slopes], self.registers),
            integers(unknowns) + len(self.theta),
            integers([self.registers[node] for node in residuals]),
            integers([(row, place, self.registers[node]) for row, place, node in slopes], 3),
        )

    def _recursive_blocks(self, free: list[int]) -> list[tuple[Sequence[int], Sequence[int]]]:
        """Match unknowns to equations, and order the strongly connected sets so that each needs only earlier ones."""
        if len(free) < 2:
            return []
        from scipy.sparse import csgraph, csr_array

        links = integers([(row, unknown) for row, slopes in enumerate(self._slopes) for unknown in slopes], 2)
        shape = (len(self.residuals), len(self.unknowns))
        incidence = csr_array((np.ones(len(links)), links.T.astype(np.int32)), shape=shape)[:, free]
        equation = csgraph.maximum_bipartite_matching(incidence, perm_type="row")
        matched = np.flatnonzero(equation >= 0)
        needs = incidence[equation[matched]][:, matched]
        count, block = csgraph.connected_components(needs, connection="strong")
        earlier: dict[int, set[int]] = {number: set() for number in range(count)}
        for user, used in zip(*(block[side] for side in needs.nonzero()), strict=True):
            if user != used:
                earlier[user].add(used)
        members = (matched[block == number] for number in TopologicalSorter(earlier).static_order())
        return [(equation[columns].tolist(), [free[column] for column in columns]) for columns in members]
