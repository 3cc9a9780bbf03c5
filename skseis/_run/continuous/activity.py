"""When each group of a record's channels is quiet. It is found in one pass, and kept on disk."""

import numpy as np
from scipy import ndimage

from skseis._accel.threads import batches, progress
from skseis._run.continuous.samples import Samples
from skseis._run.continuous.spool import Spool
from skseis._typing import Array
from skseis.noise._ambient.quiet import SHORTEST_QUIET, band_edges, band_levels, loudness

_GROUP = 16  # channels: few enough that a passing car stands out
_LARGEST_NETWORK = 128  # stations, each of which is a group; more are a fibre or a dense line
_BATCH = 2**20  # samples
_TIMES_AT_ONCE = 2**13
_HORIZON = 8192  # pieces, either way, within which quiet is sought: over an hour at 250 Hz
_NEARLY_AS_QUIET = 0.2  # as a share of loud pieces
_AFTER = 3  # times the distance: quiet after an event may still hold a faint coda
_DECIBELS_TO_A_SHARE = 10


class Activity:
    """The loudness of each `piece` of samples. Its quiet is noise if the record `shows_noise`."""

    def __init__(self, samples: Samples, piece: int, verbose: bool) -> None:
        n_channels, n_samples = samples.shape
        is_network = samples.are_stations and n_channels <= _LARGEST_NETWORK
        self.piece, self.group = piece, 1 if is_network else _GROUP
        self.has_event = self.shows_noise = False
        n_groups, self._n_pieces = -(-n_channels // self.group), -(-n_samples // piece)
        n_bands, levels = len(band_edges(piece)), self._levels(samples, n_groups, verbose)
        self._excess = Spool((n_groups, self._n_pieces), np.float32)
        are_fading = []
        for group in range(n_groups):
            for own in batches(self._n_pieces, _HORIZON):
                first = max(own.start - _HORIZON, 0)
                around = levels[
                    group * n_bands : (group + 1) * n_bands, first : own.stop + _HORIZON
                ]
                found = loudness(around, piece * samples.dt)
                kept = found.excess[None, own.start - first : own.stop - first]
                self._excess[group : group + 1, own] = kept
                self.has_event |= found.has_event
                self.shows_noise |= found.shows_noise
                are_fading += [found.is_fading] * bool(np.isfinite(kept).any())
        # Among many groups one ends in a lull by chance, which must not speak for all.
        self.is_fading = 2 * sum(are_fading) >= max(len(are_fading), 1)
        self.shows_noise &= not self.is_fading

    def excess(self, rows: slice, first: int, stop: int) -> Array:
        """Return the decibels above the noise, for the groups and the pieces that cover a box."""
        groups = slice(rows.start // self.group, -(-rows.stop // self.group))
        return self._excess[groups, max(first, 0) // self.piece : -(-stop // self.piece)]

    def quiet_samples(self, rows: slice, first: int, stop: int) -> Array:
        """Mark the quiet samples of a box."""
        is_quiet = self.excess(rows, first, stop) == 0
        groups = np.arange(rows.start, rows.stop) // self.group - rows.start // self.group
        return is_quiet[:, np.arange(first, stop) // self.piece - first // self.piece][groups]

    def nearest_quiet(self, rows: slice, time: int) -> int:
        """Return where the nearest quiet stretch starts, for these channels: `time` if it can."""
        first = max(time // self.piece - _HORIZON, 0)
        excess = self.excess(rows, first * self.piece, time + _HORIZON * self.piece)
        shares = np.nan_to_num((excess > 0) + excess / _DECIBELS_TO_A_SHARE, nan=1).mean(axis=0)
        shares = ndimage.uniform_filter1d(shares, SHORTEST_QUIET, origin=-(SHORTEST_QUIET // 2))
        shares = shares[: max(len(shares) - SHORTEST_QUIET, 1)]
        starts = self.piece * (first + np.flatnonzero(shares <= shares.min() + _NEARLY_AS_QUIET))
        best = int(starts[np.maximum(time - starts, _AFTER * (starts - time)).argmin()])
        return time if time >= 0 and abs(best - time) <= self.piece / 2 else best

    def _levels(self, samples: Samples, n_groups: int, verbose: bool) -> Spool:
        piece, group, n_bands = self.piece, self.group, len(band_edges(self.piece))
        levels = Spool((n_groups * n_bands, self._n_pieces), np.float32)
        n_pieces = max(_TIMES_AT_ONCE // piece, 1)
        n_rows = group * max(_BATCH // (n_pieces * piece * group), 1)
        for pieces in progress(batches(self._n_pieces, n_pieces), "Finding quiet", verbose):
            first, stop = pieces.start * piece - piece // 2, pieces.stop * piece + piece // 2
            margins = max(-first, 0), max(stop - samples.shape[1], 0)
            for rows in batches(samples.shape[0], n_rows):
                first_read = max(min(first + margins[0], samples.shape[1] - 2 * piece), 0)
                values = samples.read(rows, first_read, stop - margins[1])
                values = np.pad(values, [(0, 0), margins], "reflect")[:, first - stop :]
                found = band_levels(values, piece, group).reshape(-1, pieces.stop - pieces.start)
                top = rows.start // group * n_bands
                levels[top : top + len(found), pieces] = found
        return levels
