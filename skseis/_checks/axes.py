"""Arrays whose axes have names."""

import re
from typing import Any

import numpy as np

from skseis._checks.callers import warn
from skseis._typing import Array

_TIME_NAMES = ("time", "twt", "t", "times", "sample", "samples")  # the likeliest first
_UNIT = re.compile(r"[\s_(\[]+([mun]?s|secs?|seconds)[)\]]?$")  # as in "twt_ms" or "Time (s)"


def misplaced_time(X: Any) -> int | None:
    """Return the axis that a DataArray names as time, unless there is none or it is the last."""
    names = [_bare(name) for name in getattr(X, "dims", ())]
    axis = next((names.index(name) for name in _TIME_NAMES if name in names), None)
    return None if axis == len(names) - 1 else axis


def check_table_layout(X: Any) -> None:
    """Warn of a table whose index is time: its rows would be taken for traces."""
    if not hasattr(X, "iloc") or not hasattr(X, "columns") or _bare(X.columns.name) in _TIME_NAMES:
        return
    if X.index.dtype.kind == "m" or _bare(X.index.name) in ("time", "twt", "times"):
        warn(
            "The index of X is time, but each row is taken for a trace: pass X.T, unless these "
            "are the times at which the traces were shot."
        )


def _bare(name: Any) -> str:
    return _UNIT.sub("", str(name).lower())


def time_last(X: Any, like: Any = None) -> Any:
    """Move time to the last axis. An array with no names has it where `like` does."""
    is_like = not hasattr(X, "dims") and getattr(X, "ndim", 0) == getattr(like, "ndim", None)
    axis = misplaced_time(like if is_like else X)
    return X if axis is None else np.moveaxis(np.asanyarray(X), axis, -1)


def as_given(result: Array, X: Any) -> Any:
    """Undo `time_last`. The names stay on, or the next step would take another axis for time."""
    axis = misplaced_time(X)
    return result if axis is None else X.copy(deep=False, data=np.moveaxis(result, -1, axis))
