"""One gather, and sums over its live samples."""

import numpy as np
from scipy import ndimage

from skseis._signal.robust import divide
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._traces.filtered_mutes import unrecorded_samples
from skseis._traces.nulls import without_nulls
from skseis._typing import Array

_PIECES_PER_WINDOW = 4  # weights are measured on pieces, and change smoothly between them
_LARGEST_GAIN = 10.0  # times the median: a trace beyond it is wrongly scaled, and sets no amplitude


class Gather:
    """Traces cut into short pieces: `pieces` has shape (n_traces, n_pieces, piece_length).

    They are in units of `scale`, and zero where not `live`. Weights, variances and other local
    measures have shape (n_traces, n_pieces).
    """

    def __init__(self, traces: Array, window_length: int) -> None:
        traces = without_nulls(traces)
        live = _live_samples(traces, window_length)
        self.scale, self.n_samples = unit_scale(traces), traces.shape[1]
        length = max(window_length // _PIECES_PER_WINDOW, 1)
        self.window = window_length // length | 1  # in pieces; odd, so that it is centred
        margins, shape = [(0, 0), (0, -self.n_samples % length)], (len(traces), -1, length)
        self.live = np.pad(live.astype(float), margins).reshape(shape)
        self.pieces = np.pad(traces / np.float64(self.scale), margins).reshape(shape) * self.live
        self.counts = self.products(self.live, self.live)

    @staticmethod
    def products(a: Array, b: Array) -> Array:
        """Return the sum of ``a * b`` over each piece."""
        return np.einsum("ijk,ijk->ij", a, b)

    @staticmethod
    def total(weights: Array, pieces: Array) -> Array:
        """Return the weighted sum over the traces."""
        return np.einsum("ij,ijk->jk", weights, pieces)

    @staticmethod
    def smooth(values: Array, n_pieces: int) -> Array:
        """Sum over a window, term by term: a running sum keeps a first break's rounding."""
        return ndimage.correlate1d(values, np.ones(n_pieces), mode="constant")

    def local_mean(self, a: Array, b: Array, n_windows: int = 1) -> Array:
        """Return the mean of ``a * b`` over the live samples of the window round each piece."""
        n_pieces = n_windows * self.window
        return divide(
            self.smooth(self.products(a, b), n_pieces), self.smooth(self.counts, n_pieces)
        )

    def sums(self, weights: Array, gains: Array | float = 1.0) -> tuple[Array, Array]:
        """Return the weighted sum over the live traces, and that of their `gains`."""
        return self.total(weights, self.pieces), self.total(weights * gains, self.live)

    def stack_of_others(self, weights: Array) -> Array:
        """Return for each trace the weighted mean of all the others, where it is live itself."""
        total, weight = self.sums(weights)
        own = weights[..., None] * self.live
        return divide(total - own * self.pieces, weight - own) * self.live

    def stack(self, weights: Array, gains: Array | float = 1.0) -> Array:
        """Return the weighted stack at the mean gain of the live traces, in the data's units."""
        ones = np.ones_like(weights)
        usual = np.where(np.abs(gains) > _LARGEST_GAIN, 1, gains)
        mean_gain = divide(self.total(ones * usual, self.live), self.total(ones, self.live))
        signal = divide(*self.sums(weights, gains))
        return self.scale * (mean_gain * signal).ravel()[: self.n_samples]


def _live_samples(traces: Array, window_length: int) -> Array:
    """Mark what was recorded.

    Silence that is not exactly zero may be a filtered mute, or the quiet around a noise-free
    wavelet. It is a mute only beside live traces, and if some trace stays silent beside them for a
    whole window, which is longer than a wavelet with residual moveout would.
    """
    nonzero, audible = ~muted_samples(traces), ~unrecorded_samples(traces)
    if np.array_equal(nonzero, audible):
        return nonzero
    left_out = ~audible & audible.any(axis=0) & nonzero.any(axis=1, keepdims=True)
    has_mutes = ndimage.minimum_filter1d(left_out, window_length, mode="constant").any()
    return nonzero & ~left_out if has_mutes else nonzero
