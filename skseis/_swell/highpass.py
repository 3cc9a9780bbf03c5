"""The zero-phase Butterworth high-pass filter (Sanchis, 2010, section 6.2.4)."""

import numpy as np
from scipy import signal

from skseis._core.amplitudes import unit_scale
from skseis._core.base import Filter
from skseis._core.parameters import check_int
from skseis._core.threads import batches, count_threads, thread_map
from skseis._core.traits import Traits
from skseis._core.typing import Array
from skseis._swell.extension import extend
from skseis._swell.parameters import check_dt, check_frequency

_TRACES_PER_BATCH = 128


class HighPassFilter(Filter):
    """Remove low frequencies from every trace, with no change of phase.

    A Butterworth filter runs forward and then backward, so the amplitude at a frequency ``f`` is
    multiplied by about ``1 / (1 + (cutoff / f) ** (2 * order))``. It takes out signal and noise
    alike. The defaults are the paper's, and remove little swell.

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

    References
    ----------
    Sanchis, C. (2010). Multiple-input adaptive noise canceller to attenuate non-stationary
    coherent noise. Doctoral thesis, chapter 6.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import HighPassFilter
    >>> waves = np.sin(2 * np.pi * np.outer([2, 8, 30], 0.004 * np.arange(1000)))
    >>> filtered = HighPassFilter(0.004, cutoff=8, order=4).fit_transform(waves)
    >>> (filtered.std(axis=1) / waves.std(axis=1)).round(2)
    array([0. , 0.5, 1. ])
    """

    _only_removes = False  # it rings ahead of a first break, as any zero-phase filter does

    def __init__(
        self, dt: float, *, cutoff: float = 2.0, order: int = 2, n_threads: int | None = None
    ) -> None:
        self.dt = dt
        self.cutoff = cutoff
        self.order = order
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits("coherent")

    def _fit(self, X: Array) -> None:
        dt = check_dt(self.dt)
        cutoff = check_frequency(self.cutoff, "cutoff", dt)
        order = check_int(self.order, "order", maximum=20)
        count_threads(self.n_threads)
        self.sos_ = signal.butter(order, cutoff, "highpass", fs=1 / dt, output="sos")

    def _transform(self, X: Array) -> Array:
        traces = X.reshape(-1, X.shape[-1])
        n_settling = min(round(self.order / self.cutoff / self.dt) + 1, X.shape[-1])
        result = np.empty_like(traces)

        def run(batch: slice) -> None:
            result[batch] = zero_phase(self.sos_, traces[batch], n_settling, self.dt)

        thread_map(run, batches(len(traces), _TRACES_PER_BATCH), self.n_threads)
        return result.reshape(X.shape)


def zero_phase(sos: Array, traces: Array, n_settling: int, dt: float) -> Array:
    """Filter forward and backward, from `n_settling` predicted samples beyond each end."""
    scale = unit_scale(traces)
    extended = extend(traces / scale, n_settling, dt)
    # SciPy needs writable sections, which those of a memory-mapped pickle are not.
    return scale * signal.sosfiltfilt(sos.copy(), extended, padlen=0)[:, n_settling:-n_settling]
