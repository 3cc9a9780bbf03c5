"""Taking a known wavelet out of traces."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from skseis._accel.threads import batches, thread_map
from skseis._signal.robust import divide
from skseis._typing import Array

_SAMPLES_PER_TASK = 2**17  # small enough for the cache, large enough to hide the cost of a call
_MEDIAN_SIZE = 0.6745  # of a standard normal variable
_RINGING = 4  # wavelet lengths that the inverse may ring for before it wraps round
_LEAST_SIGNAL = 0.1  # of the power of the traces, however much noise is claimed
_BAND_EDGE = (0.25, 1.0)  # signal over damping: the band fades in from -6 dB to 0 dB


def deconvolve(
    X: Array, wavelet: Array, damping: ArrayLike, n_threads: int | None, taper: ArrayLike = 1.0
) -> Array:
    """Return the r that minimises |X - wavelet * r|² + damping |wavelet|² |r|².

    Time zero of the wavelet is its largest sample. The spectrum of r is multiplied by `taper`. That
    and `damping` are each one number, or several at even steps from zero to the Nyquist frequency.
    """
    traces = X.reshape(-1, X.shape[-1])
    n_samples = traces.shape[1]
    n_fft = fft.next_fast_len(n_samples + _RINGING * len(wavelet), real=True)
    spectrum = fft.rfft(np.roll(np.pad(wavelet, (0, n_fft - len(wavelet))), -wavelet.argmax()))
    damping, taper = (
        np.interp(fft.rfftfreq(n_fft), np.linspace(0, 0.5, np.size(curve)), np.ravel(curve))
        for curve in (damping, taper)
    )
    inverse = taper * spectrum.conj() / (np.abs(spectrum) ** 2 + damping * (wavelet @ wavelet))
    inverse = inverse.astype(np.result_type(X, np.complex64))
    result = np.empty_like(traces)

    def filter_batch(batch: slice) -> None:
        spectra = fft.rfft(traces[batch], n_fft)
        spectra *= inverse
        result[batch] = fft.irfft(spectra, n_fft)[:, :n_samples]

    thread_map(filter_batch, batches(len(traces), 1 + _SAMPLES_PER_TASK // n_fft), n_threads)
    return result.reshape(X.shape)


def fit_damping(series: Array, wavelet: Array, noise: float, least: float) -> Array:
    """Return the ratio of noise to signal from zero to the Nyquist frequency, at least `least`.

    `series` has unit power, of which `noise` is white. Field noise is not, so whatever power the
    wavelet cannot account for counts as noise too: a white damping would amplify it.
    """
    observed, explained = _powers(series, wavelet, noise)
    return np.maximum(observed - explained, max(least, noise / max(1 - noise, _LEAST_SIGNAL)))


def fit_taper(series: Array, wavelet: Array, noise: float, damping: Array) -> Array:
    """Return the factors that keep the inverse from lifting anything outside the signal's band.

    An estimated wavelet has ripples there, and the gain of a damped inverse is highest just where
    the wavelet is that weak. So there is signal only as far as the traces have power too. Where it
    lies well below the damping, the gain is held to the mean gain of the signal.
    """
    observed, explained = _powers(series, wavelet, noise)
    signal_power = np.minimum(observed, explained)
    gain = np.sqrt(explained) / (explained + damping)
    usual = np.sqrt(divide(signal_power @ gain**2, signal_power.sum()))
    outside = np.interp(signal_power / damping, _BAND_EDGE, [1, 0])
    return np.where(gain > usual, divide(usual, gain), 1) ** outside


def _powers(series: Array, wavelet: Array, noise: float) -> tuple[Array, Array]:
    """Return the power spectra of the traces and of the wavelet, over the signal's mean power."""
    n_fft = _RINGING * len(wavelet)
    _, density = signal.welch(series, nperseg=min(n_fft, len(series)), nfft=n_fft, detrend=False)
    density[1:-1] /= 2  # SciPy adds the negative frequencies to these
    explained = np.abs(fft.rfft(wavelet, n_fft)) ** 2 / (wavelet @ wavelet)
    return density / max(1 - noise, _LEAST_SIGNAL), explained


def variance_between_spikes(series: Array, wavelet: Array, damping: float) -> float:
    """Return the variance of the white noise that would fill the gaps between the spikes."""
    spikes = deconvolve(series[None], wavelet, damping, 1)
    length = _RINGING * len(wavelet)
    response = deconvolve(np.eye(1, 2 * length, length), wavelet, damping, 1)
    return float((np.median(np.abs(spikes)) / _MEDIAN_SIZE) ** 2 / np.sum(response**2))
