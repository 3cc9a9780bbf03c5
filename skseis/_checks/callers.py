"""Warnings that point at the user's line."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple

_LIBRARIES = ("skseis", "sklearn", "joblib", "contextlib", "functools")
_muted: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())


class Remark(NamedTuple):
    """A warning that has not been given yet."""

    message: str
    category: type[Warning]


_held: ContextVar[list[Remark] | None] = ContextVar("held", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package, however deep the cause lies."""
    if is_muted(category):
        return
    if (held := _held.get()) is not None:
        held.append(Remark(message, category))
        return
    packages = [_package(frame) for frame in frames_from(inspect.currentframe())]
    level = next((i for i, name in enumerate(packages, 1) if name not in _LIBRARIES), 2)
    warnings.warn(message, category, stacklevel=level)


def is_muted(category: type[Warning]) -> bool:
    """Tell whether `warn` would drop a category, so that its check can be spared."""
    return issubclass(category, _muted.get())


@contextmanager
def muting(category: type[Warning]) -> Iterator[None]:
    """Have `warn` drop a category in this thread alone, which a filter of warnings cannot do."""
    token = _muted.set((*_muted.get(), category))
    try:
        yield
    finally:
        _muted.reset(token)


@contextmanager
def withholding() -> Iterator[list[Remark]]:
    """Collect what `warn` would say in this thread and its workers, to be said later or never."""
    remarks: list[Remark] = []
    token = _held.set(remarks)
    try:
        yield remarks
    finally:
        _held.reset(token)


def frames_from(frame: FrameType | None) -> Iterator[FrameType]:
    """Yield a frame and its callers, from the inside out."""
    while frame is not None:
        yield frame
        frame = frame.f_back


def _package(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]
