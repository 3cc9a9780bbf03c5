"""Traces that are so unlike those beside them that nothing should be predicted from them."""

import numpy as np
from scipy import ndimage

from skseis._traces.amplitudes import unit_scale
from skseis._traces.outline import live_traces
from skseis._typing import Array

_WIDEST_RUN = 3  # of bad traces side by side; more make a zone with a level of its own
_FEWEST_TRACES = 2 * _WIDEST_RUN + 2  # so that most are good
_LOUD = 10.0  # in power: an amplitude that falls as one over the offset stays below it
_N_PIECES = 8  # of a trace: an event fills few of them, and a noisy channel most
_SHORTEST_PIECE = 8  # samples: about a period
_BLANK_SHARE = 0.05  # of a trace: more than a mute moves over a few traces
_SHORTEST_BLANK = 16  # samples: integers repeat by chance
_MOST_BAD = 0.2  # of the traces: more are a pattern, such as one loud component in four


def without_noisy_traces(X: Array) -> Array:
    """Make the noisy channels dead, so that they spread nothing and are themselves predicted."""
    is_noisy = noisy_traces(X)
    return np.where(is_noisy[..., None], X.dtype.type(0), X) if is_noisy.any() else X


def noisy_traces(X: Array) -> Array:
    """Mark the traces that are far louder than their neighbours, in all and most of the time."""
    is_live, marks = live_traces(X), loud_traces(X)
    if marks.any():
        n_pieces = np.clip(X.shape[-1] // _SHORTEST_PIECE, 1, _N_PIECES)
        pieces = np.array_split(X[is_live] / unit_scale(X), n_pieces, axis=-1)
        powers = np.stack([_energies(piece) for piece in pieces], axis=-1)
        n_loud = np.count_nonzero(powers > _LOUD * _without_peaks(powers), axis=-1)
        marks[is_live] &= 2 * n_loud > np.count_nonzero(powers, axis=-1)
    return marks


def loud_traces(X: Array) -> Array:
    """Mark the traces with far more energy than their neighbours, be it all in one spike."""
    marks, energies = live_traces(X), _energies(X / unit_scale(X))
    marks[marks] = _if_rare(energies[marks] > _LOUD * _without_peaks(energies[marks]))
    return marks


def broken_traces(X: Array) -> Array:
    """Mark the traces that drop out or stick for much longer than their neighbours are muted."""
    marks = live_traces(X)
    n_blank = np.count_nonzero(X[..., 1:] == X[..., :-1], axis=-1)[marks]
    margin = max(_BLANK_SHARE * X.shape[-1], _SHORTEST_BLANK)
    marks[marks] = _if_rare(n_blank > _without_peaks(n_blank) + margin)
    return marks


def _if_rare(marks: Array) -> Array:
    return marks & (np.count_nonzero(marks) <= _MOST_BAD * marks.size)


def _energies(X: Array) -> Array:
    return np.einsum("...t,...t", X, X)


def _without_peaks(values: Array) -> Array:
    """Cut each narrow peak along the first axis down to the higher of its two feet."""
    if len(values) < _FEWEST_TRACES:
        return values
    size = (_WIDEST_RUN + 1,) + (1,) * (values.ndim - 1)
    margins = [(_WIDEST_RUN, _WIDEST_RUN)] + [(0, 0)] * (values.ndim - 1)
    # A gather may peak at an end, so only a single trace can stand out there.
    ends = np.pad(values, margins, "median", stat_length=_WIDEST_RUN)
    return ndimage.grey_opening(ends, size)[_WIDEST_RUN:-_WIDEST_RUN]
