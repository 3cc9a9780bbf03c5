"""Products of small matrices inside a kernel.

BLAS first copies its operands into panels, which for small ones takes longer than the product.
"""

import os
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_features

from skseis._accel.jit import inner_jit
from skseis._accel.lanes import WIDTH, aligned_empty, load, store, zeros
from skseis._typing import Array


def _has_avx512() -> bool:
    """Tell whether the kernels are compiled for this processor, and it has those registers."""
    try:
        features = get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on some platforms
        return False
    return not os.environ.get("NUMBA_CPU_NAME") and bool(features.get("avx512f"))


# Six rows of sums fill the registers of AVX2 and NEON. Those of AVX-512 hold a second column of
# lanes, and need it to stay busy. Each sum is made in the same order either way.
_ROWS = 6
COLUMNS = 2 if _has_avx512() else 1


def as_panels(rows: Array) -> Array:
    """Return ``rows.T`` in float32, padded with zeros and cut into panels of `WIDTH` columns.

    A panel stays in the first cache while `multiply` passes a matrix over it.
    """
    (n_whole, n_left), depth = divmod(len(rows), WIDTH), rows.shape[1]
    panels = aligned_empty((n_whole + bool(n_left), depth, WIDTH))
    panels[:n_whole] = rows[: n_whole * WIDTH].reshape(n_whole, WIDTH, depth).swapaxes(1, 2)
    if n_left:
        panels[-1] = 0
        panels[-1, :, :n_left] = rows[-n_left:].T
    return panels


@inner_jit
def multiply(matrix: Array, panels: Array, out: Array, n_panels: int, n_columns: int) -> None:
    """Do ``np.matmul(matrix, np.hstack(panels), out)``, for panels of `n_columns` in whole lanes.

    `panels` and `out` are taken as flat, and may be longer than that needs.
    """
    (n_rows, depth), width = matrix.shape, n_panels * n_columns
    for left in range(0, width, COLUMNS * WIDTH):
        right = min(left + WIDTH, width - WIDTH)
        of_left = left // n_columns * (depth - 1) * n_columns + left
        of_right = right // n_columns * (depth - 1) * n_columns + right
        for first in range(0, n_rows, _ROWS):
            nothing = zeros(panels)
            lefts = rights = (nothing, nothing, nothing, nothing, nothing, nothing)
            for k in range(depth):
                factors = _down_column(matrix, first, k)
                lefts = _plus_products(lefts, factors, load(panels, of_left + k * n_columns))
                if COLUMNS > 1:
                    rights = _plus_products(rights, factors, load(panels, of_right + k * n_columns))
            for row in range(_ROWS):
                at = min(first + row, n_rows - 1) * width
                store(out, at + left, lefts[row])
                if COLUMNS > 1:
                    store(out, at + right, rights[row])


@inner_jit
def _down_column(matrix: Array, first: int, k: int) -> Any:
    """Return `_ROWS` entries of a column, with the last row in place of any beyond it."""
    last = len(matrix) - 1
    return (
        matrix[np.uint64(first), k],
        matrix[np.uint64(min(first + 1, last)), k],
        matrix[np.uint64(min(first + 2, last)), k],
        matrix[np.uint64(min(first + 3, last)), k],
        matrix[np.uint64(min(first + 4, last)), k],
        matrix[np.uint64(min(first + 5, last)), k],
    )


@inner_jit
def _plus_products(sums: Any, factors: Any, lanes: Array) -> Any:
    return (
        sums[0] + factors[0] * lanes,
        sums[1] + factors[1] * lanes,
        sums[2] + factors[2] * lanes,
        sums[3] + factors[3] * lanes,
        sums[4] + factors[4] * lanes,
        sums[5] + factors[5] * lanes,
    )
