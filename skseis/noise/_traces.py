"""Traces that the model of random noise does not fit: dead ones, and ones far noisier than the rest.

Left in, they would spread over every wavenumber and pass for noise in their neighbours.
"""

import numpy as np
from scipy import ndimage
from scipy.signal import ShortTimeFFT

from skseis._core.amplitudes import unit_scale
from skseis._core.threads import batches
from skseis._core.typing import Array
from skseis.noise._grid import interpolate

_NEIGHBOURS = 9
_BURST_SAMPLES = 32
_BURST_RATIO = 6.0
_TRACE_SIGNIFICANCE = 16.0
_FRAME = 32
_ROUNDS = 3
_SAMPLES_PER_BATCH = 2**20


def trust_traces(X: Array, muted: Array, find_erratic: bool) -> Array | None:
    """Return the share of each sample to believe, or None if all are sound.

    It is 0 in a dead trace. In an erratic one it is the noise level of the neighbours over its own.
    """
    if X.shape[-2] < _NEIGHBOURS:
        find_erratic = False
    is_live = ~muted.all(axis=-1, keepdims=True)
    excess = _excess_noise(X, is_live) if find_erratic else np.zeros(1)
    if not is_live.any() or (is_live.all() and not excess.any()):
        return None
    if not excess.any():
        return np.broadcast_to(is_live.astype(np.float32), X.shape)
    centres = (np.arange(excess.shape[-1]) + 0.5) * _BURST_SAMPLES
    trust = (is_live / np.sqrt(1 + excess)).astype(np.float32)
    return interpolate(trust, centres, X.shape[-1], axis=-1)


def mend_traces(X: Array, trust: Array | None) -> Array:
    """Draw each sample, as far as it is not trusted, toward what its neighbours predict."""
    if trust is None or X.shape[-2] < 3:
        return X
    mended = X.reshape(-1, X.shape[-1]).copy()
    trust = trust.reshape(mended.shape)
    suspects = np.flatnonzero(trust.min(axis=1) < 1)
    offsets = np.arange(_NEIGHBOURS) - _NEIGHBOURS // 2
    line_starts = suspects[:, None] // X.shape[-2] * X.shape[-2]
    places = np.abs(suspects[:, None] - line_starts + offsets)
    around = line_starts + np.maximum(np.minimum(places, 2 * X.shape[-2] - 2 - places), 0)
    recorded, scale = mended[suspects], unit_scale(X)
    mended[suspects] *= trust[suspects]
    for _ in range(_ROUNDS):
        for batch in batches(
            len(suspects), 1 + _SAMPLES_PER_BATCH // around[0].size // X.shape[-1]
        ):
            rows = suspects[batch]
            predicted = scale * _predict_middle(mended[around[batch]] / scale)
            mended[rows] = predicted + trust[rows] * (recorded[batch] - predicted)
    return mended.reshape(X.shape)


def _predict_middle(groups: Array) -> Array:
    """Predict the middle trace of each group from the two beside it, along the local dip."""
    n_samples, middle = groups.shape[-1], groups.shape[1] // 2
    window = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME)
    frames = ShortTimeFFT(window, _FRAME // 2, 1)
    spectra = frames.stft(np.pad(groups, [(0, 0), (0, 0), (0, _FRAME)]))
    steps = spectra[:, 1:] * spectra[:, :-1].conj()
    step = np.delete(steps, [middle - 1, middle], axis=1).sum(axis=1)
    turn = np.exp(1j * np.angle(step))
    return frames.istft((spectra[:, middle - 1] * turn + spectra[:, middle + 1] / turn) / 2)[
        :, :n_samples
    ]


def _excess_noise(X: Array, is_live: Array) -> Array:
    """Return the noise variance that each piece of a trace has beyond that of its neighbours.

    It is relative to theirs, and zero unless it is beyond doubt.
    """
    rows, scale = X.reshape(-1, X.shape[-1]), unit_scale(X)
    live = np.flatnonzero(is_live)
    edges = np.arange(0, X.shape[-1], _BURST_SAMPLES)
    excess = np.zeros((len(rows), len(edges)))
    if len(live) < _NEIGHBOURS:
        return excess.reshape(*X.shape[:-1], -1)
    padded = np.pad(live, 1, "reflect")
    padded[[0, -1]] = live[[2, -3]]

    def energies(batch: slice) -> Array:
        part = rows[padded[batch.start : batch.stop + 2]] / scale
        own, left, right = part[1:-1], part[1:-1] - part[:-2], part[1:-1] - part[2:]
        # Only a trace's own noise is common to its differences with both neighbours.
        terms = left * right, own * own, (left + right) ** 2 / 6
        return np.stack([np.add.reduceat(term, edges, axis=1) for term in terms])

    tasks = batches(len(live), 1 + _SAMPLES_PER_BATCH // X.shape[-1])
    pieces = np.concatenate(list(map(energies, tasks)), axis=1).astype(float)
    bursts = _relative_excess(ndimage.correlate1d(pieces, [0.5, 1, 0.5], mode="nearest"))
    pieces /= np.median(pieces[2], axis=0) + 1e-3 * pieces[2].mean() + 1e-30
    whole = _relative_excess(pieces.sum(axis=2, keepdims=True))
    whole *= whole > _TRACE_SIGNIFICANCE / np.sqrt(X.shape[-1])
    excess[live] = np.maximum(bursts * (bursts > _BURST_RATIO), whole)
    return excess.reshape(*X.shape[:-1], -1)


def _relative_excess(energies: Array) -> Array:
    usual = ndimage.median_filter(energies, (1, _NEIGHBOURS, 1), mode="mirror")
    # A fault or a change of polarity is unlike its neighbours too, but adds no energy.
    excess = (energies - usual)[:2].min(axis=0)
    return excess / (usual[2] + 1e-3 * usual[1] + 1e-30)
