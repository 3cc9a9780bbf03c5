"""Which strands follow one another: by their clocks and channels, and then by their samples."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from skseis._accel.threads import batches
from skseis._checks.axes import is_same_rate
from skseis._run.continuous.strands import Files, Strand
from skseis.io._survey.spans import Span

_JITTER = 0.9  # samples, by which a clock may be early or late with no sample lost
_ROUNDING = 1.1e-3  # seconds, if that is more: many recorders stamp a file to the millisecond
_MOST_TRIES = 2  # of the records that a strand might continue
_SHARED_STATIONS = 0.5  # of all that either has
_SHOT_RANGE = 3.0  # dB, rms over time: the least by which the level of a shot varies
_SAME_SHAPE = 0.6  # of that variation: the most by which the next shot departs from it
_TIMES_AT_ONCE = 2048


@dataclass(eq=False)
class Chain:
    """Strands of one record in order of time, and the sample of the record at which each starts."""

    strands: list[Strand] = field(default_factory=list)
    firsts: list[int] = field(default_factory=list)
    n_samples: int = 0
    last: int = 0  # the strand that ends latest

    def add(self, strand: Strand, first: int) -> None:
        if (end := first + strand.span.shape[1]) > self.n_samples:
            self.n_samples, self.last = end, len(self.strands)
        self.strands.append(strand)
        self.firsts.append(first)

    def gap_before(self, span: Span) -> float:
        """Return the number of samples that are missing before a span; negative if it overlaps."""
        last = self.strands[self.last].span
        return (span.start - last.start) / 1e9 / last.dt - last.shape[1]


def join(strands: Iterable[Strand], files: Files) -> list[Chain]:
    """Put every strand in a chain, alone if it continues no other."""
    chains, running = [], defaultdict[bytes, list[Chain]](list)
    linker = _Linker(files)
    for strand in sorted(strands, key=lambda strand: strand.span.start):
        span = strand.span
        alike = running[span.channels]
        alike[:] = [chain for chain in alike if chain.gap_before(span) < _slack(span)]
        for chain in linker.candidates(alike, strand):
            if (first := linker.place(chain, strand)) is not None:
                break
        else:
            chain, first = Chain(), 0
            chains.append(chain)
            alike.append(chain)
        chain.add(strand, first)
    return chains


class _Linker:
    def __init__(self, files: Files) -> None:
        self._paths, self._spool = files.paths, lru_cache(2)(files.spool)

    def candidates(self, chains: list[Chain], strand: Strand) -> list[Chain]:
        """Return the likeliest: those that end just in time, and then those of a like name."""

        def rank(chain: Chain) -> tuple[bool, int]:
            files = chain.strands[chain.last].file, strand.file
            shared = os.path.commonprefix([str(self._paths[file]) for file in files])  # noqa: RUF071
            return chain.gap_before(strand.span) <= -_slack(strand.span), -len(shared)

        suited = (chain for chain in chains if _can_follow(chain.strands[chain.last], strand))
        return sorted(suited, key=rank)[:_MOST_TRIES]

    def place(self, chain: Chain, strand: Strand) -> int | None:
        """Return the sample at which a strand starts in a chain; None if their samples clash."""
        gap, last = chain.gap_before(strand.span), chain.strands[chain.last]
        n_shared = 0 if gap > -_JITTER else min(round(-gap), last.span.shape[1])
        try:
            agrees = not n_shared or self._agree(last, strand, n_shared)
        except (OSError, ValueError):  # one has changed, or gone
            return None
        if agrees:
            return chain.n_samples - n_shared
        return chain.n_samples if gap > -_slack(strand.span) else None

    def _agree(self, earlier: Strand, later: Strand, n_shared: int) -> bool:
        """Compare what both recorded. Each channel of a network may start up to a sample out."""
        old, new = self._spool(earlier), self._spool(later)
        offset, names = old.shape[1] - n_shared, (earlier.span.stations, later.span.stations)
        _, these, those = np.intersect1d(*names, return_indices=True) if names[0] else _ALL
        n_clashes = 0
        for times in batches(min(n_shared, new.shape[1]), _TIMES_AT_ONCE):
            a = old[:, offset + times.start : offset + times.stop][these]
            b = new[:, times][those]
            n_clashes += np.count_nonzero((a != b) & (a != 0) & (b != 0), axis=1)
            if np.max(n_clashes) > bool(names[0]):
                return False
        return True


_ALL = (None, slice(None), slice(None))


def _slack(span: Span) -> float:
    return max(_JITTER, _ROUNDING / span.dt)


def _can_follow(earlier: Strand, later: Strand) -> bool:
    if not is_same_rate(earlier.span.dt, later.span.dt):
        return False
    these, those = set(earlier.span.stations), set(later.span.stations)
    if len(these & those) < _SHARED_STATIONS * len(these | those):
        return False
    if earlier.envelope is None or later.envelope is None:
        return True
    return later.span.start > earlier.span.start and not _are_shots(earlier, later)


def _are_shots(earlier: Strand, later: Strand) -> bool:
    """Tell whether both rise and fade alike, where a coda would go on from the level it had."""
    old, new = np.asarray(earlier.envelope), np.asarray(later.envelope)
    if old.shape != new.shape or (spread := min(old.std(), new.std())) < _SHOT_RANGE:
        return False
    is_renewed = new.max() > old[-1] + spread
    return bool(is_renewed and np.std(new - old) < _SAME_SHAPE * spread)
