"""Checking whether a removed part is noise, by whether it precedes the first arrivals."""

import numpy as np

from skseis._signal.frames import Frames
from skseis._signal.phase import phase_continuity
from skseis._signal.robust import divide
from skseis._signal.subsets import around
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._typing import Array
from skseis.noise._equalisation import centre
from skseis.noise._likeness import Likeness
from skseis.noise._sample import Sample
from skseis.noise._silence import Silence, find_silence

WITH_SOURCE = "it comes with the first arrival"
AS_WAVE = "it crosses the traces as a wave does"
AS_CODA = "it dies away, as a coda does"

_MOST_TRACES = 128  # that a check looks at
_FEWEST_SILENT = 16  # samples on a trace
JUMP = 12.0  # in power, from the silence to the rest: gusts of swell reach 6 on the median trace
FADING = 3.0  # in power, of the earlier half of a record over the later
_FRAME, _SWELL_TOP = 0.5, 15.0  # seconds and Hz
_LAGS = (4, 5, 6, 7)  # traces: beyond the reach of a gust
_WAVE = 0.05  # the squared coherence at those lags, as twenty crossing waves would have
_ALIKE = 0.15  # the continuity of a shot's reflections, in noise as strong as they are
_FLAT = 0.65  # the correlation of adjacent traces in a stack


class Removal:
    """What a filter took from a gather, on the traces around those from which it took most.

    It `precedes_source` if it is as strong before the first arrivals as after them, and
    `follows_source` if it is far weaker there or in the faded tail. With no silence, neither holds.
    """

    def __init__(self, X: Array, result: Array) -> None:
        energies = np.square((X - result) / unit_scale(X)).sum(axis=-1)
        *gather, trace = np.unravel_index(energies.argmax(), energies.shape)
        self.gather = tuple(gather)
        near = (*gather, around(int(trace), X.shape[-2], _MOST_TRACES))
        self.X, self.result = (_unit(values[near], X[near]) for values in (X, result))
        self.part = self.X - self.result
        # Noise may hide the silence of the input, and the loss of signal that of the result.
        silence = _silence(self.X) or _silence(self.result)
        jump = np.nan if silence is None else self._jump(silence)
        self.follows_source = bool(jump > JUMP)
        self.precedes_source = bool(silence and not silence.is_tail and jump <= JUMP)

    def unlike_swell(self, dt: float) -> str:
        """Return in words why a low band is no swell, in a record with no silence to go by."""
        early, late = piece_power(self.part[self.part.any(axis=1)], -(-self.X.shape[1] // 2)).T
        if np.median(early / (late + 1e-30)) > FADING:
            return AS_CODA
        if self.is_wave(dt, _WAVE):
            return AS_WAVE
        frames = self._frames(dt)
        rest = frames.analyse(self.result - self.result.mean(axis=0))
        is_alike = phase_continuity(rest[..., frames.frequencies >= _SWELL_TOP * dt]) > _ALIKE
        return "" if is_alike else "there are no reflections above it"

    def is_wave(self, dt: float, least: float = 2 * _WAVE) -> bool:
        """Tell whether a low band plainly continues across the traces, as gusts of swell do not."""
        frames = self._frames(dt)
        cells = frames.analyse(self.part)[..., frames.frequencies < _SWELL_TOP * dt]
        return _coherence_afar(cells) > least

    def _frames(self, dt: float) -> Frames:
        return Frames(self.X.shape[1], 2 * round(_FRAME / dt / 2))

    def _jump(self, silence: Silence) -> float:
        """Return by what factor the part's power rises with the source, with any gain taken off."""
        is_silent, powers = silence.samples, np.square(self.part, dtype=float)
        shares = divide(powers.sum(axis=1), np.square(self.X).sum(axis=1))
        is_judged = (is_silent.sum(axis=1) >= _FEWEST_SILENT) & (shares >= shares.max() / 4)
        if not silence.is_tail:
            sample = Sample(self.X, is_silent, 2 * _FEWEST_SILENT)
            powers /= sample.gain_at(np.arange(self.X.shape[1])) ** 2
        before, after = (
            divide((powers * among).sum(axis=1), among.sum(axis=1))[is_judged]
            for among in (is_silent, ~is_silent & (self.X != 0))
        )
        return float(np.median(after / (before + 1e-30))) if is_judged.any() else np.nan


def is_flat(section: Array) -> bool:
    """Tell whether the loud events run nearly level, as those of a stack do."""
    *_, likeness = _spectra(section[around(len(section) // 2, len(section), _MOST_TRACES)])
    if not likeness.is_whole.any():
        return False
    loud = np.quantile(likeness.powers[likeness.is_whole], 0.75)
    return likeness.flatness(likeness.is_whole & (likeness.powers >= loud)) > _FLAT


def _unit(values: Array, like: Array) -> Array:
    return (values / unit_scale(like)).astype(np.float32)


def _silence(gather: Array) -> Silence | None:
    return find_silence(*_spectra(gather)) if gather.any() else None


def _spectra(gather: Array) -> tuple[Array, Array, Likeness]:
    record = centre(gather)
    frames = Frames(gather.shape[-1], record.window // 2)
    return record.traces, record.muted, Likeness(record.traces, record.muted, frames)


def _coherence_afar(cells: Array) -> float:
    """Return the squared coherence of traces some way apart, whatever their dips.

    It is the product of the coherences of the two halves of the record, so chance adds no bias.
    """
    shared = whole = 0.0
    for lag in _LAGS:
        products = cells[lag:].astype(complex) * cells[:-lag].conj()
        sizes = np.abs(products) ** 0.5
        (early, late), (first, second) = (
            [half.sum(axis=(0, 1)) for half in np.array_split(values, 2, axis=1)]
            for values in (divide(products, sizes), sizes)
        )
        shared, whole = shared + np.vdot(early, late).real, whole + first @ second
    return float(shared / (whole or 1))
