"""A note in the draws of how they map to a DSGE model's parameters, so that they can be used without PyMC's model."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from pymc_dsge.errors import DSGEError

ATTRIBUTE = "dsge_variables"


def group_of(idata: Any, group: str) -> xr.Dataset | None:
    """A group of an InferenceData or DataTree, with `chain` and `draw`. A Dataset stands for any group."""
    if idata is None or isinstance(idata, xr.Dataset):
        draws = idata
    elif isinstance(idata, xr.DataTree):
        draws = idata[group].to_dataset() if group in idata.children else None
    elif hasattr(idata, "groups") and isinstance(idata, Mapping):
        draws = idata.get(group)
    else:
        raise DSGEError(
            f"Expected the result of sample(), not a {type(idata).__name__}. Read a file with open_result()."
        )
    if draws is None:
        return None
    for dim in ("draw", "chain"):
        if dim not in draws.dims and dim in draws.coords:
            draws = draws.expand_dims(dim)
    if not draws.sizes.get("draw") or not draws.sizes.get("chain", 1):
        raise DSGEError(f"The {group} has no draws. It needs the dimensions 'chain' and 'draw'.")
    return draws if "chain" in draws.dims else draws.expand_dims(chain=[0])


def records_of(idata: Any) -> dict[str, dict[str, Any]]:
    """By DSGE variable: `options`; `params`, each a number or the name of a variable in the draws; `file_priors`."""
    groups = (group_of(idata, group) for group in ("posterior", "prior"))
    return next((json.loads(g.attrs[ATTRIBUTE]) for g in groups if g is not None and ATTRIBUTE in g.attrs), {})


def record_parameters(idata: Any, model: Any = None) -> Any:
    """Note in `idata` what its analysis needs from the PyMC model, so that the DSGE model and the data suffice later.

    That is each DSGE variable's filter options and fixed parameters, and which draws belong to which parameter. A
    parameter that is an unnamed expression is added to the draws as ``<DSGE variable>::<parameter>``. `sample` does
    this itself; call it after ``pm.sample``, before saving.

    Parameters
    ----------
    idata
        Draws from the posterior, the prior or both. They are changed in place, and returned.
    model
        The PyMC model; by default the one in context.
    """
    from pymc_dsge.bayes.analysis.graphs import evaluate, pymc_model, random_inputs
    from pymc_dsge.bayes.terms import dsge_terms

    block, records = pymc_model(model), {}
    groups = {name: draws for name in ("posterior", "prior") if (draws := group_of(idata, name)) is not None}
    holders = {name: idata if isinstance(idata, xr.Dataset) else idata[name] for name in groups}
    if not groups:
        raise DSGEError("These draws have neither a posterior nor a prior group.")
    for term in dsge_terms(block):
        params: dict[str, Any] = {}
        computed = {}
        for name, tensor in term.params.items():
            if not random_inputs(block, [tensor]):
                params[name] = float(tensor.eval(mode="FAST_COMPILE"))
            elif block.named_vars.get(tensor.name) is tensor and all(tensor.name in g for g in groups.values()):
                params[name] = tensor.name
            else:
                params[name] = f"{term.name}::{name}"
                computed[params[name]] = tensor
        for group, draws in groups.items():
            for label, values in evaluate(block, computed, draws).items():
                holders[group][label] = xr.DataArray(values, dims=("chain", "draw"))
        options = asdict(term.observer.options) | {"observables": term.observer.names}
        records[term.name] = {"options": options, "params": params, "file_priors": _file_priors(term)}
    for holder in holders.values():
        holder.attrs[ATTRIBUTE] = json.dumps(records, default=lambda value: np.asarray(value).tolist())
    return idata


def _file_priors(term: Any) -> list[str]:
    """The parameters whose priors are those of their own rows in ``estimated_params``."""
    from pymc_dsge.bayes.priors import prior_behind

    return [name for name, tensor in term.params.items() if getattr(prior_behind(tensor), "name", None) == name]
