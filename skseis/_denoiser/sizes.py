"""Patch and tile sizes, from the shape of the data and the period of its signal."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal

from skseis._core.typing import Array, Shape

T = dict(pl=16, pl3=36, pt=1.4, pt3=1.0, ps=6, a=64, a3=144, at=1.8, at3=1.4, b=28, b3=49, bt=1.4, bt3=1.0, sa=6, sb=6, ca=True, tile=300, n=6000, it=5, K=192, nn=24, floor=0.3, init="dct")
_USUAL_PERIOD = 8.5
_PERIODS = (7.0, 26.0)
_TRACES_FOR_PERIOD = 200


class Pass(NamedTuple):
    """The patches of one Wiener filter."""

    patch_shape: Shape
    stride: Shape
    is_clustered: bool


def signal_period(X: Array, noise_spectrum: Array) -> float:
    """Return the mean period, in samples, of what stands above noise of unit variance."""
    traces = X.reshape(-1, X.shape[-1])
    traces = traces[:: 1 + len(traces) // _TRACES_FOR_PERIOD].astype(float)
    frequencies, power = signal.welch(traces, nperseg=min(64, X.shape[-1]), detrend=False)
    noise = np.interp(frequencies, np.linspace(0, 0.5, len(noise_spectrum)), noise_spectrum)
    excess = np.maximum(power.mean(axis=0) / 2 - 1.2 * noise, 0)
    if not excess @ frequencies > 0:
        return _USUAL_PERIOD
    return float(np.clip(excess.sum() / (excess @ frequencies), *_PERIODS))


def coding_patch_shape(shape: Shape, period: float) -> Shape:
    """Return the patch that the coder sees."""
    n_traces, n_periods = (T["pl"], T["pt"]) if _is_line(shape) else (T["pl3"], T["pt3"])
    return (*_spread(n_traces, shape[:-1]), min(round(n_periods * period), shape[-1]))


def coding_stride(patch_shape: Shape) -> Shape:
    """Return strides that put each sample in a few dozen patches."""
    if _is_line(patch_shape):
        return (*(max(1, round(n / 8)) for n in patch_shape[:-1]), max(1, round(patch_shape[-1] / T["ps"])))
    return tuple(max(1, round(length / 3.3)) for length in patch_shape)


def refinement_passes(shape: Shape, period: float) -> list[Pass]:
    """Return long patches, which find faint events, and then short ones, which restore detail."""
    if _is_line(shape):
        sizes = [(T["a"], T["at"], T["sa"], 4, T["ca"]), (T["b"], T["bt"], T["sb"], 4, True)]
    else:
        sizes = [(T["a3"], T["at3"], 3, 3, T["ca"]), (T["b3"], T["bt3"], 3, 3, True)]
    passes = []
    for n_traces, n_periods, lateral_cover, time_cover, c in sizes:
        across = _spread(n_traces, shape[:-1])
        n_samples = min(round(n_periods * period), shape[-1])
        stride = (*(math.ceil(n / lateral_cover) for n in across), max(1, round(n_samples / time_cover)))
        passes.append(Pass((*across, n_samples), stride, c))
    return passes


def refinement_tiling(shape: Shape, patch_shape: Shape) -> tuple[Shape, Shape]:
    """Return the shape and overlap of equal tiles, of a size whose patches fit in memory."""
    n_traces, n_samples = (T["tile"], T["tile"]**2) if _is_line(shape) else (2000, 250_000)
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


def _spread(n_traces: int, limits: Shape) -> Shape:
    """Return lengths, as equal as their `limits` allow, whose product is close to `n_traces`."""
    lengths = [1] * len(limits)
    for rank, axis in enumerate(np.argsort(limits)):
        share = (n_traces / math.prod(lengths)) ** (1 / (len(limits) - rank))
        lengths[axis] = min(max(1, round(share)), limits[axis])
    return tuple(lengths)
