"""Carrying events on into a mute, so that filters do not fade them toward its edge."""

import math

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array

_REACH = 24  # traces


def mirror_into_mutes(X: Array, muted: Array) -> None:
    """Fill the rim of each mute in `X`, in place, with a fading image of the traces beside it."""
    if not muted.any():
        return
    known = ~muted | muted.all(axis=-1, keepdims=True)  # dead traces have been mended
    fade = np.cos(np.pi / 2 * np.arange(_REACH, dtype=X.dtype) / _REACH)
    lines = (math.prod(X.shape[:-2]), *X.shape[-2:])
    _mirror(X.reshape(lines), known.reshape(lines), fade)


@jit
def _mirror(lines: Array, known: Array, fade: Array) -> None:
    n_lines, n_traces, n_samples = lines.shape
    for line, trace, time in np.ndindex(n_lines, n_traces, n_samples):
        if known[line, trace, time]:
            continue
        for step in range(2 * len(fade)):
            distance, side = 1 + step // 2, 2 * (step % 2) - 1
            edge = trace + side * distance
            if 0 <= edge < n_traces and known[line, edge, time]:
                image = min(max(edge + side * distance, 0), n_traces - 1)
                image = image if known[line, image, time] else edge
                lines[line, trace, time] = fade[distance - 1] * lines[line, image, time]
                break
