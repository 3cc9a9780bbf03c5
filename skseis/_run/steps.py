"""An estimator as a chain of steps, each of which learns and runs as its traits ask."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skseis._chains import Link, links_of
from skseis._checks.axes import is_same_rate
from skseis._findings import Findings, followed_by
from skseis._migrations import Versioned
from skseis._reconstruct import reconstruct
from skseis._traces.piece import Piece
from skseis._traits import Traits, traits_of
from skseis._typing import Array


class Staged(Protocol):
    """An estimator that is a chain inside, so that each stage learns from what the last left."""

    def _links(self, *, unfitted: bool) -> list[Link]:
        """Return its stages: new ones, or else those that were fitted. The main one has no name."""

    def _stage_learned(self, stage: Any, X: Array) -> None:
        """Take note that a stage has been fitted on `X`."""

    def _diagnose(self, pieces: Sequence[Piece], **facts: Any) -> tuple[list[Findings], Findings]:
        """Return, without being fitted, the noise of each piece and that which they share."""


@dataclass(frozen=True)
class Step(Versioned):
    """One filter of a chain. If it `learns`, the run fits it; otherwise it came fitted.

    `prefix` leads from the whole estimator to this one's parameters. A `whole` is the estimator
    of which it is a stage. A step that `blends` is the gate around all the steps before it.
    """

    name: str
    estimator: Any
    learns: bool
    prefix: str = ""
    whole: Staged | None = None
    blends: bool = False

    @property
    def traits(self) -> Traits:
        return traits_of(self.estimator)

    @property
    def refits(self) -> bool:
        return self.learns and self.traits.refits

    @property
    def inspects(self) -> bool:
        """Whether it names the noise of each gather, with ``inspect`` and ``fit_each``."""
        return hasattr(self.estimator, "fit_each")

    @property
    def measures_noise(self) -> bool:
        """Whether it measures the random noise of each block, and reports it with ``_inspect``."""
        return hasattr(self.estimator, "_inspect")

    def metadata(self, offsets: Array | None) -> dict[str, Array]:
        """Return what the step takes of the headers."""
        is_wanted = "offsets" in self.traits.headers
        return {"offsets": offsets} if offsets is not None and is_wanted else {}

    def fit(self, X: Array, offsets: Array | None = None) -> None:
        """Learn from a sample."""
        self.estimator.fit(X, None, **self.metadata(offsets))
        if self.whole:
            self.whole._stage_learned(self.estimator, X)

    def apply(self, block: Array, offsets: Array | None, reports: bool) -> tuple[Array, Findings]:
        """Filter one gather or block. With `reports`, also return the noise that it names."""
        n_live, traits = np.count_nonzero(block.any(axis=-1)), self.traits
        if not n_live:
            return block, {}
        if n_live < traits.fewest_traces:
            raise ValueError(f"it needs {traits.fewest_traces} live traces.")
        if reports and self.inspects:
            return self.estimator.inspect(block, offsets=offsets)
        if reports and self.measures_noise:
            return self.estimator._inspect(block)
        metadata = self.metadata(offsets)
        if traits.role != "filter":
            fitted = self.fitted_to(block, offsets).estimator
            return reconstruct(fitted, block.copy(), **metadata).astype(block.dtype, copy=False), {}
        if self.refits:
            return np.asarray(clone(self.estimator).fit_transform(block, **metadata)), {}
        return np.asarray(self.estimator.transform(block, **metadata)), {}

    def fitted_to(self, block: Array, offsets: Array | None) -> "Step":
        """Return the step as it would filter this block: itself, or a fitted clone if it refits."""
        if not self.refits:
            return self
        fitted = clone(self.estimator).fit(block, None, **self.metadata(offsets))
        return replace(self, estimator=fitted, learns=False)


class Outcome(NamedTuple):
    """A filtered piece, why any step left it alone, and the noise that was named in it."""

    values: Array
    refusals: dict[str, str]
    findings: Findings


@config_context(transform_output="default")
def run_steps(
    steps: Sequence[Step],
    piece: Piece,
    after_each: Callable[[Step, Array, Array], None] = lambda step, before, after: None,
    *,
    reports: bool = False,
) -> Outcome:
    """Run a chain. A step that refuses this piece is skipped, since others may suit it."""
    values, refusals, findings = piece.values, {}, Findings()
    for step in steps:
        if step.blends:  # it cannot be skipped, since it protects the data
            values = step.estimator._blend(piece.values, values, piece.offsets)
            continue
        try:
            result, found = step.apply(values, piece.offsets, reports)
        except MemoryError:
            raise
        except ValueError as error:
            refusals[step.name] = reason(error)
            continue
        after_each(step, values, result)
        values = result
        findings = followed_by(findings, found)
    return Outcome(values, refusals, findings)


def make_steps(estimator: Any) -> tuple[Any, list[Step]]:
    """Return the estimator to run, with what is unfitted cloned, and its steps."""
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise ValueError(
            f"estimator={estimator!r} is not valid: pass an instance of a filter or a Pipeline, "
            "such as PatchDenoiser()."
        )
    own = _own_copy(estimator)
    if hasattr(own, "_blend"):  # a gate, inside which the steps learn and report as they would bare
        own = copy(own)
        own.estimator_, steps = make_steps(getattr(own, "estimator_", own.estimator))
        steps = [replace(step, prefix=f"estimator__{step.prefix}") for step in steps]
        return own, [*steps, Step("The gate", own, learns=False, blends=True)]
    # The steps after a coder work on its codes, so they go together.
    links = links_of(own, lambda step: hasattr(step, "inverse_transform"))
    return own, [step for link in links for step in _steps_of(link)]


def at_rate(estimator: Any, dt: float | None) -> Any:
    """Return the estimator, or a clone with this sample interval if it has another."""
    changes = {
        path: dt
        for path, own in estimator.get_params().items()
        if path.rpartition("__")[2] == "dt" and own and not is_same_rate(own, dt or own)
    }
    return clone(estimator).set_params(**changes) if changes else estimator


@contextmanager
def blaming(step: Step, place: str = "") -> Iterator[None]:
    """Say in an error which step raised it, and on what."""
    try:
        yield
    except ValueError as error:
        raise ValueError(
            f"{step.name}{f' on {place}' if place else ''}: {reason(error)}"
        ) from error


def reason(error: Exception) -> str:
    """Return the message of an error, with its notes."""
    return " ".join([str(error), *getattr(error, "__notes__", [])])


def _own_copy(estimator: Any) -> Any:
    """Return what a run may fit without changing the user's estimator."""
    if not hasattr(estimator, "fit") or is_fitted(estimator):
        return estimator
    if not isinstance(estimator, Pipeline):
        return clone(estimator)
    return Pipeline([(name, copy(_own_copy(step))) for name, step in estimator.steps])


def _steps_of(link: Link) -> list[Step]:
    name, prefix, estimator = link
    step = Step(name, estimator, not is_fitted(estimator), prefix)
    if not hasattr(type(estimator), "_links"):
        return [step]
    with blaming(step):
        stages = estimator._links(unfitted=step.learns)
    return [
        Step(f"{name}'s {label}" if label else name, stage, step.learns, prefix + path, estimator)
        for label, path, stage in stages
    ]


def is_fitted(estimator: Any) -> bool:
    """Tell whether an estimator is fitted; of a Pipeline, every step."""
    if isinstance(estimator, Pipeline):
        return all(is_fitted(part) for _, part in estimator.steps if hasattr(part, "fit"))
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return False
    return True
