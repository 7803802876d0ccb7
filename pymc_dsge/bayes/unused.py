"""Priors that were added to a PyMC model and then replaced in `params`, so that the data say nothing about them."""

from typing import Any

from pytensor.graph.traversal import ancestors

from pymc_dsge.bayes.priors import prior_behind
from pymc_dsge.errors import warn


def unused_priors(block: Any) -> list[str]:
    """The variables from `priors` on which nothing depends, in a model that has data."""
    if not block.observed_RVs:
        return []
    own = [variable for variable in block.free_RVs if prior_behind(variable)]
    others = [variable for variable in block.basic_RVs if not prior_behind(variable)]
    used = set(ancestors([*others, *block.potentials]))
    return [variable.name for variable in own if variable not in used]


def unused_note(block: Any) -> str:
    """Empty if every prior is used."""
    if not (names := unused_priors(block)):
        return ""
    return (
        f"Nothing in the PyMC model depends on {', '.join(names)}: the result shows the prior alone, not a value that "
        f"the DSGE variable uses. Leave it out with priors(model, exclude={names})."
    )


def warn_if_unused(block: Any) -> None:
    if note := unused_note(block):
        warn(note)
