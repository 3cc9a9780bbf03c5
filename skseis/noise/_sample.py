"""The model of a window that holds noise alone. With no signal to avoid, all of it is measured."""

import numpy as np
from scipy import fft, ndimage

from skseis._signal.frames import Frames, power
from skseis._signal.grid import interpolate
from skseis._signal.robust import divide
from skseis._typing import Array
from skseis.noise._evening import EvenRecord
from skseis.noise._model import NoiseModel
from skseis.noise._smear import unit_mean

FEWEST_SAMPLES = 16
_LEVEL_SMOOTHING = 8.0  # traces: a rougher level would make the signal rough
_VALUES_PER_MEAN = 40  # which leaves a standard error of 0.7 dB
_WIDEST_MEAN = 0.25  # of a wavenumber, so that a narrow peak at zero stays narrow


def model_of_sample(record: EvenRecord, times: slice) -> NoiseModel | None:
    """Return the model of the noise at these `times`; None if too little was recorded there."""
    X, live = record.traces[..., times].astype(float), ~record.muted[..., times]
    if live.sum(axis=-1).max() < FEWEST_SAMPLES or not X.any():
        return None
    energy, count = (
        ndimage.gaussian_filter(values.sum(axis=-1, dtype=float), _LEVEL_SMOOTHING)
        for values in (X * X * live, live)
    )
    # Far from any live trace, the level is the mean of all.
    prior = 1e-3 * count.max()
    levels = np.sqrt((energy + prior * energy.sum() / count.sum()) / (count + prior))[..., None]

    frames = Frames(X.shape[-1], min(record.window, max(FEWEST_SAMPLES, X.shape[-1] // 6 * 2)))
    spectra = frames.analyse(X / levels)[..., 1 : 1 + max(1, X.shape[-1] // frames.hop - 1), :]
    spectrum = power(spectra).reshape(-1, spectra.shape[-1]).mean(axis=0) + 1e-12
    smear = tuple(_smear_along(spectra, axis) for axis in range(X.ndim - 1))
    centres = (*map(np.arange, X.shape[:-1]), np.zeros(1))
    levels = record.scale * levels
    return NoiseModel(X.shape, spectrum / spectrum.mean(), levels, centres, np.zeros(0, int), smear)


def widened(smear: Array, n_traces: int) -> Array:
    """Carry a smear that was measured on fewer traces over to `n_traces`.

    What all traces of the window share, such as a common mode, is taken to span the wider record
    too, so its peak at zero wavenumber grows narrower and higher.
    """
    n_measured = len(smear) - 1
    if n_traces <= n_measured:
        return smear
    shared = np.maximum(smear[0] - smear[1], 0)
    broad = np.vstack([smear[:1] - shared, smear[1:]])
    wide = interpolate(broad, np.linspace(0, n_traces, len(smear)), n_traces + 1, axis=0)
    wide[0] += shared * n_traces / n_measured
    return wide


def _smear_along(spectra: Array, axis: int) -> Array:
    """Return the power of the cosines along one axis, averaged over nearby wavenumbers."""
    n_traces, n_frequencies = spectra.shape[axis], spectra.shape[-1]
    powers = np.moveaxis(power(fft.dct(spectra, axis=axis)), axis, 0)
    powers = powers.reshape(n_traces, -1, n_frequencies)
    k = np.arange(n_traces + 1)
    reach = np.maximum(np.minimum(_VALUES_PER_MEAN / powers.shape[1] / 2, k), _WIDEST_MEAN * k)
    first, last = (np.rint(k + side * reach).astype(int) for side in (-1, 1))
    first = np.maximum(first, k > 0)  # a common mode stays at zero, and out of the other means
    first, last = first.clip(0, n_traces - 1), (last + 1).clip(1, n_traces)
    shapes = divide(powers.mean(axis=1), powers.mean(axis=(0, 1))) + 1e-9
    sums = np.cumsum(np.pad(shapes, [(1, 0), (0, 0)]), axis=0)
    means = (sums[last] - sums[first]) / (last - first)[:, None]
    return unit_mean(ndimage.correlate1d(means, [0.25, 0.5, 0.25], mode="mirror"))
