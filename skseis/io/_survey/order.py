"""Putting the traces of one gather in order, and parting its cables or receiver lines."""

from collections.abc import Callable, Mapping

import numpy as np

from skseis._typing import Array

KEYS = ("offset", "tracf", "cdp", "sx", "sy", "gx", "gy")
CLEARLY_BETTER = 0.2  # a difference in correlation that chance does not give
_SHORTEST_CABLE = 8  # traces
_LOWEST_PEAK = 3  # in steps of offset: a crooked line wanders by less
_WIDEST_STEP = 8  # in receiver intervals: no method reaches across more
_TRACES_TO_COMPARE = 256


def correlation(first: Array, second: Array) -> float:
    """Return the mean correlation of the rows of one array with those of another."""
    with np.errstate(all="ignore"):
        first, second = (rows - rows.mean(axis=1, keepdims=True) for rows in (first, second))
        values = np.sum(first * second, axis=1) / (first.std(axis=1) * second.std(axis=1))
    values = values[np.isfinite(values)] / first.shape[1]
    return float(values.mean()) if len(values) else 0.0


def spreads(fields: Mapping[str, Array], read: Callable[[Array], Array]) -> list[Array]:
    """Return the traces of each spread of a gather in order, as indices into its `fields`.

    `read` returns the samples of such indices. They can veto an order that the headers suggest.
    """
    offsets, channels = fields["offset"], fields["tracf"]
    order = as_stored = np.arange(len(offsets))
    places = offsets if np.ptp(offsets) else channels
    if not is_orderly(places):
        # Channel numbers keep cables apart, which offsets would shuffle together.
        order = np.argsort(channels, kind="stable")
        if not is_orderly(places[order]):
            order = np.argsort(places, kind="stable")
        if _continuity(read, as_stored) > _continuity(read, order) + CLEARLY_BETTER:
            return [as_stored]
    cuts = {*_offset_peaks(offsets[order]), *_jumps(fields, order)}
    kept = [0]
    for cut in sorted(cuts):
        if min(cut - kept[-1], len(order) - cut) >= _SHORTEST_CABLE:
            kept.append(cut)
    return np.split(order, kept[1:])


def is_orderly(places: Array) -> bool:
    """Tell whether the values run one way for long. In random order, two steps in three turn."""
    steps = np.diff(places)
    directions = np.sign(steps[steps != 0])
    turns = np.count_nonzero(np.diff(directions))
    return bool(turns <= max(1, 2 * (len(places) // _SHORTEST_CABLE) - 1))


def _continuity(read: Callable[[Array], Array], order: Array) -> float:
    traces = read(order[:_TRACES_TO_COMPARE]).astype(float)
    return correlation(traces[1:], traces[:-1])


def _offset_peaks(offsets: Array) -> list[int]:
    """Find where one cable ends and the next starts: within one, distance has no peak."""
    distances = np.abs(offsets).astype(float)
    steps = np.diff(distances)
    if not (np.maximum.accumulate(steps > 0) & (steps < 0)).any():
        return []
    from scipy.signal import find_peaks  # slow to import, and seldom needed

    peaks, _ = find_peaks(distances, prominence=_LOWEST_PEAK * np.median(np.abs(steps)) + 1)
    bends = np.pad(np.abs(np.diff(distances, 2)), 2, "edge")  # bends[i + 1] is at trace i
    # The farthest trace belongs to the side that leads to it more smoothly.
    return [int(peak + (bends[peak] <= bends[peak + 2])) for peak in peaks]


def _jumps(fields: Mapping[str, Array], order: Array) -> list[int]:
    """Find gaps between receivers, or between shots. In a midpoint gather both move, in any way."""
    shots, receivers = (
        np.hypot(np.diff(fields[x][order]), np.diff(fields[y][order]))
        for x, y in (("sx", "sy"), ("gx", "gy"))
    )
    if (shots.any() and receivers.any()) or (fields["cdp"].all() and not np.ptp(fields["cdp"])):
        return []
    steps = shots + receivers
    usual = np.median(steps) if len(steps) else 0
    return (np.flatnonzero(steps > _WIDEST_STEP * usual) + 1).tolist() if usual else []
