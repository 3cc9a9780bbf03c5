"""Finding spectral lines, and the fundamentals of which they are harmonics."""

import numpy as np
from scipy import fft, ndimage, signal

from skseis._signal.frames import power
from skseis._signal.onsets import silent_lengths
from skseis._signal.phase import phase_continuity
from skseis._signal.robust import divide, row_quantile
from skseis._signal.sampling import oversampling
from skseis._traces.amplitudes import muted_samples, piece_power
from skseis._typing import Array

LOWEST = 14.0  # Hz: below the 16.7 of railways, above swell
MAINS = (50.0, 60.0)
TOLERANCE = 0.02  # how far a supply may be from its nominal frequency
_PIECE = 0.1  # seconds over which a trace's loudness is measured
_TAPERED = 0.3  # of a trace
_FLANK_CELLS, _FLANK_HERTZ = 9, 6.0  # the least width of each of the bands that flank a line
_DYNAMIC_RANGE = 1e-2  # of a trace's mean power: flanks count as no weaker, so faint lines stay
# The power of a line over that of its flanks, on one trace and on average over the traces. Flat
# events give all traces one spectrum, so the average strays almost as far as a single trace.
_ON_ONE, _ON_AVERAGE = 60.0, 16.0
# Chance gives higher ratios among more traces than this. So it does on fewer samples, where the
# flanks reach beyond the band of the signal.
_USUAL_SIZE = 256
_EXPECTED = 0.5  # of those ratios, at a frequency where hum is expected
_HIGHEST_ORDER = 9  # of a harmonic from which a fundamental is inferred
_GRID_TOLERANCE = 0.005  # within which a line is taken for a harmonic of the mains
_MOST_SOURCES, _MOST_LINES = 4, 32
FEWEST_PERIODS = 12  # in a shorter record, a line is as broad as a wavelet's spectrum
_STRETCHES, _FADING = 6, 0.1  # hum keeps this share of its usual power in each stretch of a trace
# Reverberation stands _RAISED times above its flanks, on a share _WIDESPREAD of the traces. It
# takes _FEWEST_TO_CONTINUE traces to tell.
_RAISED, _WIDESPREAD, _FEWEST_TO_CONTINUE = 3.0, 0.3, 12
_CONTINUOUS = 0.6  # a mean cosine: receivers that each pick up hum in their own phase give 0
_STEADY = 0.75  # of its usual power: what hum keeps in its weak stretches
_USUAL_PERIOD = 8  # samples, unless the signal is oversampled
_BEFORE = 0.2  # of its later power: what hum has at least, before the first arrival
_WANDER = 1.0  # Hz, over which one supply may stray in a long record
LONGEST = 20.0  # seconds over which the phase of a supply is followed at once


def find_fundamentals(rows: Array, dt: float, nominal: float | None = None) -> list[float]:
    """Return the frequency in Hz of each source of hum, the plainest first.

    With a `nominal` frequency, only its harmonics are searched.
    """
    if count := int(dt * rows.shape[1] / LONGEST / 2):  # or a line that wanders would be many
        length = rows.shape[1] // (2 * count)
        rows = rows[:, : 2 * count * length].reshape(-1, length)
        rows = rows[rows.any(axis=1)]
    supplies, cell = MAINS if nominal is None else (nominal,), 1 / (dt * rows.shape[1])
    wander = _WANDER if count else cell / 4
    lines = _find_lines(rows, dt, supplies, LOWEST if nominal is None else nominal / 2)

    def order(line: float, fundamental: float, slack: float = wander) -> int:
        """Return which harmonic the line is, or 0 for none."""
        count = round(line / fundamental)
        return count * (abs(line - count * fundamental) <= count * slack + cell / 2)

    if nominal is not None:
        return [line / n for line in lines if (n := order(line, nominal, TOLERANCE * nominal))][:1]
    found: list[float] = []
    for line in lines:
        if not any(order(line, fundamental) for fundamental in found):
            orders = [order(line, other) for other in sorted(lines)]
            orders += [order(line, supply, _GRID_TOLERANCE * supply) for supply in supplies]
            found.append(line / next((n for n in orders if 1 < n <= _HIGHEST_ORDER), 1))
    return found[:_MOST_SOURCES]


def _find_lines(rows: Array, dt: float, supplies: tuple[float, ...], lowest: float) -> list[float]:
    frequencies, ratios = line_ratios(rows, dt)
    on_one = _ON_ONE * max(len(rows) / _USUAL_SIZE, 1) ** 0.25
    scores = np.maximum(ratios.max(axis=0) / on_one, ratios.mean(axis=0) / _ON_AVERAGE)
    scores *= min(rows.shape[1] / _USUAL_SIZE, 1) ** 1.5
    for supply in supplies:
        scores[np.abs(frequencies - supply) <= max(TOLERANCE * supply, frequencies[1])] /= _EXPECTED
    scores[frequencies < max(lowest, FEWEST_PERIODS / (dt * rows.shape[1]))] = 0
    peaks, _ = signal.find_peaks(scores, height=1, distance=2 * _FLANK_CELLS)

    if not len(peaks):
        return []
    onsets = silent_lengths(rows, muted_samples(rows), _USUAL_PERIOD * oversampling(rows))

    def is_hum(line: float, heights: Array) -> bool:
        is_expected = any(
            abs(line - hz) <= _GRID_TOLERANCE * hz + frequencies[1] for hz in supplies
        )
        steady = _STEADY * _EXPECTED if is_expected else _STEADY
        is_high, is_raised = heights >= heights.max() / 2, heights > _RAISED
        is_strong = heights >= min(heights.max() / 2, _ON_AVERAGE)
        return (
            _lasts(rows[is_high], line * dt)
            and not _starts_with_source(rows[is_strong], onsets[is_strong], line * dt)
            and not _rings(rows, is_raised, line * dt, steady)
        )

    plainest = peaks[np.argsort(-scores[peaks])][:_MOST_LINES]
    return [float(frequencies[i]) for i in plainest if is_hum(frequencies[i], ratios[:, i])]


