"""Automatic gain control (AGC), for display alone."""

import numpy as np
from scipy import ndimage

from skseis._signal.robust import divide
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array
from skseis.plot._slices import View

_WINDOWS_PER_TRACE = 12  # 0.5 s of a 6 s record, the customary window
_SHORTEST_WINDOW = 25  # samples: a few periods
_SILENT = 1e-7  # of the peak: below the last bit of a 24-bit record
_QUIETEST = 0.05  # of a record
_MOST_SATURATION = 4.0  # of that part of the input, where the output is far weaker
_PALE = 1 / 12  # of the clip level; field stacks lie above 1 / 8, and raw shots below 1 / 15


def is_ungained(view: View, before: Array, after: Array) -> bool:
    """Tell whether most of the record would be too pale to see beside its strongest events."""
    level, output = _level(view, before), np.abs(view.cut(after))
    live = (view.cut(before) != 0) & (level > _SILENT * level.max())
    return bool(live.any() and np.median(level[live]) < _PALE * np.percentile(output[live], 99))


def agc(view: View, before: Array, after: Array) -> Array:
    """Return one gain for the input, the output and the removed part, so that they still add up.

    It evens out the output, so that what is left under strong noise shows. Its bound is the same
    everywhere: one that followed the input would draw a hole wherever strong noise was removed.
    """
    given, level = _level(view, before), _level(view, after)
    quietest = np.quantile(given[given > 0], _QUIETEST) if given.any() else 0.0
    return divide(np.ones(1), level.clip(max(quietest / _MOST_SATURATION, _SILENT * level.max())))


def _level(view: View, X: Array) -> Array:
    """Return the rms of the recorded samples in a window of time around each pixel."""
    window = max(X.shape[-1] // _WINDOWS_PER_TRACE, _SHORTEST_WINDOW)
    if view.sample is None:
        images, length = view.cut(X), max(window // view.down.thinned.step, 1)
        scale, taper = unit_scale(images), np.hanning(length + 2)[1:-1]
        # Direct sums: running ones would carry the rounding error of a first break into the tail.
        power, live = (
            ndimage.correlate1d(values, taper, axis=0)
            for values in ((images / scale) ** 2, (images != 0).astype(float))
        )
    else:
        times = slice(max(view.sample - window // 2, 0), view.sample + window // 2 + 1)
        images = X[view.index[:-1]][view.across.thinned, view.down.thinned, times].T.astype(float)
        scale = unit_scale(images)
        power, live = np.sum((images / scale) ** 2, axis=0), np.count_nonzero(images, axis=0)
    return scale * np.sqrt(divide(power, live))
