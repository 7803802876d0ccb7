"""A polynomial rule's coefficients and derivatives, by the names of its states and shocks."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr

from pymc_dsge.core.perturbation.rule import PolynomialRule, check_derivative
from pymc_dsge.errors import DSGEError, did_you_mean, listing
from pymc_dsge.kernels.jit import Floats
from pymc_dsge.report.tables import Table
from pymc_dsge.solutions.overview import MOST_COLUMNS, MOST_ROWS
from pymc_dsge.symbolic.monomials import columns, count, factorials, monomials, rank


def named_terms(rule: PolynomialRule, variables: Sequence[str], inputs: Sequence[str], highest: int) -> xr.DataArray:
    """The coefficients at σ = 1 of the terms up to the degree `highest`."""
    blocks, terms = [], []
    for degree in range(highest + 1):
        block = np.zeros((len(variables), count(len(inputs), degree)))
        for risk in range(degree == 0, rule.order - degree + 1):
            block += rule.coefficients[: len(variables), columns(len(inputs), degree, risk)]
        blocks.append(block)
        for row in monomials(len(inputs), degree).tolist():
            terms.append("*".join(inputs[k] + f"^{n}" * (n > 1) for k, n in Counter(row).items()) or "1")
    return xr.DataArray(np.hstack(blocks), {"variable": list(variables), "term": terms}, name="coefficient")


def named_derivative(rule: PolynomialRule, inputs: Sequence[str], chosen: Sequence[str], risk: int) -> Floats:
    for name in chosen:
        if name not in inputs:
            hint = did_you_mean(str(name), inputs) or f" They are {listing(inputs)}."
            raise DSGEError(f"{name!r} is not among the rule's states and shocks.{hint}")
    check_derivative(rule.order, len(chosen), risk)
    row = np.array([sorted(map(inputs.index, chosen))], int)
    scale = factorials(np.hstack([row, np.full((1, risk), -1)]))[0]
    return scale * rule.coefficients[:, columns(len(inputs), len(chosen), risk).start + rank(row)[0]]


def terms_table(rule: PolynomialRule, variables: Sequence[str], inputs: Sequence[str]) -> Table:
    """The steady state and the first terms, a column for each variable, cut to a readable size."""
    highest = next((d for d in range(rule.order) if count(len(inputs) + 1, d) > MOST_ROWS), rule.order)
    frame = named_terms(rule, variables[:MOST_COLUMNS], inputs, highest).to_pandas().T
    frame = frame.where(frame.abs() > 1e-13 * frame.abs().to_numpy().max(), 0.0).rename({"1": "risk correction"})
    notes = ["Terms are in deviations from the steady state, and include their corrections for risk."]
    if (zero := ~frame.any(axis=1) & (frame.index != "risk correction")).any():
        frame = frame[~zero]
        notes.append("Rows of zeros are left out.")
    if highest < rule.order or len(frame) > MOST_ROWS or len(variables) > MOST_COLUMNS:
        notes.append("Only a part is shown: see steady_state and coefficients.")
    frame.loc["steady state"] = rule.linear.levels[: len(frame.columns)]
    return Table("Decision rule", frame.iloc[[-1, *range(min(len(frame) - 1, MOST_ROWS))]], notes)
