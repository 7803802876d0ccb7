"""What a model file says, as it stands at one point of the file.

Names are checked: every `Symbol` in a `Specification` is declared, and is allowed where it stands.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pymc_dsge.language.syntax import Assignment, Equation, Expression, HelperCall, Position


@dataclass(frozen=True, slots=True)
class Declaration:
    name: str
    tex: str | None = None
    long_name: str | None = None


@dataclass(frozen=True, slots=True)
class Trend:
    """A ``trend_var``'s growth factor, or a variable's deflator. `logarithmic` ones add, the others multiply."""

    value: Expression
    logarithmic: bool = False


@dataclass(frozen=True, slots=True)
class Boundary:
    """An ``initval`` or ``endval`` block: only the variables and shocks that it sets.

    If a ``steady`` command followed the block, `steady_parameters` has the parameter values at that command.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    steady_parameters: Mapping[str, float] | None = None


@dataclass(frozen=True, slots=True)
class ShockPath:
    """The value of a shock in periods `first` to `last`; `multiplicative` for ``mshocks``."""

    name: str
    first: int
    last: int
    value: float
    multiplicative: bool = False


@dataclass(frozen=True, slots=True)
class Estimated:
    """A row of ``estimated_params``, after its ``_init`` and ``_bounds`` blocks. What the file omits is None.

    `name` is a parameter, ``stderr_<name>`` or ``corr_<a>_<b>``. `shape` is in lower case, as in ``beta_pdf``.
    """

    name: str
    position: Position
    initial: float | None = None
    lower: float | None = None
    upper: float | None = None
    shape: str | None = None
    mean: float | None = None
    stdev: float | None = None
    third: float | None = None
    fourth: float | None = None
    jump_scale: float | None = None


@dataclass(frozen=True)
class Specification:
    """A model with its calibration.

    `parameter_values` has every declared parameter, NaN if it is unset. `shock_sizes` has the ``stderr_<name>`` and
    ``corr_<a>_<b>`` that the file sets, for shocks and for measurement errors on variables. `definitions` has, for
    either kind of name, the top-level assignment that gave the value, where it is written in other parameters and
    still gives that value. `history` maps a name and a period, 0 or earlier, to its ``histval``.

    `unevaluated` says, for each parameter or shock size that is NaN because MATLAB code computes it, which line that
    is. `obstacles` says why a part of the file could not be read, under ``"foresight"``, ``"estimated"``,
    ``"observables"`` or ``"matched_moments"``: whatever needs that part must refuse. `steady_state_file` is the
    ``_steadystate.m`` file beside the model, which is not run. `logged` has the variables declared with ``var(log)``;
    their ``LOG_`` companions are already among `variables` and in `equations`. `differentiated` has those under
    ``differentiate_forward_vars``, which stay at their last value after a perfect-foresight path.
    """

    source: str
    variables: tuple[Declaration, ...]
    shocks: tuple[Declaration, ...]
    parameters: tuple[Declaration, ...]
    equations: tuple[Equation, ...]
    parameter_values: Mapping[str, float]
    shock_sizes: Mapping[str, float] = field(default_factory=dict)
    definitions: Mapping[str, Assignment] = field(default_factory=dict)
    deterministic_shocks: tuple[Declaration, ...] = ()
    predetermined: tuple[str, ...] = ()
    model_locals: tuple[Assignment, ...] = ()
    linear: bool = False
    trends: Mapping[str, Trend] = field(default_factory=dict)
    deflators: Mapping[str, Trend] = field(default_factory=dict)
    steady_state_model: tuple[Assignment | HelperCall, ...] = ()
    check_steady_state: bool = True
    initval: Boundary = field(default_factory=Boundary)
    endval: Boundary | None = None
    history: Mapping[tuple[str, int], float] = field(default_factory=dict)
    shock_paths: tuple[ShockPath, ...] = ()
    periods: int | None = None
    observables: tuple[str, ...] = ()
    observation_trends: Mapping[str, Expression] = field(default_factory=dict)
    estimated: tuple[Estimated, ...] = ()
    matched_moments: tuple[tuple[Expression, Position], ...] = ()
    unevaluated: Mapping[str, str] = field(default_factory=dict)
    obstacles: Mapping[str, str] = field(default_factory=dict)
    steady_state_file: str | None = None
    logged: tuple[str, ...] = ()
    differentiated: tuple[str, ...] = ()
