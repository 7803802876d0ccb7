"""The moments to match, from the file or from Python, each once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.filter_options import FilterOptions
from pymc_dsge.core.observation import _observables
from pymc_dsge.errors import DSGEError, listing, warn
from pymc_dsge.language.syntax import Expression, Symbol, substitute, symbols
from pymc_dsge.matching.formulas import Product, Reducer, parse_moment, undated, written
from pymc_dsge.matching.functions import DataFunction
from pymc_dsge.ops.samples import ProductPlan
from pymc_dsge.symbolic.graph import ZERO, Graph, Kind
from pymc_dsge.symbolic.lowering import Lowering
from pymc_dsge.symbolic.tape import Tape, integers, record

Moment: TypeAlias = str | Callable[[Mapping[str, Any]], Any]
Moments: TypeAlias = Moment | Iterable[Moment] | Mapping[str, Moment] | None


@dataclass(frozen=True)
class MomentSet:
    """Each moment is a function of the data, or a formula in which symbol ``"j"`` is the mean of `products[j]`.

    `names` are the observables that the moments use, which are the columns of a path.
    """

    labels: tuple[str, ...]
    moments: tuple[Expression | DataFunction, ...]
    products: tuple[Product, ...]
    names: tuple[str, ...]

    @property
    def functions(self) -> dict[int, DataFunction]:
        return {place: moment for place, moment in enumerate(self.moments) if isinstance(moment, DataFunction)}

    @cached_property
    def plan(self) -> ProductPlan:
        series = list(dict.fromkeys(series for product in self.products for series, _ in product))
        return ProductPlan(
            sources=integers([self.names.index(entry.name) for entry in series]),
            smoothing=np.array([entry.smoothing for entry in series], float),
            centred=integers([entry.centred for entry in series]),
            starts=integers(np.cumsum([0, *map(len, self.products)])),
            factors=integers([(series.index(entry), lag) for product in self.products for entry, lag in product], 2),
        )

    def lowered(self, graph: Graph, means: Sequence[int], values: Sequence[int] = ()) -> list[int]:
        """The moments' nodes, given those of the products' `means` and of the functions' `values`."""
        lower, functions = Lowering(graph, lambda symbol: means[int(symbol.name)]), iter(values)
        return [next(functions) if isinstance(moment, DataFunction) else lower(moment) for moment in self.moments]

    @cached_property
    def tape(self) -> Tape:
        """The products' means, and then the functions' values → the moments."""
        graph, count = Graph(), len(self.products)
        leaves = [graph.leaf(Kind.UNKNOWN, place) for place in range(count + len(self.functions))]
        return record(graph, self.lowered(graph, leaves[:count], leaves[count:]), lambda x: x.number, len(leaves))


def _entries(compiled: CompiledModel, moments: Moments) -> list[tuple[str | None, Any, str]]:
    """Each moment's label, its definition, and its name in messages."""
    spec = compiled.specification
    if moments is None:
        if "matched_moments" in spec.obstacles:
            raise DSGEError(spec.obstacles["matched_moments"])
        if not spec.matched_moments:
            raise DSGEError(f"{spec.source} has no matched_moments block. Add one, or pass moments=['y', 'y*y(-1)'].")
        return [(None, expression, f"the moment at {position}") for expression, position in spec.matched_moments]
    listed: Any = moments if isinstance(moments, Iterable) and not isinstance(moments, str) else [moments]
    entries: list[tuple[str | None, Any, str]] = []
    for label, moment in listed.items() if isinstance(listed, Mapping) else ((None, entry) for entry in listed):
        if not (isinstance(moment, str) or callable(moment)):
            raise DSGEError(f"A moment is text, such as 'c*y(-1)' or 'std(c)', or a function, not {moment!r}.")
        if label is None:
            name = moment.strip() if isinstance(moment, str) else getattr(moment, "__name__", "<lambda>")
            label = f"moment {len(entries) + 1}" if name == "<lambda>" else name
        definition = parse_moment(moment, spec) if isinstance(moment, str) else moment
        entries.append((str(label), definition, f"the moment '{label}'"))
    return entries


