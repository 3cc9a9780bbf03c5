"""The zero-phase Butterworth band-pass."""

from skseis._accel.threads import count_threads
from skseis._checks.callers import warn
from skseis._checks.parameters import check_dt, check_frequency
from skseis._coherent.swell.highpass import HighPassFilter
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

_ORDER = 4  # in each direction, which makes 48 dB an octave


class BandPassFilter(Filter):
    r"""Keep a band of frequencies in every trace, with no change of phase.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    low, high : float, optional
        The corners in Hz, at which the amplitude is halved. Beyond them it falls by 48 dB an
        octave. Leave out one for a high-cut or a low-cut alone.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Warns
    -----
    UserWarning
        If it has neither corner. The data then passes through.

    See Also
    --------
    HighPassFilter : The low-cut alone, of any order.

    Notes
    -----
    The gain is :math:`H_{low}(f) \, (1 - H_{high}(f))`, where :math:`H` is that of a
    `HighPassFilter` of order 4. Each trace is first continued past its ends and into its mutes by
    linear prediction, so that their edges do not ring.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import BandPassFilter
    >>> waves = np.sin(2 * np.pi * np.outer([2, 8, 25, 100], 0.004 * np.arange(1000)))
    >>> filtered = BandPassFilter(0.004, low=8, high=60).fit_transform(waves)
    >>> (filtered.std(axis=1) / waves.std(axis=1)).round(1)
    array([0. , 0.5, 1. , 0. ])
    """

    def __init__(
        self,
        dt: float,
        *,
        low: float | None = None,
        high: float | None = None,
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.low = low
        self.high = high
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        # Unguarded, since it rings ahead of a first break, as any zero-phase filter does.
        return Traits("band", dt=self.dt, guarded=False)

    def _fit(self, X: Array) -> None:
        dt = check_dt(self.dt)
        count_threads(self.n_threads)
        corners = [
            check_frequency(corner, name, dt)
            for name, corner in [("low", self.low), ("high", self.high)]
            if corner is not None
        ]
        if not corners:
            warn("BandPassFilter has no corner, so the data passes through: set low or high in Hz.")
        elif len(corners) == 2 and corners[0] >= corners[1]:
            raise ValueError(
                f"low={self.low!r} is not below high={self.high!r}, so no band is left: pass the "
                "lower corner as low."
            )

    def _transform(self, X: Array) -> Array:
        if self.low is not None:
            X = self._above(self.low, X)
        return X if self.high is None else X - self._above(self.high, X)

    def _above(self, corner: float, X: Array) -> Array:
        low_cut = HighPassFilter(self.dt, cutoff=corner, order=_ORDER, n_threads=self.n_threads)
        return low_cut.fit_transform(X)
