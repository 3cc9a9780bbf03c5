"""Streaks that do not repeat: noise that runs along the second axis, and is new on each line.

It is white across the lines, so its spectrum can be read at high wavenumbers, which geology lacks.
A fault along the lines is white there too, but only in the few tiles that it crosses.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from skseis._accel.threads import thread_imap
from skseis._coherent.footprint.plane import faint_levels
from skseis._signal.frames import Frames, hann_taper, power, sine_taper
from skseis._signal.robust import divide, row_quantile
from skseis._typing import Array

_TILE = 32  # traces along each axis
_PIECE, _ORDER = 16, 4  # of the test: traces along a line, and of the difference across lines
_HIGH = 0.24  # cycles per trace, beyond which there is noise alone
_EMPTY = 0.25  # of those wavenumbers, at the least, are free of steep beds
_RIDGE = 0.1  # along the lines, within which streaks lie
_SIDES, _LEFT = (0.14, 0.24), 0.5  # where geology is read, and how much of that power must stay
# A tile's streaks are limited to _MOST times the _USUAL quantile across lines.
_USUAL, _MOST = 0.4, 2.5
_OVERSUBTRACTION = 2.0  # the noise is weaker at high wavenumbers than at low ones
_FRAMES = 5  # over which powers are averaged


def streakiness(slices: Array) -> float:
    """Return how much longer the differences between lines last than white noise's would.

    It holds for most lines, so a few faults along them do not count.
    """
    n_pieces = slices.shape[1] // _PIECE
    differences = np.diff(slices[:, : n_pieces * _PIECE], _ORDER, axis=0)
    pieces = differences.reshape(len(differences), n_pieces, _PIECE, -1)
    lasting = _PIECE * np.square(pieces.mean(axis=2)).mean(axis=1)
    passing = np.square(np.diff(pieces, axis=2)).mean(axis=(1, 2)) / 2
    floor = math.comb(2 * _ORDER, _ORDER) * faint_levels(slices) ** 2
    by_line = divide(lasting, passing + floor).mean(axis=1)
    return float(np.quantile(by_line[by_line > 0], _USUAL)) if by_line.any() else 0.0


def whiteness(cube: Array) -> float:
    """Return the share of the power at high wavenumbers across the lines that is white there.

    Steep beds are also new on each line, but at each frequency they fill few wavenumbers.
    """
    n_lines, length = min(len(cube), _TILE), _PIECE * (cube.shape[1] // _PIECE)
    lasting = cube[:, :length].reshape(len(cube), -1, _PIECE, cube.shape[-1]).mean(axis=2)
    spectra = Frames(cube.shape[-1], _TILE).analyse(lasting)
    tiles = sliding_window_view(spectra, n_lines, axis=0)[:: n_lines // 2] * hann_taper((n_lines,))
    powers = power(fft.fft(tiles))[..., np.abs(fft.fftfreq(n_lines)) > _HIGH]
    return float(divide(_floor(powers, -1).sum(), powers.mean(axis=-1).sum()))


def _floor(powers: Array, axis: int) -> Array:
    """Return the mean power of white noise, from the weakest of its wavenumbers."""
    return np.quantile(powers, _EMPTY, axis=axis) / -np.log(1 - _EMPTY)


def streaks(maps: Array, n_threads: int | None) -> Array:
    """Return the streaks in maps of shape (n_lines, n_traces, n_frames, n_frequencies)."""
    hop, k = _TILE // 2, np.abs(fft.fftfreq(_TILE))
    margins = [(hop, hop + -length % hop) for length in maps.shape[:2]]
    padded, taper = (
        np.pad(maps, [*margins, (0, 0), (0, 0)], "reflect"),
        np.outer(*[sine_taper(_TILE)] * 2),
    )
    tiles = sliding_window_view(padded, (_TILE, _TILE), axis=(0, 1))[::hop, ::hop]

    def filter_strip(column: int) -> Array:
        spectra = fft.fft(tiles[:, column] * taper)
        beside = power(fft.fft(spectra[..., (k > _SIDES[0]) & (k < _SIDES[1])], axis=-2))
        geology = ndimage.uniform_filter1d(beside.mean(axis=-1, keepdims=True), _FRAMES, axis=1)
        ridge = fft.fft(spectra[..., k < _RIDGE], axis=-2)
        powers = ndimage.uniform_filter1d(power(ridge), _FRAMES, axis=1, mode="nearest")
        high = powers[..., k > _HIGH, :].mean(axis=-2, keepdims=True)
        levels = high.sum(axis=(2, 3, 4), keepdims=True)
        usual = np.nan_to_num(row_quantile(levels.T, _USUAL, levels.T > 0), posinf=0).T
        noise = (high - geology[..., k > _HIGH, :].mean(axis=-2, keepdims=True)).clip(0)
        noise *= _OVERSUBTRACTION * divide(_MOST * usual, levels).clip(max=1)
        powers = ndimage.uniform_filter1d(powers, 3, axis=-2, mode="wrap")
        # The ridge is brought down to its sides at most, so that no trench takes its place.
        deepest = 1 - np.sqrt(divide(_LEFT * geology, powers))
        ridge *= np.minimum(divide(noise, powers), deepest).clip(0, 1)
        spectra[:] = 0
        spectra[..., k < _RIDGE] = fft.ifft(ridge, axis=-2)
        return np.moveaxis(fft.ifft(spectra, overwrite_x=True) * taper, (-2, -1), (1, 2))

    total = np.zeros(padded.shape, np.complex64)
    for column, parts in enumerate(thread_imap(filter_strip, range(tiles.shape[1]), n_threads)):
        for row, part in enumerate(parts):
            total[row * hop :, column * hop :][:_TILE, :_TILE] += part
    return total[hop:, hop:][: maps.shape[0], : maps.shape[1]]
