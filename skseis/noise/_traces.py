"""Mending the traces that a model of random noise does not fit: dead ones and erratic ones.

Left in, they would spread over every wavenumber and pass for noise in their neighbours.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from skseis._core.amplitudes import unit_scale
from skseis._core.threads import batches
from skseis._core.typing import Array
from skseis.noise._erratic import PIECE_SAMPLES, excess_noise
from skseis.noise._grid import interpolate

_NEIGHBOURS = 9
_FRAME = 32
_SPIKE = 5.0  # times the usual size: over three standard deviations
_ROUNDS = 3
_SAMPLES_PER_BATCH = 2**16


def mend_traces(X: Array, muted: Array, find_erratic: bool) -> Array:
    """Draw each sample, as far as it is not trusted, toward what its neighbours predict.

    Trust is 0 in a dead trace. In an erratic one it is the usual noise level over its own.
    """
    if X.shape[-2] < 3 or muted.all():
        return X
    excess = excess_noise(X, muted) if find_erratic else np.zeros((*X.shape[:-1], 1))
    trust = (~muted.all(axis=-1, keepdims=True) / np.sqrt(1 + excess)).reshape(-1, excess.shape[-1])
    suspects = np.flatnonzero(trust.min(axis=1) < 1)
    if not len(suspects):
        return X
    centres = (np.arange(trust.shape[1]) + 0.5) * PIECE_SAMPLES
    trust = interpolate(trust[suspects].astype(np.float32), centres, X.shape[-1], axis=-1)
    around = _neighbours(suspects, X.shape[-2])

    mended, scale = X.reshape(-1, X.shape[-1]).copy(), unit_scale(X)
    recorded = mended[suspects]
    mended[suspects] *= trust
    for _ in range(_ROUNDS):
        for batch in batches(len(suspects), 1 + _SAMPLES_PER_BATCH // X.shape[-1]):
            predicted = scale * _predict_middle(mended[around[batch]] / scale)
            departures = trust[batch] * (recorded[batch] - predicted)
            mended[suspects[batch]] = predicted + _cut_spikes(departures, trust[batch] < 1)
    return mended.reshape(X.shape)


def _cut_spikes(values: Array, is_suspect: Array) -> Array:
    """Zero the suspect `values` that stand far above those around them in time."""
    sizes = np.abs(values)
    usual = ndimage.uniform_filter1d(np.sqrt(sizes), _FRAME) ** 2
    return np.where(is_suspect & (sizes > _SPIKE * usual), 0, values)


def _neighbours(rows: Array, line_length: int) -> Array:
    """Return the rows around each of `rows`, mirrored at the ends of its line."""
    lines, places = np.divmod(rows[:, None], line_length)
    mirrored = np.pad(np.arange(line_length), _NEIGHBOURS // 2, "reflect")
    return lines * line_length + mirrored[places + np.arange(_NEIGHBOURS)]


def _predict_middle(groups: Array) -> Array:
    """Predict the middle trace of each group from the two beside it, along the local dip."""
    n_samples, middle, half = groups.shape[-1], _NEIGHBOURS // 2, _FRAME // 2
    # Half-overlapping sine windows, applied before and after, add up to one.
    window = np.sin(np.pi * (np.arange(_FRAME, dtype=np.float32) + 0.5) / _FRAME)
    padded = np.pad(groups, [(0, 0), (0, 0), (half, half + -n_samples % half)])
    spectra = fft.rfft(sliding_window_view(padded, _FRAME, axis=-1)[:, :, ::half] * window)
    steps = spectra[:, 1:] * spectra[:, :-1].conj()
    turn = np.exp(1j * np.angle(np.delete(steps, [middle - 1, middle], axis=1).sum(axis=1)))
    frames = fft.irfft(spectra[:, middle - 1] * turn + spectra[:, middle + 1] / turn) * window / 2
    return (frames[:, :-1, half:] + frames[:, 1:, :half]).reshape(len(groups), -1)[:, :n_samples]
