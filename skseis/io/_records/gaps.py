"""Gaps of a few samples, whose zeros a filter would take for a spike as large as the DC bias."""

import numpy as np

from skseis._typing import Array

_LONGEST_GAP = 7  # samples: filters know a longer run of zeros for a mute


def bridge_short_gaps(values: Array, is_recorded: Array) -> None:
    """Draw a straight line across each short gap of each row, in place.

    `is_recorded` marks the samples of each row, or of all rows alike.
    """
    is_recorded = np.atleast_2d(is_recorded)
    for row in np.flatnonzero(~is_recorded.all(axis=1)):
        own = values[row : row + 1] if len(is_recorded) > 1 else values
        edges = np.flatnonzero(np.diff(is_recorded[row]))[int(not is_recorded[row, 0]) :]
        for last, end in zip(edges[::2], edges[1::2] + 1, strict=False):
            if end - last - 1 <= _LONGEST_GAP:
                line = np.linspace(own[:, last], own[:, end], end - last + 1, axis=1)[:, 1:-1]
                own[:, last + 1 : end] = line if values.dtype.kind == "f" else np.rint(line)
