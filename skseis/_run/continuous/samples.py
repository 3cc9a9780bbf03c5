"""The samples of a record, wherever its files begin and end."""

from collections import OrderedDict
from collections.abc import Iterator

import numpy as np

from skseis._run.continuous.joining import Chain
from skseis._run.continuous.spool import Spool
from skseis._run.continuous.strands import Files
from skseis._typing import Array
from skseis.io._formats.traces import TraceFile

_KEPT_TIMES = 2**15  # samples: a few windows, besides the strands that were read last
_KEPT_STRANDS = 3  # the two under a window, and that with its quiet


class Samples:
    """A chain as a matrix of channels by time. A station that a file lacks is dead there."""

    def __init__(self, chain: Chain, files: Files) -> None:
        self.chain, self._files, self._spools = chain, files, OrderedDict[int, Spool]()
        spans = [strand.span for strand in chain.strands]
        fullest = max(spans, key=lambda span: span.shape[0])
        names = dict.fromkeys(name for span in (fullest, *spans) for name in span.stations)
        self._rows = {name: row for row, name in enumerate(names)}
        self.shape = len(names) or fullest.shape[0], chain.n_samples
        self.dt, self.are_stations = fullest.dt, bool(names)
        self._firsts = np.array(chain.firsts)
        self._ends = self._firsts + [span.shape[1] for span in spans]

    def read(self, rows: slice, first: int, stop: int) -> Array:
        """Return some channels from sample `first` to `stop`, with zeros outside the record."""
        values = np.zeros((rows.stop - rows.start, stop - first), np.float32)
        for number, own, theirs in self.overlaps(first, stop):
            held, places = self.rows_of(number, rows)
            if not len(places) or self._is_lost(number):
                continue
            part = self._spool(number)[held, own][places >= 0]
            places = places[places >= 0]
            values = values.astype(np.result_type(values, part), copy=False)
            # Channels may change files at different times, and are padded with zeros meanwhile.
            values[places, theirs] = np.where(part == 0, values[places, theirs], part)
        return values

    def overlaps(self, first: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
        """Yield each strand that has some of these times, and where they lie in it and in them."""
        for number in np.flatnonzero((self._firsts < stop) & (self._ends > first)).tolist():
            start = int(self._firsts[number])
            low, high = max(start, first), min(int(self._ends[number]), stop)
            yield number, slice(low - start, high - start), slice(low - first, high - first)

    def rows_of(self, number: int, rows: slice) -> tuple[slice, Array]:
        """Return the run of a strand's rows that has these, and the place of each; or else -1."""
        span = self.chain.strands[number].span
        places = np.array([self._rows[name] for name in span.stations] or range(span.shape[0]))
        places = np.where((places >= rows.start) & (places < rows.stop), places - rows.start, -1)
        wanted = np.flatnonzero(places >= 0)
        held = slice(int(wanted[0]), int(wanted[-1]) + 1) if len(wanted) else slice(0, 0)
        return held, places[held]

    def _is_lost(self, number: int) -> bool:
        """Tell whether a file has changed or gone. That is its own error, and to others a gap."""
        stamp = self.chain.strands[number].stamp
        try:
            return (
                number not in self._spools and stamp is not None and stamp != stamp.of(stamp.path)
            )
        except FileNotFoundError:
            return not isinstance(self._files.paths[self.chain.strands[number].file], TraceFile)

    def _spool(self, number: int) -> Spool:
        spools = self._spools
        if number not in spools:
            spools[number] = self._files.spool(self.chain.strands[number])
        spools.move_to_end(number)
        while sum(spool.shape[1] for spool in list(spools.values())[:-_KEPT_STRANDS]) > _KEPT_TIMES:
            spools.popitem(last=False)
        return spools[number]
