"""Patches that bend with the reflections, so that a long one holds nearly flat events."""

import math
from typing import Any

import numpy as np
from scipy import fft

from skseis._accel.jit import jit
from skseis._accel.lanes import RUN, WIDTH, whole_lanes
from skseis._random.patch.sizes import stagger
from skseis._signal.dips import SAMPLES_PER_DIP
from skseis._signal.frames import sine_taper
from skseis._signal.shifts import delay_taps
from skseis._signal.taps import correlate
from skseis._signal.tiling import outer_product, window_starts
from skseis._typing import Array, Shape

_PHASES = 4  # traces are shifted in steps of a quarter of a sample
# Phase ramps would be exact in the top fifth of the band too. They take over twice as long, and
# gain a tenth of a decibel on data that fills that band.
_DELAYS = delay_taps(np.arange(1, _PHASES) / _PHASES)


class Delays:
    """Copies of a block, padded in time, that start a fraction of a sample apart.

    The copies are kept flat, with a run of samples to spare at the end.
    """

    def __init__(self, shape: Shape, margin: int) -> None:
        self.kept = slice(margin, margin + shape[-1])
        self.n_times = SAMPLES_PER_DIP * fft.next_fast_len(
            math.ceil((shape[-1] + 2 * margin) / SAMPLES_PER_DIP), real=True
        )
        self.shape = (_PHASES, *shape[:-1], self.n_times)

    def unflatten(self, copies: Array) -> Array:
        """Return a view of the `copies`, of which the first is the padded block itself."""
        return copies[:-RUN].reshape(self.shape)

    def spread(self, block: Array) -> Array:
        """Return the copies of a block."""
        copies = np.empty(math.prod(self.shape) + RUN, np.float32)
        copies[-RUN:] = 0
        padded, *early = self.unflatten(copies)
        margins = (self.kept.start, self.n_times - self.kept.stop)
        padded[:] = np.pad(block, [(0, 0)] * (block.ndim - 1) + [margins], "symmetric")
        for taps, copy in zip(_DELAYS, early, strict=True):
            correlate(padded, taps[::-1], -1, "symmetric", len(taps) // 2 - 1, out=copy)
        return copies

    def merge(self, copies: Array, weight: Array) -> Array:
        """Shift `copies` back, and return their sum over `weight`. They are overwritten."""
        shares = self.unflatten(copies)
        shares /= weight
        merged, *early = shares
        for taps, copy in zip(_DELAYS, early, strict=True):
            merged += correlate(copy, taps, -1, "constant", out=copy)
        return merged[..., self.kept]


class SteeredPatches:
    """Where the patches of a block lie in its `Delays`, and the average of what is put back.

    Attributes
    ----------
    starts : ndarray of shape (n_groups, n_traces, WIDTH)
        The index in the copies at which each trace of each patch starts. The last group is filled
        up with repeats of the last patch.
    """

    def __init__(
        self,
        delays: Delays,
        dips: Array,
        patch_shape: Shape,
        stride: Shape,
        staggered: bool,
        is_busy: Array | None = None,
    ) -> None:
        self.delays = delays
        *across, self.n_samples = patch_shape
        traces, latest = delays.shape[1:-1], delays.n_times - self.n_samples
        corners = np.ix_(*map(window_starts, traces, across, stride))
        lags = stagger([starts.size for starts in corners], stride[-1] * staggered)
        times = window_starts(delays.n_times, self.n_samples, stride[-1]) + lags[:, None]
        columns = np.ravel_multi_index(corners, traces).repeat(times.shape[1])
        times = times.clip(max=latest).ravel()
        if is_busy is not None:  # a patch whose ends and middle are all blank is left out
            last = int(np.ravel_multi_index([n - 1 for n in across], traces))
            places = columns * delays.n_times + times
            probes = np.add.outer([0, last // 2, last], [0, 0, 0]) * delays.n_times
            probes += [0, self.n_samples // 2, self.n_samples - 1]
            is_kept = is_busy.ravel()[places[:, None] + probes.ravel()].any(axis=1)
            is_kept[0] = True
            columns, times = columns[is_kept], times[is_kept]
        self.n_patches = len(columns)
        groups = np.arange(whole_lanes(self.n_patches)).reshape(-1, WIDTH)
        steps = _steps_from_middle(tuple(across), traces)
        self.starts = np.empty((len(groups), len(steps), WIDTH), np.uint32)
        _follow_dips(
            dips,
            *(values.take(groups, mode="clip") for values in (columns, times)),
            steps,
            self.n_samples,
            self.starts,
        )
        self.trace_taper = outer_product(list(map(sine_taper, across))).ravel()

    def average(self, total: Array, weights: Array) -> tuple[Array, Array]:
        """Return the weighted mean of the patches, and their total weight at each sample.

        `total` holds copies, which are overwritten. In them the patches were summed, tapered and
        times their `weights`. Both results are zero where no patch passes.
        """
        weight = np.zeros(self.delays.shape[1:], np.float32)
        _add_at_starts(self.starts, self.trace_taper, weights, weight.ravel())
        correlate(weight, sine_taper(self.n_samples), -1, "constant", self.n_samples - 1, weight)
        return self.delays.merge(total, weight + np.float32(1e-30)), weight[..., self.delays.kept]


@jit
def _add_at_starts(starts: Array, taper: Array, weights: Array, total: Array) -> None:
    """Add each patch's weight, tapered across its traces, where they start in any of the copies."""
    size = np.uint32(len(total))
    for group in range(len(starts)):
        for trace in range(len(taper)):
            for lane in range(WIDTH):
                weight = taper[trace] * weights[np.uint64(group * WIDTH + lane)]
                total[np.uint32(starts[group, trace, lane] % size)] += weight


@jit
def _follow_dips(
    dips: Array, columns: Array, times: Array, steps: Array, n_samples: int, starts: Array
) -> None:
    """Find the `starts` of patches whose first trace is at `columns`, and middle trace at `times`.

    Each row of `steps` is (trace, parent, axis, sign, offset): the trace lies `offset` traces past
    the first, one step of that `sign` along that `axis` from an earlier `parent`.
    """
    n_traces, n_times = np.uint32(dips.shape[1]), np.uint32(SAMPLES_PER_DIP * dips.shape[2])
    latest, middle = np.float32(n_times - n_samples), np.uint32(n_samples // 2)
    paths = np.empty((len(steps), WIDTH), np.float32)
    offsets = np.empty(len(steps), np.int64)
    for group in range(len(starts)):
        for step in range(len(steps)):
            trace, parent = np.uint64(steps[step, 0]), np.uint64(steps[step, 1])
            axis, sign, offsets[trace] = np.uint64(steps[step, 2]), steps[step, 3], steps[step, 4]
            link = offsets[parent] if sign > 0 else offsets[trace]
            for lane in range(WIDTH):
                time = np.float32(times[group, lane])
                if sign:  # a dip holds at the middle of the patch
                    time = paths[parent, lane]
                    cell = (np.uint32(time) + middle) // np.uint32(SAMPLES_PER_DIP)
                    dip = dips[axis, np.uint64(columns[group, lane] + link), cell]
                    time += np.float32(sign) * dip
                # Unlike `max`, this keeps a NaN from becoming an address.
                paths[trace, lane] = min(time, latest) if time > 0 else np.float32(0)
            for lane in range(WIDTH):
                tick = np.uint32(paths[trace, lane] * np.float32(_PHASES) + np.float32(0.5))
                phase, sample = tick % np.uint32(_PHASES), tick // np.uint32(_PHASES)
                row = phase * n_traces + np.uint32(columns[group, lane] + offsets[trace])
                starts[group, trace, lane] = row * n_times + sample


def _steps_from_middle(across: Shape, traces: Shape) -> Array:
    """List the traces of a patch outward from its middle, as `_follow_dips` takes them."""
    places = np.indices(across).reshape(len(across), -1)
    away = places - np.array(across)[:, None] // 2
    numbers = np.arange(places.shape[1])
    axes = np.abs(away).argmax(axis=0)
    signs = np.sign(away[axes, numbers])
    parents = places.copy()
    parents[axes, numbers] -= signs
    columns: list[Any] = [
        numbers,
        np.ravel_multi_index(tuple(parents), across),
        axes,
        signs,
        np.ravel_multi_index(tuple(places), traces),
    ]
    return np.column_stack(columns)[np.argsort(np.abs(away).sum(axis=0), kind="stable")]
