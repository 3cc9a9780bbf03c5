"""The estimator for spiking and gapped deconvolution."""

import numpy as np
from scipy import ndimage, signal

from skseis._accel.threads import batches, count_threads, thread_map
from skseis._checks.parameters import check_dt, check_float, check_int
from skseis._restore.predictive.operators import autocorrelations, confidence, decay, error_filter
from skseis._signal.robust import divide
from skseis._traces.amplitudes import unit_scale
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

_TRACES_PER_BATCH = 256


class PredictiveDeconvolver(Filter):
    r"""Subtract from each trace what its own past predicts: Wiener-Levinson deconvolution.

    With no `gap` it is spiking deconvolution, which takes out a minimum-phase wavelet. With a gap
    as long as the wavelet, it keeps the wavelet and removes reverberation. The reflectivity must
    be white, but need not be sparse. Operators are designed on the data that is transformed.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    gap : float, optional
        The prediction distance in seconds; one sample by default.
    length : float, default=0.16
        The length of the operator in seconds. Periods from `gap` to ``gap + length`` are removed.
    n_traces : int, default=9
        How many neighbouring traces share in the design of each operator.
    prewhitening : float, default=0.001
        The white noise added for the design, as a share of the power. Raise it if the result is
        too noisy.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    wavelet_ : ndarray of shape (n_lags,)
        What the mean operator of the traces seen in `fit` turns into a spike: the minimum-phase
        wavelet, or with a `gap` the train of reverberations. It starts at time zero with a 1.

    See Also
    --------
    BandedICADeconvolver : Finds a wavelet of any phase, if the reflectivity is sparse.
    MultipleFilter : Removes multiples of long period, by their moveout.

    Notes
    -----
    For a gap of g samples and the autocorrelation r, the output is

    .. math:: e_t = x_t - \sum_j a_j \, x_{t - g - j}, \qquad \sum_j r_{i - j} \, a_j = r_{g + i}.

    The decay of an ungained trace is taken out first, and put back afterwards. A trace stays as it
    is if no lag beyond the gap stands three standard errors above chance.

    References
    ----------
    Peacock, K. L. and Treitel, S. (1969). Predictive deconvolution: theory and practice.
    Geophysics, 34, 155-169.

    Examples
    --------
    >>> from skseis import PredictiveDeconvolver
    >>> from skseis.datasets import add_reverberation, make_sparse_traces
    >>> from skseis.metrics import snr
    >>> clean = make_sparse_traces(density=1.0, random_state=0)[0]
    >>> ringing = add_reverberation(clean, dt=0.004, period=0.2)
    >>> snr(clean, PredictiveDeconvolver(0.004, gap=0.15).fit_transform(ringing)) > 15
    True
    """

    def __init__(
        self,
        dt: float,
        *,
        gap: float | None = None,
        length: float = 0.16,
        n_traces: int = 9,
        prewhitening: float = 0.001,
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.gap = gap
        self.length = length
        self.n_traces = n_traces
        self.prewhitening = prewhitening
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        # Unguarded, since it moves energy along a trace.
        return Traits("wavelet", dt=self.dt, guarded=False)

    def _fit(self, X: Array) -> None:
        gap, n_lags = self._lags(X.shape[-1])
        check_int(self.n_traces, "n_traces")
        check_float(self.prewhitening, "prewhitening", above=0)
        count_threads(self.n_threads)
        lags = self._autocorrelations(X, n_lags).mean(axis=0)
        operator = error_filter(lags, gap, self.prewhitening)
        self.wavelet_ = signal.lfilter([1.0], operator, signal.unit_impulse(n_lags))

    def _transform(self, X: Array) -> Array:
        gap, n_lags = self._lags(X.shape[-1])
        own = self._autocorrelations(X, n_lags).reshape(*X.shape[:-1], n_lags)
        shared = ndimage.convolve1d(own, np.ones(self.n_traces), axis=-2, mode="constant")
        lags = divide(shared, shared[..., :1]).reshape(-1, n_lags)
        traces, scale = X.reshape(-1, X.shape[-1]), unit_scale(X)
        result = np.empty_like(traces)

        def deconvolve(batch: slice) -> None:
            rows = traces[batch].astype(float) / scale
            operators = np.array([error_filter(r, gap, self.prewhitening) for r in lags[batch]])
            operators[:, 0] = 0
            operators *= confidence(lags[batch], gap, np.count_nonzero(rows, axis=1))[:, None]
            gains = decay(rows, n_lags)
            change = signal.fftconvolve(rows / gains, operators, axes=1)[:, : rows.shape[1]]
            result[batch] = scale * (rows + gains * change)

        thread_map(deconvolve, batches(len(traces), _TRACES_PER_BATCH), self.n_threads)
        return result.reshape(X.shape)

    def _autocorrelations(self, X: Array, n_lags: int) -> Array:
        traces, scale = X.reshape(-1, X.shape[-1]), unit_scale(X)

        def correlate(batch: slice) -> Array:
            rows = traces[batch].astype(float) / scale
            return autocorrelations(rows / decay(rows, n_lags), n_lags)

        parts = thread_map(correlate, batches(len(traces), _TRACES_PER_BATCH), self.n_threads)
        return np.concatenate(parts)

    def _lags(self, n_samples: int) -> tuple[int, int]:
        """Return the gap, and the gap and the operator together, in samples."""
        dt = check_dt(self.dt)
        seconds = dt if self.gap is None else check_float(self.gap, "gap", above=0)
        gap = max(round(seconds / dt), 1)
        n_lags = gap + max(round(check_float(self.length, "length", above=0) / dt), 1)
        if n_lags > n_samples:
            raise ValueError(
                f"gap={seconds:g} and length={self.length:g} together are longer than a trace, "
                f"whose {n_samples} sample(s) last {n_samples * dt:g} s: pass shorter ones, in "
                "seconds."
            )
        return gap, n_lags
