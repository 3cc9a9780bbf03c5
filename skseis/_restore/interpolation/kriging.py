"""Kriging each frequency slice, with a covariance that is learned from the window itself."""

import numpy as np
from scipy import fft, ndimage

from skseis._accel.threads import thread_imap
from skseis._restore.interpolation.dips import DipScan
from skseis._signal.frames import Frames, power, sine_taper
from skseis._signal.robust import divide, row_quantile
from skseis._signal.slices import half_overlapping, pack, solve_packs, unpack
from skseis._signal.tiling import Tile, outer_product
from skseis._traces.amplitudes import unit_scale
from skseis._traces.outline import live_traces
from skseis._typing import Array, Shape

# These were chosen on field sections, gathers and cubes with traces taken out at random, in runs
# and in turn.
_STEEPEST_DIP = 0.08  # of a frame, per trace
_REFINEMENTS = 2  # more start to fit the noise
_FIRST_SHARPNESS, _SHARPNESS = 3, 2  # higher at first, to suppress the aliases
_DIP_EXPONENT = 0.25  # in the refinements, the dips only weight the spectrum gently
_SMOOTHING = (0.4, 1.0)  # of a spectrum, in frames and in frequencies
_FIRST_NUGGET, _LEAST_NUGGET = 0.03, 1e-3  # of the variance
_QUIET_QUANTILE = 0.25  # of the wavenumbers, which events leave to the noise
_NUGGET_PER_FLOOR = 2.0  # filled traces hold no noise, so the floor reads low


def krige(X: Array, wanted: Array, window: Shape, n_threads: int | None) -> Array:
    """Return the traces that `wanted` marks, from the live ones in overlapping windows."""
    scale, frames = unit_scale(X), Frames(X.shape[-1], window[-1])
    is_live, kriger = live_traces(X), Kriger(window[:-1], frames)
    rows = np.cumsum(wanted).reshape(wanted.shape) - 1
    cover = half_overlapping(wanted.shape, window[:-1])
    cover = [tile for tile in cover if wanted[tile.slices].any() and is_live[tile.slices].any()]

    def fill(tile: Tile) -> Array:
        spectra = frames.analyse((X[tile.slices] / scale).astype(np.float32))
        return frames.synthesise(kriger(spectra, is_live[tile.slices])[wanted[tile.slices]])

    total, weights = np.zeros((wanted.sum(), X.shape[-1]), X.dtype), np.zeros((wanted.sum(), 1))
    for tile, traces in zip(cover, thread_imap(fill, cover, n_threads), strict=True):
        own = wanted[tile.slices]
        weight = outer_product(tile.tapers)[own, None] * is_live[tile.slices].sum()
        total[rows[tile.slices][own]] += weight * traces
        weights[rows[tile.slices][own]] += weight
    return scale * divide(total, weights)


class Kriger:
    """Fills the spectra of a `window` of traces, of shape (*window, n_frames, n_frequencies)."""

    def __init__(self, window: Shape, frames: Frames) -> None:
        self.axes = tuple(range(len(window)))
        self.padded = tuple(2 * length for length in window)  # so that no lag wraps
        self.taper = np.sqrt(outer_product([sine_taper(n) for n in window]))[..., None, None]
        self.scan = DipScan(window, frames.frequencies, _STEEPEST_DIP * frames.length)

    def __call__(self, spectra: Array, is_live: Array) -> Array:
        prior = self.scan(self._periodogram(spectra), _FIRST_SHARPNESS)
        filled = self._predict(spectra, is_live, prior, np.full(spectra.shape[-2:], _FIRST_NUGGET))
        for _ in range(_REFINEMENTS):
            measured = self._periodogram(filled)
            dips = self._normalised(self.scan(measured, _SHARPNESS)) + _LEAST_NUGGET
            smooth = ndimage.gaussian_filter(measured, _SMOOTHING, mode="nearest", axes=(-2, -1))
            smooth = self._normalised(smooth)
            by_slice = smooth.reshape(-1, *smooth.shape[-2:]).transpose(1, 2, 0)
            nuggets = _LEAST_NUGGET + _NUGGET_PER_FLOOR * row_quantile(by_slice, _QUIET_QUANTILE)
            filled = self._predict(spectra, is_live, smooth * dips**_DIP_EXPONENT, nuggets)
        return filled

    def _periodogram(self, spectra: Array) -> Array:
        """Return the power at each wavenumber."""
        return power(fft.fftn(spectra * self.taper, self.padded, self.axes))

    def _normalised(self, spectra: Array) -> Array:
        return spectra / (spectra.mean(self.axes, keepdims=True) + np.finfo(np.float32).tiny)

    def _predict(self, spectra: Array, is_live: Array, prior: Array, nuggets: Array) -> Array:
        """Return ``C[:, live] @ inv(C[live, live] + nugget) @ x[live]`` at the dead traces.

        The covariance C is the Fourier transform of the `prior` spectrum, with a variance of one.
        """
        prior, places = self._normalised(prior), np.array(np.nonzero(is_live))
        lags = np.ravel_multi_index(
            tuple(places[:, :, None] - places[:, None]), self.padded, "wrap"
        )
        covariances, units = pack(fft.ifftn(prior, axes=self.axes).reshape(-1, nuggets.size))
        recorded, scales = pack(spectra[is_live].reshape(-1, nuggets.size))
        loads = np.resize(nuggets.astype(np.float32), units.shape) / units
        solutions = solve_packs(covariances, lags, loads, recorded)
        weights = np.zeros_like(spectra)
        weights[is_live] = unpack(solutions, scales / units, nuggets.size).reshape(
            -1, *nuggets.shape
        )
        filled = fft.ifftn(prior * fft.fftn(weights, self.padded, self.axes), axes=self.axes)
        filled = filled[tuple(map(slice, is_live.shape))]
        filled[is_live] = spectra[is_live]
        return filled
