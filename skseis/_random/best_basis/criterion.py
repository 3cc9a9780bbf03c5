"""The description length 3/2 k log2(N) + N/2 log2(residual energy) (Saito, 1994, eq. 4.14)."""

import math
from typing import NamedTuple

import numpy as np

from skseis._accel.memory import require_memory
from skseis._accel.threads import batches, count_threads
from skseis._traces.filtered_mutes import unrecorded_samples
from skseis._typing import Array, Shape

_BITS_PER_TERM = 1.5  # times log2(N): one for its place, and a half for its value
_BATCH_SAMPLES = 2**16  # so that a batch of traces stays in cache
_LONGEST_PULSE = 16  # samples: a shorter run between zeros is a noise-free wavelet
_FINEST_PRECISION = 1e-11  # that to which PyWavelets' filters are orthogonal


class Bounds(NamedTuple):
    """The fewest terms to keep, the most, and a factor on the size that a term must have."""

    fewest: int
    most: float
    strength: float = 1.0


class Criterion:
    """The items of a stack scaled to unit norm, and the numbers of terms that each may keep."""

    def __init__(self, data: Array, bounds: Bounds) -> None:
        rows = data.reshape(len(data), -1).astype(float)
        size = rows.shape[1]
        self.fewest, max_terms = (int(min(bound, size)) for bound in bounds[:2])
        self.bits_per_term = _BITS_PER_TERM * math.log2(size) * bounds.strength**2
        lowest, highest = rows.min(axis=1), rows.max(axis=1)
        peaks = np.where(rows.any(axis=1), np.maximum(highest, -lowest), 1)
        rows /= peaks[:, None]
        norms = np.maximum(np.linalg.norm(rows, axis=1), 1)
        rows /= norms[:, None]
        self.items, self.norms = rows.reshape(data.shape), peaks * norms
        self.n_live = _count_live(self.items)
        # Past N/2 terms the curve falls again, as the residual vanishes. Only a constant may be
        # coded there.
        self.most = np.where(lowest == highest, self.n_live, self.n_live // 2)
        self.most = np.clip(self.most, self.fewest, max_terms)
        self.n_points = 1 + max(int(self.most.max()), min(size // 2, max_terms))
        self.floor = max(float(np.finfo(data.dtype).eps), _FINEST_PRECISION) ** 2

    def curves(self, coefs: Array) -> Array:
        """Return each item's description length in bits with 0, 1, 2, ... terms kept."""
        size, n_points = coefs[0].size, self.n_points
        energies = np.zeros((len(coefs), size + 1))
        np.square(coefs.reshape(len(coefs), -1), out=energies[:, 1:])
        energies.sort()
        # Summed from the smallest up, so that a tiny residual is not lost to rounding.
        energies[:, -n_points] += energies[:, :-n_points].sum(axis=1)
        residuals = np.cumsum(energies[:, -n_points:], axis=1)
        lengths = np.log2(np.maximum(residuals, self.floor, out=residuals), out=residuals)[:, ::-1]
        terms = self.bits_per_term * np.arange(n_points)
        return lengths * (self.n_live[:, None] / 2) + terms

    def best_counts(self, curves: Array) -> Array:
        """Return the allowed number of terms at which each curve is lowest."""
        if self.most.min() < self.n_points - 1:
            curves = np.where(np.arange(curves.shape[1]) <= self.most[:, None], curves, np.inf)
        return self.fewest + curves[:, self.fewest :].argmin(axis=1)


def batches_of(n_items: int, item_shape: Shape, n_threads: int | None) -> list[slice]:
    """Cut a stack into the batches that are worked on, and refuse items too large for memory."""
    size = math.prod(item_shape)
    n_arrays = math.log2(max(item_shape)) + 8  # one to each level of a tree, and a few more
    require_memory(
        8 * size * n_arrays * count_threads(n_threads),
        f"The best basis of {size:,} samples",
        "use WindowedFilter, per_trace=True or fewer threads",
    )
    return batches(n_items, max(1, _BATCH_SAMPLES // size))


def _count_live(data: Array) -> Array:
    """Count the samples of each item that can hold noise, which mutes and dead traces cannot.

    Short runs of samples between zeros are noise-free pulses, and the zeros around them count.
    """
    recorded, n_samples = ~unrecorded_samples(data), data.shape[-1]
    counts = recorded.sum(axis=-1)
    n_runs = np.count_nonzero(np.diff(recorded, prepend=False, append=False), axis=-1) // 2
    spans = n_samples - recorded.argmax(axis=-1) - recorded[..., ::-1].argmax(axis=-1)
    counts = np.where(counts < _LONGEST_PULSE * n_runs, np.maximum(spans, n_samples // 4), counts)
    return counts.reshape(len(data), -1).sum(axis=1)
