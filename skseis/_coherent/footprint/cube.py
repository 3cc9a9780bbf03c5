"""The footprint of one cube: periodic gain, periodic noise, and then streaks."""

from dataclasses import dataclass

import numpy as np

from skseis._coherent.footprint.plane import Plane, hats
from skseis._coherent.footprint.streaks import streakiness, streaks, whiteness
from skseis._coherent.footprint.stripes import Stripes
from skseis._signal.frames import Frames
from skseis._signal.robust import divide
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._typing import Array

FEWEST_LINES, FEWEST_SAMPLES = 6, 8
_WINDOW = 16  # samples over which the strength of footprint stays the same: about two periods
_POOLED = 4  # such windows share one spectrum of their gains
_SLICES_PER_DRAW = 4  # about half a period
_FAINTEST = 0.05  # a squared gain below which a trace is mostly taken from its neighbours
_FEWEST_STREAKED = 20  # lines along each axis, to tell streaks from faults
# Streaks need a ridge of height _STREAKY, and _LEAD times that along the other axis.
_STREAKY, _LEAD = 4.0, 2.5
_WHITE = 0.5  # see `whiteness`: steep beds give under 0.3, and streaks about 1
_ALIKE = 0.25  # the least correlation from one line to the next
_TESTED_SLICES = 48
_GLANCE = (96, 96, 96)  # the most that `find_footprint` looks at


@dataclass(frozen=True)
class Footprint:
    """The `wavenumbers` of stripes in cycles per trace, and the axis along which streaks run."""

    wavenumbers: Array
    streak_axis: int | None

    def __bool__(self) -> bool:
        return len(self.wavenumbers) > 0 or self.streak_axis is not None


def is_large_enough(cube: Array) -> bool:
    """Tell whether a cube can show a pattern."""
    is_live = np.asarray(cube.any(axis=-1))
    n_lines = min(is_live.any(axis=0).sum(), is_live.any(axis=1).sum())
    return n_lines >= FEWEST_LINES and cube.shape[-1] >= FEWEST_SAMPLES


