"""Evening out the levels of traces, for methods that take a window to have one level."""

import numpy as np
from scipy import ndimage

from skseis._traces.amplitudes import unit_scale
from skseis._traces.outline import bridge, live_traces
from skseis._typing import Array

_TOLERANCE = 0.5  # in log rms, or 4 dB: differences up to this may be geological


def trace_gains(X: Array) -> Array:
    """Return, with shape (..., n_traces, 1), by how much each trace is too loud or too faint.

    It follows a trend, such as that with offset, but not a single noisy channel. A dead trace has
    the level of those around it.
    """
    is_live = live_traces(X)
    if not is_live.any():
        return np.ones((*is_live.shape, 1), X.dtype)
    scaled = X / unit_scale(X)
    powers = np.einsum("...t,...t", scaled, scaled) / np.maximum(np.count_nonzero(X, axis=-1), 1)
    levels = np.log(np.maximum(powers, np.finfo(np.float32).tiny)) / 2
    levels -= np.median(levels[is_live])
    # Between two faint traces the median is faint too, and would turn a sound one up far too much.
    floor = np.minimum(levels[is_live], 0) - _TOLERANCE
    levels[is_live] = np.maximum(ndimage.median_filter(levels[is_live], 3, mode="mirror"), floor)
    bridged, _ = bridge(levels[..., None], is_live)
    return np.exp(bridged - bridged.clip(-_TOLERANCE, _TOLERANCE)).astype(X.dtype)
