"""Periodic stripes in a stack of maps: peaks in the kx-ky plane.

A fault makes a ridge through the origin, and folds a hill on it. So a peak counts only if it
stands above a whole ring around it, and a line only if it misses the origin. Dipping beds make a
peak too, but their pattern moves sideways from slice to slice, and footprint stays in its place.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage, signal
from scipy.signal.windows import tukey

from skseis._coherent.footprint.plane import Plane, faint_levels
from skseis._signal.frames import power
from skseis._signal.robust import divide
from skseis._typing import Array

_LOWEST = 0.07  # cycles per trace: longer periods are taken for geology
_GEOLOGY = 0.11  # folds make bumps near the origin, so there a peak must be twice as high
# Distances in the kx-ky plane are in cells of 1 / min(length of the maps, _STEADY) cycles per
# trace. A pattern drifts in size and phase over more traces than this.
_STEADY = 64
_RING, _PEAK, _BESIDE = 3.5, 0.9, 2.5  # the ring's radius, a peak's width, and a line's distance
_WIDEST_RING = 0.3  # cycles per trace
# A peak must be _SURE times its surroundings and a line _SURE_LINE times, plus a margin of _CHANCE
# / sqrt(n_independent) maps.
_SURE, _SURE_LINE, _CHANCE = 2.8, 1.6, 6.0
_SMALL = 56  # traces: on a shorter map, two faults or a fold look more like a period
_HARMONIC = 0.5  # of that, at a multiple of a sure peak's wavenumber
_SPARING = 3.0  # a factor on the power of geology, which is uneven around the ring
_STANDING = (
    0.55  # of a peak's power: stripes that change at random have 0.75, and a dip next to none
)
_PACKET = 6  # traces: the width of the Gaussian in which that is measured
_GHOSTLY = 0.25  # of a peak's power: the estimate of its copies is blurred, and so too low
_MARGIN = 16  # traces, into which the stripes go on so that no notch rings at the edges
_N_STEPS, _RELAXATION = 16, 1.7


class Stripes:
    """The patterns in some `maps`, which the `windows` pool into groups of like maps.

    `wavenumbers` holds kx and ky of each, in cycles per trace; one is 0 for a whole line. The maps
    amount to `n_independent` draws of the geology.
    """

    def __init__(self, maps: Array, plane: Plane, windows: Array, n_independent: float) -> None:
        self._plane, self._windows, lengths = plane, windows, maps.shape[:2]
        self._shape = tuple(fft.next_fast_len(length + _MARGIN) for length in lengths)
        self._cells = 1 / np.minimum(lengths, _STEADY)
        self._grid = np.stack(np.meshgrid(*map(fft.fftfreq, self._shape), indexing="ij"), axis=-1)
        rough = maps - plane.smooth(maps)
        taper = np.outer(*(tukey(length + 2, 0.5)[1:-1] for length in lengths))[..., None]
        faint = faint_levels(maps)
        limits = np.maximum(plane.limits(rough), faint / 2)
        even = divide(rough, limits).clip(-1, 1) * taper.astype(np.float32)
        floor = divide(faint, limits) ** 2 * np.sum(taper**2, dtype=np.float32)
        self._even = even
        self._powers = (power(fft.fft2(even, self._shape, axes=(0, 1))) + floor) @ windows
        self._is_ghost = _ghosts(self._powers.sum(axis=-1), plane.live.max(axis=-1), taper[..., 0])
        chance = _CHANCE / np.sqrt(n_independent)
        smallness = max(_SMALL / max(lengths), 1)
        found = [
            *self._peaks(smallness * (_SURE + chance)),
            *self._lines(0, chance),
            *self._lines(1, chance),
        ]
        self.wavenumbers = [place for place, _ in found]
        self._gains = np.max([gains for _, gains in found], axis=0) if found else None

    def extract(self, maps: Array) -> Array:
        """Return the stripes, fitted in steps to the rough part of what they leave."""
        if self._gains is None:
            return np.zeros_like(maps)
        plane, inside = self._plane, np.s_[: maps.shape[0], : maps.shape[1]]
        gains = self._gains[:, : self._shape[1] // 2 + 1].astype(np.float32) @ self._windows.T
        found = np.zeros((*self._shape, maps.shape[2]), np.float32)
        for step in range(_N_STEPS):
            rough = maps - found[inside] * plane.live
            rough -= plane.smooth(rough)
            if step % 2 == 0:
                limits = plane.limits(rough)
            found[inside] += _RELAXATION * rough.clip(-limits, limits)
            found = fft.irfft2(fft.rfft2(found, axes=(0, 1)) * gains, self._shape, axes=(0, 1))
        return found[inside] * plane.live

    def _peaks(self, sure: float) -> Iterator[tuple[Array, Array]]:
        """Yield the wavenumbers of each peak, and the Wiener gains around it."""
        total, shape = self._powers.sum(axis=-1), np.array(self._shape)
        turns = np.linspace(0, 2 * np.pi, 20, endpoint=False)
        radii = np.minimum(_RING * self._cells, _WIDEST_RING) * shape
        ring = np.rint(radii * np.column_stack([np.cos(turns), np.sin(turns)])).astype(int)
        is_top = total == ndimage.maximum_filter(total, 3, mode="wrap")
        is_top &= np.linalg.norm(self._grid, axis=-1) > _LOWEST
        is_top &= self._distances(self._grid) > _RING + 0.5
        places, tops = self._grid[is_top], self._powers[is_top]
        rings = self._powers[tuple(((np.argwhere(is_top)[:, None] + ring) % shape).T)]
        heights = divide(total[is_top], np.sort(rings.sum(axis=-1), axis=0)[-2])
        heights /= 1 + (_GEOLOGY / np.linalg.norm(places, axis=1)) ** 4
        stands = (heights > _HARMONIC * sure) & ~self._is_ghost[is_top]
        stands[stands] = [self._stands(place) for place in places[stands]]
        is_peak = stands & (heights > sure)
        for multiple in np.multiply.outer([2, 3, 4], places[is_peak]).reshape(-1, 2):
            is_peak |= (self._distances(places - multiple) < 1.5) & stands
        for peak in np.flatnonzero(is_peak):
            geology = _SPARING * np.median(rings[:, peak], axis=0)
            falls = (self._distances(self._grid - places[peak]) / _PEAK).clip(max=7) ** 2
            own = np.exp(-falls)[..., None] * (tops[peak] - geology).clip(0)
            yield places[peak], divide(own, own + geology + 1e-5 * tops[peak])

    def _stands(self, place: Array) -> bool:
        """Tell whether a pattern stays where it is from map to map, as that of a dip does not.

        At positive frequencies, what moves has its power at k alone, and what stands at -k too.
        The two are compared from place to place, since a fold has a flank for each.
        """
        first, second = (
            _wave_packets(length, k) for length, k in zip(self._even.shape, place, strict=False)
        )
        amplitudes = np.einsum("ax,by,xyt->abt", first, second, self._even, optimize=True)
        turned = signal.hilbert(amplitudes.real).imag + 1j * signal.hilbert(amplitudes.imag).imag
        forward, backward = (power(amplitudes + s * 1j * turned) @ self._windows for s in (1, -1))
        return bool(
            2 * np.minimum(forward, backward).sum() > _STANDING * (forward + backward).sum()
        )

    def _lines(self, axis: int, chance: float) -> Iterator[tuple[Array, Array]]:
        """Do the same for a period along one `axis` that starts afresh on every line."""
        powers, cell = np.moveaxis(self._powers, axis, 0), self._cells[axis]
        wavenumbers, reach = fft.fftfreq(len(powers)), round(_BESIDE * cell * len(powers))
        smoothed = ndimage.uniform_filter1d(powers, 5, axis=1, mode="wrap")
        beside = np.maximum(np.roll(smoothed, reach, axis=0), np.roll(smoothed, -reach, axis=0))
        heights = np.median(divide(smoothed.sum(axis=-1), beside.sum(axis=-1)), axis=1)
        heights /= 1 + (_GEOLOGY / np.abs(wavenumbers).clip(_LOWEST)) ** 4
        is_line = heights > _SURE_LINE + chance * np.sqrt(4 * self._cells[1 - axis])
        is_line &= heights == ndimage.maximum_filter1d(heights, 2 * reach + 1, mode="wrap")
        is_line &= np.abs(wavenumbers) > max(_LOWEST, (_BESIDE + 1) * cell)
        wiener = 1 - divide(beside, smoothed).clip(max=1)
        places, is_ghost = (np.moveaxis(v, axis, 0) for v in (self._grid, self._is_ghost))
        for row in np.flatnonzero(is_line):
            top = row, powers[row].sum(axis=-1).argmax()
            if is_ghost[top] or not self._stands(places[top]):
                continue
            wavenumber = wavenumbers[row]
            is_near = np.abs(_wrapped(wavenumbers - wavenumber)) < 1.5 * cell
            gains = is_near[:, None, None] * wiener / (_RELAXATION - wiener * (_RELAXATION - 1))
            yield wavenumber * np.eye(2)[axis], np.moveaxis(gains, 0, axis)

    def _distances(self, wavenumbers: Array) -> Array:
        return np.linalg.norm(_wrapped(wavenumbers) / self._cells, axis=-1)


def _ghosts(powers: Array, is_live: Array, taper: Array) -> Array:
    """Mark the wavenumbers whose power is a copy from elsewhere, made by missing traces."""
    usual = ndimage.gaussian_filter(is_live.astype(float), _PACKET / 2)
    main, sides = (power(fft.fft2(v * taper, powers.shape)) for v in (usual, is_live - usual))
    copies = fft.ifft2(fft.fft2(powers) * fft.fft2(divide(sides, main.sum()))).real
    return copies > _GHOSTLY * powers


def _wave_packets(length: int, wavenumber: float) -> Array:
    """Return rows that measure a wave around evenly spaced places along an axis."""
    places = np.arange(length)
    lags = (places - np.linspace(0, length, 2 + length // _PACKET)[:, None]) / _PACKET
    return np.exp(-0.5 * lags**2 - 2j * np.pi * wavenumber * places).astype(np.complex64)


def _wrapped(wavenumbers: Array) -> Array:
    return wavenumbers - wavenumbers.round()
