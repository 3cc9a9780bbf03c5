"""What an estimator is, for the scorers, the engine, the wrappers and the command."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skseis._chains import links_of
from skseis._checks.parameters import check_choice

STRENGTHS = (0.7, 0.85, 1.0, 1.2, 1.4)  # steps of about 1.5 dB in the noise level

Noise = Literal[
    "random",
    "swell",
    "hum",
    "ground roll",
    "linear",
    "coherent",
    "multiples",
    "dips",
    "interference",
    "footprint",
    "band",
    "gaps",
    "wavelet",
    "",
]
COHERENT = ("swell", "hum", "ground roll", "linear", "coherent")
ZONED = ("multiples", "dips", "interference", "footprint", "band")
Role = Literal["filter", "coder", "patches", "gathers", "stack", "chain", "foreign"]


@dataclass(frozen=True)
class Traits:
    """What an estimator says of itself, from its ``_traits`` method.

    Attributes
    ----------
    removes : str, default=""
        The noise that it treats, which decides how it is scored without clean data: "random";
        "swell", "hum", "ground roll" or "linear" (events of one dip); "coherent", for whichever of
        those four the data has most of; "multiples", "dips" (steep events), "interference" (near
        one `dip`), "footprint" or "band" (noise outside the signal's frequencies); "gaps" (dead
        traces); or "wavelet" (it deconvolves).
        If it is left empty, a blind score warns.
    refits : bool, default=False
        Whether a fit describes one gather or block alone, so that each needs its own.
    n_whole_axes : int, default=1
        How many of the last axes, time included, must not be cut once it is fitted.
    fewest_traces : int, default=1
        In a file or a batch, a gather with fewer live traces passes through.
    fills_dead_traces : bool, default=False
        Whether the result may have samples where the input had a dead trace.
    headers : tuple of str, default=()
        The metadata that ``_fit`` and ``_transform`` take as keywords: "offsets" is the only one.
    grid : mapping, default={}
        The values of each parameter that ``transform_file(tune=True)`` tries.
    idle : mapping, default={}
        The parameters that have no effect as the others are set, each with the reason.
    dt : float, optional
        The sample interval in seconds. A blind score needs it for "swell", "ground roll" and
        "coherent", and for a `dip` other than 0.
    dip : float, default=0
        The dip of "linear" noise or "interference", in seconds per trace.
    guarded : bool, default=True
        Whether a `Filter` puts its input back, with a warning, wherever the output or the removed
        part has over twice the input's energy. Turn it off if the method moves energy by design.
    role : str
        Set by the base class: "filter", "coder", "patches" (it cuts them), "gathers" (it filters
        each of many), "stack", "chain" (a Pipeline or search), or "foreign" (of another library).

    Examples
    --------
    >>> from skseis.base import Traits
    >>> Traits("swell", dt=0.004, grid={"cutoff": (3, 6, 9)}).refits
    False
    """

    removes: Noise = ""
    refits: bool = False
    n_whole_axes: int = 1
    fewest_traces: int = 1
    fills_dead_traces: bool = False
    headers: tuple[str, ...] = ()
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    idle: Mapping[str, str] = field(default_factory=dict)
    dt: float | None = None
    dip: float = 0.0
    guarded: bool = True
    role: Role = "foreign"

    def __post_init__(self) -> None:
        check_choice(self.removes, "removes", get_args(Noise))
        if isinstance(self.headers, str) or set(self.headers) - {"offsets"}:
            raise ValueError(f'headers={self.headers!r} is not valid: pass ("offsets",) or ().')

    def within(self, name: str) -> "Traits":
        """Return the traits as seen from an estimator that holds this one as parameter `name`."""
        return replace(
            self,
            grid={f"{name}__{path}": values for path, values in self.grid.items()},
            idle={f"{name}__{path}": reason for path, reason in self.idle.items()},
        )


def traits_of(estimator: Any) -> Traits:
    """Say what any estimator is: one of skseis, a Pipeline, a search, a frozen or a foreign one."""
    if isinstance(estimator, FrozenEstimator):
        return replace(traits_of(estimator.estimator), refits=False, grid={}, idle={})
    if isinstance(estimator, Pipeline):
        links = links_of(estimator)
        return _of_chain([traits_of(step).within(path[:-2]) for _, path, step in links])
    if hasattr(estimator, "_traits") and not isinstance(estimator, type):
        return replace(estimator._traits(), role=getattr(estimator, "_role", "foreign"))
    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):  # a search
        inner = getattr(estimator, "best_estimator_", estimator.estimator)
        return replace(traits_of(inner), headers=(), grid={}, idle={}, role="chain")
    return Traits()


def _of_chain(steps: list[Traits]) -> Traits:
    steps = steps or [Traits()]
    first = steps[0]
    # What follows the cutting of patches works on them, whatever library it is of.
    is_of_one_kind = first.role == "patches" or len({step.removes for step in steps}) == 1
    return Traits(
        removes=first.removes if is_of_one_kind else "",
        refits=any(step.refits for step in steps),
        n_whole_axes=max(step.n_whole_axes for step in steps),
        fewest_traces=max(step.fewest_traces for step in steps),
        fills_dead_traces=any(step.fills_dead_traces for step in steps),
        grid={path: values for step in steps for path, values in step.grid.items()},
        idle={path: reason for step in steps for path, reason in step.idle.items()},
        dt=first.dt,
        dip=first.dip,
        role="chain",
    )
