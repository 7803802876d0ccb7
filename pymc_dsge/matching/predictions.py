"""What the model predicts for the matched statistics, as graphs over the solution, moment and simulation Ops."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache, reduce
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.kernels.tape import evaluate, evaluate_adjoint
from pymc_dsge.matching.formulas import Product
from pymc_dsge.matching.linking import Linked
from pymc_dsge.matching.moments import MomentSet
from pymc_dsge.ops.base import KernelOp, Tensor
from pymc_dsge.ops.pruned_moments import product_moments
from pymc_dsge.ops.rule import PolynomialTensors, rule_around
from pymc_dsge.ops.samples import sample_products
from pymc_dsge.ops.simulation import simulate
from pymc_dsge.ops.solution import Calibrate, SteadyState, SteadyTensors
from pymc_dsge.symbolic.graph import ONE, ZERO, Graph, Kind
from pymc_dsge.symbolic.opcodes import ADD, MUL
from pymc_dsge.symbolic.tape import Tape, record
from pymc_dsge.symbolic.taylor.pruning import simulation_plan


@dataclass(frozen=True)
class Prediction(ABC):
    """The statistics as a function of the vector of values for `names`, and of `ARRAYS` fixed matrices of draws."""

    ARRAYS: ClassVar[int] = 0

    compiled: CompiledModel
    names: tuple[str, ...]
    order: int
    options: SolverOptions

    @abstractmethod
    def graph(self, values: Tensor, *draws: Tensor) -> Tensor: ...

    @property
    def differentiable(self) -> bool:
        return True

    def linked(self) -> Linked:
        return _linked(self, threading.get_ident())

    def rule(self, values: Tensor, observables: Sequence[str] = ()) -> PolynomialTensors:
        """As `decision_rule`, without the nodes that would take the vector apart."""
        theta, shocks, errors = Calibrate(self.compiled, self.names, observables)(values)
        levels, theta, _ = SteadyState(self.compiled)(theta)
        return rule_around(SteadyTensors(self.compiled, theta, levels, shocks, errors), self.order, self.options)

    def has_error(self, observable: str) -> bool:
        size = f"stderr_{observable}"
        parameters = self.compiled.parameters
        return size in self.names or size in parameters.specification.definitions or parameters.value(size) != 0


@lru_cache(maxsize=8)
def _linked(prediction: Prediction, thread: int) -> Linked:
    """A PyTensor function keeps its intermediate results, so each thread needs its own."""
    inputs = [pt.tensor(dtype="float64", shape=(len(prediction.names),))]
    inputs += [pt.matrix(dtype="float64") for _ in range(prediction.ARRAYS)]
    return Linked(inputs, prediction.graph(*inputs), prediction.differentiable)


def rebased(rule: PolynomialTensors, **changes: Tensor) -> PolynomialTensors:
    """The same polynomial around other `levels`, or driven by shocks of another `shock_covariance`."""
    other = PolynomialTensors(**{field.name: getattr(rule, field.name) for field in fields(rule)} | changes)
    vars(other)["coefficients"] = rule.coefficients
    return other


def in_deviations(rule: PolynomialTensors) -> PolynomialTensors:
    return rebased(rule, levels=pt.constant(np.zeros(rule.compiled.system.size)))


def _apply(tape: Tape, first: Sequence[Tensor], second: Sequence[Tensor]) -> Tensor:
    vectors = [pt.concatenate(parts) if parts[1:] else parts[0] if parts else np.zeros(0) for parts in (first, second)]
    return KernelOp(evaluate, evaluate_adjoint, tape, [tape.outputs.shape])(*vectors)


@dataclass(frozen=True)
class ClosedForm(Prediction):
    """The pruned solution's exact moments. Measurement errors add their Gaussian moments by Isserlis's theorem."""

    moments: MomentSet

    def graph(self, values: Tensor, *draws: Tensor) -> Tensor:
        names, graph = self.moments.names, Graph()
        rule, exact = self.rule(values, names), dict[Product, int]()

        def term(pairs: list[tuple[str, str]], rest: Product) -> int:
            mean = graph.leaf(Kind.UNKNOWN, exact.setdefault(rest, len(exact))) if rest else ONE
            errors = [graph.leaf(Kind.PARAMETER, names.index(a) * len(names) + names.index(b)) for a, b in pairs]
            return reduce(lambda a, b: graph.apply(MUL, a, b), errors, mean)

        means = [
            reduce(lambda a, b: graph.apply(ADD, a, b), (term(*split) for split in self._pairings(product)), ZERO)
            for product in self.moments.products
        ]
        # A product is centred in all its factors or in none, and each kind takes one Op.
        raw, centred = ([product for product in exact if product[0][0].centred == kind] for kind in (False, True))
        slots = {exact[product]: slot for slot, product in enumerate(raw + centred)}
        noisy = any(map(self.has_error, names))
        tape = record(
            graph,
            self.moments.lowered(graph, means),
            lambda leaf: slots[leaf.number] if leaf.kind == Kind.UNKNOWN else len(slots) + leaf.number,
            len(slots) + noisy * len(names) ** 2,
        )
        parts = [_means(rule, raw)] if raw else []
        parts += [_means(self._centred(rule, centred), centred)] if centred else []
        return _apply(tape, parts, [rule.error_covariance.ravel()] if noisy else [])

    def _pairings(self, product: Product) -> Iterator[tuple[list[tuple[str, str]], Product]]:
        """Each way to replace pairs of factors of one date by their errors' covariance, with the factors left."""
        if not product:
            yield [], ()
            return
        (series, lag), others = product[0], product[1:]
        yield from ((pairs, (product[0], *rest)) for pairs, rest in self._pairings(others))
        for place, (partner, date) in enumerate(others if self.has_error(series.name) else ()):
            if date == lag and self.has_error(partner.name):
                for pairs, rest in self._pairings(others[:place] + others[place + 1 :]):
                    yield [(series.name, partner.name), *pairs], rest

    def _centred(self, rule: PolynomialTensors, products: list[Product]) -> PolynomialTensors:
        """Moving the levels avoids the cancellation in E[y²] − E[y]²."""
        deviations = in_deviations(rule)
        if self.order == 1:
            return deviations
        names = list(dict.fromkeys(series.name for product in products for series, _ in product))
        shifts = product_moments(deviations, [[(name, 0)] for name in names])
        return rebased(rule, levels=pt.set_subtensor(deviations.levels[self.compiled.index(names)], -shifts))


