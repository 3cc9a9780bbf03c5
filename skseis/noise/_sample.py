"""The model of samples that hold noise alone. With no signal to avoid, all of it is measured."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, ndimage

from skseis._accel.jit import jit
from skseis._signal.frames import Frames, power, sine_taper
from skseis._signal.grid import interpolate, piece_centres, piece_means
from skseis._signal.robust import divide, row_quantile
from skseis._signal.taps import correlate, gaussian
from skseis._traces.amplitudes import piece_power
from skseis._typing import Array
from skseis.noise._smear import unit_mean

FEWEST_SAMPLES = 16
_LEVEL_SMOOTHING = 4.0  # traces: a rougher level would make the signal rough
_LEAST_GAIN = 2.5  # in power, over the sample: gusts change real noise by less
_FINEST = 4  # times the resolution of a usual window: ambient noise has narrow peaks
_VALUES_PER_MEAN = 40  # which leaves a standard error of 0.7 dB
_WIDEST_MEAN = 0.25  # of a wavenumber, so that a narrow peak at zero stays narrow
_SIGNIFICANCE = 3.0  # standard errors
_INDEPENDENT = 0.6  # of the cells of tapered, overlapping frames
_TINY = 1e-9


class Sample:
    """Noise in the samples of `X` that `is_noise` marks: a level for each trace, and one gain.

    Attributes
    ----------
    own_levels, levels : ndarray of shape (..., n_traces)
        The rms of each trace where the gain is 1; and the same, smooth from trace to trace.
    gain : ndarray of shape (n_pieces,)
        At `centres`, up to the end of the sample. It is all ones unless the noise plainly changes.
    """

    def __init__(self, X: Array, is_noise: Array, window: int, *, alike: bool = True) -> None:
        times = np.flatnonzero(is_noise.reshape(-1, X.shape[-1]).any(axis=0))
        self.first = int(times[0])
        X, is_noise = (a[..., self.first : times[-1] + 1] for a in (X, is_noise))
        piece, n_samples, self._window = max(window // 8, 1), X.shape[-1], window
        self.centres = self.first + piece_centres(n_samples, piece)
        shares, powers = piece_means(is_noise, piece), piece_power(X * is_noise, piece)
        self._log_gain, self._piece = _fit_gain(powers, shares), piece
        self.gain = self.gain_at(self.centres)
        counts = shares.sum(axis=-1)
        variances = divide((powers / self.gain**2).sum(axis=-1), counts)
        is_usual, of_line = variances > 0, np.ones(1)
        if X.ndim > 2:  # the lines of a cube may be shots, each with a noise of its own
            of_line = np.nan_to_num(row_quantile(variances, 0.5, is_usual), posinf=0)[..., None]
            of_line = np.where(of_line > 0, of_line, of_line.max() + _TINY)
            usual = np.median(of_line)
            of_line = usual * _beyond_chance(of_line / usual, counts.sum(-1, keepdims=True) + 1)
        self.own_levels, variances = np.sqrt(variances), variances / of_line
        self.levels = np.sqrt(of_line * _smooth(variances, counts * is_usual))
        if not alike:
            self.levels = np.where(is_usual, self.own_levels, self.levels)
        self._is_noise, self._recorded = is_noise & is_usual[..., None], X

    @cached_property
    def _even(self) -> Array:
        """The sample, without its levels and its gain."""
        X = self._recorded
        gain = interpolate(self.gain, self.centres - self.first, X.shape[-1], axis=0)
        even = X * divide(np.ones(1), self.levels[..., None]).astype(np.float32)
        even /= gain.astype(np.float32)
        return even

    def gain_at(self, times: Array) -> Array:
        """Return the gain at these samples, as its trend would carry it on."""
        return np.exp(self._log_gain(((times - self.centres[0]) / self._piece).clip(0)))

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self._is_noise))

    def spectra(self) -> tuple[Array, tuple[Array, ...]]:
        """Return the spectrum and the smear, as `NoiseModel` holds them."""
        lengths = self._is_noise.sum(axis=-1)
        usual = np.average(lengths, weights=lengths + _TINY)
        doublings = np.log2(np.clip(usual / 1.5 / self._window, 0.5, _FINEST))
        frames = Frames(self._even.shape[-1], int(self._window * 2 ** np.floor(doublings)))
        spectra, weights = tapered_spectra(self._even, self._is_noise, frames, across=True)
        n_frames, planes = weights.sum(), [_fk_power(spectra, a) for a in range(spectra.ndim - 2)]
        raw = planes[0].mean(axis=0) + _TINY
        spectrum, _ = _banded_means(raw, n_frames, 0.0)
        # Correlated traces give fewer independent samples. A common mode gives those of one trace.
        shares = [divide(plane.sum(axis=1), plane.sum()) for plane in planes]
        n_values = n_frames / max(math.prod(len(a) * (a @ a) for a in shares), 1)
        smooth, _ = _banded_means(raw, n_values, 0.0)
        spectrum = smooth * _beyond_chance(spectrum / smooth, n_values)
        smear = tuple(_smear_of(plane, spectrum, n_frames) for plane in planes)
        return divide(spectrum, spectrum.mean()) + _TINY, smear

    def colours(self) -> Array:
        """Return each trace's own spectrum, with a mean of 1, drawn toward that of all."""
        frames = Frames(self._even.shape[-1], self._window // 2)
        spectra, weights = tapered_spectra(self._even, self._is_noise, frames)
        sums = power(spectra).sum(axis=-2, dtype=float)
        shared = sums.reshape(-1, sums.shape[-1]).sum(axis=0) / weights.sum() + _TINY
        n_frames = weights.sum(axis=-1, keepdims=True)
        own = ndimage.correlate1d(divide(sums, n_frames) / shared, [0.25, 0.5, 0.25], mode="mirror")
        logs = np.log(own.clip(_TINY), where=n_frames > 0, out=np.zeros_like(own))
        errors = divide(np.ones(1), n_frames + 1)  # the variance of such a log
        spread = max(np.mean(logs**2 - errors), 0)
        colours = np.exp(logs * spread / (spread + errors))
        return colours / (colours @ shared / shared.sum())[..., None]


def tapered_spectra(
    X: Array, is_noise: Array, frames: Frames, *, across: bool = False
) -> tuple[Array, Array]:
    """Return the short-time spectra of the marked samples, and the share of each frame in them.

    The marked part fades out toward its ends, and if `across` toward its sides, or its edges would
    spread a strong peak over the spectrum.
    """
    ramp = sine_taper(frames.length // 4 * 2 + 1)
    taper = correlate(is_noise.astype(np.float32), ramp / ramp.sum(), -1, "constant")
    if across:
        taper = gaussian(taper, [1.0] * (X.ndim - 1) + [0], "edge")
    taper = np.square((2 * taper - 1).clip(0)) * is_noise if taper.max() > 0.6 else is_noise * taper
    squares = np.pad(np.square(taper), [(0, 0)] * (X.ndim - 1) + [(0, -X.shape[-1] % frames.hop)])
    halves = squares.reshape(*X.shape[:-1], -1, frames.hop) @ np.square(
        sine_taper(frames.length).reshape(2, -1).T
    )
    halves = np.pad(halves, [(0, 0)] * (X.ndim - 1) + [(1, 1), (0, 0)])
    return frames.analyse(X * taper), (halves[..., :-1, 0] + halves[..., 1:, 1]) / frames.hop


def widened(smear: Array, n_traces: int) -> Array:
    """Carry a smear that was measured on fewer traces over to `n_traces`.

    What all traces of the window share, such as a common mode, is taken to span the wider record
    too, so its peak at zero wavenumber grows narrower and higher.
    """
    n_measured = len(smear) - 1
    if n_traces <= n_measured:
        return smear
    shared = np.maximum(smear[0] - smear[1], 0)
    broad = np.vstack([smear[:1] - shared, smear[1:]])
    wide = interpolate(broad, np.linspace(0, n_traces, len(smear)), n_traces + 1, axis=0)
    wide[0] += shared * n_traces / n_measured
    return wide


def _fit_gain(powers: Array, shares: Array) -> Callable[[Array], Array]:
    """Fit ``powers = shares * level(trace) * gain(time)**2``; return ones if that is about flat."""
    powers, shares = (a.reshape(-1, a.shape[-1]) for a in (powers, shares))
    n_pieces, squares = powers.shape[1], np.ones(powers.shape[1])
    for _ in range(3):
        levels = divide((powers / squares).sum(axis=1), shares.sum(axis=1))
        squares = divide(divide(powers, levels[:, None]).sum(axis=0), shares.sum(axis=0)) + _TINY
        squares /= np.median(squares)
    if n_pieces < 3:
        return np.zeros_like
    # A power of time, from some start before the record's, or a steady rise in decibels.
    logs, weights, best = np.log(squares), np.sqrt(shares.sum(axis=0)), np.inf
    weights[0] *= n_pieces < 5  # a record may begin with a taper
    for lead in np.array([0.0, 1, 3, 10, 1000]) + 0.5:
        clock = np.log(np.arange(n_pieces) + lead)
        line = np.polyfit(clock, logs, 1, w=weights)
        if (misfit := math.hypot(*(weights * (np.polyval(line, clock) - logs)))) < best:
            (exponent, constant), start, best, rise = line, lead, misfit, line[0] * np.ptp(clock)
    mean = np.average(logs, weights=weights**2)
    is_plain = np.linalg.norm(weights * (logs - mean)) > 1.5 * best
    if not (is_plain and rise > np.log(_LEAST_GAIN)):
        return np.zeros_like
    return lambda pieces: (exponent * np.log(pieces + start) + constant - mean) / 2


def _smooth(variances: Array, counts: Array) -> Array:
    """Average over nearby traces. Far from any that counts, the result is the mean of all."""
    logs = np.log(np.where(counts > 0, variances, 1))
    sums, totals = (ndimage.gaussian_filter(a, _LEVEL_SMOOTHING) for a in (logs * counts, counts))
    prior = 1e-3 * totals.max() + _TINY
    mean = divide(sums.sum(), totals.sum())
    local = (sums + prior * mean) / (totals + prior) - mean
    errors = _SIGNIFICANCE**2 / ((totals + prior) * (3.5 * _LEVEL_SMOOTHING) ** counts.ndim)
    smooth = np.exp(mean + local * (1 - divide(errors, local**2)).clip(0))
    return smooth * divide(np.sum(counts * variances / smooth), counts.sum())


def _banded_means(values: Array, n_each: float, widest: float) -> tuple[Array, Array]:
    """Average along the first axis, over enough entries, or a share `widest` of the way from zero.

    The first entry, such as a common mode, stays out of the other means.
    """
    places, count = np.arange(len(values)), len(values)
    reach = np.minimum((_VALUES_PER_MEAN / max(n_each, 1) - 1) / 2, places / (1 if widest else 4))
    reach = np.maximum(reach, widest * places)
    first, last = (np.rint(places + side * reach).astype(int) for side in (-1, 1))
    first, last = np.maximum(first, places > 0), np.minimum(last + 1, count)
    means = np.empty(values.shape)
    _run_means(
        np.ascontiguousarray(values).reshape(count, -1), first, last, means.reshape(count, -1)
    )
    return means, last - first


@jit
def _run_means(rows: Array, first: Array, last: Array, means: Array) -> None:
    sums = np.zeros((len(rows) + 1, rows.shape[1]))
    for row in range(len(rows) - 1, -1, -1):  # from the far end, which is the faint one
        for i in range(rows.shape[1]):
            sums[row, i] = sums[row + 1, i] + rows[row, i]
    for row in range(len(rows)):
        for i in range(rows.shape[1]):
            means[row, i] = (sums[first[row], i] - sums[last[row], i]) / (last[row] - first[row])


def _fk_power(spectra: Array, axis: int) -> Array:
    """Return the power of the cosines along one axis, of shape (n_wavenumbers, n_frequencies)."""
    powers = np.moveaxis(power(fft.dct(spectra, axis=axis, norm="ortho")), axis, 0)
    return powers.reshape(len(powers), -1, powers.shape[-1]).sum(axis=1, dtype=float)


def _beyond_chance(ratios: Array, n_values: Array | float) -> Array:
    """Draw ratios of power toward 1, as far as the mean of so many values strays by chance."""
    logs, errors = np.log(ratios.clip(_TINY)), _SIGNIFICANCE**2 / (n_values * _INDEPENDENT)
    return np.exp(logs * (1 - divide(np.asarray(errors), 2 * (ratios - 1 - logs))).clip(0))


def _smear_of(powers: Array, spectrum: Array, n_frames: float) -> Array:
    """Return the f-k `powers` over their `spectrum`, averaged over nearby cells."""
    n_traces, n_frequencies = powers.shape
    shapes = powers / (spectrum * powers.mean() / spectrum.mean() + _TINY**3) + _TINY
    # From the mean over all frequencies down to each one: a departure counts if beyond chance.
    importance = np.minimum(powers.mean(axis=0) / powers.mean(), 1)
    n_each, result = n_frames / n_traces, np.ones_like(shapes)
    for band in n_frequencies, n_frequencies / 16, 0.7:
        blur = _blur(n_frequencies, band)
        sums, totals = shapes / result * (importance + 0.01) @ blur, (importance + 0.01) @ blur
        n_values = n_each * min(3.5 * band, importance.sum())
        means, counts = _banded_means(sums / totals, n_values, _WIDEST_MEAN)
        result *= _beyond_chance(means, counts[:, None] * n_values)
    return unit_mean(np.vstack([result, result[-1:]]))


@lru_cache(maxsize=16)
def _blur(length: int, sigma: float) -> Array:
    """Return a Gaussian as a matrix, since so wide a filter is slow to run on every wavenumber."""
    return ndimage.gaussian_filter1d(np.eye(length), sigma, mode="mirror", truncate=2)
