"""Running any filter in overlapping windows."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from sklearn.base import MetaEstimatorMixin, clone

from skseis._accel.threads import count_threads, progress, thread_imap
from skseis._checks.callers import muting, warn
from skseis._checks.parameters import check_bool, check_per_axis, is_auto, make_rng, seeded_clone
from skseis._reconstruct import reconstruct
from skseis._signal.tiling import Tile, tiles
from skseis._traits import Traits, traits_of
from skseis._typing import Array, PerAxis, Shape
from skseis.base import Filter
from skseis.exceptions import RankWarning, SignalLossWarning

# Each window costs a fit. More windows than this are refused if they also overlap this closely.
_MANY_WINDOWS = 10**6
_FEWEST_NEW_SAMPLES = 16


class WindowedFilter(MetaEstimatorMixin, Filter):
    """Fit and run a filter in each of many overlapping windows, and blend the results.

    The filter sees each window untapered. Its results are tapered with weights that sum to one at
    every sample, so a filter that changes nothing gives back the input. `transform` does the
    fitting, on the windows of the data that it is given.

    Parameters
    ----------
    estimator : estimator
        A filter, a coder, or a ``Pipeline`` or search of them. Each window gets its own clone.
    window_shape : int or sequence of int
        The length of a window in samples, for all axes or for each, with time last. A window that
        is longer than its axis is cut to fit.
    overlap : int, sequence of int or "auto", default="auto"
        The samples that neighbouring windows share, for all axes or for each. "auto" is half a
        window.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    estimator_ : estimator
        A clone fitted to the first window that holds data. Any `random_state` that was left unset
        is fixed in it, and shared by all windows, so that `transform` repeats exactly.

    See Also
    --------
    PerGather : Runs a filter on each of several gathers.
    EigensectionFilter : In windows, it is the local SVD filter.

    Notes
    -----
    The result is the sum over the windows of wᵢ fᵢ(Xᵢ), where fᵢ is fitted to the window Xᵢ. Each
    weight wᵢ rises and falls as a squared sine across the overlaps, and they sum to one.

    References
    ----------
    Bekara, M. and van der Baan, M. (2007). Local singular value decomposition for signal
    enhancement of seismic data. Geophysics, 72, V59-V65.

    Examples
    --------
    The local SVD filter, which follows curved events with a rank that the whole gather could not:

    >>> from skseis import EigensectionFilter, WindowedFilter
    >>> from skseis.datasets import add_noise, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather(random_state=0)
    >>> noisy = add_noise(clean, 0.0, random_state=0)
    >>> local_svd = WindowedFilter(EigensectionFilter(), (16, 32))
    >>> snr(clean, local_svd.fit_transform(noisy)) > 7
    True
    """

    def __init__(
        self,
        estimator: Any,
        window_shape: PerAxis,
        *,
        overlap: PerAxis | Literal["auto"] = "auto",
        n_threads: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.window_shape = window_shape
        self.overlap = overlap
        self.n_threads = n_threads
        self.verbose = verbose

    def _traits(self) -> Traits:
        inner = traits_of(self.estimator).within("estimator")
        # The windows do the fitting, and the filter in them checks its own results.
        return replace(inner, refits=False, n_whole_axes=1, headers=(), guarded=False)

    def _fit(self, X: Array) -> None:
        if isinstance(self.estimator, type) or not hasattr(self.estimator, "fit"):
            raise ValueError(
                f"estimator={self.estimator!r} is not valid: pass an instance of a filter or a "
                "coder, such as EigensectionFilter()."
            )
        if self._traits().fills_dead_traces:
            raise ValueError(
                "WindowedFilter cannot fill dead traces, since a window may end inside a gap: put "
                "the interpolator ahead of it, and set the interpolator's own window_shape."
            )
        count_threads(self.n_threads)
        check_bool(self.verbose, "verbose")
        windows = (X[tile.slices] for tile in self._tiles(X.shape))
        first = next(windows)
        window = first if first.any() else next((w for w in windows if w.any()), first)
        seed = int(make_rng(None).integers(2**31))
        self.estimator_ = _fit_window(seeded_clone(self.estimator, seed), window.copy())

    def _transform(self, X: Array) -> Array:
        def filter_window(tile: Tile) -> Array:
            window = X[tile.slices].copy()  # another library's estimator may write to its input
            model = _fit_window(clone(self.estimator_), window)
            with muting(SignalLossWarning):  # the whole is checked
                return tile.weigh(reconstruct(model, window))

        live = [tile for tile in self._tiles(X.shape) if X[tile.slices].any()]
        parts = thread_imap(filter_window, live, self.n_threads if len(live) > 1 else 1)
        blend = np.zeros_like(X)
        for tile, part in zip(progress(live, "Windows", self.verbose), parts, strict=True):
            blend[tile.slices] += part
        if live and not blend.any():
            warn("The filter kept nothing in any window: try larger windows, or a gentler filter.")
        return blend

    def _tiles(self, shape: Shape) -> list[Tile]:
        window_shape = check_per_axis(self.window_shape, "window_shape", len(shape))
        if is_auto(self.overlap):
            overlap = tuple(length // 2 for length in window_shape)
        else:
            overlap = check_per_axis(self.overlap, "overlap", len(shape), minimum=0)
        if any(shared >= length for shared, length in zip(overlap, window_shape, strict=True)):
            raise ValueError(
                f"overlap={self.overlap!r} is not valid with window_shape={self.window_shape!r}: "
                "pass an overlap that is shorter than the window along every axis."
            )
        steps = [length - shared for length, shared in zip(window_shape, overlap, strict=True)]
        count = math.prod(
            1 + math.ceil(max(n - length, 0) / step)
            for n, length, step in zip(shape, window_shape, steps, strict=True)
        )
        if count > max(_MANY_WINDOWS, math.prod(shape) / _FEWEST_NEW_SAMPLES):
            raise ValueError(
                f"window_shape={self.window_shape!r} with overlap={self.overlap!r} makes {count:,} "
                "windows, each with a fit of its own: pass larger windows, or less overlap."
            )
        return list(tiles(shape, window_shape, overlap))


def _fit_window(estimator: Any, window: Array) -> Any:
    try:
        with muting(RankWarning):  # a window may well hold noise alone
            return estimator.fit(window, None)  # a frozen estimator has no default for y
    except ValueError as error:
        error.add_note(f"WindowedFilter was fitting a window of shape {window.shape}.")
        raise
