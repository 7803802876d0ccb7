"""The first-order solution, by name."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pymc_dsge.core import moments as linear_moments
from pymc_dsge.core import spectra
from pymc_dsge.core.arguments import whole_number
from pymc_dsge.core.parameters import as_number
from pymc_dsge.core.propagation import impulse_responses, propagate
from pymc_dsge.deferred import xr
from pymc_dsge.errors import DSGEError
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.parallel import RandomSeed
from pymc_dsge.report.names import name_attributes
from pymc_dsge.report.page import Part, page_html, page_text
from pymc_dsge.solutions import paths
from pymc_dsge.solutions.base import Solution
from pymc_dsge.solutions.moments import labelled_moments, warn_if_nonstationary
from pymc_dsge.solutions.overview import rule_table

if TYPE_CHECKING:
    from pymc_dsge.solutions.perturbation import PerturbationSolution


class LinearSolution(Solution):
    """y_t − ȳ = G (s_t−1 − s̄) + R e_t, where s are the variables that appear with a lag."""

    def _overview(self) -> list[Part]:
        heading = f"First-order solution of {self.compiled.specification.source}"
        return [heading, rule_table(self.steady_state, self.transition, self.impact)]

    def __repr__(self) -> str:
        return page_text(self._overview())

    def _repr_html_(self) -> str:
        return page_html(self._overview())

    @property
    def transition(self) -> xr.DataArray:
        """G, over `variable` and `state`. States are named as they appear in the equations, such as ``k(-1)``."""
        states = [self.compiled.system.label(state, -1) for state in self.compiled.states]
        return self._by_variable(self.rule.transition, "state", states, "transition")

    @property
    def impact(self) -> xr.DataArray:
        """R, over `variable` and `shock`, per unit of each shock."""
        return self._by_variable(self.rule.impact, "shock", self.compiled.shocks, "impact")

    def _by_variable(self, matrix: Any, dimension: str, labels: Sequence[str], name: str) -> xr.DataArray:
        coords = {"variable": list(self.compiled.variables), dimension: list(labels)}
        return xr.DataArray(matrix[: len(self.compiled.variables)].copy(), coords, tuple(coords), name)

    def step(self, previous: Floats, shocks: Floats) -> Floats:
        """This period's levels from the last period's, for a batch of rows. Auxiliary variables are included."""
        rule = self.rule
        return (
            rule.levels
            + (previous - rule.levels)[..., self.compiled.states] @ rule.transition.T
            + shocks @ rule.impact.T
        )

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
        periods
            Its length; by default that of `shocks`, or 200.
        shocks
            A table with a column for each shock, in the shocks' own units. Its first row hits in the first
            period; missing columns and later periods are zero. Without it, shocks are drawn.
        initial
            Levels in period 0 by variable, a table of history whose last row is period 0, or "histval".
            What it leaves out starts at the steady state.
        pruning
            Pruned and unpruned paths coincide at first order.
        random_seed
            For the drawn shocks.
        """
        compiled, rule = self.compiled, self.rule
        path, time = paths.shock_path(compiled, rule.shock_covariance, periods, shocks, random_seed)
        start = (paths.initial_levels(compiled, rule.levels, initial) - rule.levels)[compiled.states]
        deviations = propagate(rule, compiled.states, path[:, :, None], start[:, None])[:, :, 0]
        return paths.labelled_path(compiled, rule.levels + deviations, time)

    def irf(
        self, periods: int = 40, shocks: str | Sequence[str] | None = None, size: float | None = None
    ) -> xr.DataArray:
        """Deviations from the steady state after an impulse in period 1, over `time`, `variable` and `shock`.

        Parameters
        ----------
        periods
            The horizon.
        shocks
            Their names; by default all.
        size
            The impulse in the shock's own units. By default one standard deviation, with correlated shocks
            orthogonalised in the order of declaration, as in Dynare.
        """
        impulses, names = paths.impulses(self.compiled, self.rule.shock_covariance, shocks, size)
        responses = impulse_responses(self.rule, self.compiled.states, impulses, paths.period_count(periods))
        return paths.labelled_responses(self.compiled, responses, names)

    def _process(self, cycle: spectra.CycleFilter | None, announce: bool = True) -> linear_moments.Process:
        compiled, declared = self.compiled, slice(len(self.compiled.variables))
        process = linear_moments.stationary_process(
            self.rule, compiled.states, declared, self.options, cycle.removes if cycle else None
        )
        if announce:
            warn_if_nonstationary(compiled.variables, process.stationary)
        return process

    def moments(
        self, hp_filter: float | None = None, bandpass_filter: tuple[float, float] | None = None, lags: int = 5
    ) -> xr.Dataset:
        """Unconditional moments; NaN, with a warning, for variables that a unit root makes non-stationary.

        Parameters
        ----------
        hp_filter
            The smoothing parameter, for second moments of the Hodrick–Prescott cycle.
        bandpass_filter
            The shortest and longest cycle to keep, in periods, such as ``(6, 32)``.
        lags
            How many autocorrelations.

        Returns
        -------
        xarray.Dataset
            `mean` (never filtered), `variance` and `std` over `variable`; `covariance` and `correlation` over
            `variable` and `other`; `autocorrelation`; and `autocovariance`, with `other` lagged by `lag`.
        """
        cycle, lags = spectra.read_filter(hp_filter, bandpass_filter), whole_number("lags", lags, least=0)
        raw = self._process(None, announce=cycle is None)
        if cycle is None:
            covariances = linear_moments.autocovariances(raw, lags, self.options)
        else:
            covariances = spectra.filtered_autocovariances(self._process(cycle), lags, cycle)
        mean = np.where(raw.stationary, self.steady_state.values, np.nan)
        return labelled_moments(self.compiled.variables, mean, covariances)

    @cached_property
    def _as_polynomial(self) -> PerturbationSolution:
        from pymc_dsge.core.perturbation.rule import PolynomialRule
        from pymc_dsge.solutions.perturbation import PerturbationSolution

        rule = self.rule
        coefficients = np.column_stack([rule.transition, rule.impact, np.zeros(len(rule.levels))])
        polynomial = PolynomialRule(rule, self.compiled.states, 1, coefficients, [])
        return PerturbationSolution(self.compiled, polynomial, self.options)

    def product_moments(self, products: Sequence[Sequence[tuple[str, int]]]) -> xr.DataArray:
        """Means of products of dated variables in levels: see `PerturbationSolution.product_moments`."""
        return self._as_polynomial.product_moments(products)

    def simulated_moments(self, periods: int = 100_000, *arguments: Any, **options: Any) -> xr.Dataset:
        """The moments of a long path, with skewness and kurtosis: see `PerturbationSolution.simulated_moments`."""
        return self._as_polynomial.simulated_moments(periods, *arguments, **options)

    def ergodic_mean(self) -> xr.DataArray:
        """The steady state, or NaN for variables that a unit root makes non-stationary."""
        return self._as_polynomial.ergodic_mean()

    def stochastic_steady_state(self, pruning: bool = True) -> xr.DataArray:
        """The steady state, since risk does not move a first-order solution."""
        return self.steady_state.rename("stochastic_steady_state")

    def variance_decomposition(
        self,
        horizons: int | Sequence[int] | None = None,
        hp_filter: float | None = None,
        bandpass_filter: tuple[float, float] | None = None,
    ) -> xr.DataArray:
        """Each shock's share of each variable's variance, from 0 to 1, over `variable` and `shock`.

        With `horizons`, the shares of the forecast error's variance, over `horizon` too; horizon 1 is the impact.
        Correlated shocks are orthogonalised in the order of declaration. The filters are those of `moments`.
        """
        cycle, compiled = spectra.read_filter(hp_filter, bandpass_filter), self.compiled
        coords: dict[str, Any] = {"variable": list(compiled.variables), "shock": list(compiled.shocks)}
        if horizons is not None:
            if cycle or not np.size(horizons):
                raise DSGEError("Give one or more horizons, or a filter, but not both: forecast errors are unfiltered.")
            steps = np.array([whole_number("A horizon", step) for step in np.array(horizons, object, ndmin=1)])
            parts = linear_moments.forecast_variances_by_shock(self.rule, compiled.states, steps)[
                :, : len(compiled.variables)
            ]
            coords = {"horizon": steps, **coords}
        elif cycle is None:
            parts = linear_moments.variances_by_shock(self._process(None), self.options)
        else:
            parts = spectra.filtered_variances_by_shock(self._process(cycle), cycle)
        return xr.DataArray(
            linear_moments.shares(parts), coords, tuple(coords), "share", name_attributes(compiled.specification)
        )

    def spectrum(
        self,
        frequencies: int | Sequence[float] = 256,
        hp_filter: float | None = None,
        bandpass_filter: tuple[float, float] | None = None,
    ) -> xr.DataArray:
        """The spectral density over `frequency` and `variable`. Its integral over [−π, π] is the variance.

        `frequencies` are in radians a period, or are a count of equally spaced ones from 0 to π.
        """
        if np.ndim(frequencies) == 0:
            grid = np.linspace(0, np.pi, whole_number("frequencies", frequencies, least=2))
        else:
            grid = np.array([as_number("a frequency", frequency) for frequency in frequencies])  # type: ignore[union-attr]
        if not ((grid >= 0) & (grid <= np.pi)).all():
            raise DSGEError("frequencies must lie between 0 and pi. A cycle of p periods has the frequency 2*pi/p.")
        cycle = spectra.read_filter(hp_filter, bandpass_filter)
        density = spectra.spectral_density(self._process(cycle), grid, cycle)
        coords = {"frequency": grid, "variable": list(self.compiled.variables)}
        return xr.DataArray(density, coords, tuple(coords), "spectral_density")
