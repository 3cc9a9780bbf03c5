"""The trace interpolator."""

from typing import Literal

import numpy as np

from skseis._accel.threads import count_threads
from skseis._checks.callers import warn
from skseis._checks.parameters import is_auto
from skseis._restore.interpolation.gaps import (
    WINDOWS,
    in_wider_gaps,
    mutes_between,
    without_bad_traces,
)
from skseis._restore.interpolation.kriging import krige
from skseis._signal.balance import trace_gains
from skseis._signal.sampling import oversampling
from skseis._signal.slices import fit_window
from skseis._traces.outline import inside_outline, live_traces
from skseis._traits import Traits
from skseis._typing import Array, PerAxis, Shape
from skseis.base import Filter

_FEWEST_LIVE = 4
_LEAST_LIVE_SHARE = 0.05
_SHORTEST_SIDE = 4  # traces: a window of fewer cannot see across a gap
_LARGEST_WINDOW = 1024  # traces: the work grows as the cube of this
_FRAME_LENGTH = 64  # samples: a steep event must stay in one frame across a gap


class TraceInterpolator(Filter):
    r"""Fill dead traces, and leave the recorded ones exactly as they are.

    A dead trace is all zeros, or all null values. Scattered ones, wide gaps and every second trace
    are filled alike, in a section, a gather or a cube. Mutes carry on across a gap, and nothing is
    filled outside the outline of the live traces. Axes before the last three are a batch of cubes.

    Parameters
    ----------
    window_shape : "auto", int or tuple of int, default="auto"
        The traces and samples within which events are straight. A gap of up to half a window is
        filled. "auto" takes 32 traces, or 12 x 12 in a cube, and more for a wide gap: it bridges
        64 traces, or a hole 12 across.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Warns
    -----
    UserWarning
        If a gap is too wide to fill. It stays dead.

    See Also
    --------
    PatchDenoiser : Removes random noise, before or after the gaps are filled.

    Notes
    -----
    At one frequency of one window, let :math:`P(k)` be the power at each wavenumber, and
    :math:`C` the covariance between traces that is its Fourier transform. The dead traces
    :math:`d` get their best linear prediction from the live ones :math:`l`,

    .. math:: x_d = C_{dl} (C_{ll} + \sigma^2 I)^{-1} x_l,

    which is kriging, or minimum weighted norm interpolation. The first :math:`P` holds the dips
    that all frequencies agree on, which tells events from their aliases. :math:`P` and the noise
    :math:`\sigma^2` are then measured twice more, from the filled window.

    References
    ----------
    Liu, B. and Sacchi, M. D. (2004). Minimum weighted norm interpolation of seismic records.
    Geophysics, 69, 1560-1568.

    Examples
    --------
    >>> from skseis import TraceInterpolator
    >>> from skseis.datasets import make_gather
    >>> from skseis.metrics import snr
    >>> whole = make_gather((65, 200), random_state=0)
    >>> holed = whole.copy()
    >>> holed[1::2] = 0
    >>> snr(whole, TraceInterpolator().fit_transform(holed)) > 15
    True
    """

    def __init__(
        self, *, window_shape: Literal["auto"] | PerAxis = "auto", n_threads: int | None = None
    ) -> None:
        self.window_shape = window_shape
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits("gaps", fills_dead_traces=True, guarded=False)

    def _fit(self, X: Array) -> None:
        count_threads(self.n_threads)
        fit_window(self.window_shape, X.shape, X.shape)
        _require_live_traces(live_traces(X))

    def _transform(self, X: Array) -> Array:
        if not X.any():
            return X
        _require_live_traces(live_traces(X))
        result, n_left = X.copy(), 0
        for index in np.ndindex(X.shape[:-3]):
            n_left += self._fill(X[index], result[index], X.shape)
        if n_left:
            warn(
                f"TraceInterpolator left {n_left:,} traces dead, in gaps too wide to fill. A "
                "larger window_shape reaches further, if the events stay straight for so long.",
            )
        return result

    def _fill(self, X: Array, result: Array, shape: Shape) -> int:
        """Fill a section or cube into `result`, and count the traces that it had to leave."""
        is_live = live_traces(X)
        left = inside_outline(is_live) & ~is_live
        if not left.any():
            return 0
        X = without_bad_traces(X)
        gains = trace_gains(X)
        for window, widest in self._windows(X, shape):
            wanted = left & ~in_wider_gaps(left, widest)
            if wanted.any():
                traces = gains[wanted] * krige(X / gains, wanted, window, self.n_threads)
                result[wanted] = np.where(mutes_between(X, wanted), 0, traces)
            left &= ~wanted
        return int(left.sum())

    def _windows(self, X: Array, shape: Shape) -> list[tuple[Shape, int]]:
        """Return the windows to use, each with the widest gap that it fills."""
        if is_auto(self.window_shape):
            n_axes = 2 if X.ndim == 3 and min(X.shape[:-1]) >= _SHORTEST_SIDE else 1
            length = _FRAME_LENGTH * oversampling(X[live_traces(X)])
            return [
                (fit_window("auto", (*[side] * (X.ndim - 1), length), X.shape), widest)
                for side, widest in WINDOWS[n_axes]
            ]
        window = fit_window(self.window_shape, shape, shape)[-3:]
        if max(window[:-1]) < min(_SHORTEST_SIDE, max(X.shape[:-1])):
            raise ValueError(
                f"window_shape={self.window_shape!r} is too narrow to see across a gap: pass at "
                f'least {_SHORTEST_SIDE} traces, or "auto".'
            )
        if np.prod(window[:-1]) > _LARGEST_WINDOW:
            raise ValueError(
                f"window_shape={self.window_shape!r} is too large to solve: pass a window of at "
                f'most {_LARGEST_WINDOW:,} traces, or "auto".'
            )
        return [(window, max(window[:-1]) // 2)]


def _require_live_traces(is_live: Array) -> None:
    needed = min(max(_FEWEST_LIVE, _LEAST_LIVE_SHARE * is_live.size), is_live.size)
    if is_live.sum() < needed:
        raise ValueError(
            f"Only {is_live.sum():,} of {is_live.size:,} traces are live, too few to interpolate "
            f"from: it takes {_FEWEST_LIVE}, and {_LEAST_LIVE_SHARE:.0%} of all. Crop the data to "
            "where it was recorded, or use a coarser grid."
        )
