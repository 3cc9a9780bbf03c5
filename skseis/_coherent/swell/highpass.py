"""The zero-phase Butterworth high-pass filter (Sanchis, 2010, section 6.2.4)."""

from functools import lru_cache

import numpy as np
from scipy import signal

from skseis._accel.jit import inner_jit, jit
from skseis._accel.threads import batches, count_threads, thread_map
from skseis._checks.parameters import check_dt, check_frequency, check_int
from skseis._coherent.swell.extension import extend, prediction_step
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

_TRACES_PER_BATCH = 128
_TRACES_AT_ONCE = 16  # traces that are filtered side by side


class HighPassFilter(Filter):
    r"""Remove low frequencies from every trace, with no change of phase.

    This is a zero-phase Butterworth low-cut. It takes out signal and noise alike. The defaults are
    the paper's, and remove little swell.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    cutoff : float, default=2.0
        The frequency in Hz whose amplitude is halved.
    order : int, default=2
        The order of the filter in each direction, at most 20.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    sos_ : ndarray of shape (n_sections, 6)
        The filter as second-order sections, in the form that `scipy.signal` takes.

    See Also
    --------
    TimeFrequencyMedianFilter : Removes swell, and keeps the low band of the reflections.
    scipy.signal.sosfiltfilt : The same filter, with mirrored ends.

    Notes
    -----
    The filter runs forward and then backward, so the amplitude at a frequency :math:`f` is
    multiplied by

    .. math:: H(f) = \frac{1}{1 + (\tan \pi f_c \Delta t / \tan \pi f \Delta t)^{2 n}}

    for a `cutoff` :math:`f_c` and an `order` :math:`n`. Each trace is first continued past its
    ends and into its mutes by linear prediction, so that their edges do not ring.

    References
    ----------
    Sanchis, C. (2010). Signal processing techniques for the enhancement of marine seismic data.
    Doctoral thesis, chapter 6, https://hdl.handle.net/10037/2794.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import HighPassFilter
    >>> waves = np.sin(2 * np.pi * np.outer([2, 8, 30], 0.004 * np.arange(1000)))
    >>> filtered = HighPassFilter(0.004, cutoff=8, order=4).fit_transform(waves)
    >>> (filtered.std(axis=1) / waves.std(axis=1)).round(2)
    array([0. , 0.5, 1. ])
    """

    def __init__(
        self, dt: float, *, cutoff: float = 2.0, order: int = 2, n_threads: int | None = None
    ) -> None:
        self.dt = dt
        self.cutoff = cutoff
        self.order = order
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        grid = {"cutoff": (2.0, 4.0, 6.0, 9.0), "order": (2, 6)}
        # Unguarded, since it rings ahead of a first break, as any zero-phase filter does.
        return Traits("swell", dt=self.dt, grid=grid, guarded=False)

    def _fit(self, X: Array) -> None:
        dt = check_dt(self.dt)
        cutoff = check_frequency(self.cutoff, "cutoff", dt)
        order = check_int(self.order, "order", maximum=20)
        count_threads(self.n_threads)
        self.sos_ = butterworth(order, cutoff, dt).copy()
        self._spans_mutes = True

    def _transform(self, X: Array) -> Array:
        traces = X.reshape(-1, X.shape[-1])
        n_settling = min(round(self.order / self.cutoff / self.dt) + 1, X.shape[-1])
        step = prediction_step(self.dt, self.cutoff)
        result = np.empty_like(traces)

        def run(batch: slice) -> None:
            rows = traces[batch]
            recorded = ~muted_samples(rows) if self._spans_mutes else np.ones(rows.shape, bool)
            result[batch] = zero_phase(self.sos_, rows, recorded, n_settling, step)

        thread_map(run, batches(len(traces), _TRACES_PER_BATCH), self.n_threads)
        return result.reshape(X.shape)


@lru_cache
def butterworth(order: int, cutoff: float, dt: float) -> Array:
    """Return a high-pass as second-order sections, whose design outlasts a small filtering."""
    return signal.butter(order, cutoff, "highpass", fs=1 / dt, output="sos")


def zero_phase(sos: Array, traces: Array, recorded: Array, n_settling: int, step: int) -> Array:
    """High-pass forward and backward, from `n_settling` predicted samples beyond each edge."""
    scale = unit_scale(traces)
    extended = extend(traces / scale, recorded, n_settling, step)
    _filter_both_ways(np.array(sos), extended)
    return scale * extended[:, n_settling:-n_settling]


@jit
def _filter_both_ways(sos: Array, traces: Array) -> None:
    """Do in place what ``sosfiltfilt(sos, traces, padlen=0)`` does, for a high-pass.

    Each sample waits for the one before it, so several traces are filtered side by side.
    """
    n_samples = traces.shape[1]
    block = np.zeros((n_samples, _TRACES_AT_ONCE))
    for first in range(0, len(traces), _TRACES_AT_ONCE):
        rows = traces[first : first + _TRACES_AT_ONCE]
        for n in range(n_samples):
            for lane in range(len(rows)):
                block[n, lane] = rows[lane, n]
        _cascade(sos, block, 0, 1)
        _cascade(sos, block, n_samples - 1, -1)
        for n in range(n_samples):
            for lane in range(len(rows)):
                rows[lane, n] = block[n, lane]


@inner_jit
def _cascade(sos: Array, block: Array, start: int, direction: int) -> None:
    """Run the sections down the columns of `block`, as if its first row had lasted for ever."""
    level = block[start].copy()  # a high-pass ignores a constant
    for section in range(len(sos)):
        b0, b1, b2, _, a1, a2 = sos[section]
        near, far = np.zeros(block.shape[1]), np.zeros(block.shape[1])
        for n in range(len(block)):
            row = np.uint64(start + direction * n)
            for lane in range(block.shape[1]):
                x = block[row, lane] - level[lane]
                y = b0 * x + near[lane]
                near[lane] = b1 * x - a1 * y + far[lane]
                far[lane] = b2 * x - a2 * y
                block[row, lane] = y
        level[:] = 0
