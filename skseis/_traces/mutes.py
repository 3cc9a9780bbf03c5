"""The shapes of mutes and gaps."""

import math

import numpy as np
from scipy import ndimage

from skseis._typing import Array, Shape

_SHORTEST_FLAT = 16  # samples
_WIDEST_GAP = 4  # traces
_MOST_GAPS = 0.2  # of the traces: a third of the rest then have a dead neighbour


def in_narrow_gaps(muted: Array) -> Array:
    """Mark the dead traces that lie in runs so short that their neighbours predict them."""
    dead = muted.all(axis=-1)
    wide = ndimage.grey_opening(dead, (*[1] * (dead.ndim - 1), _WIDEST_GAP + 1), mode="nearest")
    return dead & ~wide


def is_sparse(muted: Array) -> bool:
    """Tell whether so many scattered traces are dead that many live ones lack a neighbour."""
    return bool(np.mean(in_narrow_gaps(muted)) > _MOST_GAPS)


def flat_starts(X: Array) -> Array:
    """Mark a top mute to which a constant was added: a run of one value that starts a trace."""
    if X.shape[-1] <= _SHORTEST_FLAT or np.ptp(X[..., :_SHORTEST_FLAT], axis=-1).all():
        return np.zeros(X.shape, bool)
    lengths = (X[..., :1] != X).argmax(axis=-1)[..., None]
    return np.arange(X.shape[-1]) < lengths * (lengths >= _SHORTEST_FLAT)


def to_edges(mask: Array) -> Array:
    """Return the flat indices at which the runs of True in `mask` begin and end."""
    return np.flatnonzero(np.diff(mask.ravel(), prepend=False, append=False))


def from_edges(edges: Array, shape: Shape) -> Array:
    """Undo `to_edges`. A last run that has no end reaches to the end of the array."""
    lengths = np.diff(edges, prepend=0, append=math.prod(shape))
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(shape)
