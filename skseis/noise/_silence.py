"""Telling whether a record has a time when the source is silent, and where that is.

A quiet start is not enough, since a stack may begin with weak reflections. It must end in an
arrival on most traces, be as quiet as anything later, and not continue from trace to trace as the
signal does. The faded tail is the start of the record played backward, and has the same tests.
"""

from dataclasses import dataclass

import numpy as np

from skseis._signal.frames import power
from skseis._signal.onsets import silent_lengths
from skseis._signal.robust import divide, row_quantile, running_quantile
from skseis._typing import Array
from skseis.noise._likeness import Likeness
from skseis.noise._model import BEFORE_ARRIVALS, FADED_TAIL
from skseis.noise._sample import Sample

_FEWEST_SAMPLES = 200  # in all: fewer give the level to no better than half a decibel
_LOUD = 3.0  # times the power of the silence: an arrival
_PLAIN = 15.0  # the same ratio for flat events or a tail: a stack's layers seldom reach it
_QUIETER_LATER = 0.2  # a low quantile of short frames falls to 0.4 of steady noise by chance
_FLAT = 0.65  # the correlation of adjacent traces, at an eighth of a period from one to the next
_BLOCK = 24  # traces over which a dip holds
_BY_CHANCE = 0.6  # four standard errors of a cross-spectrum that fills five frequencies
_SHARED = 0.2  # of the signal's own coherence, along its dips
_EVENT = 0.35  # in correlation
_SAME_DIPS = 0.5  # a cosine: ambient surface waves under a shot reach 0.4


@dataclass(frozen=True)
class Silence:
    """The `samples` in which the source is silent, and the short frames in which it is loud.

    `flatness` is the correlation of adjacent traces in those frames.
    """

    samples: Array
    loud_frames: Array
    flatness: float
    is_tail: bool

    @property
    def evidence(self) -> str:
        return FADED_TAIL if self.is_tail else BEFORE_ARRIVALS


def find_silence(X: Array, muted: Array, likeness: Likeness) -> Silence | None:
    """Return the time before the first arrivals, or else the faded tail, or else None."""
    if not likeness.is_whole.any():
        return None
    return _silence(X, muted, likeness, is_tail=False) or _silence(X, muted, likeness, is_tail=True)


def _silence(X: Array, muted: Array, likeness: Likeness, *, is_tail: bool) -> Silence | None:
    frames, powers, is_whole = likeness.frames, likeness.powers, likeness.is_whole
    centres, is_live = frames.centres, np.asarray(is_whole.any(axis=-1))
    if is_tail:
        X, muted, powers, is_whole = (a[..., ::-1] for a in (X, muted, powers, is_whole))
        centres = X.shape[-1] - 1 - centres[::-1]
        last = np.take_along_axis(powers, is_whole.argmax(axis=-1)[..., None], -1)[..., 0]
        if np.median(divide(row_quantile(powers, 0.9, is_whole)[is_live], last[is_live])) < _PLAIN:
            return None
    ends = _ends_of_silence(X, muted, powers, is_live, frames.length, is_tail)
    is_before = is_whole & (centres + frames.hop / 2 <= ends[..., None])
    is_after = is_whole & (centres - frames.hop >= ends[..., None])
    is_judged = np.asarray(is_before.any(axis=-1) & is_after.any(axis=-1))
    samples = (np.arange(X.shape[-1]) < ends[..., None]) & ~muted
    if is_judged[is_live].mean() < 0.5 or np.count_nonzero(samples) < _FEWEST_SAMPLES:
        return None

    is_last = is_before & (centres + 3 * frames.hop > ends[..., None])  # as a gain has left it
    levels = np.minimum(_mean(powers, is_last), _mean(powers, is_before))
    lowest, highest = (
        np.median(divide(row_quantile(powers, quantile, is_after)[is_judged], levels[is_judged]))
        for quantile in (0.2, 0.98)
    )
    if lowest < _QUIETER_LATER or highest < _LOUD:
        return None
    gain = Sample(X, samples, 2 * frames.length).gain_at(centres) ** 2
    expected = np.where(is_judged, levels, np.median(levels[is_judged]))[..., None]
    expected = expected * np.maximum(gain / np.interp(ends, centres, gain)[..., None], 1)
    ratios = divide(powers, _LOUD * expected) * is_after
    # Halfway up to the peak, in decibels, so that gusts of the noise itself do not count.
    is_loud = ratios > np.sqrt(ratios.max(axis=-1, keepdims=True)).clip(1, _LOUD**2)
    if is_loud.any(axis=-1)[is_live].mean() < 0.5:  # what was taken for a gain was the signal
        return None
    even = powers / gain
    is_event = is_before & (even > _LOUD * row_quantile(even, 0.3, is_before)[..., None])
    share = np.mean(divide((even * is_event).sum(-1), (even * is_before).sum(-1))[is_judged])
    if is_tail:
        samples, is_before, is_loud, is_event = (
            a[..., ::-1] for a in (samples, is_before, is_loud, is_event)
        )
    # Gusts of noise are no more like their neighbours than the rest of it is. Events are.
    events, rest = (likeness.predictability(is_before & a) for a in (is_event, ~is_event))
    if share > _SHARED / 2 and events > rest + _EVENT:
        return None
    flatness = likeness.flatness(is_loud)
    is_flat = flatness > _FLAT
    if highest < _PLAIN and (is_flat or likeness.flatness(is_before) > _FLAT):
        return None
    if _holds_signal(likeness, is_before, is_loud, is_flat):
        return None
    return Silence(np.ascontiguousarray(samples), is_loud, flatness, is_tail)


