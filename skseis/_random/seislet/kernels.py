"""Moving traces along dips that change with time."""

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array

N_TAPS = 8  # one vector of float32
N_PHASES = 32  # so a time is rounded by at most 1/64 of a sample


@jit
def add_predictions(
    padded: Array, neighbours: Array, places: Array, sincs: Array, share: float, total: Array
) -> None:
    """Add to each trace of `total` a `share` of each of its two `neighbours`, read at `places`.

    Places are times in steps of 1 / `N_PHASES` of a sample. `padded` has room for the taps.
    """
    taps, phases = np.uint32(N_TAPS), np.uint32(N_PHASES)
    for trace in range(len(total)):
        left, right = padded[neighbours[0, trace]], padded[neighbours[1, trace]]
        for time in range(total.shape[1]):
            a, b = places[0, trace, time], places[1, trace, time]
            value = total.dtype.type(0)
            for tap in range(taps):
                lag = np.uint32(tap)
                value += sincs[a % phases, lag] * left[a // phases + lag]
                value += sincs[b % phases, lag] * right[b // phases + lag]
            total[trace, time] += share * value


@jit
def chain_delays(first: Array, then: Array, neighbours: Array) -> Array:
    """Return the delay of an event that moves by `first` to a neighbour, and by `then` from it."""
    total, last = np.empty_like(first), first.shape[1] - 1
    for trace in range(len(first)):
        onward = then[neighbours[trace]]
        for time in range(last + 1):
            arrival = min(max(int(time + first[trace, time] + 0.5), 0), last)
            total[trace, time] = first[trace, time] + onward[arrival]
    return total
