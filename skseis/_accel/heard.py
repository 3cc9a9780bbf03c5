"""Returning a worker process's warnings to the caller, instead of leaving them in its log."""

import threading
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any


class _Recorder:
    """One record of warnings for all threads, since `warnings.catch_warnings` serves only one."""

    def __init__(self) -> None:
        self._lock, self._stack, self._n_users = threading.Lock(), ExitStack(), 0
        self._caught: list[warnings.WarningMessage] = []

    def join(self) -> None:
        with self._lock:
            if not self._n_users:
                catching = warnings.catch_warnings(record=True, action="always")
                self._caught = self._stack.enter_context(catching)
            self._n_users += 1

    def leave(self) -> list[Warning | str]:
        """Return all that no other thread has yet taken."""
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._stack.close()
            return [self._caught.pop(0).message for _ in range(len(self._caught))]


_recorder = _Recorder()


def with_warnings(function: Callable[[Any], Any], item: Any) -> tuple[Any, list[Warning | str]]:
    """Return ``function(item)``, and the warnings that were raised meanwhile."""
    _recorder.join()
    try:
        result = function(item)
    finally:
        messages = _recorder.leave()
    return result, messages


def warned(outcome: tuple[Any, list[Warning | str]]) -> Any:
    """Raise here the warnings that `with_warnings` returned, and return the result."""
    result, messages = outcome
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return result
