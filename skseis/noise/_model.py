"""What is known of the noise in one array."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from skseis._checks.parameters import make_rng
from skseis._migrations import Versioned
from skseis._signal.frames import Frames
from skseis._signal.grid import interpolate_at, to_samples
from skseis._traces.mutes import from_edges
from skseis._typing import Array, Seed, Shape

Smear: TypeAlias = tuple[Array, ...]

# The kinds of evidence.
BEFORE_ARRIVALS = "before the first arrivals"
FADED_TAIL = "in the faded tail"
FLOOR = "from the f-k floor"
EMPTY_BANDS = "in the bands that the signal leaves empty"
GIVEN = "as given"

_BAD = 2.0  # times the variance that all channels have: a bad one adds more than this
_COARSE = 64  # frequencies, at which spectra are compared
_FINE = 1024  # frequencies: more than any spectrum here has
_UNSTEADY = 3.0  # times its quiet frames, in which it is measured: what a noisy channel may have


@dataclass(eq=False, repr=False)
class NoiseModel(Versioned):
    """Gaussian noise: a random field over all channels, and what single channels add to it.

    `estimate_noise` makes one, `skseis.plot.noise_model` draws it, and `skseis.PatchDenoiser`
    takes it as its `noise`.

    Attributes
    ----------
    shape : tuple of int
        The shape of the array that it describes.
    spectrum : ndarray of shape (n_frequencies,)
        Relative power, with a mean of 1, at even steps from zero to the Nyquist frequency.
    levels : ndarray
        The standard deviation on a coarse grid over the array, in the units of the data.
    centres : tuple of ndarray
        The positions of that grid along each axis, in samples.
    mute_edges : ndarray
        The flat indices at which mutes begin and end.
    smear : tuple of ndarray of shape (n_wavenumbers, n_frequencies)
        For each lateral axis, the relative power at even steps from zero to the Nyquist
        wavenumber, with a mean of 1 at each frequency. Empty for noise that is independent from
        trace to trace.
    channels : ndarray of shape (..., n_traces, n_frequencies) or None
        The amplitude spectrum of what each channel adds, in the units of the data: its mean square
        over frequency is the added variance. None in a model that has no such part.
    colours : ndarray of shape (..., n_traces, n_frequencies) or None
        If the traces are unrelated, each one's own spectrum over `spectrum`.
    evidence : str
        How it was measured: "before the first arrivals", "in the faded tail", "from the f-k
        floor", "in the bands that the signal leaves empty", "between events", or "as given".
    reversed_channels : tuple of int
        The flat indices of the traces whose polarity is opposite to that of their neighbours.

    Notes
    -----
    The field is stationary but for its level. Its power at a place x, a time t, a frequency f and
    wavenumbers kᵢ is ``levels(x, t)² spectrum(f) ∏ smear[i](kᵢ, f)``, the same for either sign of
    dip. A channel's own noise is steady in time, and independent of every other's. Bursts and
    DC biases are no part of the model.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis.noise import estimate_noise
    >>> model = estimate_noise(3 * np.random.default_rng(0).standard_normal((100, 300)))
    >>> round(model.std), model.local_std().shape, model.sample(0).shape
    (3, (100, 300), (100, 300))
    """

    shape: Shape
    spectrum: Array
    levels: Array
    centres: tuple[Array, ...]
    mute_edges: Array
    smear: tuple[Array, ...] = ()
    channels: Array | None = None
    colours: Array | None = None
    evidence: str = GIVEN
    reversed_channels: tuple[int, ...] = ()

    @property
    def std(self) -> float:
        """The rms of the noise outside mutes, in the units of the data."""
        local = self.local_std()
        peak = local.max()
        n_live = np.count_nonzero(local)
        return float(peak * np.sqrt(np.sum((local / peak) ** 2) / n_live)) if n_live else 0.0

    @property
    def bad_channels(self) -> tuple[int, ...]:
        """The flat indices of the traces that have over three times the noise of the field."""
        if self.channels is None or not self.channels.any():
            return ()
        scale = self.channels.max()
        field = np.square(self.levels / scale).mean(axis=-1, keepdims=True)
        field = to_samples(field, (*self.centres[:-1], np.zeros(1)), (*self.shape[:-1], 1))[..., 0]
        own = np.square(self.channels / scale).mean(axis=-1)
        return tuple(np.flatnonzero(own > _BAD * field).tolist())

    @property
    def neighbour_correlation(self) -> tuple[float, ...]:
        """The correlation of the field between one trace and the next, along each lateral axis."""
        correlations = [0.0] * (len(self.shape) - 1)
        for axis, smear in enumerate(self.smear):
            power = smear @ resample(self.spectrum, np.linspace(0, 1, smear.shape[1]), axis=0)
            cosines = np.cos(np.linspace(0, np.pi, len(smear)))
            correlations[axis] = float(np.trapezoid(power * cosines) / np.trapezoid(power))
        return tuple(correlations)

    def local_std(self) -> Array:
        """Return the standard deviation at every sample.

        Returns
        -------
        ndarray of the shape of the data
            In the units of the data, and zero in mutes.
        """
        local = self._smooth_std()
        if self.channels is not None:
            own = np.linalg.norm(self.channels, axis=-1, keepdims=True)
            local = np.hypot(local, own / self.channels.shape[-1] ** 0.5)
        local[from_edges(self.mute_edges, self.shape)] = 0
        return local

    def sample(self, random_state: Seed = None) -> Array:
        """Draw new noise from the model.

        Parameters
        ----------
        random_state : int, RandomState or Generator, optional
            Seeds the noise.

        Returns
        -------
        ndarray of the shape of the data
            The noise, which is zero in mutes.
        """
        rng, n_samples = make_rng(random_state), self.shape[-1]
        cosines = rng.standard_normal(self.shape) * np.sqrt(self._power(n_samples))
        if self.smear:
            cosines *= np.sqrt(smear_at(self.smear, [np.arange(n) / n for n in self.shape]))
        if self.colours is not None:
            cosines *= np.sqrt(resample(self.colours, np.arange(n_samples) / n_samples, axis=-1))
        noise = fft.idctn(cosines, axes=None if self.smear else [-1], norm="ortho")
        noise *= self._smooth_std()
        if self.channels is not None and self.channels.any():
            own = resample(self.channels, np.arange(n_samples) / n_samples, axis=-1)
            noise += fft.idct(rng.standard_normal(self.shape) * own, norm="ortho")
        noise[from_edges(self.mute_edges, self.shape)] = 0
        return noise

    def _overlap(self, other: "NoiseModel") -> float:
        """Return the share of their power that the two spectra have in common."""
        return float(np.minimum(self._power(_COARSE), other._power(_COARSE)).mean())

    def _power(self, n_samples: int) -> Array:
        """Return the spectrum at the frequencies of a DCT of `n_samples`."""
        power = resample(self.spectrum, np.arange(n_samples) / n_samples, axis=0)
        return power / power.mean()

    def _frame_powers(self, frames: Frames, scale: float) -> Array:
        """Return the power over ``scale**2`` that the noise has in each cell of these `frames`."""
        variances = np.square(np.minimum(self.levels / scale, 1e15), dtype=np.float32)
        places = [*map(np.arange, self.shape[:-1]), frames.centres]
        for axis, (old, new) in enumerate(zip(self.centres, places, strict=True)):
            variances = interpolate_at(variances, old, new, axis)
        powers = variances[..., None] * frames.expected(self._power(_FINE)).astype(np.float32)
        if self.colours is not None:
            powers *= resample(self.colours, 2 * frames.frequencies, -1)[..., None, :]
        if self.channels is not None and (is_noisy := self.channels.any(axis=-1)).any():
            own = np.square(self.channels[is_noisy] / scale)
            own = resample(own, np.arange(_FINE) / _FINE, axis=-1)
            powers[is_noisy] += _UNSTEADY * frames.expected(own)[:, None]
        return np.maximum(powers, np.float32(1e-15), out=powers)

    def _smooth_std(self, scale: float = 1.0, dtype: DTypeLike = float) -> Array:
        """Return the standard deviation over `scale` at every sample, mutes included."""
        return to_samples((self.levels / scale).astype(dtype), self.centres, self.shape)

    def _for_other_traces(self, shape: Shape) -> "NoiseModel":
        """Return the typical trace's noise, for all traces of an array of this `shape`."""
        levels = np.median(self.levels.reshape(-1, self.levels.shape[-1]), axis=0)
        centres = (*(np.zeros(1) for _ in shape[:-1]), self.centres[-1])
        levels = levels.reshape(*[1] * (len(shape) - 1), -1)
        return NoiseModel(
            shape,
            self.spectrum,
            levels,
            centres,
            np.zeros(0, int),
            self.smear,
            evidence=self.evidence,
        )

    def _with_unit_axes(self, shape: Shape, axes: Shape) -> "NoiseModel":
        """Return the model for the same data in a `shape` that has these further `axes`."""
        centres, smear = list(self.centres), list(self.smear)
        for axis in axes:
            centres.insert(axis, np.zeros(1))
            smear.insert(axis, np.ones((2, 2)))
        arrays: dict[str, Any] = {
            name: np.expand_dims(values, axes)
            for name in ("levels", "channels", "colours")
            if (values := getattr(self, name)) is not None
        }
        smears = tuple(smear) if self.smear else ()
        return replace(self, shape=shape, centres=tuple(centres), smear=smears, **arrays)

    def __repr__(self) -> str:
        return f"NoiseModel(shape={self.shape}, std={self.std:.4g})"