def observables_of(compiled: CompiledModel, observables: Sequence[str] | None) -> tuple[str, ...]:
    names = _observables(compiled, FilterOptions(observables=observables))
    compiled.index(names)
    return names


def read_moments(
    compiled: CompiledModel,
    moments: Moments,
    observables: Sequence[str] | None = None,
    prefilter: bool = False,
    keep_dates: bool = False,
) -> MomentSet:
    """Without any observables, the variables that the moments name count as observed."""
    spec, products, graph = compiled.specification, dict[Product, int](), Graph()
    entries = _entries(compiled, moments)
    implicit = not (observables is not None or spec.observables or "observables" in spec.obstacles)
    implicit = implicit and not any(callable(definition) for _, definition, _ in entries)
    observed = compiled.variables if implicit else observables_of(compiled, observables)
    reduce = Reducer(lambda product: Symbol(str(products.setdefault(product, len(products)))), prefilter, keep_dates)
    distinct: dict[Product, int] = {}

    def leaf(symbol: Symbol) -> int:
        return graph.leaf(Kind.UNKNOWN, distinct.setdefault(undated(list(products)[int(symbol.name)]), len(distinct)))

    lower = Lowering(graph, leaf)
    kept: dict[Any, tuple[str, Any]] = {}
    repeated, vanishing = [], []
    for label, definition, name in entries:
        if callable(definition):
            moment, key = DataFunction(str(label), definition, observed, prefilter), definition
        else:
            moment = _reduced(reduce, definition, name)
            _check_observed(moment, list(products), observed, name)
            if (key := lower(moment)) == ZERO:
                vanishing.append(name)
                continue
            if not graph.leaves_of([key]):
                raise DSGEError(f"Cannot match {name}: it is a constant.")
            label = label or written(list(products)[int(next(symbols(moment)).name)])
        if key in kept:
            repeated.append(f"{name} is {kept[key][0]} again")
        kept.setdefault(key, (str(label), moment))
    if repeated:
        warn(f"Moments given twice are dropped: {listing(repeated, 4)}.")
    if vanishing:
        warn(f"The mean of a centred or filtered series is zero, so these are dropped: {'; '.join(vanishing)}.")
    return _gathered(list(kept.values()), list(products), observed)


def _reduced(reduce: Reducer, expression: Expression, name: str) -> Any:
    try:
        return reduce(expression)
    except DSGEError as error:
        raise DSGEError(f"Cannot match {name}: {error}.") from None


def _check_observed(formula: Expression, products: list[Product], observed: Sequence[str], name: str) -> None:
    for series, _ in (factor for symbol in symbols(formula) for factor in products[int(symbol.name)]):
        if series.name not in observed:
            raise DSGEError(
                f"Cannot match {name}: '{series.name}' is not observed. The observables are {', '.join(observed)}. "
                "Add it to varobs or observables=, or drop the moment."
            )


def _gathered(kept: list[tuple[str, Any]], products: list[Product], observed: Sequence[str]) -> MomentSet:
    """Without the products and observables that no moment uses."""
    if not kept:
        raise DSGEError("There are no moments to match. Give some, such as moments=['var(y)', 'autocorr(y)'].")
    labels, used = [label for label, _ in kept], dict[Product, int]()
    for label in labels:
        if labels.count(label) > 1:
            raise DSGEError(f"Two different moments are called '{label}'. Name them: moments={{label: moment}}.")

    def renumbered(symbol: Symbol) -> Symbol:
        return Symbol(str(used.setdefault(products[int(symbol.name)], len(used))))

    moments = tuple(entry if isinstance(entry, DataFunction) else substitute(entry, renumbered) for _, entry in kept)
    needed = {series.name for product in used for series, _ in product}
    every = any(isinstance(moment, DataFunction) for moment in moments)
    return MomentSet(tuple(labels), moments, tuple(used), tuple(name for name in observed if every or name in needed))