def find_footprint(cube: Array) -> Footprint | None:
    """Look quickly for footprint in the middle of a cube, early, where it is strongest."""
    shares = np.count_nonzero(cube[::4, ::4], axis=(0, 1))
    starts = [max(n - most, 0) // 2 for n, most in zip(cube.shape[:2], _GLANCE, strict=False)]
    starts.append(int(np.argmax(2 * shares >= shares.max())))
    part = cube[tuple(slice(at, at + most) for at, most in zip(starts, _GLANCE, strict=True))]
    if not is_large_enough(part):
        return None
    own = _Cube(part)
    patterns = own.added_stripes(own.values), own.gain_stripes(own.values)[0]
    return _summed_up(patterns, own.streak_axis(own.values)) or None


def remove_footprint(cube: Array, n_threads: int | None) -> tuple[Array, Footprint]:
    """Return the cube without its footprint, and what that was."""
    own = _Cube(cube)
    values, gains = own.values, None
    # Striped noise and striped gain resemble each other, so they are fitted in turn.
    added = own.added_stripes(values)
    result = rest = values - added.extract(values)
    for _ in range(2):
        gains, factors = own.gain_stripes(rest, fits=True)
        if not gains.wavenumbers:
            break
        ungained = values - (factors - 1) * own.divided(rest, factors)
        added = own.added_stripes(ungained)
        rest = values - added.extract(ungained)
        result = own.divided(rest, factors)
    if (axis := own.streak_axis(result)) is not None:
        result = own.without_streaks(result, axis, n_threads)
    removed = own.scale * ((values - result) * own.plane.live).astype(cube.dtype)
    return cube - removed, _summed_up((added, gains), axis)


def _summed_up(patterns: tuple[Stripes | None, ...], axis: int | None) -> Footprint:
    places = [place for each in patterns if each for place in each.wavenumbers]
    # Each peak has a twin across the origin.
    places = [-place if (place[0], place[1]) < (0, 0) else place for place in places]
    return Footprint(np.unique(np.reshape(places, (-1, 2)) + 0.0, axis=0), axis)


class _Cube:
    """A cube's `values` at unit scale, and the maps of them in windows of time."""

    def __init__(self, cube: Array) -> None:
        self.scale, self.plane = unit_scale(cube), Plane(~muted_samples(cube))
        self.values = np.ascontiguousarray(cube / self.scale, np.float32)
        self._windows = hats(cube.shape[-1], _WINDOW)
        self._counts = self.plane.live @ self._windows
        self._maps = Plane(2 * self._counts > self._windows.sum(axis=0))

    def added_stripes(self, values: Array) -> Stripes:
        return Stripes(values, self.plane, self._windows, values.shape[-1] / _SLICES_PER_DRAW)

    def gain_stripes(self, values: Array, *, fits: bool = False) -> tuple[Stripes, Array]:
        """Return the patterns in the amplitudes and, if it `fits` them, each sample's gain."""
        sizes, n_windows = self._amplitudes(values), self._windows.shape[1]
        usual = self._maps.smooth(self._maps.smooth(sizes))
        pools = hats(n_windows, _POOLED)
        stripes = Stripes(divide(sizes, usual), self._maps, pools, n_windows / 2)
        if not fits or not stripes.wavenumbers:
            return stripes, np.ones(1, np.float32)
        sizes_without = sizes - usual * stripes.extract(divide(sizes, usual))
        usual = self._maps.smooth(self._maps.smooth(sizes_without))
        return stripes, 1 + stripes.extract(divide(sizes, usual)) @ self._windows.T

    def divided(self, values: Array, gains: Array) -> Array:
        """Take out the `gains`. Where they left next to nothing, the neighbours stand in."""
        borrowed = _FAINTEST * (1 - gains**2).clip(0)
        return (gains * values + borrowed * self.plane.smooth(values)) / (gains**2 + borrowed)

    def streak_axis(self, values: Array) -> int | None:
        """Noise that is merely smeared looks streaky along both axes, so one must lead."""
        if min(values.shape[:2]) < _FEWEST_STREAKED:
            return None
        step = -(-values.shape[-1] // _TESTED_SLICES)
        slices = Plane(self.plane.live[..., ::step]).filled(values[..., ::step])
        heights = np.array([streakiness(slices.swapaxes(0, 1)), streakiness(slices)])
        axis = int(heights.argmax())
        if heights[axis] <= max(_STREAKY, _LEAD * heights[1 - axis]):
            return None
        lines = self.plane.filled(values).swapaxes(0, 1 - axis)
        live = lines[values.any(axis=(axis, 2))]
        if np.sum(live[1:] * live[:-1]) < _ALIKE * np.sum(live**2):
            return None  # unrelated lines, as in a batch of gathers, would be all streak
        # Missing lines scatter a dip over the wavenumbers, either when filled or when left out.
        return axis if min(whiteness(lines), whiteness(live)) > _WHITE else None

    def without_streaks(self, values: Array, axis: int, n_threads: int | None) -> Array:
        """Take out each line's own gain, then its own delay, then its own noise."""

        def lines(maps: Array) -> Array:
            return maps.swapaxes(0, 1 - axis)

        def streaks_of(maps: Array) -> Array:
            return streaks(maps[:, :, None], n_threads).real[:, :, 0] @ self._windows.T

        traces = np.ascontiguousarray(lines(self.plane.filled(values)))
        sizes = self._amplitudes(values)
        logs = self._maps.filled(np.log(sizes + 1e-20) * self._maps.live)
        traces *= np.exp(-streaks_of(lines(logs)).clip(-1, 1))

        slopes = np.gradient(traces, axis=-1)
        between = (slopes[1:] + slopes[:-1]) / 2
        lags = divide(
            (np.diff(traces, axis=0) * between) @ self._windows, between**2 @ self._windows
        )
        traces -= slopes * streaks_of(
            np.insert(lags.clip(-2, 2).cumsum(axis=0), 0, 0, axis=0)
        ).clip(-1, 1)

        frames = Frames(traces.shape[-1], _WINDOW)
        return lines(traces - frames.synthesise(streaks(frames.analyse(traces), n_threads)))

    def _amplitudes(self, values: Array) -> Array:
        return np.sqrt(divide(values**2 @ self._windows, self._counts)) * self._maps.live