def uniform_noise(shape: Shape, std: float) -> NoiseModel:
    """Return the model of white noise that has one level everywhere."""
    centres = tuple(np.zeros(1) for _ in shape)
    return NoiseModel(shape, np.ones(2), np.full([1] * len(shape), std), centres, np.zeros(0, int))


def drawn_toward(own: Array, usual: Array, weight: float) -> Array:
    """Return the geometric mean of two spectra or smears, in which the first has this `weight`."""
    if weight >= 1 or np.array_equal(own, usual):
        return own
    shape = np.maximum(own.shape, usual.shape)
    for axis, length in enumerate(shape):
        own, usual = (resample(a, np.linspace(0, 1, length), axis) for a in (own, usual))
    mean = own**weight * usual ** (1 - weight)
    return mean / mean.mean(axis=0)


def smears_toward(own: Smear, usual: Smear, weight: float) -> Smear:
    """Do as `drawn_toward` for the smear of each axis."""
    flat = (np.ones((2, 2)),) * max(len(own), len(usual))
    if weight >= 1 or not flat:
        return own
    return tuple(
        drawn_toward(a, b, weight) for a, b in zip(own or flat, usual or flat, strict=True)
    )


def smear_at(smear: tuple[Array, ...], fractions: Sequence[Array]) -> Array:
    """Return the product of the `smear` on a grid, given as fractions of each axis's Nyquist."""
    product = np.ones(1, np.float32)
    for axis, spectrum in enumerate(smear):
        part = resample(spectrum.astype(np.float32), fractions[-1], axis=1)
        part = resample(part, fractions[axis], axis=0)
        product = product * np.expand_dims(part, [a for a in range(len(smear)) if a != axis])
    return product


def resample(spectrum: Array, fractions: Array, axis: int) -> Array:
    """Interpolate a spectrum at these `fractions` of the Nyquist frequency."""
    return interpolate_at(spectrum, np.linspace(0, 1, spectrum.shape[axis]), fractions, axis)
