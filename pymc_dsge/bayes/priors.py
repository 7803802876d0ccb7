"""The priors of ``estimated_params`` as PyMC random variables."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pytensor.compile import optdb
from pytensor.graph.basic import Apply
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.link.numba.dispatch.basic import generate_fallback_impl, numba_funcify
from pytensor.tensor.random.basic import uniform
from pytensor.tensor.random.op import RandomVariable

from pymc_dsge.compat import Op
from pymc_dsge.core.arguments import flag, names_in
from pymc_dsge.core.priors import Prior, read_priors
from pymc_dsge.errors import DSGEError, did_you_mean
from pymc_dsge.ops.base import Tensor
from pymc_dsge.ops.priors import PriorTerm

if TYPE_CHECKING:
    from pymc_dsge.model import Model


def priors(
    model: "Model", renormalize: bool = True, *, prior_trunc: float = 0.0, exclude: str | Iterable[str] = ()
) -> dict[str, Tensor]:
    """Add the priors of the file's ``estimated_params`` to the PyMC model in context.

    A row without a prior gives a flat one, with log density 0 within its bounds, for maximum likelihood.

    Parameters
    ----------
    model
        The DSGE model.
    renormalize
        Whether a prior that bounds cut is scaled to integrate to one. Dynare does not scale it, so its log posteriors
        and marginal densities are those of ``renormalize=False``. The posterior is the same either way.
    prior_trunc
        The mass to cut from each tail of every prior, as in Dynare's option of that name.
    exclude
        Rows to leave out, so that a number or another prior can take their place in ``params``.

    Returns
    -------
    dict
        Scalar random variables in file order, named as in ``params``.
    """
    block = pm.Model.get_context(error_if_none=False)
    if block is None:
        raise DSGEError("priors() adds random variables to a PyMC model. Call it inside a 'with pm.Model():' block.")
    if not hasattr(model, "specification"):
        raise DSGEError(f"priors() takes a model from load(), parse() or Model(), not {model!r}.")
    found, renormalize = read_priors(model.specification, prior_trunc), flag("renormalize", renormalize)
    excluded = names_in("exclude", exclude)
    for name in excluded:
        if not isinstance(name, str) or name not in found:
            raise DSGEError(
                f"{name!r} is not in estimated_params, so it cannot be excluded.{did_you_mean(str(name), found)}"
            )
    found = {name: prior for name, prior in found.items() if name not in excluded}
    if taken := [name for name in found if block.name_for(name) in block.named_vars]:
        raise DSGEError(
            f"The PyMC model already has {', '.join(taken)}. For a second set of these priors, "
            "call priors() inside a nested 'with pm.Model(\"name\"):' block."
        )
    variables = {}
    for name, prior in found.items():
        op = PriorRV(prior=prior, renormalize=renormalize, place=len(block.free_RVs))
        variable = op.make_node(pytensor.shared(np.random.default_rng()), None).default_output()
        free = prior.shape == "flat" and (prior.lower, prior.upper) == (-math.inf, math.inf)
        variables[name] = block.register_rv(variable, name, default_transform=None if free else ToRealLine(op))
    return variables


def prior_behind(variable: Tensor) -> Prior | None:
    """The row of ``estimated_params`` that a random variable came from, if it did."""
    op = getattr(variable.owner, "op", None)
    return op.prior if isinstance(op, PriorRV) else None


def mass_of(variables: Sequence[Tensor]) -> float:
    """The integral of the random variables' joint density."""
    ops = [variable.owner.op for variable in variables]
    return math.prod(op.prior.mass for op in ops if isinstance(op, PriorRV) and not op.renormalize)


