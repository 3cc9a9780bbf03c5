"""Working memory that is passed from task to task, since fresh pages are slow."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from skseis._accel.lanes import aligned_empty
from skseis._typing import Array, Shape

# What the process keeps for the next call: two arrays, of at most 64 MiB each.
_kept: deque[Array] = deque(maxlen=2)
_LARGEST_KEPT = 2**24


class Workspace:
    """Lends arrays of float32 to any number of threads."""

    def __init__(self) -> None:
        self._free: deque[Array] = deque()

    @contextmanager
    def lent(self, shape: Shape) -> Iterator[Array]:
        """Yield an aligned array that may hold anything."""
        memory, size = np.empty(0, np.float32), math.prod(shape)
        with suppress(IndexError):  # another thread may take the last one
            memory = (self._free or _kept).pop()
        if len(memory) < size:
            memory = aligned_empty((size,))
        yield memory[:size].reshape(shape)
        self._free.append(memory)

    def close(self) -> None:
        """Leave some of the memory to the next workspace."""
        _kept.extend(memory for memory in self._free if len(memory) <= _LARGEST_KEPT)
        self._free.clear()
