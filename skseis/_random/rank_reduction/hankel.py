"""Lowering the rank of the block Hankel matrices of frequency slices."""

import math

import numpy as np

from skseis._random.rank_reduction.kernels import add_components, diagonalise, tridiagonalise
from skseis._signal.slices import PACK_SIZE, box_offsets, pack, unpack
from skseis._typing import Array, Shape

_SPARE_STEPS = 8  # of Lanczos's method, beyond two for each component
_AUTO_STEPS = 24
_TINY = 1e-30


def highest_rank(window: Shape) -> int:
    """Return the number of columns of the Hankel matrix of a `window` of traces."""
    return math.prod((length + 1) // 2 for length in window)


class RankReducer:
    """Cadzow's filter for a `window` of traces. With no `rank`, the noise level sets it."""

    def __init__(self, window: Shape, rank: int | None, damping: float | None) -> None:
        self.rank, self.damping = rank, damping
        self.rows = box_offsets(tuple(length // 2 + 1 for length in window), window)
        self.columns = box_offsets(tuple((length + 1) // 2 for length in window), window)
        self.counts = np.bincount(np.add.outer(self.rows, self.columns).ravel()).astype(np.float32)
        n = len(self.columns)
        # About the top eigenvalue that white noise of unit variance gives: the highest of n
        # exponential periodogram values, each with a mean of 1 / n.
        self.edge = (1 + math.log(n)) / n
        n_steps = min(n, _AUTO_STEPS if rank is None else 2 * rank + _SPARE_STEPS)
        self.seeds = np.random.default_rng(0).standard_normal((n_steps, 2, n), np.float32)

    def __call__(self, slices: Array, variances: Array | None = None) -> Array:
        """Filter the columns of `slices`. With no fixed rank, give the noise variance of each."""
        packs, scales = pack(slices)
        floors = np.zeros_like(scales)
        if variances is not None:
            floors.flat[: len(variances)] = self.edge * variances
            floors = np.minimum(floors, scales**2) / scales**2
        result = np.zeros_like(packs)
        for x, floor, total in zip(packs, floors, result, strict=True):
            basis, values, below = tridiagonalise(x, self.rows, self.columns, self.seeds)
            vectors = diagonalise(values, below)
            order = np.argsort(-values, axis=0)
            gains = self._gains(values[order, np.arange(PACK_SIZE)], floor)
            mixes = (
                vectors[order[: len(gains)], :, np.arange(PACK_SIZE)] * np.sqrt(gains)[..., None]
            )
            add_components(x, self.rows, self.columns, basis, mixes.swapaxes(1, 2).copy(), total)
        result /= self.counts[:, None]
        return unpack(result, scales, slices.shape[1])

    def _gains(self, values: Array, floor: Array) -> Array:
        """Return the share to keep of each leading component, given the squared singular values."""
        if self.rank is not None and self.rank < len(values):
            floor = values[self.rank]
        rank = self.rank or np.count_nonzero((values > floor).any(axis=1))
        ratios = np.clip(floor / np.maximum(values[:rank], _TINY), 0, 1)
        if self.damping is None:
            return ((ratios < 1) | bool(self.rank)).astype(np.float32)
        return 1 - ratios ** (self.damping / 2)
