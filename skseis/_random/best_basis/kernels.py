"""The loops that split blocks in two, and those of the tree search.

A split acts on the middle axis of an array of shape (outer, length, inner), and on each block
between two neighbouring `edges` alone. It is orthogonal, so its inverse is its transpose.
"""

import math

import numpy as np

from skseis._accel.jit import inner_jit, jit
from skseis._typing import Array

_TIE = 1e-12  # a split must gain more than rounding could


@jit
def filter_blocks(x: Array, edges: Array, low: Array, high: Array, out: Array) -> None:
    """Write each block's low band, then its high band, as PyWavelets' periodization gives them.

    The last sample of a block of odd length is not filtered, and joins the low band.
    """
    n_taps, n_inner = len(low), x.shape[2]
    for outer in range(len(x)):
        source, target = x[outer], out[outer]
        for block in range(len(edges) - 1):
            start, stop = edges[block], edges[block + 1]
            half = (stop - start) // 2
            for c in range(n_inner):
                target[start + half, c] = source[stop - 1, c]
            for i in range(half):
                smooth, detail = target[start + i], target[stop - half + i]
                for c in range(n_inner):
                    smooth[c] = detail[c] = 0.0
                for tap in range(0, n_taps, 2):
                    a = source[start + (2 * i + tap + 1 - n_taps // 2) % (2 * half)]
                    b = source[start + (2 * i + tap + 2 - n_taps // 2) % (2 * half)]
                    low_a, low_b, high_a, high_b = low[tap], low[tap + 1], high[tap], high[tap + 1]
                    for c in range(n_inner):
                        u, v = a[c], b[c]
                        smooth[c] += low_a * u + low_b * v
                        detail[c] += high_a * u + high_b * v


@jit
def unfilter_blocks(x: Array, edges: Array, low: Array, high: Array, out: Array) -> None:
    """Invert `filter_blocks`, adding to an `out` that starts at zero."""
    n_taps, n_inner = len(low), x.shape[2]
    for outer in range(len(x)):
        source, target = x[outer], out[outer]
        for block in range(len(edges) - 1):
            start, stop = edges[block], edges[block + 1]
            half = (stop - start) // 2
            if (stop - start) % 2:
                for c in range(n_inner):
                    target[stop - 1, c] = source[start + half, c]
            for i in range(half):
                place = (2 * i + 1 - n_taps // 2) % (2 * half)
                smooth, detail = np.uint64(start + i), np.uint64(stop - half + i)
                for tap in range(n_taps):
                    row, a, b = np.uint64(start + place), low[tap], high[tap]
                    for c in range(n_inner):
                        target[row, c] += a * source[smooth, c] + b * source[detail, c]
                    place = place + 1 if place + 1 < 2 * half else 0


@jit
def filter_traces(x: Array, edges: Array, low: Array, high: Array, out: Array) -> None:
    """Do as `filter_blocks` where the inner axis is 1 long, and so cannot be vectorised."""
    n_taps = len(low)
    wrapped = np.empty(x.shape[1] + n_taps)
    for trace in range(len(x)):
        for block in range(len(edges) - 1):
            start, stop = edges[block], edges[block + 1]
            half = (stop - start) // 2
            out[trace, start + half, 0] = x[trace, stop - 1, 0]
            place = (1 - n_taps // 2) % (2 * half)
            for i in range(2 * half + n_taps - 2):
                wrapped[i] = x[trace, np.uint64(start + place), 0]
                place = place + 1 if place + 1 < 2 * half else 0
            for i in range(half):
                smooth = detail = 0.0
                for tap in range(n_taps):
                    value = wrapped[np.uint64(2 * i + tap)]
                    smooth += low[tap] * value
                    detail += high[tap] * value
                out[trace, np.uint64(start + i), 0] = smooth
                out[trace, np.uint64(stop - half + i), 0] = detail


@jit
def fold(x: Array, cuts: Array, cosines: Array, sines: Array) -> None:
    """Rotate, in place, each pair of samples that mirror each other about one of the `cuts`."""
    for outer in range(len(x)):
        for cut in cuts:
            for i in range(len(cosines)):
                after, before = np.uint64(cut + i), np.uint64(cut - 1 - i)
                cosine, sine = cosines[i], sines[i]
                for c in range(x.shape[2]):
                    right, left = x[outer, after, c], x[outer, before, c]
                    x[outer, after, c] = cosine * right + sine * left
                    x[outer, before, c] = cosine * left - sine * right


@jit
def add_entropies(rows: Array, row_nodes: Array, edges: Array, costs: Array) -> None:
    """Add ``-c**2 * log(c**2)`` for every coefficient to the cost of its node."""
    terms = np.empty(rows.shape[1])
    for row in range(len(rows)):
        for column in range(len(terms)):
            energy = rows[row, column] ** 2
            terms[column] = energy * _log(energy)
        for block in range(len(edges) - 1):
            total = 0.0
            for column in range(edges[block], edges[block + 1]):
                total += terms[np.uint64(column)]
            costs[row_nodes[row], block] -= total


@inner_jit
def _log(x: float) -> float:
    """Return the logarithm to 1e-10, in a form that vectorises and that is finite at zero."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa within sqrt(2) of 1
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    w = z * z
    series = 1 + w * (1 / 3 + w * (1 / 5 + w * (1 / 7 + w * (1 / 9 + w / 11))))
    return np.int32(exponent) * math.log(2) + 2 * z * series


@jit
def prune(
    costs: Array, child_costs: Array, row_parents: Array, column_parents: Array, splits: Array
) -> None:
    """Mark the nodes that cost more than their children together, and give them that cost."""
    totals = np.zeros(costs.shape)
    for row in range(len(row_parents)):
        for column in range(len(column_parents)):
            totals[row_parents[row], column_parents[column]] += child_costs[row, column]
    for row in range(costs.shape[0]):
        for column in range(costs.shape[1]):
            cost, total = costs[row, column], totals[row, column]
            splits[row, column] = total < cost - _TIE * (1 + abs(cost))
            if splits[row, column]:
                costs[row, column] = total


@jit
def add_nodes(rows: Array, row_nodes: Array, edges: Array, chosen: Array, out: Array) -> None:
    """Add the coefficients of the `chosen` nodes to `out`."""
    for row in range(len(rows)):
        for block in range(len(edges) - 1):
            if chosen[row_nodes[row], block]:
                for column in range(edges[block], edges[block + 1]):
                    out[row, np.uint64(column)] += rows[row, np.uint64(column)]
