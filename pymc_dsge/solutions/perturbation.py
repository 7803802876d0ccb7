"""The perturbation solution of any order, by name."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.core import spectra
from pymc_dsge.core.arguments import flag, whole_number
from pymc_dsge.core.compiled import CompiledModel
from pymc_dsge.core.kinks import warn_about_kinks
from pymc_dsge.core.options import SolverOptions
from pymc_dsge.core.perturbation import moments as pruned
from pymc_dsge.core.perturbation import paths as simulation
from pymc_dsge.core.perturbation.rule import PolynomialRule, solve_rule
from pymc_dsge.errors import DSGEError, listing, warn
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed, generator_of
from pymc_dsge.report.page import Part, page_html, page_text
from pymc_dsge.solutions import paths
from pymc_dsge.solutions.base import Solution
from pymc_dsge.solutions.linear import LinearSolution
from pymc_dsge.solutions.moments import labelled_moments
from pymc_dsge.solutions.sample_moments import sample_moments
from pymc_dsge.solutions.terms import named_derivative, named_terms, terms_table

STARTS = ("ergodic", "steady_state", "stochastic_steady_state", "ergodic_mean", "histval")


class PerturbationSolution(Solution):
    """y_t = g(s_t−1, e_t, σ): a Taylor polynomial around the steady state, at σ = 1.

    s are the variables that appear with a lag, and σ scales the shocks of later periods.
    """

    def __init__(self, compiled: CompiledModel, polynomial: PolynomialRule, options: SolverOptions) -> None:
        super().__init__(compiled, polynomial.linear, options)
        self.order, self._working = polynomial.order, polynomial
        self._simulators: dict[bool, simulation.Simulator] = {}

    def _overview(self) -> list[Part]:
        heading = f"Solution of order {self.order} of {self.compiled.specification.source}"
        return [heading, terms_table(self.polynomial, self.compiled.variables, self.inputs)]

    def __repr__(self) -> str:
        return page_text(self._overview())

    def _repr_html_(self) -> str:
        return page_html(self._overview())

    @cached_property
    def polynomial(self) -> PolynomialRule:
        """The rule as arrays, in the layout of `ops.PolynomialTensors.coefficients`."""
        return self._working.in_model_states(self.compiled.states)

    @property
    def first_order(self) -> LinearSolution:
        """The first-order solution at the same parameters, with its variance decompositions and spectra."""
        return LinearSolution(self.compiled, self.rule, self.options)

    @property
    def inputs(self) -> list[str]:
        """The rule's arguments: the states as they appear in the equations, such as ``k(-1)``, then the shocks."""
        return [self.compiled.system.label(state, -1) for state in self.compiled.states] + list(self.compiled.shocks)

    @property
    def coefficients(self) -> xr.DataArray:
        """The polynomial for y_t − ȳ, over `variable` and `term`, such as ``k(-1)^2*e``.

        States are deviations from the steady state. Each coefficient includes its correction for risk, and the term
        ``1`` is the correction of the constant.
        """
        return named_terms(self.polynomial, self.compiled.variables, self.inputs, self._working.order)

    def derivative(self, *inputs: str, risk: int = 0) -> xr.DataArray:
        """One derivative of g, over `variable`: once in each of the `inputs`, and `risk` times in σ.

        ``derivative("k(-1)", "e")`` is a column of Dynare's ``ghxu``, and ``derivative(risk=2)`` is ``ghs2``.
        """
        return self._over_variables(named_derivative(self.polynomial, self.inputs, inputs, risk), "derivative")

    def tensor(self, degree: int, risk: int = 0) -> Floats:
        """All derivatives of order `degree` in the `inputs` and `risk` in σ. Auxiliary variables are included."""
        return self.polynomial.derivatives(degree, risk)

    def _over_variables(self, values: Floats, name: str) -> xr.DataArray:
        names = list(self.compiled.variables)
        return xr.DataArray(values[: len(names)], {"variable": names}, "variable", name)

    def _simulator(self, pruning: Any) -> simulation.Simulator:
        if (pruning := flag("pruning", pruning)) not in self._simulators:
            rows = range(self.compiled.system.size)
            self._simulators[pruning] = simulation.Simulator(self._working, rows, pruning)
        return self._simulators[pruning]

    def _start(self, simulator: simulation.Simulator, initial: Any) -> Floats:
        name = initial if isinstance(initial, str) else "histval"
        if name not in STARTS[1:]:
            raise DSGEError(f"initial must be levels by variable, or one of {', '.join(STARTS[1:])}; not '{name}'.")
        if name == "stochastic_steady_state":
            return simulator.rest()[1]
        if name == "ergodic_mean":
            parts = pruned.mean_parts(self._working, self.options)
            if np.isnan(parts).any():
                raise DSGEError("A unit root leaves the state without an ergodic mean. Give other initial values.")
            return simulator.state(parts)
        levels = paths.initial_levels(self.compiled, self.rule.levels, None if name == "steady_state" else initial)
        return simulator.state(self._working.state_of(levels, self.compiled.states))

    def step(self, previous: Floats, shocks: Floats) -> Floats:
        """This period's levels from the last's, unpruned, for a batch of rows that include auxiliary variables."""
        states, shocks = self._working.state_of(previous, self.compiled.states), np.asarray(shocks, float)
        batch, width = np.broadcast_shapes(states.shape[:-1], shocks.shape[:-1]), len(self.compiled.shocks)
        rows = int(np.prod(batch))
        states = np.broadcast_to(states, (*batch, states.shape[-1])).reshape(rows, states.shape[-1])
        shocks = np.broadcast_to(shocks, (*batch, width)).reshape(rows, 1, width)
        deviations = self._simulator(False).unchecked(states, shocks)[0]
        return self.rule.levels + deviations.reshape(*batch, len(self.rule.levels))

    def simulate(
        self,
        periods: int | None = None,
        shocks: Any = None,
        initial: Any = None,
        pruning: bool = True,
        random_seed: RandomSeed = None,
    ) -> xr.DataArray:
        """A path in levels, over `time` and `variable`.

        Parameters
        ----------
        periods, shocks, random_seed
            As for `LinearSolution.simulate`.
        initial
            As there, or "stochastic_steady_state" or "ergodic_mean". By default the deterministic steady state.
        pruning
            Whether to drop the terms above the solution's order that iterating the rule creates. Without it, a path
            can explode, which is an error.
        """
        compiled, simulator = self.compiled, self._simulator(pruning)
        if shocks is None:
            simulation.require_gaussian(self._working)
        path, time = paths.shock_path(compiled, self.rule.shock_covariance, periods, shocks, random_seed)
        deviations = simulator(self._start(simulator, initial)[None], path[None])[0][0]
        return paths.labelled_path(compiled, self.rule.levels + deviations, time)

    def irf(
        self,
        periods: int = 40,
        shocks: str | Sequence[str] | None = None,
        size: float | None = None,
        initial: Any = "ergodic",
        *,
        future_shocks: bool = True,
        pruning: bool = True,
        replications: int | None = None,
        burn_in: int | None = None,
        random_seed: RandomSeed = None,
    ) -> xr.DataArray:
        """Generalised responses: the expected path with an impulse added in period 1, less that without it.

        Parameters
        ----------
        periods, shocks, size
            As for `LinearSolution.irf`. Responses depend on the impulse's size and sign.
        initial
            The state in period 0, as for `simulate`. By default responses are averaged over the ergodic distribution.
        future_shocks
            Whether to average over the shocks from period 1 on, or to set them to zero.
        pruning
            As for `simulate`.
        replications, random_seed
            For a Monte Carlo average. By default it is exact with pruning up to order 3, and else takes 500.
        burn_in
            The periods that lead from the steady state to the ergodic distribution. By default until the slowest
            stable root has died out, and at least 100.
        """
        simulator, periods = self._simulator(pruning), whole_number("periods", periods)
        impulses, names = paths.impulses(self.compiled, self.rule.shock_covariance, shocks, size)
        ergodic = isinstance(initial, str) and initial == "ergodic"
        future_shocks = flag("future_shocks", future_shocks)
        if burn_in is not None and not ergodic:
            raise DSGEError("burn_in leads to the ergodic distribution, so it cannot be combined with initial.")
        start = self._burn_in(burn_in) if ergodic else self._start(simulator, initial)
        if replications is None and pruning and self._working.order <= 3:
            experiments = simulation.exact_experiments(simulator, start, periods, future_shocks)
        else:
            draws = whole_number("replications", 500 if replications is None else replications)
            generator = generator_of(random_seed)
            experiments = simulation.drawn_experiments(simulator, start, periods, future_shocks, draws, generator)
        responses = simulation.generalised_responses(simulator, experiments, impulses)
        return paths.labelled_responses(self.compiled, responses, names)

    def _burn_in(self, periods: int | None) -> int:
        if periods is None:
            return int(np.clip(np.log(1e-4) / np.log(pruned.slowest_root(self._working, self.options)), 100, 10_000))
        return whole_number("burn_in", periods, least=0)

    def stochastic_steady_state(self, pruning: bool = True) -> xr.DataArray:
        """Where the economy settles when agents expect shocks and none come, over `variable`."""
        return self._over_variables(self.rule.levels + self._simulator(pruning).rest()[0], "stochastic_steady_state")

    def ergodic_mean(self) -> xr.DataArray:
        """The unconditional mean of the pruned solution, in closed form, over `variable`."""
        mean = pruned.autocovariances(self._working, range(len(self.compiled.variables)), -1, self.options)[0]
        _warn_if_missing(self.compiled.variables, mean)
        return self._over_variables(mean, "ergodic_mean")

    def moments(
        self, hp_filter: float | None = None, bandpass_filter: tuple[float, float] | None = None, lags: int = 5
    ) -> xr.Dataset:
        """Unconditional moments of the pruned solution, in closed form. See `LinearSolution.moments`.

        Variables that a unit root makes non-stationary get NaN, with a warning, also under a filter.
        """
        if self._working.is_linear:
            return self.first_order.moments(hp_filter, bandpass_filter, lags)
        cycle, lags = spectra.read_filter(hp_filter, bandpass_filter), whole_number("lags", lags, least=0)
        rows = range(len(self.compiled.variables))
        if cycle is None:
            mean, covariances = pruned.autocovariances(self._working, rows, lags, self.options)
        else:
            mean, covariances = pruned.filtered_autocovariances(self._working, rows, lags, cycle, self.options)
        _warn_if_missing(self.compiled.variables, mean)
        return labelled_moments(self.compiled.variables, mean, covariances)

    def product_moments(self, products: Sequence[Sequence[tuple[str, int]]]) -> xr.DataArray:
        """Means of products of dated variables in levels, pruned and in closed form, over `moment`.

        ``[[("c", 0), ("c", 0), ("y", -1)]]`` asks for E[c² y(−1)].
        """
        values = pruned.product_moments(self.compiled, self._working, products, self.options)
        names = ["*".join(name + f"({date:+d})" * (date != 0) for name, date in product) for product in products]
        _warn_if_missing(names, values)
        return xr.DataArray(values, {"moment": names}, "moment", "product_moment")

    def simulated_moments(
        self,
        periods: int = 100_000,
        hp_filter: float | None = None,
        bandpass_filter: tuple[float, float] | None = None,
        lags: int = 5,
        *,
        pruning: bool = True,
        burn_in: int | None = None,
        random_seed: RandomSeed = None,
    ) -> xr.Dataset:
        """What `moments` gives, and `skewness` and excess `kurtosis`, from a path of `periods` after a `burn_in`."""
        cycle, lags = spectra.read_filter(hp_filter, bandpass_filter), whole_number("lags", lags, least=0)
        dropped, periods = self._burn_in(burn_in), whole_number("periods", periods, least=lags + 2)
        path = self.simulate(dropped + periods, pruning=pruning, random_seed=random_seed)
        return sample_moments(self.compiled.variables, path.values[dropped:], lags, cycle)


def _warn_if_missing(names: Sequence[str], means: Floats) -> None:
    if np.isnan(means).any():
        missing = listing(name for name, mean in zip(names, means, strict=True) if np.isnan(mean))
        warn(
            f"A unit root enters the rule for {missing}, so those moments are NaN. The others are right. "
            "Write trending variables in logs and look at growth rates, or use simulated_moments()."
        )


def solve_perturbation(
    compiled: CompiledModel,
    params: Mapping[str, float] | None,
    order: int,
    options: SolverOptions,
    shock_moments: Mapping[str, float] | None = None,
) -> PerturbationSolution:
    polynomial = solve_rule(compiled, params, order, options, shock_moments)
    warn_about_kinks(compiled.system)
    return PerturbationSolution(compiled, polynomial, options)
