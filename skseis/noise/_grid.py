"""From values on a coarse grid to values at every sample."""

import numpy as np

from skseis._core.typing import Array


def interpolate(values: Array, centres: Array, length: int, axis: int) -> Array:
    """Interpolate linearly along one `axis`, from the positions `centres` to ``range(length)``."""
    place = np.interp(np.arange(length), centres, np.arange(len(centres)))
    before = place.astype(int)
    share = (place - before).astype(values.dtype).reshape(-1, *[1] * (~axis % values.ndim))
    result = values.take(before, axis)
    result *= 1 - share
    result += values.take(before + 1, axis, mode="clip") * share
    return result
