"""The level of white noise in a matrix of patches."""

import numpy as np

from skseis._core.typing import Array

_MOST_ZEROS = 0.25  # of a patch: integers hit zero by chance, but more than this is a mute


def white_noise_std(rows: Array) -> float:
    """Return the level of the plateau in the patches' eigenvalues (Chen, Zhu and Heng, 2015).

    Signal skews the eigenvalues upward. The largest are dropped until the mean of the rest is no
    more than their median.
    """
    is_live = np.mean(rows == 0, axis=1) <= _MOST_ZEROS
    live = rows[is_live].astype(float)
    if not len(live):
        return 0.0
    gram = live.T @ live if len(live) >= live.shape[1] else live @ live.T
    values = np.linalg.eigvalsh(gram).clip(min=0) / max(live.shape)
    counts = np.arange(1, len(values) + 1)
    means, medians = np.cumsum(values) / counts, values[counts // 2]
    return float(np.sqrt(means[np.flatnonzero(means <= medians)[-1]]))
