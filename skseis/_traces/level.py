"""Telling whether rows have the scale of those that a coder learned from."""

import numpy as np

from skseis._typing import Array

_MOST_ROWS, _FEWEST_ROWS = 256, 8
_MARGIN = 1.4  # 3 dB in the noise level, which costs a threshold about 1 dB


def level_range(rows: Array) -> tuple[float, float] | None:
    """Return the range in which the roughness of most rows lies; None if too few are live."""
    levels = _roughness(rows)
    if len(levels) < _FEWEST_ROWS:
        return None
    return float(np.quantile(levels, 0.1)) / _MARGIN, float(np.quantile(levels, 0.9)) * _MARGIN


def level_change(rows: Array, known: tuple[float, float]) -> float | None:
    """Return the usual roughness of the `rows` over the `known` one, if it is out of range."""
    levels, (low, high) = _roughness(rows), known
    if len(levels) < _FEWEST_ROWS or low <= np.median(levels) <= high:
        return None
    return float(np.median(levels) / high)


def _roughness(rows: Array) -> Array:
    """Return the median second difference of some live rows, which follows noise, not signal."""
    if rows.shape[1] < 3:
        return np.empty(0)
    some = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).astype(int)]
    levels = np.median(np.abs(np.diff(some.astype(float), 2)), axis=1)
    return levels[levels > 0]
