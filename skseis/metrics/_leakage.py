"""Weighing the energy that a denoiser removed against the signal that leaked into it.

Random noise is unlike the traces beside it, and leaked signal is like them. The similarity of the
removed part to the *output* would not do: it vanishes when everything is removed.
"""

from collections.abc import Iterator

import numpy as np

from skseis._core.amplitudes import unit_scale
from skseis._core.typing import Array, Shape
from skseis.metrics._similarity import local_similarity
from skseis.metrics._smoothing import Smoother, box

_RADIUS = 10
_STEEPEST_DIP = 5  # samples per trace
# Leaked energy counts twice: it is no gain, and it is a loss. The rest makes up for events that
# the neighbouring traces predict only in part.
_CHARGE = 2.5


def net_removed_share(noisy: Array, output: Array) -> float:
    """Return the removed energy less the charge for leakage, as a share of the input's."""
    if not noisy.any():
        return 0.0
    scale = unit_scale(noisy)
    data, kept = (X / scale for X in _without_dead_lines(noisy, output))
    removed = data - kept
    neighbours = _neighbours_along_events(removed, guide=data)
    similarity = local_similarity(removed, neighbours, radius=_RADIUS, method="window")
    energy = np.square(removed, dtype=float)
    total = np.square(data, dtype=float).sum()
    # A filter that adds noise of its own also leaves a large, incoherent difference.
    reward = min(energy.sum(), total - np.square(kept, dtype=float).sum())
    return float((reward - _CHARGE * np.sum(energy * similarity.clip(min=0))) / total)


def _without_dead_lines(noisy: Array, output: Array) -> tuple[Array, Array]:
    """Close the gaps, so that a trace between dead ones has neighbours."""
    live = np.nonzero(noisy.any(axis=-1))
    lines = np.ix_(*map(np.unique, live))
    return noisy[lines], output[lines]


def _neighbours_along_events(X: Array, guide: Array) -> Array:
    """Sum the two neighbours of each sample, in the direction in which `guide` is most coherent."""
    smooth = Smoother([box(_RADIUS)] * X.ndim, X.shape, X.dtype)
    neighbours, best = np.zeros_like(X), np.full_like(X, -np.inf)
    for step in _steps_to_neighbours(X.shape):
        coherence = smooth(guide * _either_side(guide, step)).reshape(X.shape)
        neighbours = np.where(coherence > best, _either_side(X, step), neighbours)
        best = np.maximum(best, coherence)
    return neighbours


def _steps_to_neighbours(shape: Shape) -> Iterator[Array]:
    """Yield a step to the next trace at each dip; for a lone trace, one to the next sample."""
    *across, down = np.eye(len(shape), dtype=int)
    sideways = [step for step, length in zip(across, shape, strict=False) if length > 1]
    steepest = min(_STEEPEST_DIP, shape[-1] - 1)
    for step in sideways:
        yield from (step + dip * down for dip in range(-steepest, steepest + 1))
    if not sideways:
        yield down


def _either_side(X: Array, step: Array) -> Array:
    """Return the sum of the samples one `step` before and after each, with zeros outside."""
    before, after = (
        tuple(slice(max(s, 0), n + min(s, 0)) for s, n in zip(shift, X.shape, strict=True))
        for shift in (-step, step)
    )
    total = np.zeros_like(X)
    total[before] = X[after]
    total[after] += X[before]
    return total
