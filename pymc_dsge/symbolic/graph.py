"""A hash-consed expression graph. A node is an integer, always larger than its arguments, so nothing recurses."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from pymc_dsge.symbolic.opcodes import ADD, CONSTANT, DIV, LEAF, MUL, NEG, POW, SUB

ZERO, ONE = 0, 1
FOLDED = {ADD: operator.add, SUB: operator.sub, MUL: operator.mul, DIV: operator.truediv}


class Kind(IntEnum):
    """What a leaf stands for. The first three are dated."""

    VARIABLE = 0
    SHOCK = 1
    TREND = 2
    PARAMETER = 3
    STEADY = 4
    UNKNOWN = 5


class Leaf(NamedTuple):
    kind: Kind
    number: int
    shift: int = 0


class Graph:
    """Nodes in parallel lists. A node of one argument repeats it as its second."""

    def __init__(self) -> None:
        self.operation: list[int] = []
        self.left: list[int] = []
        self.right: list[int] = []
        self.constants: dict[int, float] = {}
        self.leaves: dict[int, Leaf] = {}
        self._known: dict[object, int] = {}
        self.constant(0.0)
        self.constant(1.0)

    def _intern(self, key: object, operation: int, left: int = -1, right: int = -1) -> int:
        node = self._known.setdefault(key, len(self.operation))
        if node == len(self.operation):
            self.operation.append(operation)
            self.left.append(left)
            self.right.append(right)
        return node

    def constant(self, value: float) -> int:
        node = self._intern(float(value), CONSTANT)
        self.constants.setdefault(node, float(value))
        return node

    def leaf(self, kind: Kind, number: int, shift: int = 0) -> int:
        node = self._intern((LEAF, kind, number, shift), LEAF)
        self.leaves[node] = Leaf(kind, number, shift)
        return node

    def apply(self, operation: int, a: int, b: int | None = None) -> int:
        b = a if b is None else b
        simpler = self._simplify(operation, a, b)
        if simpler is not None:
            return simpler
        if operation in (ADD, MUL) and b < a:
            a, b = b, a
        return self._intern((operation, a, b), operation, a, b)

    def _simplify(self, operation: int, a: int, b: int) -> int | None:
        if a in self.constants and b in self.constants:
            if operation == NEG:
                return self.constant(-self.constants[a])
            if operation in FOLDED and not (operation == DIV and b == ZERO):
                value = FOLDED[operation](self.constants[a], self.constants[b])
                return self.constant(value) if math.isfinite(value) else None
        if operation == ADD:
            return b if a == ZERO else a if b == ZERO else None
        if operation == SUB:
            return ZERO if a == b else a if b == ZERO else self.apply(NEG, b) if a == ZERO else None
        if operation == MUL:
            return ZERO if ZERO in (a, b) else b if a == ONE else a if b == ONE else None
        if operation == DIV and b != ZERO:
            return ONE if a == b else a if a == ZERO or b == ONE else None
        if operation == POW:
            return ONE if b == ZERO or a == ONE else a if b == ONE else None
        if operation == NEG and self.operation[a] == NEG:
            return self.left[a]
        return None

    def ancestors(self, roots: Iterable[int]) -> list[int]:
        """The roots and every node that they are computed from, in an order of evaluation."""
        seen = set(roots)
        pending = list(seen)
        while pending:
            node = pending.pop()
            if self.operation[node] >= 0:
                for argument in (self.left[node], self.right[node]):
                    if argument not in seen:
                        seen.add(argument)
                        pending.append(argument)
        return sorted(seen)

    def leaves_of(self, roots: Iterable[int]) -> list[Leaf]:
        return [self.leaves[node] for node in self.ancestors(roots) if node in self.leaves]

    def substitute(self, roots: Sequence[int], replacement: Callable[[Leaf], int | None]) -> list[int]:
        """The roots with each leaf replaced; None keeps a leaf."""
        image: dict[int, int] = {}
        for node in self.ancestors(roots):
            operation, new = self.operation[node], None
            if operation == LEAF:
                new = replacement(self.leaves[node])
            elif operation != CONSTANT:
                a, b = self.left[node], self.right[node]
                if image[a] != a or image[b] != b:
                    new = self.apply(operation, image[a], image[b])
            image[node] = node if new is None else new
        return [image[root] for root in roots]

    def shift(self, root: int, periods: int) -> int:
        """The same expression, `periods` later."""

        def later(leaf: Leaf) -> int | None:
            return self.leaf(leaf.kind, leaf.number, leaf.shift + periods) if leaf.kind <= Kind.TREND else None

        return self.substitute([root], later)[0] if periods else root
