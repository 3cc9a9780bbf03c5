"""The samples of a record, wherever its files begin and end."""

from collections import OrderedDict
from collections.abc import Iterator

import numpy as np

from skseis._run.continuous.baseline import Baseline
from skseis._run.continuous.joining import Chain
from skseis._run.continuous.spool import Spool
from skseis._run.continuous.strands import Files
from skseis._traces.amplitudes import muted_samples
from skseis._typing import Array
from skseis.io._formats.traces import TraceFile
from skseis.io._records.gaps import bridge_short_gaps

_KEPT_TIMES = 2**15  # samples: a few windows, besides the strands that were read last
_KEPT_STRANDS = 3  # the two under a window, and that with its quiet


class Samples:
    """A chain as a matrix of channels by time. A station that a file lacks is dead there.

    If it `is_levelled`, it is read less the levels of its baseline.
    """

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
        self.is_levelled, self.baseline = False, Baseline(len(spans), self.shape[0])

    def read(self, rows: slice, first: int, stop: int) -> Array:
        """Return some channels from sample `first` to `stop`, with zeros outside the record."""
        values = np.zeros((rows.stop - rows.start, stop - first), np.float32)
        is_recorded = np.zeros(values.shape, bool)
        for number, own, theirs in self.overlaps(first, stop):
            held, places = self.rows_of(number, rows)
            if not len(places) or self._is_lost(number):
                continue
            levels = self._levels(number)[rows]
            part = self._spool(number)[held, own][places >= 0]
            places = places[places >= 0]
            is_live = ~muted_samples(part)
            if levels.any():
                part = (part - levels[places, None] * is_live).astype(part.dtype)
            values = values.astype(np.result_type(values, part), copy=False)
            # Channels may change files at different times, and are padded with zeros meanwhile.
            values[places, theirs] = np.where(is_live, part, values[places, theirs])
            is_recorded[places, theirs] |= is_live
        if self.are_stations:  # whose starts are rounded in each file, which may leave a hole
            bridge_short_gaps(values, is_recorded)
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

    def settle(self) -> None:
        """Complete the baseline, from any strands that have not been read yet."""
        self._levels(len(self._firsts) - 1)
        self.baseline.settle()

    def channels_of(self, number: int) -> Array:
        """Return the channel of the record that each row of a strand is."""
        return self.rows_of(number, slice(0, self.shape[0]))[1]

    def _levels(self, number: int) -> Array:
        while self.is_levelled and (new := self.baseline.n_seen) <= number:
            n_shared = int(self._ends[:new].max(initial=0) - self._firsts[new])
            spool = None if self._is_lost(new) else self._spool(new)
            self.baseline.add(spool, self.channels_of(new), n_shared)
        return self.baseline.levels(number)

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