def _lasts(rows: Array, frequency: float) -> bool:
    """Tell whether a line is there all along on most of these traces, as ringing is not."""
    amplitudes, recorded = _stretches(rows, frequency, _STRETCHES)
    powers = power(amplitudes).sum(axis=-1)
    weakest, usual = (row_quantile(powers, quantile, recorded) for quantile in (0, 0.35))
    return bool(np.mean(weakest >= _FADING * usual) > 0.5)


def _starts_with_source(rows: Array, onsets: Array, frequency: float) -> bool:
    """Tell whether most of these traces lack a line until their first arrivals, at `onsets`."""
    is_early = (np.arange(rows.shape[1]) < onsets[:, None]) & (rows != 0)
    counts = is_early.sum(axis=1)
    if not (is_judged := counts * frequency >= 1).any():
        return False
    length = rows.shape[1] // _STRETCHES
    lengths = counts.clip(1, length)  # over a longer time, a drift would cancel the line
    is_early &= is_early.cumsum(axis=1) <= lengths[:, None]
    carrier = np.exp(-2j * np.pi * frequency * np.arange(rows.shape[1]))
    early = power((rows * is_early) @ carrier) / lengths**2
    amplitudes, recorded = _stretches(rows, frequency, _STRETCHES)
    later = row_quantile(power(amplitudes[..., 1]), 0.35, recorded) / length**2
    return bool(np.mean((early < _BEFORE * later)[is_judged]) > 0.5)


def _rings(rows: Array, is_raised: Array, frequency: float, steady: float) -> bool:
    """Tell whether a line is reverberation: it continues along a section, and comes and goes."""
    if is_raised.mean() < _WIDESPREAD or len(rows) < _FEWEST_TO_CONTINUE:
        return False
    amplitudes, recorded = _stretches(rows[is_raised], frequency, 2 * _STRETCHES)
    if phase_continuity(line := amplitudes[..., 1]) < _CONTINUOUS or not recorded.any():
        return False
    # Events cross a stretch on a few traces only, so the median is that of the line.
    powers = row_quantile(power(line).T, 0.5, recorded.T)[recorded.any(axis=0)]
    return bool(np.quantile(powers, 0.1) < steady * np.median(powers))


def _stretches(rows: Array, frequency: float, count: int) -> tuple[Array, Array]:
    """Return each stretch's amplitudes below, at and above a line, and whether it is recorded."""
    length = rows.shape[1] // count
    pieces = rows[:, : count * length].reshape(len(rows), count, length)
    drifted = frequency + np.array([-1, 0, 1]) / length
    amplitudes = pieces @ np.exp(-2j * np.pi * np.outer(np.arange(length), drifted))
    return amplitudes, np.count_nonzero(pieces, axis=-1) > 0.8 * length


def line_ratios(rows: Array, dt: float) -> tuple[Array, Array]:
    """Return frequencies half a cell apart, and each trace's power there over that beside it."""
    n_samples = rows.shape[1]
    n_fft = fft.next_fast_len(2 * n_samples, real=True)
    tapered = _balanced(rows, dt) * signal.windows.tukey(n_samples, _TAPERED).astype(np.float32)
    powers = power(fft.rfft(tapered, n_fft))
    width = 2 * max(_FLANK_CELLS, round(_FLANK_HERTZ * n_samples * dt))
    return fft.rfftfreq(n_fft, dt), powers / _background(powers, width)


def _balanced(rows: Array, dt: float) -> Array:
    """Turn down what is louder than is usual on its trace, since hum shows where it is quiet."""
    length = max(round(_PIECE / dt), 1)
    powers = ndimage.maximum_filter1d(piece_power(rows, length), 3)
    usual = np.nan_to_num(row_quantile(powers, 0.5, powers > 0), posinf=0)[:, None]
    gains = divide(np.sqrt(usual), np.maximum(powers, usual)).astype(np.float32)
    smooth = ndimage.uniform_filter1d(gains.repeat(length, axis=1), length, mode="nearest")
    return rows * smooth[:, : rows.shape[1]]


def _background(powers: Array, width: int) -> Array:
    """Return the mean power beside each frequency, on the side where it is higher.

    So the edge of a pass band is no line. Medians are taken in bands of `width` frequencies.
    """
    n_frequencies, step = powers.shape[1], width // 2
    padded = np.pad(powers, [(0, 0), (width, 2 * width)], "reflect")
    bands = np.lib.stride_tricks.sliding_window_view(padded[:, ::2], step, axis=1)[:, :: step // 2]
    means = np.sort(bands)[..., step // 2] / np.float32(np.log(2))  # of an exponential variable
    hop = 2 * (step // 2)
    below = np.arange(n_frequencies) // hop
    higher = np.maximum(means[:, :-3], means[:, 3:])
    floor = _DYNAMIC_RANGE * powers.mean(axis=1, keepdims=True) + np.finfo(np.float32).tiny
    return np.maximum(higher, floor)[:, np.minimum(below, higher.shape[1] - 1)]
