"""Finding the nearly straight paths along which events cross a whole shot.

A reflection bends from flat at the source to its steepest at the far end. The shots of a distant
vessel keep almost one dip.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft, ndimage, signal

from skseis._coherent.interference.flattening import Flattening, shared_power
from skseis._coherent.radon.levelling import centred
from skseis._coherent.radon.transform import Band
from skseis._signal.robust import divide
from skseis._traces.amplitudes import muted_samples
from skseis._typing import Array

FEWEST_TRACES, FEWEST_SAMPLES = 24, 64
_STEEPEST = 0.018  # seconds per trace: sound crosses 25 m of water in a little less
_BENDING = 0.35  # of its mean, by which the dip may differ at either end
_LEAST_MOVEOUT = 3.0  # periods across the spread: deep reflections are as straight as that
_SCANNED = 128  # traces at an end of a long spread, from which a path is followed
_GROWTH = 1.3  # of the followed part, in each step
_SCAN_TOP = 1.4  # times the dominant frequency
_SCAN_STEP = 0.2  # periods of moveout, from one path to the next
_N_CANDIDATES = 5
_AGC = 6  # periods
_QUIET = 0.1  # of the mean magnitude, below which the gain stops rising
_UNGAINED = 10  # times the median: a greater mean is that of the first breaks alone
_BURST = 1.5  # periods over which a line's agreement is averaged
# Interference is found where the agreement exceeds _SURE + _CHANCE / n_live_traces.
_SURE, _CHANCE = 0.5, 8.0
_CROSSED = 0.9  # the share of the traces that such a line must cross
_SOURCE = 0.28  # seconds: sound crosses from the shot's own source to the streamer in less
_WATER = 1500.0  # m/s
_SILENT = 1e-3  # of the mean magnitude: anything fainter is as good as muted
_RINGING = 0.15  # seconds for which its direct wave goes on


@dataclass(frozen=True)
class Interference:
    """The `path` of some events, in samples for each trace, and their mean `dip` in seconds.

    Their `agreement` is the share of the local power that lasts along it, where that is greatest.
    """

    path: Array
    dip: float
    agreement: float


def is_large_enough(gather: Array) -> bool:
    """Tell whether a shot can show that an event is straight."""
    return gather.any(axis=1).sum() >= FEWEST_TRACES and gather.shape[1] >= FEWEST_SAMPLES


def find_interference(
    gather: Array, dt: float, offsets: Array | None = None
) -> Interference | None:
    """Return the clearest interference in a shot of one streamer, or None if there is none.

    Straight first breaks may be head waves, unless the `offsets` show that the source is near.
    """
    if not is_large_enough(gather):
        return None
    live, n_live = ~muted_samples(gather), np.count_nonzero(gather.any(axis=1))
    rows = centred(gather, live)[0]
    period = Band.of(rows).period
    sizes = ndimage.uniform_filter1d(np.abs(rows), round(_AGC * period))
    breaks = _first_breaks(sizes, live)
    usual = np.minimum(sizes.mean(), _UNGAINED * np.median(sizes[live][::7]))
    rows = divide(rows, sizes * np.sqrt(np.pi / 2, dtype="f4") + _QUIET * usual).astype(np.float32)
    distances = np.zeros(1) if offsets is None else np.abs(offsets[live.any(axis=1)])
    is_near = distances.min() < min(_WATER * _SOURCE, distances.max())
    found = [
        Interference(path, dt * float(path[-1] - path[0]) / (len(path) - 1), agreement)
        for path in _candidates(rows, live, period, dt)
        if (agreement := _agreement(rows, live, path, period, dt)) > _SURE + _CHANCE / n_live
        and (is_near or not _follows_far_breaks(path, breaks, dt))
    ]
    return max(found, key=lambda each: each.agreement, default=None)


def _candidates(rows: Array, live: Array, period: float, dt: float) -> Iterator[Array]:
    places = np.arange(len(rows))
    is_long = len(rows) > _GROWTH * _SCANNED
    for seed in [places[:_SCANNED], places[-_SCANNED:]] if is_long else [places]:
        for curve in _scan(rows[seed], seed, period, _STEEPEST / dt):
            part, curve = seed, _refitted(curve, rows[seed], seed, period)
            if _agreement(rows[seed], live[seed], curve(seed), period, dt) < _SURE / 2:
                continue
            for _ in range(2):  # a reflection now shows its true bend
                curve = _refitted(curve, rows[seed], seed, period)
            while len(part) < len(rows):
                count = round(_GROWTH * len(part))
                part = places[:count] if seed[0] == 0 else places[-count:]
                curve = _refitted(curve, rows[part], part, period)
            first, last = curve.deriv()(places[[0, -1]])
            if abs(last - first) <= 1.2 * _BENDING * abs(last + first):
                yield curve(places)


def _scan(rows: Array, places: Array, period: float, steepest: float) -> list[Polynomial]:
    """Return the parabolas along which the slant stacks of the thirds of the traces agree best."""
    n_traces, n_samples = rows.shape
    size = n_traces // 3
    steepest = min(steepest, n_samples / n_traces)
    n_fft = fft.next_fast_len(n_samples + round(steepest * size / 2), real=True)
    spectra = fft.rfft(rows[: 3 * size], n_fft)[:, : int(_SCAN_TOP * n_fft / period)]
    frequencies = np.arange(spectra.shape[1]) / n_fft
    step = _SCAN_STEP * period / size / 2
    count = int(steepest / step)
    slopes = step * np.arange(-count, count + 1)

    # A slant stack is the transform across the traces, read at the wavenumber slope * frequency.
    n_k = 8 * fft.next_fast_len(size)
    blocks = np.zeros((3, len(frequencies), n_k), np.complex64)
    blocks[..., np.arange(size) - size // 2] = spectra.reshape(3, size, -1).transpose(0, 2, 1)
    at = np.rint(np.outer(slopes, frequencies) * n_k).astype(int) % n_k
    a, b, c = fft.ifft(blocks, overwrite_x=True)[:, np.arange(len(frequencies)), at]
    # Each is moved half way to the next third, along each slope.
    angles = (np.pi * size * np.outer(slopes, frequencies)).astype(np.float32)
    half = np.cos(angles) + 1j * np.sin(angles)
    # How well neighbouring thirds agree there, for each pair of their slopes.
    before, after = (
        _real(early * half.conj()) @ _real(late * half).T for early, late in [(a, b), (b, c)]
    )
    bends = np.arange(-int(_BENDING * count), int(_BENDING * count) + 1)[:, None]
    middle = np.arange(len(slopes))
    lower, upper = ((middle + sign * bends).clip(0, 2 * count) for sign in (-1, 1))
    scores = np.minimum(before[lower, middle], after[middle, upper])
    is_allowed = 1.5 * np.abs(bends) * step <= _BENDING * np.abs(slopes)
    scores *= is_allowed & (np.abs(slopes) * n_traces >= _LEAST_MOVEOUT * period)
    best = scores.max(axis=0)
    peaks = signal.find_peaks(best, 0, distance=2 / _SCAN_STEP)[0]
    shift = Polynomial([-(places[0] + size + size // 2), 1])
    return [
        slopes[peak] * shift + step * bends[scores[:, peak].argmax(), 0] / size / 2 * shift**2
        for peak in peaks[np.argsort(-best[peaks])][:_N_CANDIDATES]
    ]


def _real(spectra: Array) -> Array:
    return np.ascontiguousarray(spectra).view(np.float32)


def _refitted(curve: Polynomial, rows: Array, places: Array, period: float) -> Polynomial:
    """Fit a curve to the delays at which groups of traces best match the stack along this one."""
    flattening = Flattening(curve(places), rows.shape[1])
    flat = flattening.apply(rows)
    pilot = flat.mean(axis=0)
    pilot *= ndimage.gaussian_filter1d(pilot**2, period)
    edges = np.linspace(0, len(rows), 13).astype(int)
    matches = fft.irfft(
        fft.rfft(np.add.reduceat(flat, edges[:-1])) * fft.rfft(pilot).conj(), len(pilot)
    )
    lags = np.arange(-round(period / 2), round(period / 2) + 1)
    centres = places[0] + (edges[:-1] + edges[1:] - 1) / 2
    likeness = (
        matches[:, lags].astype(float).clip(0) ** 4 + 1e-30
    )  # its centroid is the peak, between samples
    delays = curve(centres) + likeness @ lags / likeness.sum(axis=1)
    return Polynomial.fit(centres, delays, 2 + (len(rows) > 2 * _SCANNED)).convert()


def _agreement(rows: Array, live: Array, path: Array, period: float, dt: float) -> float:
    flattening = Flattening(path, rows.shape[1])
    mask = flattening.mask(live)
    shared = shared_power(flattening.apply(rows), mask, mask, _BURST * period)
    is_whole = mask.sum(axis=0) >= _CROSSED * live.any(axis=1).sum()
    starts = np.arange(len(shared)) - flattening.delays.max()  # on the trace that is reached first
    return float(shared[is_whole & ~_is_own(path, starts - _RINGING / dt, dt)].max(initial=0))


def _is_own(path: Array, starts: Array, dt: float) -> Array:
    """Tell which of the lines that have these `starts` could be events of the shot itself.

    Those are hyperbolas, with the squared slowness s² = t'² + t t'' and a source t t' / s² away.
    """
    near = (path if path[-1] > path[0] else path[::-1])[:_SCANNED]
    middle = (len(near) - 1) / 2
    curve = Polynomial.fit(np.arange(len(near)), near - near[0], 2)
    times, slope, bend = starts + curve(middle), curve.deriv()(middle), curve.deriv(2)(middle)
    slowness = np.sqrt(slope**2 + times.clip(0) * max(bend, 0))
    return times * slope < slowness * (middle * slowness + _SOURCE / dt)


def _first_breaks(sizes: Array, live: Array) -> Array:
    """Return the sample from which each trace stays loud, or NaN for a dead one.

    It is the step that best fits the logarithm of the magnitudes, so a burst does not count.
    """
    logs = np.log(sizes.clip(_SILENT * sizes.mean()))
    sums, counts = (
        np.cumsum(logs - logs.mean(axis=1, keepdims=True), axis=1),
        np.arange(1, len(logs.T)),
    )
    steps = (sums[:, :-1] / np.sqrt(counts * counts[::-1])).argmin(axis=1)
    return np.where(live.any(axis=1), steps, np.nan)


def _follows_far_breaks(path: Array, breaks: Array, dt: float) -> bool:
    """Tell whether a path is that of the first breaks, on a spread that lacks near offsets.

    So far from their source, head waves and their multiples are as straight as any interference.
    """
    lags = breaks - path
    lag = np.nanmedian(lags)
    is_parallel = np.nanmedian(np.abs(lags - lag)) < _BENDING * np.ptp(path) / 4
    return bool(is_parallel and path.min() + lag > _SOURCE / dt)
