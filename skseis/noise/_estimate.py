"""Fitting a spectrum and a smooth level to the floor of the local f-k spectrum."""

import numpy as np
from numpy.typing import ArrayLike

from skseis._core.amplitudes import muted_samples, unit_scale
from skseis._core.parameters import check_bool
from skseis._core.threads import batches, thread_map
from skseis._core.typing import Array
from skseis._core.validation import check_data
from skseis.noise._floor import Windows
from skseis.noise._levels import smooth_levels
from skseis.noise._model import NoiseModel
from skseis.noise._traces import mend_traces

_SAMPLES_PER_TASK = 2**17
_LEAST_LIVE_SHARE = 0.7
_FEWEST_TRACES = 6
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
    data, white = check_data(X), check_bool(white, "white")
    muted = muted_samples(data)
    mended = mend_traces(data, muted, find_erratic=not white)
    return measure_noise(mended, muted, white, None, n_threads)


def measure_noise(
    X: Array, muted: Array, white: bool, spectrum: Array | None, n_threads: int | None
) -> NoiseModel:
    """Measure the noise of data whose bad traces are mended; keep the `spectrum` if given."""
    windows, scale = Windows(X.shape), unit_scale(X)

    def measure(batch: slice) -> tuple[Array, ...]:
        numbers = np.arange(batch.start, batch.stop)
        return *windows.powers(X, numbers, scale), windows.live_share(muted, numbers)

    tasks = batches(len(windows), max(1, _SAMPLES_PER_TASK // windows.taper.size))
    parts = zip(*thread_map(measure, tasks, n_threads), strict=True)
    floors, totals, live = map(np.concatenate, parts)
    usable = live >= _LEAST_LIVE_SHARE * live.max()
    floors, totals = (
        power[usable] / np.maximum(live[usable, None], _TINY).astype(float) + _TINY
        for power in (floors, totals)
    )
    if not has_enough_traces(muted):
        # Nothing tells noise from signal but the frequencies that the signal leaves empty.
        floors = np.broadcast_to(np.quantile(totals.mean(axis=0), 0.25), floors.shape)
        white = True
    if white:
        spectrum = np.ones(floors.shape[1])
    elif spectrum is None or len(spectrum) != floors.shape[1]:
        spectrum = _fit_spectrum(floors)

    variances = _fit_variances(floors, spectrum)
    if white:
        variances[:] = np.median(variances)
    logs, shares = np.full((2, *windows.counts), np.nan)
    logs.flat[usable], shares.flat[usable] = np.log(variances), variances / totals.mean(axis=1)
    levels, centres = smooth_levels(logs, shares, windows.centres)
    mute_edges = np.flatnonzero(np.diff(muted.ravel(), prepend=False))
    return NoiseModel(X.shape, spectrum, scale * levels * X.any(), centres, mute_edges)


def has_enough_traces(muted: Array) -> bool:
    """Tell whether there are enough live traces to see what is coherent between them."""
    return int(np.count_nonzero(~muted.all(axis=-1))) >= _FEWEST_TRACES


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
