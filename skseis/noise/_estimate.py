"""Fitting a spectrum and a smooth level to the floor of the local f-k spectrum."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skseis._accel.threads import batches, thread_map
from skseis._checks.parameters import check_bool
from skseis._checks.validation import check_data
from skseis._signal.robust import winsorised_mean
from skseis._traces.mutes import to_edges
from skseis._traces.nulls import without_nulls
from skseis._typing import Array
from skseis.noise._evening import EvenRecord, even_out
from skseis.noise._floor import Windows
from skseis.noise._levels import cap_levels, limit_growth, smooth_levels
from skseis.noise._model import NoiseModel, smear_at
from skseis.noise._quiet import QuietWavenumbers
from skseis.noise._smear import measure_smear

_SAMPLES_PER_TASK = 2**18  # with fewer, threads spend their time handing over the interpreter
_LEAST_LIVE_SHARE = 0.7  # of a window: the edge of a larger mute spreads over all wavenumbers
_FEWEST_TRACES = 6  # with fewer, a tapered event leaves no wavenumber quiet
_TINY = 1e-30


def estimate_noise(
    X: ArrayLike, *, white: bool = False, n_threads: int | None = None
) -> NoiseModel:
    """Estimate the spectra and the local level of the random noise in an array.

    Noise is what fills a broad range of wavenumbers, for both signs of dip and in every window,
    and what a channel steadily has beyond its neighbours. Mutes, dead traces and null values are
    left out. Statics and uneven coupling count as signal.

    Parameters
    ----------
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.
    white : bool, default=False
        Whether to assume independent traces, a flat spectrum and one level everywhere.
    n_threads : int, optional
        Threads to use; all available cores by default.

    Returns
    -------
    NoiseModel
        The noise of `X`.

    See Also
    --------
    skseis.PatchDenoiser : Removes this noise.
    skseis.plot.noise_model : Draws the model.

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
    data, white = without_nulls(check_data(X)), check_bool(white, "white")
    return measure_noise(even_out(data, None, uneven=not white), white, None, n_threads)


def measure_noise(
    record: EvenRecord, white: bool, like: NoiseModel | None, n_threads: int | None
) -> NoiseModel:
    """Measure the noise of a record. If a model is given as `like`, keep its spectra."""
    X, muted = record.traces, record.muted
    windows = Windows(X.shape, record.window)
    white = white or not has_enough_traces(muted)
    smear: tuple[Array, ...] = ()
    if not white:
        smear = like.smear if like else measure_smear(X, muted, windows.shape[-1], n_threads)
    floors, totals, usable = _measure_floors(record, windows, smear, n_threads)
    if not has_enough_traces(muted):
        # Nothing tells noise from signal but the frequencies that the signal leaves empty.
        floors = np.broadcast_to(np.quantile(totals.mean(axis=0), 0.25), floors.shape)
    if white:
        spectrum = np.ones(floors.shape[1])
    elif like is None or len(like.spectrum) != floors.shape[1]:
        spectrum = _fit_spectrum(floors)
    else:
        spectrum = like.spectrum

    variances = _fit_variances(floors, spectrum)
    if white:
        variances[:] = np.median(variances)
    logs, shares = np.full((2, *windows.counts), np.nan)
    logs.flat[usable], shares.flat[usable] = np.log(variances), variances / totals.mean(axis=1)
    levels, centres = smooth_levels(logs, shares, windows.centres)
    if not white:
        levels, centres = cap_levels(levels, centres, X, muted, record.window // 4)
        levels = limit_growth(levels, centres[-1])
    levels = record.scale * levels * X.any()
    return NoiseModel(X.shape, spectrum, levels, centres, to_edges(muted), smear, record.channels)


def has_enough_traces(muted: Array) -> bool:
    """Tell whether there are enough live traces to see what is coherent between them."""
    return int(np.count_nonzero(~muted.all(axis=-1))) >= _FEWEST_TRACES


def _measure_floors(
    record: EvenRecord, windows: Windows, smear: tuple[Array, ...], n_threads: int | None
) -> tuple[Array, Array, Array]:
    """Return the quiet and the total spectrum of each window that is mostly live, and which are."""
    *across, n_samples = windows.shape
    bins = [*(2 * np.abs(fft.fftfreq(n)) for n in across), 2 * fft.rfftfreq(n_samples)]
    relative = smear_at(smear, bins).reshape(-1, len(bins[-1])) if smear else None
    quiet = QuietWavenumbers(tuple(across), len(bins[-1]), relative)
    muted = record.muted if record.muted.any() else None

    def measure(batch: slice) -> tuple[Array, ...]:
        return windows.measure(record.traces, muted, np.arange(batch.start, batch.stop), quiet)

    tasks = batches(len(windows), max(1, _SAMPLES_PER_TASK // windows.taper.size))
    parts = zip(*thread_map(measure, tasks, n_threads), strict=True)
    floors, totals, live = map(np.concatenate, parts)
    usable = live >= _LEAST_LIVE_SHARE * live.max()
    floors, totals = (
        power[usable] / np.maximum(live[usable, None], _TINY).astype(float) + _TINY
        for power in (floors, totals)
    )
    return floors, totals, usable


def _fit_variances(floors: Array, spectrum: Array) -> Array:
    # Where the noise has no power, the floor holds only what leaks from the signal.
    return winsorised_mean(floors / spectrum, np.minimum(spectrum, 1) ** 2)


def _fit_spectrum(floors: Array) -> Array:
    spectrum = np.ones(floors.shape[1])
    for _ in range(3):
        shapes = floors / _fit_variances(floors, spectrum)[:, None]
        spectrum = winsorised_mean(shapes.T, np.ones(len(floors)))
        spectrum /= spectrum.mean()
    return spectrum
