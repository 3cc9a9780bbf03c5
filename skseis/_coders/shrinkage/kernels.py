"""The loop of shrinkage."""

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array


@jit
def apply_curves(codes: Array, curves: Array, spacing: float) -> None:
    """Pass each column of `codes`, in place, through an odd curve given at multiples of `spacing`.

    A curve is straight between its points, and its last piece runs on for ever.
    """
    last = curves.shape[1] - 2.0
    for row in range(codes.shape[0]):
        for column in range(codes.shape[1]):
            value = codes[row, column]
            place = abs(value) / spacing
            start = np.uint64(min(place, last))
            low, high = curves[column, start], curves[column, start + np.uint64(1)]
            size = min((low + (place - start) * (high - low)) * spacing, abs(value))
            codes[row, column] = np.copysign(size, value)
