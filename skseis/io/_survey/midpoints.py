"""Telling apart the places that share a CDP number, as on two lines that both count from 1."""

import numpy as np

from skseis._typing import Array
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.positions import ends_of, offsets_of, positions_of

_WIDEST_BIN = 100.0  # metres
_APART = 4.0  # times the scatter within a place, which on a crooked line is large
_FEWEST_TRACES = 3  # that show the scatter
_OFFSET_ERROR = 0.2  # the share by which coordinates may contradict an offset, and still count


def places_of(source: TraceFile, headers: Array) -> Array:
    """Label the traces of one gather by the cluster of midpoints that each lies in."""
    positions, offsets = positions_of(source, headers), np.abs(offsets_of(source, headers))
    sources, receivers = ends_of(positions)
    error = np.abs(np.linalg.norm(receivers - sources, axis=1) - offsets)
    is_placed = (sources.any(axis=1) | receivers.any(axis=1)) & (
        error < _OFFSET_ERROR * offsets + _WIDEST_BIN / 2
    )
    midpoints = (sources + receivers) / 2
    if is_placed.mean() <= 0.5:
        midpoints = np.column_stack([positions["cdpx"], positions["cdpy"]])
        is_placed = midpoints.any(axis=1)
    if is_placed.sum() < 2:
        return np.zeros(len(headers), int)
    clusters = _clusters(midpoints[is_placed], offsets.max())
    # A trace with no position goes with the one before it.
    return clusters[(np.cumsum(is_placed) - 1).clip(0)]


def _clusters(points: Array, largest_offset: float) -> Array:
    """Cut at the widest gaps along x and y, if what they part is compact."""
    orders = np.argsort(points, axis=0)
    gaps = np.diff(np.take_along_axis(points, orders, axis=0), axis=0)
    for width in np.unique(gaps[gaps > _WIDEST_BIN]):
        cells = np.zeros(points.shape, int)
        np.put_along_axis(cells, orders[1:], np.cumsum(gaps >= width, axis=0), axis=0)
        labels = np.unique(cells[:, 0] * len(points) + cells[:, 1], return_inverse=True)[1]
        sizes = np.bincount(labels)
        scatter = max(np.ptp(points[labels == n], axis=0).max() for n in range(len(sizes)))
        is_sure = np.median(sizes) >= _FEWEST_TRACES or width > largest_offset
        if is_sure and width > _APART * scatter:
            return labels
    return np.zeros(len(points), int)
