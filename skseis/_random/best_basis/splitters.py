"""The two orthogonal ways to split a block: in frequency by filters, or in time by folding."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pywt
from scipy import fft

from skseis._random.best_basis import kernels
from skseis._random.best_basis.levels import Level, along, make_levels
from skseis._typing import Array, Shape

_MOST_PACKET_NODES = 4096  # narrower bands cost time, and gained nothing on field sections
_SHORTEST_FOLDED_BLOCK = 8  # samples: a shorter block leaves a bell too few to be smooth
_BELL_DIVISOR = 3  # a fold reaches a third into each half, and so just clears the next fold


@dataclass(frozen=True)
class FilterPair:
    """The quadrature mirror filters of a wavelet, which split a block into two bands."""

    wavelet: str

    @property
    def n_taps(self) -> int:
        return len(_taps(self.wavelet)[0])

    def levels(self, shape: Shape, most_nodes: float = _MOST_PACKET_NODES) -> tuple[Level, ...]:
        """Return the tree of bands. On two samples every filter wraps round into Haar's."""
        return make_levels(shape, 1 if self.n_taps == 2 else 2, most_nodes)

    def split(self, x: Array, axis: int, edges: Array) -> Array:
        """Split each block along `axis` into its low band and its high band."""
        source, out = along(np.ascontiguousarray(x), axis), np.empty(x.shape)
        kernel = kernels.filter_traces if source.shape[2] == 1 else kernels.filter_blocks
        kernel(source, edges, *_taps(self.wavelet), along(out, axis))
        return out

    def merge(self, x: Array, axis: int, edges: Array) -> Array:
        """Invert `split`."""
        source, out = along(np.ascontiguousarray(x), axis), np.zeros(x.shape)
        kernels.unfilter_blocks(source, edges, *_taps(self.wavelet), along(out, axis))
        return out

    def express(self, x: Array, level: Level, inverse: bool = False) -> Array:
        """Return the coefficients of each node, which are its band as it is."""
        return x


@dataclass(frozen=True)
class Folding:
    """Coifman and Meyer's smooth cut, after which each half is expanded in cosines or sines.

    Each cut folds what the cuts above it left, so a long block gets a long, smooth bell.
    """

    sine: bool

    def levels(self, shape: Shape) -> tuple[Level, ...]:
        """Return the tree of blocks."""
        return make_levels(shape, _SHORTEST_FOLDED_BLOCK, math.inf)

    def split(self, x: Array, axis: int, edges: Array, sign: int = 1) -> Array:
        """Fold each block along `axis` about its middle."""
        out = x.copy()
        cosines, sines = _bell(int(np.diff(edges).min()) // 2 // _BELL_DIVISOR)
        cuts = (edges[:-1] + edges[1:] + 1) // 2
        kernels.fold(along(out, axis), cuts, cosines, (-sign if self.sine else sign) * sines)
        return out

    def merge(self, x: Array, axis: int, edges: Array) -> Array:
        """Invert `split`."""
        return self.split(x, axis, edges, sign=-1)

    def express(self, x: Array, level: Level, inverse: bool = False) -> Array:
        """Return the separable DCT-IV or DST-IV of each node, or its inverse."""
        for axis in range(1, x.ndim):
            x = self._express_axis(along(x, axis), level.edges[axis], inverse).reshape(x.shape)
        return x

    def _express_axis(self, x: Array, edges: Array, inverse: bool) -> Array:
        out = np.empty(x.shape)
        # Type IV is odd at one end, which at the edge of the data would be a step; type II is not.
        end = slice(edges[0], edges[1]) if self.sine else slice(edges[-2], edges[-1])
        out[:, end] = (fft.idct if inverse else fft.dct)(x[:, end], 2, axis=1, norm="ortho")
        edges = edges[1:] if self.sine else edges[:-1]
        lengths = np.diff(edges)
        for length in set(lengths.tolist()):
            places = edges[:-1][lengths == length, None] + np.arange(length)
            out[:, places] = (fft.dst if self.sine else fft.dct)(
                x.take(places, axis=1), 4, axis=2, norm="ortho", overwrite_x=True
            )
        return out


@cache
def _taps(wavelet: str) -> tuple[Array, Array]:
    filters = pywt.Wavelet(wavelet)
    return np.array(filters.rec_lo), np.array(filters.rec_hi)


def _bell(radius: int) -> tuple[Array, Array]:
    """Return the iterated sine bell at each distance inside a cut, and outside it."""
    angles = np.pi / 4 * (1 - np.sin(np.pi / 2 * (np.arange(radius) + 0.5) / radius))
    return np.cos(angles), np.sin(angles)
