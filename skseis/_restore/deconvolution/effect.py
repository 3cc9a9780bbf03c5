"""What a deconvolution did to the band and the phase, measured on its input and output."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from skseis._signal.robust import divide
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_SEGMENT = 64  # samples: short, so that the spectrum is the wavelet's and not the layers'
_EDGE = 0.25  # of the peak power: half the amplitude, or -6 dB
_UPSAMPLING = 128  # the delay is then within a degree of phase, even at the Nyquist frequency


class Rotation(NamedTuple):
    """A filter's phase as ``degrees - 360 f delay``, with f in cycles per sample."""

    degrees: float
    delay: float


def bandwidth(X: Array) -> tuple[float, float]:
    """Return the lowest and highest frequency within 6 dB of the peak, in cycles per sample."""
    traces = _balanced(X)
    length = min(_SEGMENT, traces.shape[1])
    frequencies, power = signal.welch(traces, nperseg=length, nfft=8 * _SEGMENT, detrend=False)
    power = power.mean(axis=0)
    power[[0, -1]] *= 2  # SciPy doubles all the others
    low, high = frequencies[power >= _EDGE * power.max()][[0, -1]]
    return float(low), float(high)


def phase_rotation(before: Array, after: Array) -> Rotation:
    """Return the constant phase and the delay that best turn `before` into `after`.

    They are the phase and the lag at the peak of the envelope of the cross-correlation.
    """
    n_fft = fft.next_fast_len(2 * before.shape[-1], real=True)
    old, new = (fft.rfft(_balanced(X), n_fft) for X in (before, after))
    analytic = fft.ifft((new * old.conj()).sum(axis=0), _UPSAMPLING * n_fft)
    peak = int(np.abs(analytic).argmax())
    lag = (peak / _UPSAMPLING + n_fft / 2) % n_fft - n_fft / 2
    return Rotation(float(np.angle(analytic[peak], deg=True)), lag)


def _balanced(X: Array) -> Array:
    """Return the traces without DC bias, and each of unit norm."""
    traces = X.reshape(-1, X.shape[-1]).astype(float) / unit_scale(X)
    traces -= traces.mean(axis=1, keepdims=True)
    return divide(traces, np.linalg.norm(traces, axis=1, keepdims=True))
