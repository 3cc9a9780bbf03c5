"""Quick tests for the noise whose filter would be too slow, or unsafe, to try on every record."""

import numpy as np
from scipy import fft

from skseis._coherent.common_mode import estimator as common_mode
from skseis._coherent.common_mode.regression import halves_agree
from skseis._coherent.ground_roll import shot
from skseis._coherent.ground_roll.modes import extract_mode
from skseis._coherent.ground_roll.spread import guess_offsets
from skseis._findings import Finding
from skseis._signal.frames import power, sine_taper
from skseis._signal.phase import phase_continuity
from skseis._signal.robust import divide, row_quantile
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array
from skseis.noise._findings import gained_shares

_PIECE, _FEWEST_PIECES = 0.5, 3  # seconds: resolves swell from the lowest reflections
_SWELL_TOP, _BELOW_SOURCES = 11.0, 5.0  # Hz
_LONGEST_DT = 0.01  # leaves room for reflections above the swell
_EXCESS = 12.0  # of a trace's low band over that of the quiet ones, both outright and in colour
_LOUD = 2.5  # times the power above the band: the low-fold edge of a stack reaches 2
_SOURCE_DECAY = 20.0  # from the first half of a trace to the second: gusts stay below this
_APART, _ALIKE = 4, 0.3  # traces, at which reflections have at least this continuity
_MOSTLY = 0.5
_NEAREST_TRACES = 48
_SURELY_SLOW = 900.0  # m/s on guessed offsets: under half the speed of the first arrivals
_PLAIN_SHARE = 0.1  # of the energy: less than this is not worth a report
_SLOW_SHARE = 0.05  # or this, for a wave that is surely slow: swell gives up to 0.03


def has_swell(rows: Array, dt: float) -> bool:
    """Tell whether some of the live `rows` have a low band that lasts and that others lack."""
    length = round(_PIECE / dt)
    count = rows.shape[1] // max(length, 1)
    if count < _FEWEST_PIECES or dt > _LONGEST_DT or len(rows) <= 2 * _APART:
        return False
    pieces = (rows[:, -count * length :] / unit_scale(rows)).astype(np.float32)
    pieces = pieces.reshape(len(rows), count, length)
    live = np.count_nonzero(pieces, axis=-1) > 0.9 * length
    pieces -= pieces.mean(axis=(1, 2), keepdims=True)
    spectra = fft.rfft(pieces * sine_taper(length) ** 2)
    powers, frequencies = power(spectra), fft.rfftfreq(length, dt)
    lowest, low = (powers[..., frequencies < top].sum(-1) for top in (_BELOW_SOURCES, _SWELL_TOP))
    high = powers[..., frequencies >= _SWELL_TOP].sum(-1)
    early, late = (np.median(half, axis=1) for half in np.array_split(low, 2, axis=1))
    if not (counts := live.sum(axis=1) >= _FEWEST_PIECES).any():
        return False
    lowest, low, high = (row_quantile(p[counts], 0.5, live[counts]) for p in (lowest, low, high))
    colour, lasts = divide(low, high), (early < _SOURCE_DECAY * late)[counts]
    stands_out = (low > _EXCESS * np.quantile(low, 0.2)) & (
        colour > max(_EXCESS * np.quantile(colour, 0.2), _LOUD)
    )
    if (suspects := stands_out & lasts).sum() >= 2:
        # Under gas or salt the reflections are as low, but they continue, and sources made them.
        band = spectra[counts][suspects][..., frequencies < _SWELL_TOP]
        is_too_low = np.median(divide(lowest, low)[suspects]) > _MOSTLY
        return bool(is_too_low or phase_continuity(band, _APART) < _MOSTLY)
    # On most traces, it shows as a low band that does not continue as the reflections do.
    return any(
        np.mean((level > high) & lasts) > _MOSTLY
        and phase_continuity(spectra[..., frequencies < top], _APART) < _ALIKE
        and phase_continuity(spectra[..., frequencies >= _SWELL_TOP]) > _ALIKE
        for level, top in ((lowest, _BELOW_SOURCES), (low / _LOUD, _SWELL_TOP))
    )


def ground_roll_in(gather: Array, offsets: Array | None, dt: float) -> Finding | None:
    """Look for the strongest surface wave, on the traces nearest the source."""
    if not shot.is_large_enough(gather):
        return None
    known = guess_offsets(gather, dt) if offsets is None else offsets
    if known is None:
        return None
    last = max(len(known) - _NEAREST_TRACES, 0)
    first = np.clip(np.abs(known).argmin() - _NEAREST_TRACES // 2, 0, last)
    near = slice(first, first + _NEAREST_TRACES)
    if not shot.is_large_enough(gather[near]) or not np.ptp(known[near]):
        return None
    found = shot.Shot(gather[near], known[near], dt, None, most_modes=1)
    if not found.curves:
        return None
    is_slow = found.mode_velocities()[0] <= _SURELY_SLOW
    if offsets is None and not is_slow:
        return None
    spread = found.spread
    mode = extract_mode(spread, spread.spectra, found.curves[0])
    if power(mode).sum() < (_SLOW_SHARE if is_slow else _PLAIN_SHARE) * len(mode):
        return None
    share = float(gained_shares(spread.to_rows(mode), spread.rows).mean())
    return Finding(share, name_velocities(found.mode_velocities(), offsets), "land")


def name_velocities(velocities: Array, offsets: Array | None) -> str:
    """Describe the modes of ground roll, whose velocities mean nothing without offsets."""
    if offsets is None or not len(velocities):
        return "slow waves from the source"
    return ", ".join(f"{velocity:.0f}" for velocity in np.sort(velocities).round(-1)) + " m/s"


def common_mode_in(gather: Array) -> Finding | None:
    """Look for a waveform on which the two halves of a gather agree."""
    if not common_mode.is_large_enough(gather):
        return None
    rows = (gather[gather.any(axis=1)] / unit_scale(gather)).astype(np.float32)
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-15)
    first, second = (half.mean(axis=0, dtype=float) for half in np.array_split(rows, 2))
    if first @ second < _PLAIN_SHARE or not halves_agree(first, second):
        return None
    share = gained_shares(np.broadcast_to((first + second) / 2, rows.shape), rows).mean()
    return Finding(float(share), "the same on all traces, as flat events are too", "das")
