"""Fitting a spectrum and a smooth level to the floor of the local f-k spectrum."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from skseis._core.amplitudes import muted_samples, unit_scale
from skseis._core.parameters import check_bool
from skseis._core.threads import batches, thread_map
from skseis._core.typing import Array
from skseis._core.validation import check_data
from skseis.noise._floor import Windows
from skseis.noise._model import NoiseModel

_SAMPLES_PER_TASK = 2**17
_LEAST_LIVE_SHARE = 0.7
_OUTLIER = 2.5
_TINY = 1e-30


def estimate_noise(
    X: ArrayLike, *, white: bool = False, n_threads: int | None = None
) -> NoiseModel:
    """Estimate the spectrum and the local level of the random noise in an array.

    Noise is taken to be what is not coherent from trace to trace. Mutes and dead traces are left
    out.

    Parameters
    ----------
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.
    white : bool, default=False
        Whether to assume a flat spectrum and one level everywhere.
    n_threads : int, optional
        Threads to use; all available cores by default.

    Returns
    -------
    NoiseModel
        The noise of `X`.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis.datasets import add_noise, make_gather
    >>> from skseis.noise import estimate_noise
    >>> clean = make_gather(random_state=0)
    >>> noisy = add_noise(clean, band=(8, 55), dt=0.004, random_state=0)
    >>> round(estimate_noise(noisy).std / float(np.std(noisy - clean)), 1)
    1.0
    """
    return measure_noise(check_data(X), None, check_bool(white, "white"), n_threads)


def measure_noise(
    X: Array, spectrum: Array | None, white: bool, n_threads: int | None
) -> NoiseModel:
    """Do the work of `estimate_noise`, keeping the `spectrum` if one is given."""
    windows, muted, scale = Windows(X.shape), muted_samples(X), unit_scale(X)

    def measure(batch: slice) -> tuple[Array, Array]:
        numbers = np.arange(batch.start, batch.stop)
        return windows.floor(X, numbers) / scale / scale, windows.live_share(muted, numbers)

    tasks = batches(len(windows), max(1, _SAMPLES_PER_TASK // windows.taper.size))
    floors, live = map(np.concatenate, zip(*thread_map(measure, tasks, n_threads), strict=True))
    usable = live >= _LEAST_LIVE_SHARE * live.max()
    floors = floors[usable] / np.maximum(live[usable, None], _TINY) + _TINY

    if white:
        spectrum = np.ones(floors.shape[1])
    elif spectrum is None:
        spectrum = _fit_spectrum(floors)
    variances = np.zeros(len(windows))
    variances[usable] = _fit_variances(floors, spectrum)
    if white:
        variances[:] = np.median(variances[usable])
    levels = _smooth(variances.reshape(windows.counts), usable.reshape(windows.counts)) ** 0.5
    mute_edges = np.flatnonzero(np.diff(muted.ravel(), prepend=False))
    return NoiseModel(X.shape, spectrum, scale * levels * X.any(), windows.centres, mute_edges)


def _robust_mean(values: Array, weights: Array) -> Array:
    """Average each row, with values far above the rest cut back."""
    mean = np.exp(np.log(values) @ weights / weights.sum())
    for _ in range(3):
        mean = np.minimum(values, _OUTLIER * mean[:, None]) @ weights / weights.sum()
    return mean


def _fit_variances(floors: Array, spectrum: Array) -> Array:
    # Where the noise has no power, the floor holds only what leaks from the signal.
    return _robust_mean(floors / spectrum, np.minimum(spectrum, 1) ** 2)


def _fit_spectrum(floors: Array) -> Array:
    spectrum = np.ones(floors.shape[1])
    for _ in range(3):
        shapes = floors / _fit_variances(floors, spectrum)[:, None]
        spectrum = _robust_mean(shapes.T, np.ones(len(floors)))
        spectrum /= spectrum.mean()
    return spectrum


def _smooth(variances: Array, usable: Array) -> Array:
    nearest = ndimage.distance_transform_edt(~usable, return_distances=False, return_indices=True)
    logs = np.log(variances[tuple(nearest)])
    return np.exp(ndimage.gaussian_filter(logs, [1.0] * (logs.ndim - 1) + [0.5], mode="nearest"))
