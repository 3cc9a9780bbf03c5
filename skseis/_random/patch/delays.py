"""Copies of a block that start fractions of a sample apart, from which patches are cut."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from skseis._accel.jit import jit
from skseis._accel.lanes import RUN, WIDTH, load, store, zeros
from skseis._signal.dips import SAMPLES_PER_DIP
from skseis._signal.shifts import delay_taps
from skseis._typing import Array, Shape

PHASES = 4  # traces are shifted in steps of a quarter of a sample
# Phase ramps would be exact in the top fifth of the band too. They take over twice as long, and
# gain a tenth of a decibel on data that fills that band.
_DELAYS = delay_taps(np.arange(1, PHASES) / PHASES).astype(np.float32)
_N_TAPS = _DELAYS.shape[1]


class Delays:
    """Copies of a block, padded in time, that start a fraction of a sample apart.

    The copies are kept flat, with a run of samples to spare at the end.
    """

    def __init__(self, shape: Shape, margin: int) -> None:
        self.kept = slice(margin, margin + shape[-1])
        n_cells = math.ceil(max(shape[-1] + 2 * margin, WIDTH) / SAMPLES_PER_DIP)
        self.n_times = SAMPLES_PER_DIP * fft.next_fast_len(n_cells, real=True)
        self.shape = (PHASES, *shape[:-1], self.n_times)

    def unflatten(self, copies: Array) -> Array:
        """Return a view of the `copies`, of which the first is the padded block itself."""
        return copies[:-RUN].reshape(self.shape)

    def spread(self, block: Array) -> Array:
        """Return the copies of a block."""
        copies = np.empty(math.prod(self.shape) + RUN, np.float32)
        copies[-RUN:] = 0
        rows = np.ascontiguousarray(block, np.float32).reshape(-1, block.shape[-1])
        _spread(
            rows, _mirrored(rows.shape[1], self.kept.start, self.n_times), self.kept.start, copies
        )
        return copies

    def merge(self, copies: Array, weight: Array) -> Array:
        """Shift `copies` back, and return their sum over `weight`. They are overwritten.

        `weight` is in float32, and has the shape of one copy.
        """
        _merge(copies, weight.reshape(-1, self.n_times))
        return self.unflatten(copies)[0, ..., self.kept]


@lru_cache(maxsize=16)
def _mirrored(n_samples: int, margin: int, n_times: int) -> Array:
    """Return the sample at each place of a padded trace, and as far beyond as the taps reach."""
    padded = np.pad(np.arange(n_samples), (margin, n_times - margin - n_samples), "symmetric")
    return np.pad(padded, (_N_TAPS // 2 - 1, _N_TAPS // 2), "symmetric").astype(np.uint32)


@jit
def _spread(rows: Array, samples: Array, margin: int, copies: Array) -> None:
    """Pad each row to these `samples`, and advance it by each fraction, from one set of loads."""
    (n_rows, n_samples), n_times = rows.shape, len(samples) - _N_TAPS + 1
    line, lead = np.empty(len(samples), np.float32), _N_TAPS // 2 - 1
    for row in range(n_rows):
        for i in range(n_samples):
            line[np.uint64(lead + margin + i)] = rows[row, i]
        for i in range(len(samples) - n_samples):
            place = np.uint64(i if i < lead + margin else i + n_samples)
            line[place] = rows[row, samples[place]]
        for first in range(0, n_times, WIDTH):
            at = min(first, n_times - WIDTH)
            a = b = c = zeros(line)
            for k in range(_N_TAPS):
                values = load(line, at + _N_TAPS - 1 - k)
                a, b, c = (
                    a + _DELAYS[0, k] * values,
                    b + _DELAYS[1, k] * values,
                    c + _DELAYS[2, k] * values,
                )
            for phase, values in enumerate((load(line, at + lead), a, b, c)):
                store(copies, (phase * n_rows + row) * n_times + at, values)


@jit
def _merge(copies: Array, weights: Array) -> None:
    """Overwrite the first copy with the sum of all, each over the `weights` and then delayed."""
    (n_rows, n_times), lead = weights.shape, _N_TAPS // 2
    pitch = n_times + _N_TAPS
    lines = np.zeros(PHASES * pitch, np.float32)
    for row in range(n_rows):
        for first in range(0, n_times, WIDTH):
            at = min(first, n_times - WIDTH)
            share = 1 / (load(weights, row * n_times + at) + 1e-30)
            for phase in range(PHASES):
                values = load(copies, (phase * n_rows + row) * n_times + at)
                store(lines, phase * pitch + lead + at, share * values)
        for first in range(0, n_times, WIDTH):
            at = min(first, n_times - WIDTH)
            a = b = c = zeros(lines)
            for k in range(_N_TAPS):
                a = a + _DELAYS[0, k] * load(lines, pitch + at + k)
                b = b + _DELAYS[1, k] * load(lines, 2 * pitch + at + k)
                c = c + _DELAYS[2, k] * load(lines, 3 * pitch + at + k)
            store(copies, row * n_times + at, load(lines, lead + at) + a + b + c)
