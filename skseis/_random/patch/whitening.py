"""Whitening a record by its noise model, and undoing that."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from skseis._accel.threads import free_threads
from skseis._random.patch.mutes import mirror_into_mutes, noise_in_rim
from skseis._random.patch.sizes import signal_period
from skseis._signal.grid import interpolate, piece_centres
from skseis._signal.taps import smooth
from skseis._traces.amplitudes import piece_power
from skseis._typing import Array
from skseis.noise import NoiseModel
from skseis.noise._equalisation import EvenRecord
from skseis.noise._model import FLOOR, smear_at

_REACH = 2.0**-24  # of the peak: the faintest level that float32 can tell from it
# Of the mean power. Without a floor, signal outside the band of the noise would swamp all else.
_SPECTRUM_FLOOR = 0.3
_SMEAR_FLOOR = 0.4  # of the power under the signal
# Times the signal's power: beyond it, the errors of the estimate outweigh the signal.
_BURIED = 30.0
_DEEPEST = 1e-3
_PEAK = 3.0  # times the mean power
_CELLS = 5  # along each axis, over which the power of noise strays by a third at most
_PLAIN_SIGNAL = 3.0  # times the power of the noise
# Times the noise. A filter's errors are a share of what it filters, and the more so the rougher
# that is. Those of a louder event would bury the quiet samples beside it.
_LOUDEST = (12.0, 100.0)
_CLEAN = 1e3  # times the noise: at 60 dB, taking it out changes nothing that can be seen
_AROUND_IDLE = 9  # traces and periods
_ROUGH = 3.0  # times the noise: the most that may be unpredictable


class Whitener:
    """Divides a record by `strength` times the local level of its noise, and by its spectra.

    Attributes
    ----------
    model, record
        As they were given.
    spectrum : ndarray
        The spectrum that the noise has after `unsmear`.
    level : ndarray of float32
        That level, in the units of the record.
    noisy : ndarray of float32
        The record in units of the local level. Where it is very loud it is turned down further,
        so that less is removed there.
    """

    def __init__(
        self, model: NoiseModel, record: EvenRecord, strength: float, n_threads: int
    ) -> None:
        self.model, self.record, self.strength = model, record, strength
        X, self._scale, self._n_threads = record.traces, record.scale, n_threads
        peak = max(float(X.max()), -float(X.min()), 1.0)
        self.level = model._smooth_std(record.scale / strength, np.float32)
        self.level.clip(_REACH * peak, peak / _REACH, out=self.level)
        self.noisy = X / self.level
        loudest = np.clip(_ROUGH / max(record.roughness, 1e-9) ** 0.5, *_LOUDEST)
        powers = piece_power(self.noisy, record.window // 8)
        self._is_clean = powers > _CLEAN**2
        self.noisy *= _compression(powers / loudest**2, X.shape[-1], record.window // 8)
        # Patches are too short to resolve a narrow spectral peak, so one measured in a sample is
        # removed first.
        top = _PEAK if model.smear and model.evidence != FLOOR else np.inf
        self.spectrum, power = np.minimum(model.spectrum, top), model._power(X.shape[-1])
        peaks = np.maximum(power / top, 1).astype(np.float32)
        power = power.clip(_SPECTRUM_FLOOR, top)
        self._amplitude = np.sqrt(power).astype(np.float32)
        self._smear = self._restoring = None
        if model.smear:
            smear = smear_at(model.smear, [np.arange(n) / n for n in X.shape])
            cells = np.square(fft.dctn(self.noisy, norm="ortho", workers=free_threads(n_threads)))
            typical = self._under_signal(cells, smear)
            self._smear = np.sqrt(np.maximum(smear, _SMEAR_FLOOR * typical))
            self._smear = self._smear * peaks**0.5
            kept = np.minimum(_BURIED * typical / self._smear**2, 1)
            if kept.min() < 1:  # unless the signal stands out there too
                own = ndimage.uniform_filter1d(cells, _CELLS**2).clip(1e-30)
                kept = np.maximum(kept, 1 - 2 * smear * peaks * power / own)
            self._restoring = self._smear * kept

    @cached_property
    def period(self) -> float:
        """The mean period of the signal, in samples."""
        return signal_period(self.noisy, self.model.spectrum / self.strength**2, self.record.window)

    def _under_signal(self, cells: Array, smear: Array) -> float:
        """Return the typical `smear` at the dips of the signal, or 1 if that is more."""
        power = smooth(cells, [np.full(_CELLS, 1 / _CELLS)] * cells.ndim)
        power *= power > _PLAIN_SIGNAL * smear * self._amplitude**2
        if not power.any():
            return 1.0
        logs = np.log(smear.clip(_DEEPEST))
        logs *= power
        return min(1.0, float(np.exp(logs.sum(dtype=float) / power.sum(dtype=float))))

    def idle_samples(self) -> Array | None:
        """Mark what needs no work, deep in a mute or in clean signal; None if nothing does."""
        piece, X = self.record.window // 8, self.noisy
        if not (self._is_clean.any() or self.record.muted.any()):
            return None
        is_idle = self._is_clean | (piece_power(X, piece) == 0)
        around = (*[_AROUND_IDLE] * (X.ndim - 1), _AROUND_IDLE)
        is_idle = ndimage.minimum_filter(is_idle, around, mode="nearest")
        return is_idle.repeat(piece, axis=-1)[..., : X.shape[-1]] if is_idle.any() else None

    def in_levels(self, X: Array, where: Array) -> Array:
        """Return some samples of the original data in units of the local level."""
        return X[where].astype(float) / self._scale / self.level[where]

    def unsmear(self, noisy: Array) -> Array:
        """Make the noise independent from trace to trace, and cut the peaks of its spectrum."""
        return noisy if self._smear is None else self._filter(noisy, 1 / self._smear)

    def smear(self, signal: Array) -> Array:
        """Undo `unsmear`, except at the dips where the noise buries any signal."""
        return signal if self._restoring is None else self._filter(signal, self._restoring)

    def whiten(self, noisy: Array) -> Array:
        """Flatten the spectrum of the noise along time."""
        return self._filter(noisy, 1 / self._amplitude)

    def colour(self, white: Array) -> Array:
        """Undo `whiten`."""
        return self._filter(white, self._amplitude)

    def _filter(self, X: Array, response: Array) -> Array:
        # The DCT mirrors the data at its ends, where the FFT would wrap it around.
        axes, workers = range(-response.ndim, 0), free_threads(self._n_threads)
        spectra = fft.dctn(X, axes=axes, workers=workers)
        spectra *= response
        return fft.idctn(spectra, axes=axes, overwrite_x=True, workers=workers)


def remove_noise(X: Array, whitener: Whitener, find_signal: Callable[[Array], Array]) -> Array:
    """Take from `X` all but what `find_signal` sees in the levelled, unsmeared record."""
    record = whitener.record
    if whitener.model.colours is not None:  # each trace alone: the budget is its Wiener filter
        return record.subtract(record.traces, X, whitener.model, whitener.strength)
    mirror_into_mutes(whitener.noisy, record.muted)
    noisy, is_idle = whitener.unsmear(whitener.noisy), whitener.idle_samples()
    estimate = whitener.smear(find_signal(noisy if is_idle is None else noisy * ~is_idle))
    removed = whitener.noisy - estimate
    if is_idle is not None:
        removed[is_idle] = 0
    if (rim := record.rim).any():
        removed[rim] = noise_in_rim(whitener.in_levels(X, rim), estimate[rim])
    removed *= whitener.level
    return record.subtract(removed, X, whitener.model, whitener.strength)


def _compression(powers: Array, n_samples: int, piece: int) -> Array | float:
    """Return a smooth gain, at most 1, under which the `powers` of pieces are at most about 1."""
    excess = np.log(np.maximum(powers, 1)) / 2
    if not excess.any():
        return 1.0
    around = (*[1] * (powers.ndim - 2), 5, 3)
    excess = ndimage.uniform_filter(ndimage.maximum_filter(excess, around), around, mode="nearest")
    centres = piece_centres(n_samples, piece)
    return np.exp(-interpolate(excess.astype(np.float32), centres, n_samples, axis=-1))
