"""The time-frequency median filter (Sanchis, 2010, section 6.2.4)."""

import numpy as np

from skseis._accel.threads import count_threads
from skseis._checks.parameters import check_bool, check_dt, check_float, check_frequency, check_int
from skseis._coherent.swell.detection import drift, ghost_colour, good_traces, swell_levels
from skseis._coherent.swell.parameters import band_tops
from skseis._coherent.swell.spectrogram import Spectrogram
from skseis._signal.robust import divide, row_quantile
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

_FEWEST_LIVE = 0.25  # of the neighbours; fewer may all be traces whose swell went unseen


class TimeFrequencyMedianFilter(Filter):
    r"""Turn down low frequencies that are much stronger than on the traces nearby.

    This is time-frequency denoising (TFDN) of swell. Each cell of a trace's short-time spectrum is
    compared with a presumed good amplitude: a low quantile of the same cell on its neighbours. It
    works best with quiet traces to go by. Each gather of a stack is filtered by itself.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    max_frequency : float, default=15.0
        The top of the swell band in Hz. Higher frequencies are kept.
    n_neighbors : int, default=41
        The number of traces that give the good amplitude. Dead traces do not count.
    window_length : float, default=0.75
        The length of a spectral window in seconds.
    quantile : float, default=0.25
        Which of the neighbours' amplitudes is presumed good; 0.5 is their median.
    threshold : float, default=3.2
        A cell is turned down if it has more than this many times the good amplitude.
    selective : bool, default=True
        Whether to change only traces that carry swell, to compare them only with quiet ones, and
        to allow for the strength of the reflections on each. False is the filter as published,
        which also turns down strong first arrivals.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    See Also
    --------
    AdaptiveNoiseCanceller : Compares each trace with a model of its own reflections instead.
    HighPassFilter : Removes the low band from every trace.

    Notes
    -----
    Let :math:`P = |X|^2` be the power of a cell, and :math:`R` the mean power of that frame in
    the octave above `max_frequency`, or 1 if not `selective`. The good power is
    :math:`G = R \, Q(P / R)`, where :math:`Q` is the `quantile` over the neighbours.
    A cell with :math:`P > \mathrm{threshold}^2 G` becomes :math:`X G / P`.

    References
    ----------
    Elboth, T., Presterud, I. V. and Hermansen, D. (2010). Time-frequency seismic data de-noising.
    Geophysical Prospecting.

    Sanchis, C. (2010). Signal processing techniques for the enhancement of marine seismic data.
    Doctoral thesis, chapter 6, https://hdl.handle.net/10037/2794.

    Examples
    --------
    >>> from skseis import TimeFrequencyMedianFilter
    >>> from skseis.datasets import add_swell, make_marine_shot
    >>> from skseis.metrics import snr
    >>> clean = make_marine_shot((60, 750), random_state=0)
    >>> noisy = add_swell(clean, -15, dt=0.004, random_state=0)
    >>> snr(clean, TimeFrequencyMedianFilter(0.004).fit_transform(noisy)) > 15
    True
    """

    def __init__(
        self,
        dt: float,
        *,
        max_frequency: float = 15.0,
        n_neighbors: int = 41,
        window_length: float = 0.75,
        quantile: float = 0.25,
        threshold: float = 3.2,
        selective: bool = True,
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.max_frequency = max_frequency
        self.n_neighbors = n_neighbors
        self.window_length = window_length
        self.quantile = quantile
        self.threshold = threshold
        self.selective = selective
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits(
            "swell",
            dt=self.dt,
            grid={"max_frequency": band_tops(self.dt), "threshold": (2.2, 3.2, 4.5)},
        )

    def _fit(self, X: Array) -> None:
        dt = check_dt(self.dt)
        max_frequency = check_frequency(self.max_frequency, "max_frequency", dt)
        check_int(self.n_neighbors, "n_neighbors", minimum=2)
        check_float(self.window_length, "window_length", minimum=2 / max_frequency)
        check_float(self.quantile, "quantile", minimum=0, below=1)
        check_float(self.threshold, "threshold", minimum=1)
        check_bool(self.selective, "selective")
        count_threads(self.n_threads)
        self._spans_mutes = True

    def _transform(self, X: Array) -> Array:
        result = X.copy()
        for gather in result.reshape(-1, *X.shape[-2:]):
            self._subtract_swell(gather)
        return result

    def _subtract_swell(self, gather: Array) -> None:
        spectra = Spectrogram(
            gather,
            self.dt,
            self.max_frequency,
            self.window_length,
            self.n_threads,
            self._spans_mutes,
        )
        targets = donors = spectra.live_traces
        strength = np.ones_like(spectra.octave)
        if self.selective:
            targets, strength = swell_levels(spectra) > 0, spectra.octave
            donors = good_traces(spectra, targets)
        if not targets.any():
            return
        if donors.any():
            relative = divide(spectra.power[donors], strength[donors])
            places = np.cumsum(donors)[targets] - 1
            live = spectra.live[donors] | (not self.selective)
            good = neighbour_quantile(relative, live, places, self.n_neighbors, self.quantile)
        else:  # the power of a cell is exponentially distributed
            good = -np.log1p(-self.quantile) * ghost_colour(spectra)
        power, good_power = spectra.power[targets], good * strength[targets]
        # A Wiener gain, since the phase of a loud cell is that of the noise.
        removed = np.where(power > self.threshold**2 * good_power, 1 - divide(good_power, power), 0)
        dc_bias = drift(spectra, targets) if self.selective and self._spans_mutes else 0
        gather -= spectra.to_gather(targets, removed, dc_bias)


def neighbour_quantile(
    values: Array, live: Array, places: Array, count: int, quantile: float
) -> Array:
    """Return a quantile of the `count` rows around each of `places`, moved inward at the ends.

    Only `live` values count, unless they are few.
    """
    count = min(count, len(values))
    starts, which = np.unique(
        np.clip(places - count // 2, 0, len(values) - count), return_inverse=True
    )
    values, live = (np.ascontiguousarray(np.moveaxis(array, 0, -1)) for array in (values, live))
    result = np.empty((len(starts), *values.shape[:-1]))
    for row, start in enumerate(starts):
        counted = live[..., start : start + count]
        counted = counted | (counted.mean(axis=-1, keepdims=True) <= _FEWEST_LIVE)
        result[row] = row_quantile(values[..., start : start + count], quantile, counted)
    return result[which]
