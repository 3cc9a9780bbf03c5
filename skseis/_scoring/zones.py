"""How much a filter lowered the error, for noise that has a zone of some transform to itself.

In that zone the signal is taken as zero, so the error falls by the energy that went from it. What
was removed elsewhere may be noise that reaches there, or signal. It is charged at half, which is
right if it is three parts signal to one of noise.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft, ndimage

from skseis._signal.frames import power
from skseis._signal.robust import divide, row_quantile
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._traits import Traits
from skseis._typing import Array

Zone = Callable[[Array], Array]  # gives the part of an array that lies in it

_CHARGE = 0.5
_FLOOR = 0.35  # a quantile over wavenumbers, most of which reflections leave empty
_FEWEST_TRACES = 8
_GENTLE = 1 / 8  # cycles per trace at the dominant frequency: reflections dip by no more
_BENDING = 0.35  # of its dip, by which that of interference may change
_GEOLOGY = 0.07  # cycles per trace, within which lies no footprint
_PATTERN = 2.0  # times the power in other directions, at the same wavenumber


def zone_gain(traits: Traits, noisy: Array, output: Array, offsets: Array | None) -> float:
    """Return the estimated fall in squared error, as a share of the input's energy."""
    n_axes = min(noisy.ndim, 3 if traits.removes == "footprint" else 2)
    scale, gain = unit_scale(noisy), 0.0
    distances = None if offsets is None else np.broadcast_to(np.abs(offsets), noisy.shape[:-1])
    for index in np.ndindex(noisy.shape[:-n_axes]):
        before, after = (X[index].astype(float) / scale for X in (noisy, output))
        if np.array_equal(before, after):
            continue
        if traits.removes == "band":
            gain += _band_gain(before, after)
            continue
        zone = _zone(traits, before, None if distances is None else distances[index])
        was, left = zone(before), zone(after)
        elsewhere = before - after - (was - left)
        gain += np.sum(was**2 - left**2 - _CHARGE * elsewhere**2)
    return float(gain / np.square(noisy / scale, dtype=float).sum())


def _zone(traits: Traits, data: Array, distances: Array | None) -> Zone:
    if traits.removes == "multiples":
        return _not_flat(data, distances)
    if traits.removes == "footprint":
        return partial(_masked, _patterns(data)[..., None], (0, 1))
    k, f = fft.fftfreq(len(data))[:, None], fft.fftfreq(data.shape[1])
    if traits.removes == "interference":
        turns = traits.dip / (traits.dt or 1) * f
        off = np.abs(k + turns - (k + turns).round())
        return partial(_masked, off <= _BENDING * np.abs(turns) + 2 / len(data), (0, 1))
    spectrum = power(fft.fft(data)).sum(axis=0)
    dominant = np.average(np.abs(f), weights=spectrum**2 + 1e-30)
    return partial(_masked, np.abs(k) * dominant > _GENTLE * np.abs(f), (0, 1))


def _masked(mask: Array, axes: tuple[int, ...], X: Array) -> Array:
    return fft.ifftn(fft.fftn(X, axes=axes) * mask, axes=axes).real


def _not_flat(data: Array, distances: Array | None) -> Zone:
    """Primaries are flat, with amplitudes that are linear in the squared offset."""
    if distances is None:  # whichever end is near, that is a parabola along the traces
        basis = np.vander(np.linspace(-1, 1, len(data)), 3)
    else:
        basis = np.vander((distances / (distances.max() or 1)) ** 2, 2)
    live = ~muted_samples(data)
    inverses = np.linalg.pinv(np.einsum("xt,xi,xj->tij", live, basis, basis), hermitian=True)
    return lambda X: X - live * (basis @ np.einsum("tij,jt->it", inverses, basis.T @ X))


def _patterns(cube: Array) -> Array:
    """Mark the wavenumbers of the time slices that are far stronger than in other directions."""
    if cube.ndim < 3:
        return np.zeros(len(cube), bool)
    powers = ndimage.uniform_filter(power(fft.fft2(cube, axes=(0, 1))).sum(axis=-1), 3, mode="wrap")
    radii = np.hypot(fft.fftfreq(len(cube))[:, None], fft.fftfreq(cube.shape[1]))
    rings = np.rint(radii * min(cube.shape[:2])).astype(int)
    usual = np.array(ndimage.median(powers, rings, np.arange(rings.max() + 1)))[rings]
    return (powers > _PATTERN * usual) & (radii > _GEOLOGY)


def _band_gain(before: Array, after: Array) -> float:
    """Take as noise, at each frequency, the power that is spread over all wavenumbers."""
    data, removed = (fft.fft(X[before.any(axis=1)], norm="ortho") for X in (before, before - after))
    powers = power(fft.fft(data, axis=0)).T
    floor = row_quantile(powers, _FLOOR) / -np.log(1 - _FLOOR) * (len(data) >= _FEWEST_TRACES)
    shares = divide(floor, powers.mean(axis=1)).clip(max=1)
    return float(np.sum(2 * shares * (data * removed.conj()).real - power(removed)))
