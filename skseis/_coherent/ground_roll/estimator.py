"""The estimator that finds surface waves and subtracts them."""

from typing import Any, Literal

import numpy as np

from skseis._accel.threads import count_threads, thread_map
from skseis._checks.callers import warn
from skseis._checks.parameters import check_dt, check_float, is_auto
from skseis._coherent.ground_roll.shot import (
    FEWEST_SAMPLES,
    FEWEST_TRACES,
    Shot,
    find_near_source,
    fullest_gather,
    is_large_enough,
)
from skseis._traits import Traits
from skseis._typing import Array, Shape
from skseis.base import Filter

_SLOWEST = 10.0  # m/s: anything slower was surely given in km/s
_CLOSEST = 0.1  # metres between receivers


class GroundRollFilter(Filter):
    r"""Subtract dispersive surface waves from shot gathers, even where they are aliased.

    It picks the dispersion curve of each mode, compresses the mode to a flat pulse, and takes
    what continues from trace to trace there. Spreads may be split, uneven or of several lines.
    Each gather is analysed by itself, and one without surface waves stays as it is.

    Pass ``offsets=`` in metres to `fit`, `transform` and `fit_transform`. Without them the traces
    are taken as evenly spaced, with the source where the first arrivals are earliest.
    Nothing ahead of the fastest surface wave is changed.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    velocities : "auto" or pair of float, default="auto"
        The slowest and the fastest phase velocity to remove, in m/s; they need offsets. "auto" is
        from 100 to 0.6 of the speed of the first arrivals, but to at least 1300 and at most 2000.
        It spares a refraction in that range, which comes first and is not dispersive.
    delay : float, default=0.0
        The time of the first sample after the shot, in seconds: negative if the record starts
        before it. If the waves plainly spread from a later sample, that is taken for the shot.
    n_threads : int, optional
        Threads over which to spread several gathers; all available cores by default.

    Attributes
    ----------
    velocities_ : ndarray of shape (n_modes,)
        The phase velocity of each mode at the median frequency, in the fullest gather seen in
        `fit`, strongest first. It is empty if there is none, and only relative without offsets.

    Warns
    -----
    UserWarning
        If a gather has fewer than 12 live traces or 64 samples, or has no offsets and does not
        look like a shot. It then passes through. Also if its waves all lie outside `velocities`.

    See Also
    --------
    AutoDenoiser : Reports ground roll, and removes it under ``kind="land"``.

    Notes
    -----
    At distance x a mode with phase slowness p(f) has the spectrum

    .. math:: A(x, f) \, e^{-2 \pi j f \, p(f) \, x},

    where A changes slowly with x. Undoing that phase leaves a pulse at time zero, which is gated
    by its semblance and averaged over neighbouring traces. Near the source, where the model
    fails, a Wiener filter in time and frequency replaces the rest by what its neighbours predict.
    A slow mode that rings on, as a vibrator's may, is gated by its semblance at all times.
    Waves that are scattered back toward the source stay.

    References
    ----------
    Herrin, E. and Goforth, T. (1977). Phase-matched filters: application to the study of Rayleigh
    waves. Bulletin of the Seismological Society of America, 67, 1259-1275.

    Park, C. B., Miller, R. D. and Xia, J. (1998). Imaging dispersion curves of surface waves on
    multi-channel record. SEG Expanded Abstracts, 1377-1380.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import GroundRollFilter
    >>> from skseis.datasets import add_ground_roll, make_gather
    >>> from skseis.metrics import snr
    >>> clean, offsets = make_gather((96, 500), random_state=0), 20 + 10 * np.arange(96)
    >>> noisy = add_ground_roll(clean, -10, dt=0.004, offsets=offsets, random_state=0)
    >>> snr(clean, GroundRollFilter(0.004).fit_transform(noisy, offsets=offsets)) > 12
    True
    """

    def __init__(
        self,
        dt: float,
        *,
        velocities: tuple[float, float] | Literal["auto"] = "auto",
        delay: float = 0.0,
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.velocities = velocities
        self.delay = delay
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        # Unguarded, since it bounds what it removes from each trace by the power of the record.
        return Traits("ground roll", refits=True, headers=("offsets",), dt=self.dt, guarded=False)

    def _fit(self, X: Array, offsets: Array | None = None) -> None:
        index = fullest_gather(X)
        shot = self._shot(X[index], None if offsets is None else offsets[index])
        self.velocities_ = np.empty(0) if shot is None else shot.mode_velocities()

    def _fit_transform(self, X: Array, offsets: Array | None = None) -> Array:
        if X.ndim > 2:
            return super()._fit_transform(X, offsets=offsets)
        shot = self._shot(X, offsets)
        self.velocities_ = np.empty(0) if shot is None else shot.mode_velocities()
        return X if shot is None else X - shot.surface_waves()

    def _transform(self, X: Array, offsets: Array | None = None) -> Array:
        result = X.copy()

        def subtract(index: Shape) -> None:
            if shot := self._shot(X[index], None if offsets is None else offsets[index]):
                result[index] -= shot.surface_waves()

        thread_map(subtract, np.ndindex(X.shape[:-2]), self.n_threads)
        return result

    def _shot(self, gather: Array, offsets: Array | None) -> Shot | None:
        count_threads(self.n_threads)
        dt, velocities = check_dt(self.dt), check_velocities(self.velocities)
        delay = check_float(self.delay, "delay")
        if offsets is None and velocities:
            raise ValueError(
                "velocities are in m/s, so they need offsets: pass offsets= in metres, or "
                'velocities="auto".'
            )
        if not gather.any():
            return None
        if not is_large_enough(gather):
            why = f"needs {FEWEST_TRACES} live traces of {FEWEST_SAMPLES} samples"
        elif offsets is not None and not np.ptp(offsets[gather.any(axis=1)]):
            why = "needs offsets that differ, as those of a shot do"
        elif (shot := find_near_source(gather, offsets, dt, delay, velocities)) is None:
            why = "has no offsets, and finds no source from which the arrivals spread"
            if offsets is not None:
                why = f"has too little of the record after the shot, with a delay of {delay:g} s"
        elif offsets is None or shot.curves or np.abs(np.diff(offsets)).mean() > _CLOSEST:
            if offsets is not None and not np.array_equal(shot.offsets, offsets):
                said, seen = (np.abs(each).argmin() for each in (offsets, shot.offsets))
                warn(
                    f"The offsets put the source at trace {said}, but the waves spread from trace "
                    f"{seen} (both counted from 0), so GroundRollFilter took it to be there."
                )
            if not shot.curves and (velocity := shot.spared_velocity()):
                warn(
                    f"GroundRollFilter finds no wave within velocities={self.velocities!r}. One of "
                    f"{velocity:.0f} m/s lies outside that range, and stays."
                )
            return shot
        else:
            why = "needs offsets in metres, but these look like kilometres"
        warn(f"GroundRollFilter {why}, so a gather passes through.")
        return None


def check_velocities(velocities: Any) -> tuple[float, float] | None:
    """Return the slowest and the fastest, or None for "auto"."""
    if is_auto(velocities):
        return None
    if np.shape(velocities) == (2,):
        slowest, fastest = (check_float(value, "velocities") for value in velocities)
        if _SLOWEST <= slowest < fastest:
            return slowest, fastest
    raise ValueError(
        f'velocities={velocities!r} is not valid: pass "auto", or the slowest and the fastest in '
        "m/s, as in (200, 900)."
    )
