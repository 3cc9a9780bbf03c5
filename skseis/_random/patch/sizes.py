"""Patch and tile sizes, from the shape of the data and the period of its signal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skseis._random.patch.recipe import Recipe
from skseis._signal.frames import hann_taper, power
from skseis._typing import Array, Shape

_USUAL_PERIOD = 8.5
_SHORTEST_PERIOD = 7.0  # samples: shorter patches hold too few to tell signal from noise
_LONGEST_PERIOD = 26 / 64  # of a window of analysis
_LONG_PATCH, _MOST_ENLARGED = 16, 4  # samples at the usual period; as far as memory allows
_TRACES_FOR_PERIOD = 200
_GOLDEN_RATIO, _PLASTIC_RATIO = 1.618034, 1.324718


class Pass(NamedTuple):
    """The patches of one Wiener filter, and how many of their coefficients it filters jointly."""

    patch_shape: Shape
    stride: Shape
    n_joint: int


def signal_period(X: Array, noise_spectrum: Array, window: int) -> float:
    """Return the mean period, in samples, of what stands above noise of unit variance."""
    traces = X.reshape(-1, X.shape[-1])
    traces = traces[:: 1 + len(traces) // _TRACES_FOR_PERIOD]
    length = min(window, X.shape[-1])
    frames = sliding_window_view(traces, length, axis=-1)[:, :: max(length // 2, 1)]
    spectrum = power(fft.rfft(frames * hann_taper((length,)))).mean(axis=(0, 1), dtype=float)
    frequencies = fft.rfftfreq(length)
    spectrum[frequencies % 0.5 == 0] /= 2  # each of these two stands for half a band
    noise = np.interp(frequencies, np.linspace(0, 0.5, len(noise_spectrum)), noise_spectrum)
    excess = np.maximum(spectrum - 1.2 * noise, 0)
    if not excess @ frequencies > 0:
        return _USUAL_PERIOD
    return float(
        np.clip(excess.sum() / (excess @ frequencies), _SHORTEST_PERIOD, _LONGEST_PERIOD * window)
    )


def coding_patch_shape(shape: Shape, period: float) -> Shape:
    """Return the patch that the coder sees."""
    n_traces, n_periods = (14, 1.2) if _is_line(shape) else (49, 1.0)
    # A patch as wide as the data has only one position, so its atoms would learn the noise.
    halves = (*(math.ceil(length / 2) for length in shape[:-1]), shape[-1])
    return _patch_shape(halves, n_traces, n_periods * period)


def coding_stride(patch_shape: Shape, is_pilot: bool) -> Shape:
    """Return strides that put each sample in a few dozen patches; fewer, if it is refined."""
    if not _is_line(patch_shape):
        return _stride(patch_shape, 3.3, 1.7 if is_pilot else 3.3)
    return _stride(patch_shape, 8, 2.5 if is_pilot else 6)


def stagger(counts: Sequence[int], stride: int) -> Array:
    """Return how much later each column of a grid of patches starts, under one `stride`.

    Staggered like bricks, half as many patches give a sample as many distinct positions.
    """
    places = np.indices([count for count in counts if count > 1] or [1])
    # Multiples of the powers of these ratios fill a line, or a plane, most evenly.
    ratio = _GOLDEN_RATIO if len(places) == 1 else _PLASTIC_RATIO
    shares = sum(place / ratio**power for power, place in enumerate(places, 1))
    return (np.ravel(shares) % 1 * stride).astype(np.int64)


def refinement_passes(shape: Shape, period: float, recipe: Recipe) -> list[Pass]:
    """Size the passes of a recipe, in samples."""
    passes, sizes = [], recipe.line_passes if _is_line(shape) else recipe.cube_passes
    for traces, periods, *cover, n_joint in sizes:
        patch_shape = _patch_shape(shape, traces, periods * period)
        passes.append(Pass(patch_shape, _stride(patch_shape, *cover), n_joint))
    return passes


def refinement_tiling(shape: Shape, patch_shape: Shape) -> tuple[Shape, Shape]:
    """Return the shape and overlap of equal tiles, of a size whose patches fit in memory."""
    n_traces, n_samples = (300, 90_000) if _is_line(shape) else (2500, 250_000)
    if _is_line(shape):  # oversampled, a tile needs more samples to hold enough patches
        n_samples *= min(max(patch_shape[-1] // _LONG_PATCH, 1), _MOST_ENLARGED)
    across = tuple(map(max, _spread(n_traces, shape[:-1]), patch_shape))
    largest = (*across, max(n_samples // math.prod(across), 8 * patch_shape[-1]))
    overlap = (*(length // 2 for length in patch_shape[:-1]), patch_shape[-1])
    tile_shape = []
    for length, most, shared in zip(shape, largest, overlap, strict=True):
        count = max(1, math.ceil((length - shared) / (most - shared)))
        tile_shape.append(shared + math.ceil((length - shared) / count))
    return tuple(tile_shape), overlap


def _is_line(shape: Shape) -> bool:
    return sum(length > 1 for length in shape[:-1]) <= 1


def _patch_shape(shape: Shape, n_traces: int, n_samples: float) -> Shape:
    return (*_spread(n_traces, shape[:-1]), min(round(n_samples), shape[-1]))


def _stride(patch_shape: Shape, lateral_cover: float, time_cover: float) -> Shape:
    """Return strides that give each sample about the wanted cover along each axis."""
    covers = [*[lateral_cover] * (len(patch_shape) - 1), time_cover]
    return tuple(max(1, round(n / cover)) for n, cover in zip(patch_shape, covers, strict=True))


def _spread(n_traces: int, limits: Shape) -> Shape:
    """Return lengths, as equal as their `limits` allow, whose product is close to `n_traces`."""
    lengths = [1] * len(limits)
    for rank, axis in enumerate(np.argsort(limits)):
        share = (n_traces / math.prod(lengths)) ** (1 / (len(limits) - rank))
        lengths[axis] = min(max(1, round(share)), limits[axis])
    return tuple(lengths)
