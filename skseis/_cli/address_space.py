"""Running within ``ulimit -v``, which batch systems set.

OpenBLAS retries for ever when it cannot map its buffers, so the limit is heeded before it loads.
"""

import os

from skseis._accel.memory import address_space

# Measured on Linux: the libraries, the compiler and one block; then each thread's stack, heap and
# BLAS buffers. `info` loads NumPy alone.
_LEAST_BYTES, _LEAST_FOR_INFO, _BYTES_TO_A_THREAD = 1200 * 2**20, 300 * 2**20, 400 * 2**20


def fit_address_space(command: str) -> None:
    """Refuse a limit that is too low, and start no more threads than a limit has room for."""
    limit, least = address_space(), _LEAST_FOR_INFO if command == "info" else _LEAST_BYTES
    if limit == float("inf"):
        return
    if limit < least:
        raise MemoryError(
            f"The address space is limited to {limit / 2**20:,.0f} MiB, and skseis needs "
            f"{least / 2**20:,.0f}: raise the limit, as with `ulimit -v`."
        )
    n_threads = max(int(limit - _LEAST_BYTES) // _BYTES_TO_A_THREAD, 1)
    if (asked := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        n_threads = min(n_threads, int(asked))
    os.environ["OMP_NUM_THREADS"] = str(min(n_threads, os.cpu_count() or 1))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
