"""An estimator as a chain of steps, each of which learns and runs as its traits ask."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skseis._auto import AutoDenoiser
from skseis._auto.findings import Findings
from skseis._auto.screening import Screening
from skseis._core.traits import Traits, traits_of
from skseis._core.typing import Array
from skseis._reconstruct import reconstruct


@dataclass(frozen=True)
class Step:
    """One filter of a chain. If it `learns`, the run fits it; otherwise it came fitted.

    `prefix` leads from the whole estimator to this one's parameters. A `whole` is the automatic
    chain of which it is a stage.
    """

    name: str
    estimator: Any
    learns: bool
    prefix: str = ""
    whole: AutoDenoiser | None = None

    @property
    def traits(self) -> Traits:
        return traits_of(self.estimator)

    @property
    def refits(self) -> bool:
        return self.learns and self.traits.refits

    def metadata(self, offsets: Array | None) -> dict[str, Array]:
        """Return what the step takes of the headers."""
        is_wanted = "offsets" in self.traits.headers
        return {"offsets": offsets} if offsets is not None and is_wanted else {}

    def fit(self, X: Array, offsets: Array | None = None) -> None:
        """Learn from a sample."""
        self.estimator.fit(X, None, **self.metadata(offsets))
        if self.whole and self.estimator is self.whole._stages[1]:  # the last stage that learns
            self.whole._sum_up(X)

    def apply(self, block: Array, offsets: Array | None = None) -> Array:
        """Filter one gather or block."""
        n_live, fewest = np.count_nonzero(block.any(axis=-1)), self.traits.fewest_traces
        if not n_live:
            return block
        if n_live < fewest:
            raise ValueError(f"it needs {fewest} live traces.")
        metadata = self.metadata(offsets)
        if not hasattr(self.estimator, "_only_removes"):  # not one of our filters
            fitted = clone(self.estimator).fit(block, None) if self.refits else self.estimator
            return reconstruct(fitted, block.copy()).astype(block.dtype, copy=False)
        if self.refits:
            return clone(self.estimator).fit_transform(block, **metadata)
        return self.estimator.transform(block, **metadata)

    def inspect(self, block: Array, offsets: Array | None = None) -> tuple[Array, Findings]:
        """Do as `apply`, and also return any noise that the step names."""
        if isinstance(self.estimator, Screening):
            return self.estimator.inspect(block, offsets=offsets)
        return self.apply(block, offsets), {}


def make_steps(estimator: Any) -> tuple[Any, list[Step]]:
    """Return the estimator to run, with what is unfitted cloned, and its steps."""
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise ValueError(
            f"estimator={estimator!r} is not valid: pass an instance of a filter or a Pipeline, "
            "such as PatchDenoiser()."
        )
    return _split(estimator, type(estimator).__name__, "")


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


def _split(estimator: Any, name: str, prefix: str) -> tuple[Any, list[Step]]:
    # The steps after a coder work on its codes, so they go together.
    if not isinstance(estimator, Pipeline) or _is_coder(estimator.steps[0][1]):
        learns = not _is_fitted(estimator)
        own = clone(estimator) if learns else estimator
        if isinstance(own, AutoDenoiser):
            return own, _stages(own, name, learns, prefix)
        return own, [Step(name, own, learns, prefix)]
    named: list[tuple[str, Any]] = []
    steps: list[Step] = []
    for index, (label, part) in enumerate(estimator.steps):
        if _is_coder(part):
            rest, more = _split(estimator[index:], label, prefix)
            return Pipeline(named + rest.steps), steps + more
        if part is not None and part != "passthrough":
            part, more = _split(part, label, f"{prefix}{label}__")
            steps += more
        named.append((label, part))
    return Pipeline(named), steps


def _stages(auto: AutoDenoiser, name: str, learns: bool, prefix: str) -> list[Step]:
    """Take the automatic chain apart, so that random noise is learned from screened gathers."""
    with blaming(Step(name, auto, learns)):
        screening, denoiser, *others = auto._new_stages() if learns else auto._stages
    own = prefix if auto.denoiser is None else f"{prefix}denoiser__"
    return [
        Step(f"{name}'s screening", screening, learns, f"{prefix}screening__", auto),
        Step(name, denoiser, learns, own, auto),
        *(Step(f"{name}'s last stage", stage, learns, f"{prefix}last__", auto) for stage in others),
    ]


def _is_coder(estimator: Any) -> bool:
    return hasattr(estimator, "inverse_transform")


def _is_fitted(estimator: Any) -> bool:
    if isinstance(estimator, Pipeline):
        return all(_is_fitted(part) for _, part in estimator.steps if hasattr(part, "fit"))
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return False
    return True
