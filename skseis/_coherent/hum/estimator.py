"""The estimator that finds hum and subtracts it."""

from typing import Literal

import numpy as np

from skseis._accel.threads import count_threads, thread_map
from skseis._checks.callers import warn
from skseis._checks.parameters import check_dt, check_frequency, is_auto
from skseis._coherent.hum.harmonics import fit_hum
from skseis._coherent.hum.lines import FEWEST_PERIODS, LONGEST, MAINS, find_fundamentals
from skseis._signal.frames import sine_taper
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

FEWEST_SAMPLES = 64
_DRIFT = 0.02  # of a frequency, which `transform` still follows


class HumFilter(Filter):
    r"""Subtract mains hum and its harmonics, and leave no notch in the signal.

    The frequency and its drift are measured on all traces together, and corrected on traces from
    other shots. Each harmonic is then fitted on each trace, and subtracted as far as it stands
    above the frequencies beside it. A long record is fitted 20 s at a time, so the hum may wander.
    Traces without hum stay as they are, as does ringing that starts with the first arrival.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    frequency : "auto" or float, default="auto"
        The nominal frequency of the fundamental in Hz; the true one may differ by 2%. "auto"
        finds up to four sources of steady lines, at any frequency above 14 Hz.
    n_threads : int, optional
        Threads over which to spread several gathers; all available cores by default.

    Attributes
    ----------
    frequencies_ : ndarray of shape (n_sources,)
        The fundamental of each source in Hz. It is empty if there is no hum. `transform` measures
        their drift and amplitudes anew on the data that it is given.

    Warns
    -----
    UserWarning
        If the record is shorter than 12 periods or 64 samples. It then passes through. Also if
        there is no hum at a given `frequency`, but some at another.

    See Also
    --------
    AutoDenoiser : Runs this filter where it is needed.

    Notes
    -----
    The hum on trace i is

    .. math:: h_i(t) = \mathrm{Re} \sum_m a_{im}(t) \, e^{j m \phi(t)},

    where the phase :math:`\phi` is a polynomial that all traces share but for its slope, and the
    amplitude :math:`a_{im}` is constant unless a cubic fits far better. Both come from least
    squares on demodulated frames, each weighted by the inverse power of what else is in it. So
    first breaks and mutes do not bias them.

    Examples
    --------
    >>> from skseis import HumFilter
    >>> from skseis.datasets import add_hum, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather((64, 500), random_state=0)
    >>> noisy = add_hum(clean, -10, dt=0.004, frequency=50, random_state=0)
    >>> hum = HumFilter(0.004)
    >>> snr(clean, hum.fit_transform(noisy)) > 25, round(hum.frequencies_[0])
    (True, 50)
    """

    def __init__(
        self,
        dt: float,
        *,
        frequency: float | Literal["auto"] = "auto",
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.frequency = frequency
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits("hum", refits=True, dt=self.dt)

    def _fit(self, X: Array) -> None:
        count_threads(self.n_threads)
        dt, nominal = check_dt(self.dt), None
        if not is_auto(self.frequency):
            nominal = check_frequency(self.frequency, "frequency", dt)
        self.frequencies_ = np.empty(0)
        if X.shape[-1] < (fewest := fewest_samples(dt, nominal)):
            warn(
                f"HumFilter needs {fewest} samples to tell hum from signal, so traces of "
                f"{X.shape[-1]} pass through. Give it longer traces."
            )
        elif len(rows := X[X.any(axis=-1)]):
            rows = _centred(rows)[0]
            self.frequencies_ = np.array(find_fundamentals(rows, dt, nominal))
            if nominal and not len(self.frequencies_) and (others := find_fundamentals(rows, dt)):
                warn(
                    f"HumFilter finds no hum at frequency={nominal:g}. There is some at "
                    f"{others[0]:.0f} Hz, which stays."
                )

    def _transform(self, X: Array) -> Array:
        if not len(self.frequencies_):
            return X
        result = X.copy()

        def subtract(gather: Array) -> None:
            if (is_live := gather.any(axis=-1)).any():
                gather[is_live] -= self._hum(gather[is_live])

        thread_map(subtract, result.reshape(-1, *X.shape[-2:]), self.n_threads)
        return result

    def _mismatch(self, X: Array, result: Array) -> str:
        rows = X[X.any(axis=-1)]
        if not is_auto(self.frequency) or not len(rows) or X.shape[-1] < fewest_samples(self.dt):
            return ""
        found = find_fundamentals(_centred(rows)[0], self.dt, None)
        new = [hz for hz in found if not np.isclose(self.frequencies_, hz, rtol=_DRIFT).any()]
        return f"hum at {new[0]:.1f} Hz stays, since there was none in fit" if new else ""

    def _hum(self, traces: Array) -> Array:
        """Fit the hum; in a long record, in half-overlapping stretches."""
        n_samples = traces.shape[1]
        n_hops = round(2 * self.dt * n_samples / LONGEST)
        if n_hops < 3:
            return self._fitted(traces)
        hum, hop = np.zeros_like(traces), -(-n_samples // n_hops)
        taper, weights = sine_taper(2 * hop).astype(float) ** 2, np.zeros(n_samples)
        for start in np.linspace(0, n_samples - 2 * hop, n_hops - 1).astype(int):
            times = slice(start, start + 2 * hop)
            weights[times] += taper
            if (is_live := traces[:, times].any(axis=1)).any():
                hum[is_live, times] += taper * self._fitted(traces[is_live, times], retunes=True)
        return hum / weights.astype(hum.dtype)

    def _fitted(self, traces: Array, *, retunes: bool = False) -> Array:
        rows, live = _centred(traces)
        hum, duration = np.zeros_like(rows), self.dt * rows.shape[1]
        for frequency in self.frequencies_:
            own = find_fundamentals(rows - hum, self.dt, frequency) if retunes else []
            hum += fit_hum(rows - hum, live, (own or [frequency])[0] * self.dt, duration)
        return hum.astype(traces.dtype) * unit_scale(traces)


def fewest_samples(dt: float, frequency: float | None = None) -> int:
    """Return the length of the shortest trace in which hum can be told from signal."""
    return max(round(FEWEST_PERIODS / (frequency or MAINS[0]) / dt), FEWEST_SAMPLES)


def _centred(traces: Array) -> tuple[Array, Array]:
    """Return live traces with a peak near 1 and no DC bias, and their recorded samples."""
    rows, live = (traces / unit_scale(traces)).astype(np.float32), ~muted_samples(traces)
    rows -= live * (rows.sum(axis=1) / live.sum(axis=1, dtype=np.float32))[:, None]
    return rows, live
