"""How an estimator wants to be run, for the streaming engine, the wrappers and the command."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

STRENGTHS = (0.7, 0.85, 1.0, 1.2, 1.4)  # steps of about 1.5 dB in the noise level


@dataclass(frozen=True)
class Traits:
    """What an estimator's ``_traits`` method returns. The defaults suit a foreign estimator.

    Attributes
    ----------
    removes : {"random", "coherent", "wavelet", ""}
        The kind of noise. What a method for random noise removes should not look like signal.
    refits : bool
        Whether a fit describes one gather or block alone, so that each needs its own.
    n_whole_axes : int
        How many of the last axes, time included, must not be cut once it is fitted.
    fewest_traces : int
        A gather with fewer live traces passes through.
    fills_dead_traces : bool
        Whether the result may have samples where the input had a dead trace.
    headers : tuple of str
        The metadata that ``fit`` and ``transform`` take: "offsets" is the only one.
    grid : mapping
        The values of each parameter that a search should try.
    idle : mapping
        The parameters that have no effect as the others are set, each with the reason.
    """

    removes: Literal["random", "coherent", "wavelet", ""] = ""
    refits: bool = False
    n_whole_axes: int = 1
    fewest_traces: int = 1
    fills_dead_traces: bool = False
    headers: tuple[str, ...] = ()
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    idle: Mapping[str, str] = field(default_factory=dict)

    def within(self, name: str) -> "Traits":
        """Return the traits as seen from an estimator that holds this one as a parameter."""
        return replace(
            self,
            grid={f"{name}__{path}": values for path, values in self.grid.items()},
            idle={f"{name}__{path}": reason for path, reason in self.idle.items()},
        )


def traits_of(estimator: Any) -> Traits:
    """Return the traits of an estimator, or of a Pipeline, search or frozen one."""
    if isinstance(estimator, FrozenEstimator):
        return replace(traits_of(estimator.estimator), refits=False, grid={}, idle={})
    if isinstance(estimator, Pipeline):
        return _of_chain([traits_of(step).within(name) for name, step in estimator.steps])
    if hasattr(estimator, "_traits") and not isinstance(estimator, type):
        return estimator._traits()
    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):  # a search
        inner = getattr(estimator, "best_estimator_", estimator.estimator)
        return replace(traits_of(inner), headers=(), grid={}, idle={})
    return Traits()


def _of_chain(steps: list[Traits]) -> Traits:
    return Traits(
        removes=steps[0].removes if len({step.removes for step in steps}) == 1 else "",
        refits=any(step.refits for step in steps),
        n_whole_axes=max(step.n_whole_axes for step in steps),
        fewest_traces=max(step.fewest_traces for step in steps),
        fills_dead_traces=any(step.fills_dead_traces for step in steps),
        grid={path: values for step in steps for path, values in step.grid.items()},
        idle={path: reason for step in steps for path, reason in step.idle.items()},
    )
