"""One corrected gather, and its parabolic Radon panel. Times and moveouts are in samples."""

from dataclasses import dataclass, replace

import numpy as np

from skseis._coherent.multiples.cut import RESOLUTION, WORST_CORRECTION, automatic_cut
from skseis._coherent.radon.levelling import centred, levels
from skseis._coherent.radon.solver import SparseFit
from skseis._coherent.radon.transform import Band, Radon
from skseis._signal.frames import power
from skseis._signal.grid import piece_means
from skseis._typing import Array

_CURVES_PER_PERIOD = 3
_COLOUR, _TREND, _CAUTION = 0.7, 0.5, 12.0  # see `Radon` and `SparseFit`
_N_STEPS, _N_POLISHING = 20, 6
# The scan for the range of moveouts is a rough fit: of the lower band, with few curves and steps.
_SCAN_TOP, _SCAN_STEP, _N_SCANNING = 1.4, 0.5, 8
_SCAN_PERIODS, _SCAN_SHARE = 48, 0.6  # its most moveout: in periods, and as a share of the record
_IN_RANGE, _SPARE = 0.997, 1.5  # the range holds this share of the energy, plus _SPARE periods
_FLAT, _PLAINLY_FLAT = 0.02, 0.15  # the least `flatness` of a corrected gather
# Flatness is measured in pieces of _PIECE periods that have _QUIET times the mean power.
_PIECE, _QUIET = 6, 0.1
_HALF_SPREAD = 0.25  # a position: on a shorter spread, anything looks flat
_STRETCHED = 2.0  # periods over which primaries spread in the panel, if stretched by a mute
_SURE_REACH = 4  # each time is weighted by its farthest live position, to this power
_NEGLIGIBLE = 0.008  # of a gather's energy: primaries alone put up to this beyond the cut


@dataclass(frozen=True)
class Separation:
    """The `multiples` of a gather, and its `envelopes` at each of the `moveouts` and `times`.

    `flatness` is the share that flat events explain in each loud piece of time, less chance.
    """

    multiples: Array
    envelopes: Array
    moveouts: Array
    times: Array
    cut: Array
    flatness: Array

    def is_corrected(self, *, has_offsets: bool) -> bool:
        """Tell whether flat events stand out at most early times.

        Late events are nearly flat even before their correction. With the offsets guessed, the
        events of any gather can be made to look somewhat flat, so more is asked.
        """
        share, least = (2 / 3, _FLAT) if has_offsets else (1 / 2, _PLAINLY_FLAT)
        early = self.flatness[: 1 + int(share * len(self.flatness))]
        return bool(len(early) and np.median(early) > least)


class CorrectedGather:
    """Traces in order of their `positions`: the squared offset, over that of the farthest."""

    def __init__(self, traces: Array, live: Array, positions: Array) -> None:
        rows, self._scale = centred(traces, live)
        self._positions, self._live = positions, live.astype(np.float32)
        self._levels = levels(rows, live, Band.of(rows).period)
        self._rows = rows / self._levels
        self._band, self._energy = Band.of(self._rows), np.square(self._rows).sum() + 1e-30
        # The farthest position that the top mute has let in, by each time.
        self._reach = np.maximum.accumulate((self._live * positions[:, None]).max(axis=0))

    def scan(self) -> tuple[float, float]:
        """Return the largest moveout that events have, and the share that parabolas miss."""
        period, n_samples = self._band.period, self._rows.shape[1]
        widest = np.clip(_SCAN_SHARE * n_samples / period, WORST_CORRECTION, _SCAN_PERIODS)
        slopes = (
            period * _SCAN_STEP * np.arange(-WORST_CORRECTION // _SCAN_STEP, widest / _SCAN_STEP)
        )
        band = replace(self._band, top=min(self._band.top, _SCAN_TOP / period))
        radon = Radon(self._positions, slopes, band, n_samples, _COLOUR)
        fit = SparseFit(radon, self._rows, self._live).sparsen(_N_SCANNING, 0, aligns=False)
        energies = power(fit.model)
        below = np.cumsum(energies.sum(axis=(0, 2), dtype=float))
        largest = slopes[np.searchsorted(below, _IN_RANGE * below[-1])] + _SPARE * period
        return float(largest), float(
            np.square((self._rows - fit.part()) * self._live).sum() / self._energy
        )

    def separate(self, largest: float, cut: float | None) -> Separation:
        """Fit moveouts up to the `largest`, and take those beyond the `cut`, or find one."""
        period, n_samples = self._band.period, self._rows.shape[1]
        first, last = -WORST_CORRECTION, max(largest / period, WORST_CORRECTION)
        counts = np.arange(round(first * _CURVES_PER_PERIOD), last * _CURVES_PER_PERIOD + 1)
        moveouts = counts / _CURVES_PER_PERIOD
        radon = Radon(self._positions, period * moveouts, self._band, n_samples, _COLOUR, _TREND)
        fit = SparseFit(radon, self._rows, self._live)
        energies = power(fit.sparsen(_N_STEPS, _CAUTION).polish(_N_POLISHING).model).sum(axis=0)

        if cut is None:
            # Under a mute only near traces are left, which hardly tell one moveout from another.
            reach = np.interp(radon.times, np.arange(n_samples), self._reach)
            resolved = (0.8 * RESOLUTION + _STRETCHED * (1 - reach)) / reach.clip(1e-3)
            cuts = automatic_cut(energies * reach**_SURE_REACH, moveouts, radon.period)
            cuts = np.maximum(cuts, np.minimum(resolved, moveouts[-1] + 1))
        else:
            cuts = np.full(len(radon.times), cut / period)
        shares = (_CURVES_PER_PERIOD * (moveouts[:, None] - cuts) + 0.5).clip(0, 1)
        shares *= period * moveouts[:, None] <= largest + period / _CURVES_PER_PERIOD
        multiples = self._live * fit.part(shares)
        multiples *= self._levels * (np.square(multiples).sum() > _NEGLIGIBLE * self._energy)
        is_inside = (radon.times >= 0) & (radon.times < n_samples)
        return Separation(
            self._scale * multiples.astype(float),
            np.sqrt(energies[:, is_inside]),
            period * moveouts,
            radon.times[is_inside],
            period * cuts[is_inside],
            self._explained_by(fit.part(moveouts[:, None] < RESOLUTION)),
        )

    def _explained_by(self, flat: Array) -> Array:
        counted, length = (
            self._live * (self._reach >= _HALF_SPREAD),
            round(_PIECE * self._band.period),
        )
        left, whole = (
            piece_means(np.square(X * counted).sum(axis=0), length)
            for X in (self._rows - flat, self._rows)
        )
        is_heard = whole > _QUIET * whole.mean()
        return 1 - left[is_heard] / whole[is_heard] - 1 / len(flat)
