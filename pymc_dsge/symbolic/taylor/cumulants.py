"""Joint cumulants of a pruned solution, of any order and at any dates, in closed form.

The state is a sum of parts x¹, x², … of each order. Each part, and the outcome y, is a sum of terms: a tensor times
a product of last period's parts, which are its legs. By the formula of Leonov and Shiryaev, a cumulant of such products
sums over the ways to group all the legs that connect all the products; each group contributes its own cumulant. For
parts of one date, one of those terms is the cumulant itself with the transition matrix on every axis, which makes a
Stein equation. Under Gaussian shocks no tensor has more than four axes of states up to third order, where the
covariance of the augmented state vector has six.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product
from typing import TypeVar

from pymc_dsge.symbolic.monomials import columns, folding_table
from pymc_dsge.symbolic.taylor.builder import Builder
from pymc_dsge.symbolic.taylor.contraction import Contractions, Operand
from pymc_dsge.symbolic.taylor.polynomials import orderings, splits, unfold
from pymc_dsge.symbolic.taylor.shocks import Shocks
from pymc_dsge.symbolic.taylor.tensor import Tensor

# A kind is the order of a part of the state, or this. A leg of kind 1 is (x¹, e).
OUTCOME = 0
Dated = tuple[int, int]
"""A date and a kind."""
Leg = tuple[int, int, int]
"""A date, a kind, and the argument of the cumulant that the leg belongs to."""
Grouping = tuple[tuple[Leg, ...], ...]
Item = TypeVar("Item")


class Cumulants:
    """`states` and `outcomes` are rows of a rule's coefficients."""

    def __init__(self, builder: Builder, states: Tensor, outcomes: Tensor, shocks: Shocks, order: int) -> None:
        self.builder, self.shocks, self.contract = builder, shocks, Contractions(builder)
        self.lagged, self.inputs, self.outcomes = len(states), len(states) + shocks.size, len(outcomes)
        self.transition, self.impact = builder.dense(states[:, : self.lagged]), states[:, self.lagged : self.inputs]
        self.terms = {part: self._terms(states, [part]) for part in range(1, order + 1)}
        self.terms[OUTCOME] = self._terms(outcomes, range(1, order + 1))
        self._stationary = cache(self._compute)
        self._groupings = cache(self._enumerate)
        self._first_order = cache(self._of_inputs)

    def of_outcomes(self, dates: Sequence[int]) -> Tensor | None:
        """The cumulant of y at these dates, with an axis for each; None if it is zero."""
        for latest in range(min(dates), max(dates), 8):  # Nearer dates first, to keep the recursion shallow.
            self._at([(min(date, latest), OUTCOME) for date in dates])
        return self._at([(date, OUTCOME) for date in dates])

    def _terms(self, rows: Tensor, orders: Sequence[int]) -> dict[tuple[int, ...], Tensor]:
        """The tensor that multiplies each product of legs, in the sum of the parts of these orders."""
        terms: dict[tuple[int, ...], Tensor] = {}
        for risk, degree in product(filter(self.shocks.can_have, range(max(orders) + 1)), range(max(orders) + 1)):
            products = [legs for total in orders if total >= risk for legs in splits(total - risk, degree)]
            if products:
                tensor = unfold(self.builder, rows[:, columns(self.inputs, degree, risk)], self.inputs, degree)
            for legs in products:
                used = tensor[(slice(None), *(slice(None if kind == 1 else self.lagged) for kind in legs))]
                self.builder.add(terms.setdefault(legs, self.builder.zeros(*used.shape)), used, orderings(legs))
        return terms

    def _at(self, arguments: Sequence[Dated]) -> Tensor | None:
        latest = max(date for date, _ in arguments)
        ranked = sorted(range(len(arguments)), key=arguments.__getitem__)
        tensor = self._stationary(tuple((arguments[place][0] - latest, arguments[place][1]) for place in ranked))
        return None if tensor is None else tensor.transpose([ranked.index(place) for place in range(len(ranked))])

    def _of_shocks(self, degree: int) -> Tensor | None:
        if not 2 <= degree <= self.shocks.depth:
            return None
        if degree == 2:
            return self.shocks.covariance
        full = self.builder.take(self.shocks.cumulants(degree), folding_table(self.shocks.size, degree))
        return full.reshape(*[self.shocks.size] * degree)

    def _of_inputs(self, degree: int) -> Tensor | None:
        """The cumulant of (x¹, e), two independent blocks."""
        shocks = self._of_shocks(degree)
        if shocks is None:
            return None
        impacts = [(self.impact, (axis, -1 - axis)) for axis in range(degree)]
        pushes = self.contract([(shocks, tuple(-1 - axis for axis in range(degree))), *impacts], range(degree))
        both = self.builder.zeros(*[self.inputs] * degree)
        self.builder.add(both[(slice(self.lagged),) * degree], self._settle(pushes))
        self.builder.add(both[(slice(self.lagged, None),) * degree], shocks)
        return both

    def _settle(self, forcing: Tensor) -> Tensor:
        return self.builder.stein(self.transition, self.transition.T, forcing)

    def _of_group(self, group: Sequence[Leg]) -> Tensor | None:
        """New shocks are independent of all else, so a leg of kind 1 is only x¹ unless the whole group is such."""
        if all(kind == 1 for _, kind, _ in group):
            return self._first_order(len(group))
        return self._at([(date, kind) for date, kind, _ in group])

    def _enumerate(self, legs: tuple[Leg, ...]) -> Counter[Grouping]:
        """The groupings whose cumulants are not zero, and how often each occurs."""
        found: Counter[Grouping] = Counter() if legs else Counter({(): 1})
        for (group, rest), times in Counter(first_groups(legs)).items():
            if self._of_group(group) is not None:
                for others, more in self._groupings(rest).items():
                    found[tuple(sorted((group, *others)))] += times * more
        return found

    def _compute(self, arguments: tuple[Dated, ...]) -> Tensor | None:
        """Only the arguments of the latest date, zero, are replaced by their terms."""
        earlier = [(date, kind, place) for place, (date, kind) in enumerate(arguments) if date < 0]
        latest = {place: kind for place, (date, kind) in enumerate(arguments) if date == 0}
        recursive, total = not earlier and OUTCOME not in latest.values(), None
        for choice in product(*(self.terms[kind] for kind in latest.values())):
            if recursive and choice == tuple((kind,) for kind in latest.values()):
                continue
            chosen = dict(zip(latest, choice, strict=True))
            legs = sorted(earlier + [(-1, kind, place) for place, kinds in chosen.items() for kind in kinds])
            if len(arguments) > 1 and not all(choice):
                continue
            for grouping, times in self._groupings(tuple(legs)).items():
                if _connects(grouping, len(arguments)):
                    term = self.contract(self._diagram(grouping, latest, chosen), range(len(arguments)))
                    total = self.builder.add(self.builder.zeros(*term.shape) if total is None else total, term, times)
        if recursive and total is not None:
            return self._settle(total)
        return total

    def _diagram(self, grouping: Grouping, kinds: dict[int, int], chosen: dict[int, tuple[int, ...]]) -> list[Operand]:
        operands: list[Operand] = []
        ends: dict[int, list[tuple[int, int, int]]] = {place: [] for place in chosen}
        for group in grouping:
            tensor, labels = self._of_group(group), []
            assert tensor is not None
            for (_, kind, place), length in zip(group, tensor.shape, strict=True):
                labels.append(-1 - sum(map(len, ends.values())) if place in chosen else place)
                if place in chosen:
                    ends[place].append((kind, labels[-1], length))
            operands.append((tensor, tuple(labels)))
        for place, legs in ends.items():
            legs.sort(key=lambda leg: leg[0])
            term = self.terms[kinds[place]][chosen[place]][(slice(None), *(slice(leg[2]) for leg in legs))]
            operands.append((term, (place, *(leg[1] for leg in legs))))
        return operands


def first_groups(items: tuple[Item, ...]) -> Iterator[tuple[tuple[Item, ...], tuple[Item, ...]]]:
    """Each group that the first item can be in, and the items that are left."""
    others = range(1, len(items))
    for size in range(len(items)):
        for joined in combinations(others, size):
            yield (items[0], *(items[k] for k in joined)), tuple(items[k] for k in others if k not in joined)


def _connects(grouping: Grouping, arguments: int) -> bool:
    reached, members = {0}, [{leg[2] for leg in group} for group in grouping]
    for _ in grouping:
        reached = reached.union(*(group for group in members if group & reached))
    return len(reached) == arguments