def _ends_of_silence(
    X: Array, muted: Array, powers: Array, is_live: Array, frame: int, is_tail: bool
) -> Array:
    """Return the sample at which each trace's silence ends: 0 if it has none."""
    starts, piece = muted.argmin(axis=-1), frame // 4
    ends = silent_lengths(X, muted, piece, gained=not is_tail)
    early, late = (part.sum(axis=-1) for part in np.array_split(powers, 2, axis=-1))
    # A top mute has taken the silence, and a trace that only decays began with the signal.
    is_kept = is_live & (starts <= starts[is_live].min() + frame)
    is_kept &= (ends < X.shape[-1]) | (early < _LOUD * late)
    nearby = running_quantile(ends[is_kept], 0.25, _BLOCK // 3 + 1) + piece
    ends[is_kept] = np.minimum(ends[is_kept], nearby)  # a weak arrival is missed on some traces
    if is_tail:
        ends = (starts + ends) // 2  # the signal fades slowly, so the later half is the surer
    return ends * (is_kept & (ends >= starts + piece))


def _mean(values: Array, where: Array) -> Array:
    return divide((values * where).sum(axis=-1), where.sum(axis=-1))


def _common_mode(likeness: Likeness, is_quiet: Array, is_loud: Array) -> Array | float:
    """Return the spectrum that quiet frames share across the spread, unless the signal does too."""
    n_traces = is_quiet.shape[-2]
    quiet, loud = (
        divide(np.einsum("lbf,lb->f", spectra.real, counts), counts.sum())
        for frames in (is_quiet, is_loud)
        for spectra, counts in [likeness.cross_spectra(frames, max(n_traces // 2, 12), n_traces)]
    )
    return quiet if quiet.sum() > max(2 * loud.sum(), _SHARED) else 0.0


def _holds_signal(likeness: Likeness, is_quiet: Array, is_loud: Array, is_flat: bool) -> bool:
    """Tell whether the quiet frames continue from trace to trace as the loud ones do."""
    shared = of_quiet = of_loud = dipping = 0.0
    ambient = _common_mode(likeness, is_quiet, is_loud)
    for distance in 3, 4, 5:  # beyond the reach of smeared noise
        (quiet, n_quiet), (loud, n_loud) = (
            likeness.cross_spectra(frames, distance, _BLOCK) for frames in (is_quiet, is_loud)
        )
        quiet = quiet - ambient
        weights = (n_quiet * (np.minimum(n_quiet, n_loud) > _BLOCK / 3))[..., None]
        shared += np.sum(weights * (quiet * loud.conj()).real)
        of_quiet += np.sum(weights * power(quiet))
        of_loud += np.sum(weights * power(loud))
        common_mode = divide(np.sum(weights * quiet.real, axis=(0, 1)), weights.sum())
        dipping += np.sum(weights * power(quiet - common_mode))
        dipping -= np.sum(_BY_CHANCE * (weights > 0) + _SHARED**2 / 10 * weights)
    by_chance, alike = _BY_CHANCE * of_loud**0.5, _SAME_DIPS * (of_quiet * of_loud) ** 0.5
    if is_flat:  # as in a stack, whose weak layers need not lie parallel to the strong ones
        quiet, loud = (np.median(likeness.powers[frames]) for frames in (is_quiet, is_loud))
        least = min(_SHARED * of_loud, alike if loud < 2 * _PLAIN * quiet else np.inf)
        return not of_loud or dipping > 0 or shared > max(by_chance, least)
    return shared > max(by_chance, alike, _SHARED * of_loud)