class PriorRV(RandomVariable):
    name, signature, dtype = "prior", "->()", "float64"
    __props__ = (*RandomVariable.__props__, "prior", "renormalize", "place")

    def __init__(self, *, prior: Prior, renormalize: bool, place: int, **props: Any) -> None:
        super().__init__(**props)
        self.prior, self.renormalize, self.place = prior, renormalize, place
        title = prior.shape.title().replace("_", "")
        self._print_name = (title, rf"\operatorname{{{title}}}")

    def __str__(self) -> str:
        return f"{self.prior.shape}_prior"

    def rng_fn(self, rng: np.random.Generator, size: Any) -> Any:
        return self.prior.draw(rng, size)

    def term(self, kernel: str, x: Tensor) -> Tensor:
        return PriorTerm(kernel, self.prior.row(self.renormalize), self.place)(x)[0]


@_logprob.register(PriorRV)
def _prior_logp(op: PriorRV, values: Sequence[Tensor], *inputs: Any, **options: Any) -> Tensor:
    return op.term("log_density", values[0])


@_support_point.register(PriorRV)
def _initial_value(op: PriorRV, variable: Tensor, *inputs: Any) -> Tensor:
    """The initial value is the support point and not an ``initval``, which `pm.do` and `pm.observe` refuse."""
    return (
        pt.full(variable.shape, op.prior.initial) if variable.ndim else pt.constant(op.prior.initial, dtype="float64")
    )


class ToRealLine(Transform):
    """PyMC's log and interval transforms, under their names. A normal prior without bounds is standardised.

    PyMC's jitter and the first step of its optimiser have size 1, which is absurd for a quarterly growth rate.
    """

    ndim_supp = 0

    def __init__(self, op: PriorRV) -> None:
        self.op = op
        self.name = {(0, math.inf): "log", (-math.inf, math.inf): "standard"}.get(
            (op.prior.lower, op.prior.upper), "interval"
        )

    def forward(self, value: Tensor, *inputs: Any) -> Tensor:
        lower, upper = np.float64(self.op.prior.lower), np.float64(self.op.prior.upper)
        if self.name == "standard":
            return (value - np.float64(self.op.prior.mean)) / np.float64(self.op.prior.stdev)
        if math.isinf(lower):
            return pt.log(upper - value)
        return pt.log(value - lower) if math.isinf(upper) else pt.log(value - lower) - pt.log(upper - value)

    def backward(self, value: Tensor, *inputs: Any) -> Tensor:
        return self.op.term("constrain", value)

    def log_jac_det(self, value: Tensor, *inputs: Any) -> Tensor:
        return self.op.term("log_jacobian", value)


class Quantiles(Op):
    """Each prior's quantile at one element of a vector."""

    __props__ = ("priors",)

    def __init__(self, priors: tuple[Prior, ...]) -> None:
        self.priors = priors

    def __str__(self) -> str:
        return "prior_quantiles"

    def make_node(self, shares: Tensor) -> Any:
        return Apply(self, [shares], [shares.type()])

    def perform(self, node: Any, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        storage[0][0] = np.array([prior.quantile(share) for prior, share in zip(self.priors, inputs[0], strict=True)])


@numba_funcify.register(Quantiles)
def _quantiles_in_python(op: Quantiles, node: Any, **_: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return generate_fallback_impl(op, node=node)


class DrawPriorsTogether(GraphRewriter):
    """Quantiles need SciPy, and each call from numba to Python is compiled apart, so all draws share one."""

    def apply(self, fgraph: Any) -> None:
        nodes = [node for node in fgraph.toposort() if isinstance(node.op, PriorRV) and node.outputs[1].ndim == 0]
        # A generator that one draw hands to the next would make the merged draw depend on itself.
        nodes = [node for node in nodes if node.inputs[0].owner is None]
        if nodes:
            uniforms = [uniform.make_node(node.inputs[0], None, np.float64(0), np.float64(1)) for node in nodes]
            draws = Quantiles(tuple(node.op.prior for node in nodes))(pt.stack([new.outputs[1] for new in uniforms]))
            for i, (old, new) in enumerate(zip(nodes, uniforms, strict=True)):
                pairs = zip(old.outputs, (new.outputs[0], draws[i]), strict=True)
                fgraph.replace_all([pair for pair in pairs if fgraph.clients.get(pair[0])], reason="draw_together")


optdb.register("draw_priors_together", DrawPriorsTogether(), "fast_run", position=-1)
