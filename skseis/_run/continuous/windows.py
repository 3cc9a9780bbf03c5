"""Cutting a record into windows of one length, each of which begins with quiet.

Filters learn the noise of a record from the time before its first arrival. So where a window would
begin inside an event, its first samples, the lead, are replaced by the nearest quiet ones. The lead
has no weight in the result.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from skseis._run.continuous.activity import Activity
from skseis._run.continuous.baseline import trends
from skseis._run.continuous.samples import Samples
from skseis._traces.amplitudes import muted_samples
from skseis._traces.piece import Piece
from skseis._typing import Array
from skseis.noise._ambient.model import QuietTimes
from skseis.noise._ambient.quiet import SHORTEST_QUIET

_PIECE, _LONGEST_PIECE = 128, 1024  # samples, in which loudness is measured
_PIECE_SECONDS = 0.25  # at least, so that a lead and a seam each last a second
_FEWEST_PIECES = 16  # in a window
_WINDOW = 7680  # samples: its lead and its seam then cost a seventh
_SHORT_RECORD = 4096  # samples


@dataclass(frozen=True)
class Windows:
    """`count` windows of `length` samples, evenly spread from sample `first` to `n_samples`."""

    n_samples: int
    length: int
    first: int
    count: int
    lead: int

    @classmethod
    def plan(cls, n_samples: int, piece: int, length: int | None, starts_loud: bool) -> Self:
        """Choose the shortest windows that will do, unless a fitted filter needs a `length`."""
        lead = SHORTEST_QUIET * piece
        first, overlap = -lead * starts_loud, 2 * lead
        longest = length or max(_WINDOW, _FEWEST_PIECES * piece)
        count = max(math.ceil((n_samples - first - overlap) / (longest - overlap)), 1)
        shortest = math.ceil((n_samples - first - overlap) / count) + overlap
        length = min(length or fft.next_fast_len(shortest, real=True), n_samples - first)
        return cls(n_samples, length, first, count, lead)

    def start(self, index: int) -> int:
        """Return the first sample of a window: negative if the lead precedes the record."""
        room = self.n_samples - self.first - self.length
        return self.first + index * room // max(self.count - 1, 1)

    def weighed(self, index: int) -> tuple[int, Array]:
        """Return the first sample at which a window counts, and its weights from there on."""
        end = self.start(index) + self.length
        first = self.start(index - 1) + self.length - self.lead if index else 0
        rise = np.sin(np.pi / 2 * (np.arange(self.lead) + 0.5) / self.lead) ** 2
        weights = np.ones(end - first)
        if index:
            weights[: self.lead] = rise
        if index < self.count - 1:
            weights[-self.lead :] -= rise
        return first, weights

    def first_with(self, sample: int) -> int:
        """Return the first window that counts at a sample."""
        return next(i for i in range(self.count) if self.start(i) + self.length > sample)

    def read(
        self, index: int, rows: slice, samples: Samples, activity: Activity | None, place: str
    ) -> tuple[Piece, QuietTimes | None]:
        """Return some channels of a window, and their quiet samples if those are known."""
        first = self.start(index)
        stop, traces = first + self.length, np.arange(rows.start, rows.stop)
        if activity is None or not activity.shows_noise:
            return Piece(traces, samples.read(rows, first, stop), place), None
        quiet = activity.nearest_quiet(rows, first) if index or first else first
        spans = (quiet, quiet + self.lead), (first + self.lead, stop)
        values, is_quiet = (
            np.hstack([read(rows, *span) for span in spans])
            for read in (samples.read, activity.quiet_samples)
        )
        if quiet != first:
            _level_seam(values, self.lead)
            is_quiet[:, self.lead - activity.piece : self.lead + activity.piece] = False
        return Piece(traces, values, place), QuietTimes(is_quiet, samples.are_stations)


def piece_length(dt: float, window: int | None) -> int:
    """Return an even number of samples, of which a `window` of a fixed length holds enough."""
    piece = min(max(_PIECE, round(_PIECE_SECONDS / dt)), _LONGEST_PIECE)
    return 2 * max(min(piece, (window or 2**30) // _FEWEST_PIECES) // 2, 1)


def is_short(n_samples: int, piece: int, window: int | None, are_stations: bool) -> bool:
    """Tell whether a record is one short window, in which a filter finds the quiet by itself."""
    return n_samples <= (window or longest_shot(are_stations, piece))


def longest_shot(are_stations: bool, piece: int = _PIECE) -> int:
    """Return the samples up to which a record is a raw one like any other."""
    if are_stations:  # which have no neighbours to go by, so any quiet is worth finding
        return 2 * SHORTEST_QUIET * piece
    return max(_SHORT_RECORD, _FEWEST_PIECES * piece)


def _level_seam(values: Array, lead: int) -> None:
    """Put a borrowed lead on the trend of the rest, since the level may have wandered meanwhile."""
    is_live, is_rest = ~muted_samples(values), np.arange(values.shape[1]) >= lead
    own = trends(values[:, :lead], is_live[:, :lead])
    values[:, :lead] += (trends(values, is_live & is_rest)[:, :lead] - own) * is_live[:, :lead]
