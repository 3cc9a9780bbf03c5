"""The index of an arrangement of traces, kept on disk since it grows with the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from skseis._typing import Array
from skseis.io._formats.traces import MISSING

_TABLE_PAGE = 2**19  # entries mapped at a time


@dataclass(frozen=True)
class TraceTable:
    """The trace at each place of an arrangement."""

    file: BinaryIO

    def allocate(self, length: int) -> None:
        """Fill the table with `length` missing traces. A full disk fails here, not in a map."""
        for first in range(0, length, _TABLE_PAGE):
            self.file.write(np.full(min(_TABLE_PAGE, length - first), MISSING, np.int64).data)
        self.file.flush()

    def __getitem__(self, places: Array) -> Array:
        traces = np.empty(places.shape, np.int64)
        for page, chosen, offsets in self._pages(places):
            traces[chosen] = page[offsets]
        return traces

    def __setitem__(self, places: Array, traces: Array) -> None:
        for page, chosen, offsets in self._pages(places):
            page[offsets] = traces[chosen]

    def _pages(self, places: Array) -> Iterator[tuple[Array, Array, Array]]:
        numbers, offsets = np.divmod(places, _TABLE_PAGE)
        for number in np.unique(numbers).tolist():
            chosen = numbers == number
            length = int(offsets[chosen].max()) + 1
            page = np.memmap(self.file, np.int64, "r+", 8 * number * _TABLE_PAGE, length)
            yield page, chosen, offsets[chosen]
