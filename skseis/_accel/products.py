"""Products of small matrices inside a kernel.

BLAS first copies its operands into panels, which for small ones takes longer than the product.
"""

import numpy as np

from skseis._accel.jit import inner_jit
from skseis._accel.lanes import WIDTH, aligned_empty, load, store, zeros
from skseis._typing import Array


def as_panels(rows: Array) -> Array:
    """Return ``rows.T`` in float32, padded with zeros and cut into panels of `WIDTH` columns.

    A panel stays in the first cache while `multiply` passes a matrix over it.
    """
    padded = np.pad(rows, [(0, -len(rows) % WIDTH), (0, 0)])
    panels = aligned_empty((len(padded) // WIDTH, rows.shape[1], WIDTH))
    panels[:] = padded.reshape(-1, WIDTH, rows.shape[1]).swapaxes(1, 2)
    return panels


@inner_jit
def multiply(matrix: Array, panels: Array, out: Array, n_panels: int, n_columns: int) -> None:
    """Do ``np.matmul(matrix, np.hstack(panels), out)``, for panels of `n_columns` in whole lanes.

    `panels` and `out` are taken as flat, and may be longer than that needs.
    """
    (n_rows, depth), width = matrix.shape, n_panels * n_columns
    for panel in range(n_panels):
        source, target = panel * depth * n_columns, panel * n_columns
        # Four rows share each load, and are enough to hide the latency of their sums.
        for first in range(0, n_rows, 4):
            last = n_rows - 1
            rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
            for column in range(0, n_columns, WIDTH):
                a = b = c = d = zeros(panels)
                for k in range(depth):
                    lanes = load(panels, source + k * n_columns + column)
                    a = a + matrix[np.uint64(rows[0]), k] * lanes
                    b = b + matrix[np.uint64(rows[1]), k] * lanes
                    c = c + matrix[np.uint64(rows[2]), k] * lanes
                    d = d + matrix[np.uint64(rows[3]), k] * lanes
                store(out, target + rows[0] * width + column, a)
                store(out, target + rows[1] * width + column, b)
                store(out, target + rows[2] * width + column, c)
                store(out, target + rows[3] * width + column, d)
