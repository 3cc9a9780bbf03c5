"""The constants under a record's channels: their DC bias, and its steps from file to file.

Files that were demeaned or integrated one by one meet in steps, at which any filter would ring. And
a bias that each window measured for itself would turn a slow drift into a staircase.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from skseis._accel.threads import batches
from skseis._checks.callers import muting
from skseis._findings import Findings
from skseis._run.continuous.spool import Spool
from skseis._run.continuous.strands import row_batches
from skseis._run.steps import Step, run_steps
from skseis._signal.dc_bias import dc_bias
from skseis._signal.robust import divide
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._traces.piece import Piece
from skseis._typing import Array
from skseis.noise._ambient.long_periods import short_periods

_EDGE = 1024  # samples on either side of a seam
_AVERAGES = (1, 4, 16, 64, 256)  # samples: few find a step in red noise, and many in white
_SIGNIFICANCE = 6.0  # standard deviations
_SAMPLES_FOR_BIASES, _FEWEST_TIMES = 2**20, 256
_CHANNELS_AT_ONCE = 256
_N_PARTS = 16  # of a window
_N_BANDS, _EMPTY_BANDS = 32, 0.25  # the share of them that a coda is taken to leave empty
_ABOVE_FLOOR = 1.5  # in power, for the scatter of a band
_TRIAL_BIAS = 10.0  # times the rms


class Baseline:
    """Learns from the strands of a record, in their order, a constant for each of their channels.

    The record runs on smoothly once its `levels` are taken off. The `biases` are what a recorder
    added, and change only where the record steps.
    """

    def __init__(self, n_strands: int, n_channels: int) -> None:
        self.n_seen, self.has_bias = 0, False
        self._levels, self._biases = (Spool((n_strands, n_channels), float) for _ in range(2))
        self._level, self._tail = np.zeros(n_channels), np.zeros((n_channels, 0), np.float32)

    def levels(self, number: int) -> Array:
        return self._levels[number : number + 1, :][0]

    def biases(self, number: int) -> Array:
        return self._biases[number : number + 1, :][0]

    def add(self, values: Spool | None, channels: Array, n_shared: int) -> None:
        """Take the next strand, of these `channels`, or None if it is lost."""
        biases = np.full(len(self._level), np.nan)
        if values is None:
            self._tail = self._tail[:, :0]
        else:
            biases[channels] = _own_biases(values)
            if n_shared < values.shape[1]:
                head, tail = values[:, n_shared : n_shared + _EDGE], values[:, -_EDGE:]
                self._level[channels] += _steps_between(self._tail[channels], head)
                self._tail = np.zeros((len(biases), tail.shape[1]), tail.dtype)
                self._tail[channels] = tail
        row = slice(self.n_seen, self.n_seen + 1)
        self._levels[row, :], self._biases[row, :] = self._level[None], biases[None]
        self.n_seen += 1

    def settle(self) -> None:
        """Give each channel its mean bias from one step to the next, once all strands are in."""
        for channels in batches(len(self._level), _CHANNELS_AT_ONCE):
            levels, own = self._levels[:, channels].T, self._biases[:, channels].T
            runs = np.cumsum(np.diff(levels, prepend=np.nan) != 0) - 1
            sums, counts = (
                np.bincount(runs, a.ravel()) for a in (np.nan_to_num(own), np.isfinite(own))
            )
            biases = divide(sums, counts)[runs].reshape(own.shape)
            self._levels[:, channels] = (levels + biases[:, :1]).T
            self._biases[:, channels] = biases.T
            self.has_bias |= bool(biases.any())


@dataclass(frozen=True)
class AboutTrends(Step):
    """A step for random noise that leaves each trace its mean and slope, which outlast a window.

    For stations that have no quiet times to go by it `keeps_microseism`; and if they fade
    throughout it `keeps_coda`, by taking no more than their emptiest bands hold.
    """

    keeps_microseism: bool = False
    keeps_coda: bool = False

    def apply(self, block: Array, offsets: Array | None, reports: bool) -> tuple[Array, Findings]:
        is_live = ~muted_samples(block)
        level = block - trends(block, is_live) * is_live
        if self.keeps_microseism:
            rest = short_periods(level, ~is_live, is_live, are_stations=True)
            level = level if rest is None else rest
        result, found = super().apply(level, offsets, reports)
        removed = level - result
        if self.keeps_coda:
            removed = _under_floor(removed, level) * is_live
        return block - (removed - trends(removed, is_live) * is_live), found


def blocks_dc(steps: Sequence[Step], length: int) -> bool:
    """Tell whether a filter of frequencies among the steps takes a constant away."""
    filters = [step for step in steps if step.traits.removes in ("band", "swell")]
    piece = Piece(np.arange(1), np.ones((1, length)), "")
    with muting(UserWarning):
        return bool(run_steps(filters, piece).values.mean() < 0.5)


def removes_bias(steps: Sequence[Step], piece: Piece) -> bool:
    """Tell whether the steps take off a bias that differs from channel to channel, by trying."""
    values = piece.values
    signs = np.random.default_rng(0).permutation(np.resize([1, -1], len(values)))
    bias = _TRIAL_BIAS * values.std(dtype=float) * signs[:, None] * ~muted_samples(values)
    biased = (values + bias).astype(values.dtype)
    with muting(UserWarning):
        removed = biased - run_steps(steps, replace(piece, values=biased)).values
    return bool(np.vdot(removed, bias) > np.vdot(bias, bias) / 2)


def _steps_between(before: Array, after: Array) -> Array:
    """Return by how much each channel jumps where two stretches meet; 0 if it runs on."""
    steps, is_plain = np.zeros(len(before)), np.zeros(len(before), bool)
    lengths = [k for k in _AVERAGES if 4 * k <= min(before.shape[1], after.shape[1])]
    for rows in batches(len(steps), _CHANNELS_AT_ONCE) if lengths else ():
        old, new = before[rows].astype(float), after[rows].astype(float)
        jumps, usual = np.zeros((2, len(lengths), len(old)))
        for index, k in enumerate(lengths):
            left = old[:, old.shape[1] % k :].reshape(len(old), -1, k).mean(axis=-1)
            right = new[:, : new.shape[1] // k * k].reshape(len(new), -1, k).mean(axis=-1)
            changes = np.hstack([np.diff(left), np.diff(right)])
            jumps[index], usual[index] = right[:, 0] - left[:, -1], np.sqrt((changes**2).mean(1))
        jump = jumps[usual.argmin(axis=0), np.arange(len(old))]
        is_whole = ~muted_samples(np.hstack([old, new])).any(axis=1)
        is_whole &= (old[:, -1] != 0) & (new[:, 0] != 0)
        steps[rows] = jump * is_whole
        is_plain[rows] = np.abs(steps[rows]) > _SIGNIFICANCE * usual.min(axis=0)
    # Where most channels step, the others do too, by less than can be proved.
    return steps if 2 * is_plain.sum() > np.count_nonzero(steps) else steps * is_plain


def trends(X: Array, is_live: Array) -> Array:
    """Fit a line to each trace, by its quiet parts most. It is zero unless it is beyond chance."""
    n_samples = X.shape[-1]
    edges = np.linspace(0, n_samples, min(_N_PARTS, n_samples), endpoint=False).astype(int)
    lengths, times = np.diff(edges, append=n_samples), np.arange(n_samples, dtype=X.dtype)
    counts = np.add.reduceat(is_live, edges, axis=-1, dtype=int)

    def part_means(values: Array) -> Array:
        return divide(np.add.reduceat(values * is_live, edges, axis=-1, dtype=float), counts)

    scale = unit_scale(X)
    X = X / scale
    means, centres = part_means(X), part_means(times)
    variances = part_means(np.square(X - means.astype(X.dtype).repeat(lengths, axis=-1)))
    variances += 1e-6 * variances.max(axis=-1, keepdims=True)
    weights = divide(counts * (2 * counts > lengths), variances)

    def total(values: Array | int) -> Array:
        return (weights * values).sum(axis=-1, keepdims=True)

    mean, centre = (divide(total(values), total(1)) for values in (means, centres))
    spread = total((centres - centre) ** 2)
    slope = divide(total((centres - centre) * (means - mean)), spread)
    is_plain = mean**2 * total(1) + slope**2 * spread > _SIGNIFICANCE**2
    start, slope = ((scale * is_plain * a).astype(X.dtype) for a in (mean - slope * centre, slope))
    return start + slope * times


def _under_floor(removed: Array, X: Array) -> Array:
    """Scale down the frequencies at which more is `removed` than white noise in `X` could be."""
    spectra, width = fft.dct(removed.astype(float)), max(X.shape[-1] // _N_BANDS, 1)
    taken, present = (
        ndimage.correlate1d(np.square(a), np.ones(width))
        for a in (spectra, fft.dct(X.astype(float)))
    )
    floor = _ABOVE_FLOOR * np.quantile(present, _EMPTY_BANDS, axis=-1, keepdims=True)
    return fft.idct(spectra * divide(floor, taken).clip(max=1)).astype(removed.dtype)


def _own_biases(values: Spool) -> Array:
    """Return the bias of each channel of a strand; NaN if it is dead."""
    n_channels, n_samples = values.shape
    count = min(max(_SAMPLES_FOR_BIASES // n_channels, _FEWEST_TIMES), n_samples)
    # At random, since even steps could make a constant of a tone.
    times = np.sort(np.random.default_rng(0).choice(n_samples, count, replace=False))
    some = np.vstack([values[rows, :][:, times] for rows in row_batches(values.shape)])
    muted, scale = muted_samples(some), unit_scale(some)
    return np.where(muted.all(axis=1), np.nan, scale * dc_bias(some / scale, muted)[1])
