"""Products of small matrices inside a kernel.

BLAS first copies its operands into panels, which for small ones takes longer than the product.
"""

import numpy as np

from skseis._core.jit import inner_jit
from skseis._core.lanes import WIDTH, load, store, zeros
from skseis._core.typing import Array


@inner_jit
def multiply(matrix: Array, values: Array, out: Array, n_products: int, n_columns: int) -> None:
    """Do ``np.matmul(matrix, values.reshape(n_products, -1, n_columns), out)``.

    `values` and `out` are flat, and may be longer than that needs. `n_columns` is a multiple of
    `WIDTH`.
    """
    n_rows, depth = matrix.shape
    for product in range(n_products):
        source, target = product * depth * n_columns, product * n_rows * n_columns
        # Four rows share each load, and are enough to hide the latency of their sums.
        for first in range(0, n_rows, 4):
            last = n_rows - 1
            rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
            for column in range(0, n_columns, WIDTH):
                a = b = c = d = zeros(values)
                for k in range(depth):
                    lanes = load(values, source + k * n_columns + column)
                    a = a + matrix[np.uint64(rows[0]), k] * lanes
                    b = b + matrix[np.uint64(rows[1]), k] * lanes
                    c = c + matrix[np.uint64(rows[2]), k] * lanes
                    d = d + matrix[np.uint64(rows[3]), k] * lanes
                store(out, target + rows[0] * n_columns + column, a)
                store(out, target + rows[1] * n_columns + column, b)
                store(out, target + rows[2] * n_columns + column, c)
                store(out, target + rows[3] * n_columns + column, d)
