"""Records as they come: what recorders and earlier processing do to a tidy array."""

import numpy as np
from scipy import ndimage, signal

from skseis._signal.shifts import delay_traces
from skseis.datasets import make_gather, make_section
from tests.support import random_array

SECTION = make_section((64, 256), n_events=20, random_state=0).astype(float)
SECTION /= SECTION.std()


def band_noise(shape, seed=0, smear=0.0):
    """Noise of unit variance below 0.55 of Nyquist, smeared by a Gaussian of so many traces."""
    noise = signal.sosfiltfilt(signal.butter(4, 0.55, output="sos"), random_array(shape, seed))
    noise = ndimage.gaussian_filter(noise, [smear] * (len(shape) - 1) + [0])
    return noise / noise.std()


def top_mute(shape, slope=1.5):
    return np.arange(shape[1]) > 40 + slope * np.arange(shape[0])[:, None]


def high_cut(X):
    return signal.sosfiltfilt(signal.butter(4, 0.6, output="sos"), X)


def roughen(X, seed=0):
    """Statics of 0.7 samples, and coupling that differs by a fifth."""
    delays, log_gains = random_array((2, *X.shape[:-1]), seed)
    return delay_traces(X, 0.7 * delays) * np.exp(0.2 * log_gains[..., None])


def ungained_shot(decibels=110, shape=(64, 400)):
    """A gather whose events fall by so much, down to an rms of about 1."""
    gather = make_gather(shape, n_events=24, random_state=0).astype(float)
    distance = np.hypot(np.arange(shape[1]), np.arange(shape[0])[:, None]) + 10
    return gather / gather.std() * (distance / shape[1]) ** (-decibels / 32)


def with_nulls(X, value):
    X = X.copy()
    X[:10, :60] = value
    return X


def window_energies(X, shape=(16, 64)):
    n, m = (length // size for length, size in zip(X.shape, shape, strict=True))
    part = np.square(X[: n * shape[0], : m * shape[1]], dtype=float)
    return part.reshape(n, shape[0], m, shape[1]).sum(axis=(1, 3))


_NOISY = SECTION + 0.5 * band_noise(SECTION.shape)
RECORDS = {
    "filtered mute": high_cut(_NOISY * top_mute(SECTION.shape)),
    "ungained": ungained_shot() + band_noise((64, 400)),
    "rough": roughen(SECTION) + 0.3 * band_noise(SECTION.shape),
    "bias": _NOISY + 1e4,
    "own bias": _NOISY + 3 * random_array((64, 1)),
    "oversampled": signal.resample_poly(_NOISY[:, :128], 8, 1, axis=-1),
    "null 1e30": with_nulls(_NOISY, 1e30),
    "null -999.25": with_nulls(_NOISY, -999.25),
}
RECORDS = {name: X.astype(np.float32) for name, X in RECORDS.items()}


RAW_KINDS = ["shot", "coarse gather", "borehole", "earthquake", "network"]
