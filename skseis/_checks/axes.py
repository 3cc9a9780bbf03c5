"""Containers that know their time axis: a DataArray, a DASCore Patch and an ObsPy Stream."""

import math
import re
import sys
from typing import Any

import numpy as np

from skseis._checks.callers import warn
from skseis._typing import Array
from skseis.exceptions import MismatchWarning

_TIME_NAMES = ("time", "twt", "t", "times", "sample", "samples")  # the likeliest first
_UNIT = re.compile(r"[\s_(\[]+([mun]?s|secs?|seconds)[)\]]?$")  # as in "twt_ms" or "Time (s)"
_SECONDS_IN = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3}
_SECONDS_IN |= {"us": 1e-6, "µs": 1e-6, "microsecond": 1e-6, "ns": 1e-9, "nanosecond": 1e-9}
_LONGEST_BARE_STEP = 0.25  # with no unit, a longer step may be milliseconds, or a count
_SAME_RATE = 1e-3  # clocks and rounded headers differ by less


class StatedInterval(float):
    """A sample interval that a file states, and so is in seconds however long it is."""


def as_stated(dt: float) -> float:
    """Mark an interval that is so long that it would be taken for milliseconds."""
    return StatedInterval(dt) if dt >= _LONGEST_BARE_STEP else dt


def is_instance(X: Any, module: str, name: str) -> bool:
    """Test for a class of an optional library, without importing it."""
    return module in sys.modules and isinstance(X, getattr(sys.modules[module], name, ()))


def time_axis(X: Any) -> int | None:
    """Return the axis that is named as time, if any is."""
    names = [_bare(name) for name in getattr(X, "dims", ())]
    return next((names.index(name) for name in _TIME_NAMES if name in names), None)


def misplaced_time(X: Any) -> int | None:
    """Return the axis that is named as time, unless there is none or it is the last."""
    axis = time_axis(X)
    return None if axis is None or axis == len(X.dims) - 1 else axis


def check_table_layout(X: Any) -> None:
    """Warn of a table whose index is time: its rows would be taken for traces."""
    if not hasattr(X, "iloc") or not hasattr(X, "columns") or _bare(X.columns.name) in _TIME_NAMES:
        return
    if X.index.dtype.kind == "m" or _bare(X.index.name) in ("time", "twt", "times"):
        warn(
            "The index of X is time, but each row is taken for a trace: pass X.T, unless these "
            "are the times at which the traces were shot."
        )


def time_last(X: Any, like: Any = None) -> Any:
    """Move time to the last axis. An array that names no time has it where `like` does."""
    if is_instance(X, "obspy", "Stream") and len(rates := distinct_intervals(X)) > 1:
        warn(
            f"The Stream mixes sampling rates of {', '.join(f'{1 / dt:g}' for dt in rates)} Hz, "
            "but is taken as one array: select one rate, or resample it.",
            MismatchWarning,
        )
    if is_instance(X, "xarray", "DataArray") and set(X.dims) == set(getattr(like, "dims", ())):
        X = X.transpose(*like.dims)
    is_like = time_axis(X) is None and getattr(X, "shape", 0) == getattr(like, "shape", None)
    axis = misplaced_time(like if is_like else X)
    if axis is not None:
        return np.moveaxis(np.asanyarray(X), axis, -1)
    return np.asarray(X) if is_instance(X, "dascore", "Patch") else X  # which np.shape refuses


def in_order_of(X: Any, result: Array) -> Array:
    """Undo `time_last`, and return a plain array."""
    axis = misplaced_time(X)
    return result if axis is None else np.moveaxis(result, -1, axis)


def labelled_like(X: Any, result: Array) -> Any:
    """Undo `time_last`, and return a DataArray or Patch with the coordinates of `X`."""
    values = in_order_of(X, result)
    return X.copy(deep=False, data=values) if hasattr(X, "copy") else X.update(data=values)


def as_given(result: Array, X: Any) -> Any:
    """Undo `time_last`. The names stay on, or the next step would take another axis for time."""
    return result if misplaced_time(X) is None else labelled_like(X, result)


def distinct_intervals(stream: Any) -> list[float]:
    """Return the sample intervals of a Stream, rising."""
    steps = sorted({float(trace.stats.delta) for trace in stream} - {0.0})
    return [dt for i, dt in enumerate(steps) if not i or not is_same_rate(dt, steps[i - 1])]


def is_same_rate(a: float, b: float) -> bool:
    """Tell whether two sample intervals agree."""
    return math.isclose(a, b, rel_tol=_SAME_RATE)


def time_steps(X: Any) -> Array:
    """Return the seconds from each sample to the next; empty if the container does not tell."""
    if is_instance(X, "obspy", "Stream"):
        return np.array(intervals if len(intervals := distinct_intervals(X)) == 1 else [])
    axis = time_axis(X)
    if axis is None:
        return np.empty(0)
    name = X.dims[axis]
    if hasattr(X, "get_coord"):  # DASCore
        times, unit = X.get_coord(name).values, getattr(X.get_coord(name).units, "units", "")
    elif name in getattr(X, "coords", ()):
        times, unit = X[name].values, X[name].attrs.get("units", "")
    else:
        return np.empty(0)
    if times.dtype.kind not in "mMfiu" or len(times) < 2:
        return np.empty(0)
    if times.dtype.kind in "mM":
        return np.diff(times) / np.timedelta64(1, "s")
    steps = np.diff(times.astype(float))
    if not unit and (suffix := _UNIT.search(str(name).lower())):
        unit = suffix[1]
    if unit:  # as "ms", or "seconds since 2020-01-01"
        word = str(unit).lower().strip().partition(" ")[0]
        seconds = _SECONDS_IN.get(word) or _SECONDS_IN.get(word.removesuffix("s"))
        return steps * seconds if seconds else np.empty(0)
    return steps if np.abs(np.median(steps)) < _LONGEST_BARE_STEP else np.empty(0)


def sample_interval(X: Any) -> float | None:
    """Return the usual step of a container's time in seconds, if it tells."""
    steps = np.abs(time_steps(X))
    if not steps.size or not (usual := np.median(steps)) > 0:
        return None
    # The mean undoes the rounding of each time, once gaps are left out.
    regular = steps[np.abs(steps - usual) <= usual / 2]
    return float(f"{regular.mean() if regular.size else usual:.9g}")


def contradiction(X: Any, dt: Any) -> str:
    """Return in words how `dt` contradicts the container, if it does."""
    if not isinstance(dt, float | int | np.floating) or not (own := sample_interval(X)):
        return ""
    if is_same_rate(float(dt), own):
        return ""
    return f"dt={dt:g} contradicts the {type(X).__name__}, whose samples are {own:g} s apart"


def heeded_dt(X: Any, dt: float | None) -> float | None:
    """Return `dt`, with a warning if the container contradicts it; for None, the container's."""
    if fault := contradiction(X, dt):
        warn(f"{fault}, so times and frequencies will be wrong: pass that one.", MismatchWarning)
    return sample_interval(X) if dt is None else dt


def _bare(name: Any) -> str:
    return _UNIT.sub("", str(name).lower())
