"""The estimator that rejects a range of apparent speeds or dips."""

import math
from typing import Any, Literal

import numpy as np

from skseis._accel.threads import count_threads
from skseis._checks.callers import warn
from skseis._checks.parameters import check_choice, check_dt, check_float
from skseis._coherent.dips.fan import LEAST_PARTING, Fan, noise_in_fan
from skseis._coherent.dips.slant_stacks import Line
from skseis._coherent.ground_roll.spread import ground_order
from skseis._coherent.radon.levelling import centred, recorded
from skseis._coherent.radon.transform import Band
from skseis._signal.balance import trace_gains
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

_SIDES = {"both": 0, "positive": 1, "negative": -1}
_FEWEST_TRACES, _FEWEST_SAMPLES = 8, 32
_SLOWEST = 10.0  # m/s: anything slower was surely given in km/s
_NEW_LINE = 12  # times the usual step from one offset to the next
_FEWEST_CROSSED = 4  # traces: an event that leaves the record sooner has no dip to measure


class DipFilter(Filter):
    r"""Subtract the events within a range of apparent speeds or dips, aliased or not.

    It does the work of an f-k fan, for back-scatter, air blast and migration swings. Offsets may
    be uneven, traces may have small statics, and no gain is needed. Events of other dips stay,
    and so does most random noise. Each gather or inline is filtered by itself.

    With `velocities`, pass ``offsets=`` in metres to `fit`, `transform` and `fit_transform`.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    velocities : pair of float, optional
        The slowest and the fastest apparent speed to remove, in m/s. The range may be loose, but
        the wider it is at the slow end, the longer the filter takes.
    dips : pair of float, optional
        Instead, the least and the greatest dip to remove, in seconds per trace and with no sign.
    side : {"both", "positive", "negative"}, default="both"
        "positive" removes only events that come later at greater distance from the source, or
        with `dips` on later traces. "negative" removes only those that come earlier.
    strength : float, default=1.0
        At 1, only events that stand out from the rest go. At 2, so does a dense web of them, with
        the random noise in the range, as under an f-k fan.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Warns
    -----
    UserWarning
        If no range is given, or a gather has fewer than 8 live traces or 32 samples, or is too
        short to tell the range from flat events. It then passes through.

    See Also
    --------
    GroundRollFilter : Finds the dispersive waves from the source by itself.
    AdaptiveNoiseCanceller : Removes interference, whose dip reflections may share.

    Notes
    -----
    Overlapping groups of about 16 traces are each modelled as a few straight events,

    .. math:: d(x, t) = \sum_p a(p, t - p x) + x \, b(p, t - p x),

    by the solver of `MultipleFilter`, and those whose slope p is in the range are subtracted. An
    aliased event is short in time at its true slope alone, which is how it is recognised. On
    both sides, the flat apexes of scattered waves go too: they are what is unusually loud beside
    the removed flanks, and does not continue over three groups.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import DipFilter
    >>> from skseis.datasets import add_air_blast, make_gather
    >>> from skseis.metrics import snr
    >>> clean, offsets = make_gather((48, 400), random_state=0), 10 * np.arange(1, 49)
    >>> noisy = add_air_blast(clean, -6, dt=0.004, offsets=offsets, random_state=0)
    >>> air = DipFilter(0.004, velocities=(280, 400))
    >>> snr(clean, air.fit_transform(noisy, offsets=offsets)) > 18
    True
    """

    def __init__(
        self,
        dt: float,
        *,
        velocities: tuple[float, float] | None = None,
        dips: tuple[float, float] | None = None,
        side: Literal["both", "positive", "negative"] = "both",
        strength: float = 1.0,
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.velocities = velocities
        self.dips = dips
        self.side = side
        self.strength = strength
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        headers = () if self.velocities is None else ("offsets",)
        return Traits("dips", headers=headers, dt=self.dt)

    def _fit(self, X: Array, offsets: Array | None = None) -> None:
        count_threads(self.n_threads)
        check_float(self.strength, "strength", above=0)
        if self._fan(offsets) is None:
            warn("DipFilter has no range, so the data passes through: set velocities or dips.")

    def _transform(self, X: Array, offsets: Array | None = None) -> Array:
        if (fan := self._fan(offsets)) is None:
            return X
        result = X.copy()
        for index in np.ndindex(X.shape[:-2]):
            live = recorded(X[index])
            for rows, positions, directions in _lines(
                live, None if offsets is None else offsets[index]
            ):
                result[index][rows] -= self._noise(
                    X[index][rows], live[rows], positions, directions, fan
                )
        return result

    def _noise(
        self, traces: Array, live: Array, positions: Array, directions: Array, fan: Fan
    ) -> Any:
        if len(traces) < _FEWEST_TRACES or traces.shape[1] < _FEWEST_SAMPLES:
            why = f"needs {_FEWEST_TRACES} live traces of {_FEWEST_SAMPLES} samples"
        elif not np.ptp(positions):
            why = "needs offsets that differ, or dips in place of velocities"
        elif fan.least * np.ptp(positions) / len(traces) * _FEWEST_CROSSED > traces.shape[1]:
            why = "was given a range too steep to cross a few traces: check its units"
        else:
            rows, scale = centred(traces, live)
            band = Band.of(rows / trace_gains(rows))
            if fan.edge * np.ptp(positions) >= LEAST_PARTING * band.period:
                steepest = traces.shape[1] / _FEWEST_CROSSED * len(traces) / np.ptp(positions)
                fan = Fan(fan.least, min(fan.most, steepest), fan.side)
                line = Line(positions, live, band, self.n_threads)
                return scale * noise_in_fan(rows, line, fan, directions, self.strength).astype(
                    float
                )
            why = "cannot tell that range from flat events over so short a spread"
        warn(f"DipFilter {why}, so a gather passes through.")
        return 0

    def _fan(self, offsets: Array | None) -> Fan | None:
        dt, side = check_dt(self.dt), _SIDES[check_choice(self.side, "side", _SIDES)]
        if self.velocities is None:
            if self.dips is None:
                return None
            least, most = _check_range(self.dips, "dips", 0, "seconds per trace", (0.004, 0.02))
            return Fan(least / dt, most / dt, side)
        if self.dips is not None:
            raise ValueError("velocities and dips both name the range: pass only one of them.")
        slowest, fastest = _check_range(self.velocities, "velocities", _SLOWEST, "m/s", (250, 450))
        if offsets is None:
            raise ValueError(
                "velocities are in m/s, so they need offsets, from a file's headers or as offsets= "
                "in metres, but there are none: supply them, or give dips in seconds per trace."
            )
        return Fan(1 / fastest / dt, 1 / slowest / dt, side)


def _check_range(
    pair: Any, name: str, minimum: float, unit: str, example: tuple[float, float]
) -> tuple[float, float]:
    if np.shape(pair) == (2,):
        low, high = (math.inf if value == math.inf else check_float(value, name) for value in pair)
        if minimum <= low < high and (low or high < math.inf):
            return low, high
    raise ValueError(
        f"{name}={pair!r} is not valid: pass the smaller and the larger in {unit}, as in "
        f"{example}. They take no sign, since side gives it."
    )


def _lines(live: Array, offsets: Array | None) -> list[tuple[Array, Array, Array]]:
    """Return the live traces of each line of receivers, their positions, and which way is out.

    A position is the change of offset so far, so waves from the source are straight on either
    side of it, whether or not the offsets have a sign and the source is on the line.
    """
    rows = np.flatnonzero(live.any(axis=1))
    if offsets is None or len(rows) < 2:
        return [(rows, rows.astype(float), np.ones(len(rows)))] * bool(len(rows))
    rows = rows[ground_order(offsets[rows])]
    steps = np.abs(np.diff(offsets[rows], prepend=offsets[rows[0]]))
    directions = np.where(np.gradient(np.abs(offsets[rows])) < 0, -1, 1)
    breaks = np.flatnonzero(steps > _NEW_LINE * np.quantile(steps, 0.75))
    return list(
        zip(*(np.split(v, breaks) for v in (rows, steps.cumsum(), directions)), strict=True)
    )
