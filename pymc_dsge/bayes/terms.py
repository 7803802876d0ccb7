"""The DSGE variables of a PyMC model, with what is needed to solve, filter and diagnose them outside the graph."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pymc.backends.arviz import find_observations
from pytensor.graph.basic import Constant
from pytensor.tensor.basic import MakeVector

from pymc_dsge.bayes.distribution import DSGERV
from pymc_dsge.core.observation import Observer
from pymc_dsge.data.observations import Observations
from pymc_dsge.errors import DSGEError
from pymc_dsge.model import Model
from pymc_dsge.ops.base import Tensor
from pymc_dsge.solutions.likelihood import log_likelihood
from pymc_dsge.solutions.sample import Sample


@dataclass(frozen=True, eq=False)
class Term:
    """`values` is the vector of the parameters `names`, a function of the PyMC model's random variables.

    `sample` has the data as they are now, with the filter options; it is None if the variable is not observed.
    """

    name: str
    rv: Tensor
    model: Model
    names: tuple[str, ...]
    values: Tensor
    observer: Observer
    sample: Sample | None

    @property
    def params(self) -> dict[str, Tensor]:
        node = self.values.owner
        stacked = node is not None and isinstance(node.op, MakeVector)
        return {name: node.inputs[i] if stacked else self.values[i] for i, name in enumerate(self.names)}

    def explain(self, values: Sequence[float]) -> DSGEError | None:
        """Why the log likelihood is −∞ at these numbers for `names`; None if it is finite."""
        params = dict(zip(self.names, values, strict=True))
        try:
            if self.sample is None:
                self.observer.solve(params)
            else:
                log_likelihood(self.observer.compiled, self.sample, params)
        except DSGEError as error:
            return error
        return None


def dsge_terms(model: Any = None) -> list[Term]:
    """Those of a PyMC model, by default the one in context. They follow `pm.set_data`, `pm.observe` and `pm.do`."""
    block = pm.modelcontext(model)
    return [_term(block, rv) for rv in block.basic_RVs if isinstance(rv.owner.op, DSGERV)]


def data_fingerprint(block: Any) -> str:
    """A hash of the numbers whose density the likelihood is, in any order, by which a comparison notices other data."""
    samples = {term.name: term.sample for term in dsge_terms(block) if term.sample is not None}
    counted = {name: sample.counted(sample.observations.values) for name, sample in samples.items()}
    numbers = np.sort(np.concatenate([[], *map(np.ravel, (find_observations(block) | counted).values())]))
    return hashlib.sha256(numbers[np.isfinite(numbers)].astype(np.float32).tobytes()).hexdigest()[:16]


def _term(block: Any, rv: Tensor) -> Term:
    subject, sample = rv.owner.op.subject, None
    if rv in block.observed_RVs:
        data = block.rvs_to_values[rv]
        values = np.array(data.data if isinstance(data, Constant) else data.eval(mode="FAST_COMPILE"), float, order="C")
        labels = block.coords.get(block.named_vars_to_dims.get(rv.name, (None,))[0])
        counted = pd.RangeIndex(len(values)) + subject.observer.options.first_obs
        if labels is not None and (subject.time is None or tuple(labels) != tuple(subject.time)):
            time = pd.Index(labels)
        else:
            time = counted if subject.time is None else subject.time
        time = (time if len(time) == len(values) else counted).rename("time")
        sample = Sample(subject.observer, Observations(values, subject.observer.names, time))
    return Term(rv.name, rv, subject.model, subject.names, rv.owner.inputs[2], subject.observer, sample)
