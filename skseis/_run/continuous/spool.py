"""Arrays that wait on disk, so that memory does not depend on their size."""

import tempfile
import weakref

import numpy as np
from numpy.typing import DTypeLike

from skseis._typing import Array

_SMALL = 2**20  # bytes: such an array stays in memory, since there may be hundreds at once


class Spool:
    """A matrix of zeros in a temporary file, which is read and written by a pair of slices."""

    def __init__(self, shape: tuple[int, int], dtype: DTypeLike) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        n_bytes = shape[0] * shape[1] * self.dtype.itemsize
        self._small = np.zeros(shape, dtype) if n_bytes <= _SMALL else None
        if self._small is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            self._file.truncate(n_bytes)

    def __getitem__(self, box: tuple[slice, slice]) -> Array:
        if self._small is not None:
            return self._small[box].copy()
        rows, columns = self._ranges(box)
        values = np.empty((len(rows), len(columns)), self.dtype)
        for row, own in zip(rows, values, strict=True):
            self._seek(row, columns.start)
            self._file.readinto(own.data)
        return values

    def __setitem__(self, box: tuple[slice, slice], values: Array) -> None:
        if self._small is not None:
            self._small[box] = values
            return
        rows, columns = self._ranges(box)
        for row, own in zip(rows, np.ascontiguousarray(values, self.dtype), strict=True):
            self._seek(row, columns.start)
            self._file.write(own.data)

    def _ranges(self, box: tuple[slice, slice]) -> tuple[range, range]:
        return range(self.shape[0])[box[0]], range(self.shape[1])[box[1]]

    def _seek(self, row: int, column: int) -> None:
        self._file.seek((row * self.shape[1] + column) * self.dtype.itemsize)
