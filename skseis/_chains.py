"""Taking a Pipeline apart."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skseis._checks.axes import is_same_rate


class Link(NamedTuple):
    """A step of a chain: its name there, and the `prefix` of its parameters in the whole."""

    name: str
    prefix: str
    estimator: Any


def links_of(
    estimator: Any,
    holds_the_rest: Callable[[Any], bool] = lambda step: False,
    name: str = "",
    prefix: str = "",
) -> Iterator[Link]:
    """Yield the steps of nested Pipelines in order, without those that pass the data through.

    A step that `holds_the_rest` comes together with those after it, as one Pipeline.
    """
    name = name or type(estimator).__name__
    if estimator is None or estimator == "passthrough":
        return
    if not isinstance(estimator, Pipeline):
        yield Link(name, prefix, estimator)
        return
    for index, (label, step) in enumerate(estimator.steps):
        if holds_the_rest(step):
            yield Link(label if index else name, prefix, estimator[index:])
            return
        yield from links_of(step, holds_the_rest, label, f"{prefix}{label}__")


def working_steps(estimator: Any, *, thaw: bool = True) -> list[Any]:
    """Return the steps that transform, inside searches too and, if `thaw`, frozen estimators."""
    steps = []
    for _, _, step in links_of(estimator):
        if isinstance(step, FrozenEstimator):
            steps += working_steps(step.estimator) if thaw else [step]
        elif hasattr(step, "best_estimator_"):
            steps += working_steps(step.best_estimator_, thaw=thaw)
        elif hasattr(step, "transform"):
            steps.append(step)
        else:
            raise ValueError(
                f"{type(step).__name__} has no transform, so it cannot clean data: "
                "pass a fitted filter, coder or Pipeline, or a search that was refitted."
            )
    return steps


def joined(steps: list[Any]) -> Any:
    """Return one estimator that runs these steps in turn."""
    return steps[0] if len(steps) == 1 else Pipeline([(f"step{i}", s) for i, s in enumerate(steps)])


def check_same_dt(method: Any, dt: float | None) -> None:
    """Refuse an estimator that was built for another sample interval, at any depth."""
    for path, own in method.get_params().items() if hasattr(method, "get_params") else ():
        if path.rpartition("__")[2] == "dt" and own and dt and not is_same_rate(own, dt):
            raise ValueError(
                f"The estimator has {path}={own:g}, but the samples are {dt:g} s apart: build it "
                f"with dt={dt:g}."
            )
