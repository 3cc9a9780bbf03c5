"""Finding the traces, and the bursts within traces, that are far noisier than their neighbours."""

import numpy as np
from scipy import ndimage

from skseis._core.amplitudes import unit_scale
from skseis._core.threads import batches
from skseis._core.typing import Array

PIECE_SAMPLES = 16
_FEWEST_TRACES = 9
_SAMPLES_PER_BATCH = 2**18
_BURST_EXCESS = 5.0
_BAND_EXCESS = 3.0
_TRACE_SIGNIFICANCE = 16.0  # the least excess of a whole trace, times the root of its length


def excess_noise(X: Array, muted: Array) -> Array:
    """Return the noise variance that each piece of a trace has beyond that of its neighbours.

    It is relative to theirs, and zero unless it is beyond doubt.
    """
    rows, muted = X.reshape(-1, X.shape[-1]), muted.reshape(-1, X.shape[-1])
    live = np.flatnonzero(~muted.all(axis=1))
    excess = np.zeros((len(rows), -(-X.shape[-1] // PIECE_SAMPLES)), np.float32)
    if len(live) >= _FEWEST_TRACES:
        energies = _energies(rows, muted, live)
        excess[live] = np.maximum(_in_bursts(energies), _in_whole_traces(energies, X.shape[-1]))
    return excess.reshape(*X.shape[:-1], -1)


def _energies(rows: Array, muted: Array, live: Array) -> Array:
    """Return, for each piece of each `live` trace: its own noise, all its energy, and roughness."""
    scale, edges = unit_scale(rows), np.arange(0, rows.shape[1], PIECE_SAMPLES)
    padded = np.concatenate([live[[2]], live, live[[-3]]])

    def measure(batch: slice) -> Array:
        chosen = padded[batch.start : batch.stop + 2]
        part, gaps = rows[chosen] / scale, muted[chosen]
        own = part[1:-1]
        comparable = ~(gaps[:-2] | gaps[1:-1] | gaps[2:])
        left, right = (own - part[:-2]) * comparable, (own - part[2:]) * comparable
        # Only a trace's own noise is common to its differences with both neighbours.
        terms = left * right, own * own, (left + right) ** 2 / 6
        return np.stack([np.add.reduceat(term, edges, axis=1) for term in terms])

    tasks = batches(len(live), 1 + _SAMPLES_PER_BATCH // rows.shape[1])
    return np.concatenate(list(map(measure, tasks)), axis=1, dtype=np.float32)


def _in_bursts(energies: Array) -> Array:
    energies = ndimage.correlate1d(energies, [0.5, 1, 0.5], mode="nearest")
    # A steep event reaches the neighbours too, but a little earlier or later.
    nearby = ndimage.maximum_filter1d(energies, 3)
    # A burst makes both its neighbours rough, so the usual roughness is that of smoother traces.
    usual = np.concatenate([_usual(nearby[:2], 5), _usual(nearby[2:], 9, percentile=15)])
    excess = _relative_excess(energies, usual, least_share=0.1)
    return excess * (excess > _BURST_EXCESS)


def _in_whole_traces(energies: Array, n_samples: int) -> Array:
    roughness = energies[2].astype(float)
    weighted = energies / (np.median(roughness, axis=0) + 1e-3 * roughness.mean() + 1e-30)
    totals = weighted.sum(axis=-1, keepdims=True)
    single = _relative_excess(totals, _usual(totals, 9), least_share=0.02)
    # A band has quiet traces on both sides, which the strong end of a gather does not.
    sides = (_usual(totals, 21, percentile=15, origin=origin) for origin in (-10, 10))
    band = _relative_excess(totals, np.maximum(*sides), least_share=0.02)
    least = _TRACE_SIGNIFICANCE / np.sqrt(n_samples)
    excess = np.maximum(single * (single > least), band * (band > _BAND_EXCESS + least))
    for trace in np.flatnonzero(excess).tolist():
        excess[trace] *= _is_noisy_throughout(weighted, trace)
    return excess


def _is_noisy_throughout(energies: Array, trace: int) -> bool:
    """Tell whether a trace's excess is spread over it, as that of a fault or an edge is not."""
    usual = np.median(energies[:2, max(0, trace - 13) : trace + 14], axis=1)
    excess = (energies[:2, trace] - usual).min(axis=0)[energies[1, trace] > 0]
    return bool(np.median(excess) > 0.1 * np.abs(excess).mean())


def _usual(energies: Array, n_traces: int, percentile: float = 50, origin: int = 0) -> Array:
    size, origins = (1, n_traces, 1), (0, origin, 0)
    return ndimage.percentile_filter(energies, percentile, size, mode="mirror", origin=origins)


def _relative_excess(energies: Array, usual: Array, least_share: float) -> Array:
    """Measure against the `usual` roughness, or the `least_share` of the usual energy."""
    # A fault or a change of polarity is unlike its neighbours too, but adds no energy.
    excess = (energies - usual)[:2].min(axis=0)
    return excess / (np.maximum(usual[2], least_share * usual[1]) + 1e-30)
