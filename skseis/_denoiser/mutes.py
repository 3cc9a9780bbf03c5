"""Carrying events on into mutes and gaps, so that filters do not fade them toward an edge."""

import math

import numpy as np
from scipy import ndimage

from skseis._core.jit import jit
from skseis._core.typing import Array

_REACH = 24  # traces
_NARROWEST_GAP = 3  # fewer dead traces in a row are predicted from their neighbours instead


def mirror_into_mutes(X: Array, muted: Array) -> None:
    """Fill the rim of each mute in `X`, in place, with a fading image of the traces beside it."""
    if not muted.any():
        return
    dead = muted.all(axis=-1)
    gaps = ndimage.grey_opening(dead, (*[1] * (dead.ndim - 1), _NARROWEST_GAP), mode="nearest")
    known = ~muted | (dead & ~gaps)[..., None]
    fade = np.cos(np.pi / 2 * np.arange(_REACH, dtype=X.dtype) / _REACH)
    for axis in reversed(range(X.ndim - 1)):
        lines = (math.prod(X.shape[:axis]), X.shape[axis], -1)
        _mirror(X.reshape(lines), known.reshape(lines), fade)


@jit
def _mirror(lines: Array, known: Array, fade: Array) -> None:
    """Fill along the middle axis, and mark what was filled as `known`."""
    n_lines, n_traces, n_samples = lines.shape
    source = known.copy()
    for line, trace, time in np.ndindex(n_lines, n_traces, n_samples):
        if source[line, trace, time]:
            continue
        for step in range(2 * len(fade)):
            distance, side = 1 + step // 2, 2 * (step % 2) - 1
            edge = trace + side * distance
            if 0 <= edge < n_traces and source[line, edge, time]:
                image = min(max(edge + side * distance, 0), n_traces - 1)
                image = image if source[line, image, time] else edge
                lines[line, trace, time] = fade[distance - 1] * lines[line, image, time]
                known[line, trace, time] = True
                break
