"""The stretches of trace that a wavelet is learned from."""

import numpy as np
from scipy import fft

from skseis._signal.subsets import training_rows
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_PERIODS_IN_A_WAVELET = 4  # a Ricker wavelet lasts two, and a causal one rings on
_LONGEST_AUTO_WAVELET = 127  # samples, or 0.5 s at 4 ms: a step of ICA costs the square of it
_NOISE_QUANTILE = 0.25  # the share of the spectrum assumed to lie outside the wavelet's band
_WAVELETS_IN_A_STRETCH = 4  # the lagged windows span two or three, and must have room to slide


def live_traces(X: Array, max_samples: int | None, rng: np.random.Generator) -> Array:
    """Return at most `max_samples` of the traces that are not dead, in float64."""
    traces = X.reshape(-1, X.shape[-1])
    live = np.flatnonzero(traces.any(axis=1))
    if not len(live):
        raise ValueError(
            "X is all zero, so it holds no wavelet: pass at least one trace that is not dead."
        )
    return traces[training_rows(live, max_samples, rng)].astype(float)


def longest_wavelet(n_samples: int) -> int:
    """Return the longest wavelet that a trace can hold at as many delays as it has samples."""
    return (n_samples + 1) // 2


def guess_wavelet_length(traces: Array) -> int:
    """Return an odd number of samples that spans a few periods of the mean frequency."""
    scaled = traces / unit_scale(traces)
    power = np.square(np.abs(fft.rfft(scaled - scaled.mean(axis=1, keepdims=True)))).mean(axis=0)
    power = np.maximum(power - np.quantile(power, _NOISE_QUANTILE), 0) ** 2
    weighted = float(power @ fft.rfftfreq(traces.shape[1]))
    period = power.sum() / weighted if weighted else 0
    length = 2 * round(_PERIODS_IN_A_WAVELET * period / 2) + 1
    return max(1, min(length, _LONGEST_AUTO_WAVELET, traces.shape[1] // 3))


def balanced_stretches(traces: Array, wavelet_length: int) -> tuple[list[Array], float]:
    """Cut the mutes off each trace and scale it to unit rms; also return their median rms.

    The edge of a mute would pass for the sharpest of reflections. Where the mutes leave too little,
    they are more likely the silence around a few noise-free events, and stay.
    """
    scale = unit_scale(traces)
    trimmed = [np.trim_zeros(trace) for trace in traces / scale]
    shortest = _WAVELETS_IN_A_STRETCH * wavelet_length
    stretches = [part for part in trimmed if len(part) >= shortest] or traces / scale
    levels = [float(part.std()) or 1.0 for part in stretches]
    balanced = [(part - part.mean()) / level for part, level in zip(stretches, levels, strict=True)]
    return balanced, scale * float(np.median(levels))
