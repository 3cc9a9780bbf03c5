"""The seislet transform across traces, with no decimation (Fomel and Liu, 2010)."""

import math
from dataclasses import dataclass

import numpy as np

from skseis._random.seislet.kernels import N_PHASES, N_TAPS, add_predictions, chain_delays
from skseis._typing import Array, Shape

_BEFORE = N_TAPS // 2 - 1  # the taps before the sample that a time falls after
_KAISER_BETA = 5.0  # eight taps are then true to 0.5% up to 0.6 of the Nyquist frequency


def _sinc_table() -> Array:
    offsets = np.arange(N_TAPS) - _BEFORE - np.arange(N_PHASES)[:, None] / N_PHASES
    taps = np.sinc(offsets) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * offsets / N_TAPS) ** 2))
    return taps / taps.sum(axis=1, keepdims=True)


_SINCS = _sinc_table()


@dataclass(frozen=True)
class Scale:
    """Each trace's two neighbours at one distance, and the times at which its events cross them."""

    neighbours: Array
    places: Array

    def lift(self, target: Array, source: Array, share: float) -> Array:
        """Return `target` plus a `share` of what the neighbours in `source` predict."""
        padded = np.pad(source, [(0, 0), (_BEFORE, N_TAPS - _BEFORE)], "edge")
        total, sincs = target.copy(), _SINCS.astype(source.dtype)
        add_predictions(padded, self.neighbours, self.places, sincs, share / 2, total)
        return total


def plan_scales(dips: Array, shape: Shape, farthest: int) -> list[Scale]:
    """Return the scales of an array of this `shape`, from fine to coarse, its axes in turn.

    `dips` has shape (n_lateral_axes, n_traces, n_samples), in samples per trace.
    """
    traces, times = np.arange(math.prod(shape[:-1])), np.arange(shape[-1], dtype=np.float32)
    found = []
    for axis, length in enumerate(shape[:-1]):
        stride = math.prod(shape[axis + 1 : -1])
        position, distance = traces // stride % length, 1
        ahead = np.ascontiguousarray(dips[axis])
        behind = -ahead[np.where(position > 0, traces - stride, traces)]
        while distance <= min(length // 2, farthest):
            # At an edge, the one neighbour that there is counts twice.
            has_left, has_right = position >= distance, position + distance < length
            left = traces + np.where(has_left, -distance, distance) * stride
            right = traces + np.where(has_right, distance, -distance) * stride
            delays = np.stack([behind, ahead])
            delays[0, ~has_left], delays[1, ~has_right] = ahead[~has_left], behind[~has_right]
            places = (np.clip(times + delays, 0, times[-1]) * N_PHASES + 0.5).astype(np.uint32)
            found.append((distance, Scale(np.stack([left, right]), places)))
            behind, ahead = chain_delays(behind, behind, left), chain_delays(ahead, ahead, right)
            distance *= 2
    return [scale for _, scale in sorted(found, key=lambda pair: pair[0])]


def analyse(traces: Array, scales: list[Scale]) -> list[Array]:
    """Return the details at each scale, and last the smooth rest."""
    bands = []
    for scale in scales:
        bands.append(scale.lift(traces, traces, -1))
        traces = scale.lift(traces, bands[-1], 1 / 2)
    return [*bands, traces]


def synthesise(bands: list[Array], scales: list[Scale]) -> Array:
    """Undo `analyse`. Each trace is rebuilt as an even one and as an odd one; take the mean."""
    traces = bands[-1]
    for scale, details in zip(scales[::-1], bands[-2::-1], strict=True):
        as_even = scale.lift(traces, details, -1 / 2)
        traces = (as_even + scale.lift(details, as_even, 1)) / 2
    return traces
