"""Where the last transformed array came from, so that a Pipeline can be scored as a whole.

A Pipeline shows its last step only what the others left, and by that measure the candidate that
left nothing would win. So each ``transform`` notes its input and its result. There is one note to a
thread, it holds only weak references, and any ``fit`` drops it.
"""

import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from skseis._core.fingerprint import fingerprint


class _Sighting:
    """An array, a table or a list of gathers, as it was when it passed."""

    def __init__(self, X: Any) -> None:
        self._is_list = isinstance(X, list | tuple)
        parts = X if self._is_list else [X]
        self.shapes = _shapes(X)
        self.fingerprint = _fingerprint(parts)
        self._parts = []
        with suppress(TypeError):  # nested lists take no weak reference
            self._parts = [weakref.ref(part) for part in parts]

    def recall(self) -> Any:
        """Return the data, or None if it is gone or has been written to."""
        parts = [part() for part in self._parts]
        if len(parts) < len(self.shapes) or any(part is None for part in parts):
            return None
        if _fingerprint(parts) != self.fingerprint:
            return None
        return parts if self._is_list else parts[0]

    def is_of(self, X: Any) -> bool:
        held = self.recall()
        if self._is_list and held is not None and isinstance(X, list | tuple):
            return list(map(id, held)) == list(map(id, X))
        return held is X


@dataclass(frozen=True)
class _Note:
    origin: _Sighting
    result: _Sighting
    steps: tuple[tuple[weakref.ref[Any], bool], ...]  # each, and whether it met the data of its fit
    has_gap: bool
    is_scored: bool = False

    def names(self, estimator: Any) -> bool:
        return any(step() is estimator for step, _ in self.steps)

    def breaks_before(self, estimator: Any, X: Any) -> bool:
        """Tell whether an unseen step seems to have turned the result into `X`."""
        if self.is_scored or self.names(estimator) or self.origin.is_of(X):
            return False
        return self.result.recall() is None and self.result.shapes == _shapes(X)


class _State(threading.local):
    note: _Note | None = None
    is_inside = False


_state = _State()


@contextmanager
def unnoted() -> Iterator[None]:
    """Keep the calls that an estimator or a score makes for itself out of the note."""
    was_inside, _state.is_inside = _state.is_inside, True
    try:
        yield
    finally:
        _state.is_inside = was_inside


def forget() -> None:
    """Drop the note: what is fitted now is no later step of that chain."""
    if not _state.is_inside:
        _state.note = None


def noted(transform: Callable[..., Any]) -> Callable[..., Any]:
    """Make a ``transform`` method note what it was given and what it returned."""

    @wraps(transform)
    def wrapper(self: Any, X: Any, *args: Any, **kwargs: Any) -> Any:
        if _state.is_inside:
            return transform(self, X, *args, **kwargs)
        with unnoted():
            result = transform(self, X, *args, **kwargs)
        note, given = _state.note, _Sighting(X)
        step = weakref.ref(self), given.fingerprint == getattr(self, "_fingerprint", None)
        if note and note.result.is_of(X):
            _state.note = _Note(note.origin, _Sighting(result), (*note.steps, step), note.has_gap)
        else:
            has_gap = note is not None and note.breaks_before(self, X)
            _state.note = _Note(given, _Sighting(result), (step,), has_gap)
        return result

    return wrapper


def chain_before(estimator: Any, X: Any) -> tuple[list[Any], Any, bool]:
    """Return the steps that have just made `X`, their input, and whether that is all of them."""
    note = _state.note
    if note is None or _state.is_inside or note.names(estimator):
        return [], X, True
    _state.note = replace(note, is_scored=True)
    if not note.result.is_of(X):
        return [], X, not note.breaks_before(estimator, X)
    origin, steps = note.origin.recall(), [step() for step, _ in note.steps]
    if origin is None or any(step is None for step in steps):
        return [], X, False
    # A step that learned from other data, ahead of one that learned from this, was frozen.
    is_own = [met for _, met in note.steps]
    is_own.append(note.result.fingerprint == getattr(estimator, "_fingerprint", None))
    if isinstance(origin, np.ndarray):  # no other container has a fingerprint here
        for index in range(len(steps)):
            if not is_own[index] and any(is_own[index:]):
                steps[index] = FrozenEstimator(steps[index])
    return steps, origin, not note.has_gap


def _shapes(X: Any) -> list[Any]:
    return [getattr(part, "shape", None) for part in (X if isinstance(X, list | tuple) else [X])]


def _fingerprint(parts: Any) -> bytes:
    # Other containers are known by identity alone, since to read one may be to load a file.
    arrays = [part for part in parts if isinstance(part, np.ndarray) and part.dtype.kind in "fiu"]
    return fingerprint(*arrays)
