"""The estimator that subtracts multiples."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from skseis._accel.threads import count_threads, thread_map
from skseis._checks.callers import warn
from skseis._checks.parameters import check_dt, check_float, is_auto
from skseis._coherent.ground_roll.shot import fullest_gather
from skseis._coherent.multiples.gather import CorrectedGather, Separation
from skseis._coherent.radon.levelling import recorded
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

_FEWEST_OFFSETS, _FEWEST_SAMPLES = 8, 32
_NEAREST = (0.0, 0.08, 0.2)  # guesses at the nearest offset, over the length of the spread
_HIGHEST_FOLD = 240  # traces: more, with no offsets, are far likelier a stack than a gather
_MUTED = 0.05  # of the record: a top mute this much deeper at one end marks the far end
_MOST_TRACES = 128  # in one fit, whose cost grows with their cube. More are dealt into several.


class MultipleFilter(Filter):
    r"""Subtract multiples from gathers that are corrected for moveout, by sparse parabolic Radon.

    Primaries are flat after the correction, and the slower multiples still curve down. Amplitudes
    may change with offset, offsets may be coarse or uneven, and no gain is needed. Each gather is
    analysed by itself, and one without multiples stays as it is.

    Pass ``offsets=`` in metres to `fit`, `transform` and `fit_transform`. Without them the traces
    are taken as evenly spaced, with the source where that fits the events best.

    Parameters
    ----------
    dt : float
        The sample interval in seconds.
    cut : float or "auto", default="auto"
        The least moveout of a multiple, in seconds at the gather's farthest offset. "auto" follows
        the primaries through the record, and keeps at least half a period clear of them.
    max_moveout : float or "auto", default="auto"
        The greatest moveout, in the same units. "auto" scans the gather for it.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    panel_ : ndarray of shape (n_moveouts, n_times)
        The envelope of the Radon model of the fullest gather seen in `fit`, after a gain.
        `skseis.plot.radon` draws it. It is empty if the gather was too small.
    moveouts_ : ndarray of shape (n_moveouts,)
        The moveout of each row of the panel, in seconds at the farthest offset.
    times_ : ndarray of shape (n_times,)
        The time of each column at zero offset, in seconds from the first sample.
    cut_ : ndarray of shape (n_times,)
        The cut at each of those times.

    Warns
    -----
    UserWarning
        If a gather has fewer than 8 different offsets or 32 samples, or has no flat events, as
        before its correction. It then passes through. With a `cut`, flat events are not required.
        Without offsets, over 240 traces pass through as a stack, and fewer draw a warning.

    See Also
    --------
    PredictiveDeconvolver : Removes reverberation, which has too little moveout for this.

    Notes
    -----
    With :math:`u` the squared offset over that of the farthest trace, the gather is modelled as

    .. math:: d(u, t) = \sum_q a(q, t - q u) + (u - \bar u) \, b(q, t - q u)

    with few events in a and b, and with a gain and a small static for each trace. The part of the
    model beyond the cut is subtracted, so all that the model misses stays in the data.

    References
    ----------
    Hampson, D. (1986). Inverse velocity stacking for multiple elimination. Journal of the CSEG, 22,
    44-55.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import MultipleFilter
    >>> from skseis.datasets import add_multiples, make_corrected_gather
    >>> from skseis.metrics import snr
    >>> offsets = 100 + 60 * np.arange(48)
    >>> clean = make_corrected_gather(offsets, random_state=1)
    >>> noisy = add_multiples(clean, 0, dt=0.004, offsets=offsets, random_state=1)
    >>> snr(clean, MultipleFilter(0.004).fit_transform(noisy, offsets=offsets)) > 20
    True
    """

    def __init__(
        self,
        dt: float,
        *,
        cut: float | Literal["auto"] = "auto",
        max_moveout: float | Literal["auto"] = "auto",
        n_threads: int | None = None,
    ) -> None:
        self.dt = dt
        self.cut = cut
        self.max_moveout = max_moveout
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        # Unguarded, since a multiple may well have cancelled a primary.
        return Traits("multiples", refits=True, headers=("offsets",), dt=self.dt, guarded=False)

    def _fit(self, X: Array, offsets: Array | None = None) -> None:
        index = fullest_gather(X)
        self._fit_transform(X[index], None if offsets is None else offsets[index])

    def _fit_transform(self, X: Array, offsets: Array | None = None) -> Array:
        result, found = self._subtract(X, offsets)
        self.panel_ = np.empty((0, 0)) if found is None else found.envelopes
        self.moveouts_, self.times_, self.cut_ = (
            np.empty(0) if found is None else self.dt * getattr(found, name)
            for name in ("moveouts", "times", "cut")
        )
        return result

    def _transform(self, X: Array, offsets: Array | None = None) -> Array:
        return self._subtract(X, offsets)[0]

    def _subtract(self, X: Array, offsets: Array | None) -> tuple[Array, Separation | None]:
        """Return the result, and what was found in the fullest gather."""
        cut, largest = self._moveouts(X.shape[-1])
        result, fullest = X.copy(), fullest_gather(X)

        def subtract(index: tuple[int, ...]) -> tuple[str, Separation | None]:
            distances = None if offsets is None else np.abs(offsets[index])
            if offsets is None and X[index].any(axis=1).sum() > _HIGHEST_FOLD:
                return f"has no offsets for over {_HIGHEST_FOLD} traces, which may be a stack", None
            if (
                not X[index].any()
                or (found := _separate(X[index], distances, cut, largest)) is None
            ):
                needs = f"needs {_FEWEST_OFFSETS} different offsets and {_FEWEST_SAMPLES} samples"
                return needs * bool(X[index].any()), None
            kept = found if index == fullest else None
            if cut is None and not found.is_corrected(has_offsets=offsets is not None):
                return "finds no flat primaries, as if moveout were not corrected", kept
            result[index] -= found.multiples
            return "", kept

        outcomes = thread_map(subtract, np.ndindex(X.shape[:-2]), count_threads(self.n_threads))
        for why in sorted({why for why, _ in outcomes if why}):
            warn(f"MultipleFilter {why}, so a gather passes through.")
        if offsets is None and not np.array_equal(result, X):
            warn(
                "MultipleFilter has no offsets, so it took the traces for evenly spaced ones of a "
                "gather. From a stack it removes dipping beds: check the removed part, or give "
                "the offsets."
            )
        return result, next((found for _, found in outcomes if found), None)

    def _moveouts(self, n_samples: int) -> tuple[float | None, float | None]:
        """Return the cut and the greatest moveout in samples, or None for "auto"."""
        dt = check_dt(self.dt)
        cut, largest = (
            _check_moveout(getattr(self, name), name, dt, n_samples)
            for name in ("cut", "max_moveout")
        )
        if cut is not None and largest is not None and cut >= largest:
            raise ValueError(
                f"cut={self.cut!r} is not below max_moveout={self.max_moveout!r}, so nothing would "
                'be removed: pass a smaller cut, or max_moveout="auto".'
            )
        return cut, largest


def _check_moveout(value: Any, name: str, dt: float, n_samples: int) -> float | None:
    if is_auto(value):
        return None
    if (moveout := check_float(value, name, above=0) / dt) > n_samples:
        raise ValueError(
            f"{name}={value!r} is longer than the record, which lasts {n_samples * dt:g} s: pass "
            'a moveout in seconds, or "auto".'
        )
    return moveout


def _separate(
    gather: Array, distances: Array | None, cut: float | None, largest: float | None
) -> Separation | None:
    """Return the multiples, or None if the gather is too small."""
    live = recorded(gather)
    places = np.flatnonzero(live.any(axis=1))
    guesses = _guess_distances(live) if distances is None else [distances]
    if len(np.unique(guesses[0][places])) < _FEWEST_OFFSETS or gather.shape[1] < _FEWEST_SAMPLES:
        return None
    n_parts = -(-len(places) // _MOST_TRACES)

    def deal(distances: Array) -> list[tuple[Array, CorrectedGather]]:
        order = places[np.argsort(distances[places], kind="stable")]
        positions = (distances / distances[order[-1]]) ** 2
        hands = (order[first::n_parts] for first in range(n_parts))
        return [
            (rows, CorrectedGather(gather[rows], live[rows], positions[rows])) for rows in hands
        ]

    deals = [deal(guess) for guess in guesses]
    if largest is None or len(deals) > 1:
        scans = [parts[0][1].scan() for parts in deals]
        best = int(np.argmin([misfit for _, misfit in scans]))
        deals, largest = [deals[best]], largest or scans[best][0]
    multiples, found = np.zeros(gather.shape), []
    for rows, part in deals[0]:
        found.append(part.separate(largest, cut))
        multiples[rows] = found[-1].multiples
    return replace(found[0], multiples=multiples)


def _guess_distances(live: Array) -> list[Array]:
    """Return the even spreads that a gather may have. A top mute tells which end is far."""
    starts = live.argmax(axis=1)[live.any(axis=1)]
    slant = np.sum(np.linspace(-1, 1, len(starts)) * starts) * 6 / max(len(starts), 1)
    orders = (1, -1) if abs(slant) < _MUTED * live.shape[1] else (1 if slant > 0 else -1,)
    places = np.linspace(0, 1, len(live))
    return [nearest + places[::order] for nearest in _NEAREST for order in orders]
