"""Patches that bend with the reflections, so that a long one holds nearly flat events."""

from functools import lru_cache
from typing import Any

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, whole_lanes
from skseis._random.patch.delays import PHASES, Delays
from skseis._random.patch.sizes import stagger
from skseis._signal.dips import SAMPLES_PER_DIP
from skseis._signal.frames import sine_taper
from skseis._signal.taps import correlate
from skseis._signal.tiling import outer_product, window_starts
from skseis._typing import Array, Shape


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
        across, self.n_samples, traces = patch_shape[:-1], patch_shape[-1], delays.shape[1:-1]
        columns, times = _corners(delays.shape[1:], patch_shape, stride, staggered)
        if is_busy is not None:  # a patch whose ends and middle are all blank is left out
            last = int(np.ravel_multi_index([n - 1 for n in across], traces))
            places = columns * delays.n_times + times
            probes = np.add.outer([0, last // 2, last], [0, 0, 0]) * delays.n_times
            probes += [0, self.n_samples // 2, self.n_samples - 1]
            is_kept = is_busy.ravel()[places[:, None] + probes.ravel()].any(axis=1)
            is_kept[0] = True
            columns, times = columns[is_kept], times[is_kept]
        self.n_patches = len(columns)
        steps = _steps_from_middle(across, traces)
        self.starts = np.empty((whole_lanes(self.n_patches) // WIDTH, len(steps), WIDTH), np.uint32)
        _follow_dips(dips, columns, times, steps, self.n_samples, self.starts)
        self.trace_taper, self.time_taper = _tapers(patch_shape)

    def average(self, total: Array, weights: Array) -> tuple[Array, Array]:
        """Return the weighted mean of the patches, and their total weight at each sample.

        `total` holds copies, which are overwritten. In them the patches were summed, tapered and
        times their `weights`. Both results are zero where no patch passes.
        """
        weight = np.empty(self.delays.shape[1:], np.float32)
        _add_at_starts(self.starts, self.trace_taper, weights, weight.ravel())
        correlate(weight, self.time_taper, -1, "constant", self.n_samples - 1, weight)
        return self.delays.merge(total, weight), weight[..., self.delays.kept]


@lru_cache(maxsize=8)  # the tiles of an array are equal
def _corners(
    shape: Shape, patch_shape: Shape, stride: Shape, staggered: bool
) -> tuple[Array, Array]:
    """Return the first trace of each patch, and the sample at which its middle trace starts."""
    corners = np.ix_(*map(window_starts, shape[:-1], patch_shape, stride))
    lags = stagger([starts.size for starts in corners], stride[-1] * staggered)
    times = window_starts(shape[-1], patch_shape[-1], stride[-1]) + lags[:, None]
    columns = np.ravel_multi_index(corners, shape[:-1]).repeat(times.shape[1])
    return columns, times.clip(max=shape[-1] - patch_shape[-1]).ravel()


@lru_cache(maxsize=8)
def _tapers(patch_shape: Shape) -> tuple[Array, Array]:
    *across, along = map(sine_taper, patch_shape)
    return outer_product(across).ravel(), along


@jit
def _add_at_starts(starts: Array, taper: Array, weights: Array, total: Array) -> None:
    """Sum each patch's weight, tapered across its traces, where they start in any of the copies."""
    size, places = len(total), np.empty(WIDTH, np.uint32)
    total[:] = 0
    for group in range(len(starts)):
        for trace in range(len(taper)):
            for lane in range(WIDTH):  # the remainder by `size`, for four copies
                start = np.int64(starts[group, trace, lane])
                start -= 2 * size * (start >= 2 * size)
                places[lane] = start - size * (start >= size)
            for lane in range(WIDTH):
                total[places[lane]] += taper[trace] * weights[np.uint64(group * WIDTH + lane)]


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
    firsts = np.empty(WIDTH, np.uint32)
    for group in range(len(starts)):
        for lane in range(WIDTH):
            patch = min(group * WIDTH + lane, len(columns) - 1)
            firsts[lane], paths[steps[0, 0], lane] = columns[patch], times[patch]
        for step in range(len(steps)):
            trace, parent = np.uint64(steps[step, 0]), np.uint64(steps[step, 1])
            axis, sign, offsets[trace] = np.uint64(steps[step, 2]), steps[step, 3], steps[step, 4]
            link = offsets[parent] if sign > 0 else offsets[trace]
            for lane in range(WIDTH if sign else 0):
                time = paths[parent, lane]
                cell = (np.uint32(time) + middle) // np.uint32(SAMPLES_PER_DIP)  # at the middle
                time += np.float32(sign) * dips[axis, np.uint64(firsts[lane] + link), cell]
                # Unlike `max`, this keeps a NaN from becoming an address.
                paths[trace, lane] = min(time, latest) if time > 0 else np.float32(0)
            for lane in range(WIDTH):
                tick = np.uint32(paths[trace, lane] * np.float32(PHASES) + np.float32(0.5))
                phase, sample = tick % np.uint32(PHASES), tick // np.uint32(PHASES)
                row = phase * n_traces + np.uint32(firsts[lane] + offsets[trace])
                starts[group, trace, lane] = row * n_times + sample


@lru_cache(maxsize=8)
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