def _means(rule: PolynomialTensors, products: list[Product]) -> Tensor:
    return product_moments(rule, [[(series.name, -lag) for series, lag in product] for product in products])


@dataclass(frozen=True)
class Simulated(Prediction):
    """The moments of one path. The standard normal draws are those of the shocks, then of the measurement errors."""

    ARRAYS = 2

    moments: MomentSet
    pruning: bool
    burnin: int

    @property
    def differentiable(self) -> bool:
        return not any(function.obstacle for function in self.moments.functions.values())

    def graph(self, values: Tensor, *draws: Tensor) -> Tensor:
        moments = self.moments
        path = self.path(self.rule(values, moments.names), moments.names, *draws)
        means = [sample_products(moments.plan, path)] if moments.products else []
        functions = [function.graph(path) for function in moments.functions.values()]
        return _apply(moments.tape, means, [pt.stack(functions)] if functions else [])

    def path(self, rule: PolynomialTensors, names: Sequence[str], shocks: Tensor, errors: Tensor) -> Tensor:
        path = simulate(rule, shocks, names, self.pruning)[self.burnin :]
        return path + _noise(rule.error_covariance, errors) if any(map(self.has_error, names)) else path

    def draws(self, periods: int, generator: np.random.Generator, bounded: bool = False) -> tuple[np.ndarray, ...]:
        shapes = (self.burnin + periods, len(self.compiled.shocks)), (periods, len(self.moments.names))
        limit = 2.0 if bounded else np.inf
        return tuple(generator.standard_normal(shape).clip(-limit, limit) for shape in shapes)


def _noise(covariance: Tensor, draws: Tensor) -> Tensor:
    """White noise is a rule without states, and its kernel allows a singular covariance."""
    from pymc_dsge.kernels import simulation_gradient as kernels

    count = covariance.type.shape[0]
    plan = simulation_plan([], count, 1, range(count), True)
    op = KernelOp(kernels.simulate, kernels.simulate_adjoint, plan, [(None, count), (None, None)], saved=1)
    return op(np.zeros(count), np.eye(count, count + 1), covariance, draws)[0]


@dataclass(frozen=True)
class Responses(Prediction):
    """Impulse responses at `cells` (period from 1, variable, shock), after `burnin` periods without shocks."""

    cells: tuple[tuple[int, str, str], ...]
    size: float | None
    burnin: int

    def graph(self, values: Tensor, *draws: Tensor) -> Tensor:
        periods, variables, shocks = (list(dict.fromkeys(entries)) for entries in zip(*self.cells, strict=True))
        rule, known = in_deviations(self.rule(values)), self.compiled.shocks
        if self.size is not None:
            rule = rebased(rule, shock_covariance=pt.constant(np.eye(len(known))))
        calm, paths = np.zeros((self.burnin + max(periods), len(known))), []
        for shock in shocks:
            impulse = calm.copy()
            impulse[self.burnin, known.index(shock)] = 1.0 if self.size is None else self.size
            paths.append(simulate(rule, impulse, variables))
        rows = np.array([self.burnin + period - 1 for period, _, _ in self.cells])
        columns = np.array([variables.index(variable) for _, variable, _ in self.cells])
        starts = len(calm) * np.array([shocks.index(shock) for _, _, shock in self.cells])
        responses = pt.concatenate(paths)[starts + rows, columns]
        return responses if self.order == 1 else responses - simulate(rule, calm, variables)[rows, columns]
