"""Taking a known wavelet out of traces."""

import numpy as np
from scipy import fft

from skseis._core.threads import batches, thread_map
from skseis._core.typing import Array

_SAMPLES_PER_TASK = 2**17
_MEDIAN_SIZE = 0.6745  # of a standard normal variable
_RINGING = 4  # wavelet lengths that the inverse may ring for before it wraps round


def deconvolve(X: Array, wavelet: Array, damping: float, n_threads: int | None) -> Array:
    """Return the r that minimises |X - wavelet * r|² + damping |wavelet|² |r|².

    Time zero of the wavelet is its largest sample.
    """
    traces = X.reshape(-1, X.shape[-1])
    n_samples = traces.shape[1]
    n_fft = fft.next_fast_len(n_samples + _RINGING * len(wavelet), real=True)
    spectrum = fft.rfft(np.roll(np.pad(wavelet, (0, n_fft - len(wavelet))), -wavelet.argmax()))
    inverse = spectrum.conj() / (np.abs(spectrum) ** 2 + damping * (wavelet @ wavelet))
    inverse = inverse.astype(np.result_type(X, np.complex64))
    result = np.empty_like(traces)

    def filter_batch(batch: slice) -> None:
        spectra = fft.rfft(traces[batch], n_fft)
        spectra *= inverse
        result[batch] = fft.irfft(spectra, n_fft)[:, :n_samples]

    thread_map(filter_batch, batches(len(traces), 1 + _SAMPLES_PER_TASK // n_fft), n_threads)
    return result.reshape(X.shape)


def variance_between_spikes(series: Array, wavelet: Array, damping: float) -> float:
    """Return the variance of the white noise that would fill the gaps between the spikes."""
    spikes = deconvolve(series[None], wavelet, damping, 1)
    length = _RINGING * len(wavelet)
    response = deconvolve(np.eye(1, 2 * length, length), wavelet, damping, 1)
    return float((np.median(np.abs(spikes)) / _MEDIAN_SIZE) ** 2 / np.sum(response**2))
