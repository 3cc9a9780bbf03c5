"""Testing from the samples which traces are neighbours."""

import numpy as np

from skseis._typing import Array
from skseis.io._formats.traces import TraceFile

EVIDENT = 0.08  # a likeness that unrelated traces do not reach
_WINDOW, _LONE_WINDOW = 64, 256  # samples, for a group of pairs and for one pair
_MOST_WINDOWS = 32  # to a trace
_SURE = 6  # standard errors
_LEAST_ROOM = 0.2  # above chance: a pure tone is like any other, and shows nothing
_STEEPEST = 16  # samples from one trace to the next
_MOST_SAMPLES = 2**21  # read for one measure


def likeness(source: TraceFile, first: Array, second: Array) -> Array:
    """Measure how alike the pairs of traces in each group are: about 0 if unrelated, and up to 1.

    `first` and `second` are indices of shape (n_groups, n_pairs). In each window the pairs of a
    group are correlated at the lag and phase that suit them best, so dip does not matter. What
    chance gives is found from the same traces with time reversed.
    """
    count = max(_MOST_SAMPLES // (first.shape[1] * source.layout.n_samples), 1)
    step = -(-len(first) // count)
    these, those = (_windows(source, traces[::step]) for traces in (first, second))
    real, chance = _best_correlation(these, those), _best_correlation(these, those[..., ::-1])
    room = 1 - chance.mean()
    return (real - chance.mean()) / room if room > _LEAST_ROOM else np.zeros_like(real)


def is_clearly_more(these: Array, those: Array) -> bool:
    """Tell whether the likenesses of the same groups differ by much, and by more than chance."""
    excess = these - those
    return bool(excess.mean() > max(EVIDENT, _SURE * excess.std() / np.sqrt(len(excess))))


def spread_over(values: Array, count: int) -> Array:
    """Return up to `count` of the `values`, evenly chosen."""
    return values[np.unique(np.linspace(0, len(values) - 1, min(count, len(values))).astype(int))]


def _windows(source: TraceFile, traces: Array) -> Array:
    """Return windows of unit energy, of shape (n_groups, n_pairs, n_windows, length)."""
    values = source.read(traces)
    values[source.is_null(values) | ~np.isfinite(values)] = 0
    length = min(_WINDOW if traces.shape[1] > 1 else _LONE_WINDOW, values.shape[-1])
    starts = spread_over(np.arange(values.shape[-1] // length), _MOST_WINDOWS) * length
    windows = values[..., starts[:, None] + np.arange(length)].astype(float)
    windows -= windows.mean(axis=-1, keepdims=True)
    with np.errstate(over="ignore"):
        norms = np.linalg.norm(windows, axis=-1, keepdims=True)
    return np.divide(windows, norms, out=np.zeros_like(windows), where=norms > 0)


def _best_correlation(these: Array, those: Array) -> Array:
    size = these.shape[-1] + _STEEPEST
    spectra = (np.fft.rfft(these, size) * np.fft.rfft(those, size).conj()).sum(axis=1)
    lags = np.arange(-_STEEPEST, _STEEPEST + 1)
    n_live = np.count_nonzero(these.any(axis=-1) & those.any(axis=-1), axis=(1, 2))
    best = 2 * np.abs(np.fft.ifft(spectra, size)[..., lags]).max(axis=-1)  # of the envelope
    return best.sum(axis=1) / n_live.clip(1)
