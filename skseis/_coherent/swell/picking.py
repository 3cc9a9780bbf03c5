"""Turning the ``reference`` parameter into an array of noise."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from skseis._checks.parameters import check_float, check_int, is_auto
from skseis._checks.validation import at_least_2d, check_data
from skseis._coherent.swell.interference import InterferenceView
from skseis._coherent.swell.swell import SwellView
from skseis._typing import Array

View: TypeAlias = SwellView | InterferenceView

_SHORTEST_REFERENCE = 8
_WHAT_TO_PASS = (
    "pass reference=(first_trace, stop_trace, start_time, stop_time) for a window that holds only "
    "noise, with times in seconds, or an array of noise records with one to a row"
)


def pick_reference(reference: Any, views: Iterator[View], dt: float) -> Array:
    """Return the references, one to a row."""
    if is_auto(reference):
        return _find(views)
    if not np.ndim(reference) or np.asarray(reference).dtype.kind not in "fiu":
        raise ValueError(f'reference={reference!r} is not valid: use "auto", or {_WHAT_TO_PASS}.')
    if np.shape(reference) == (4,):
        rows = _cut_window(reference, next(views), dt)
    else:
        rows = check_data(at_least_2d(reference), "reference", max_axes=2)
    if not rows.any():
        raise ValueError(f"The reference is all zero, so it can predict nothing: {_WHAT_TO_PASS}.")
    if rows.shape[1] < _SHORTEST_REFERENCE:
        raise ValueError(
            f"The reference has {rows.shape[1]} samples to a row, but at least "
            f"{_SHORTEST_REFERENCE} are needed: {_WHAT_TO_PASS}."
        )
    return rows[rows.any(axis=1)]


def _find(views: Iterable[View]) -> Array:
    """Return the pure noise of the first gather that has some, or else that of quiet rows."""
    ambient = np.empty((0, 0))
    for view in views:
        if len(noise := view.pure_noise(view.levels > 0)):
            return noise
        if not len(ambient):
            ambient = view.pure_noise(view.levels == 0)
    if not len(ambient):
        raise ValueError(
            f"Found no signal-free window from which to take the noise: {_WHAT_TO_PASS}. "
            "selective=True needs no reference."
        )
    return ambient


def _cut_window(window: Any, view: View, dt: float) -> Array:
    n_traces, n_samples = view.gather.shape
    first = check_int(window[0], "reference's first_trace", minimum=0, maximum=n_traces - 1)
    stop = check_int(window[1], "reference's stop_trace", minimum=first + 1, maximum=n_traces)
    start = check_float(window[2], "reference's start_time", minimum=0)
    end = check_float(window[3], "reference's stop_time", above=start, below=(n_samples + 0.5) * dt)
    return view.window(slice(first, stop), slice(round(start / dt), round(end / dt)))
