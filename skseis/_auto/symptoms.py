"""Quick tests for the noise whose filter would be too slow, or unsafe, to try on every record."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skseis._coherent.dips import find_air_blast
from skseis._coherent.ground_roll.origin import from_time_zero, likely_delays
from skseis._signal.frames import power, sine_taper
from skseis._signal.phase import phase_continuity
from skseis._signal.robust import divide, row_quantile
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_PIECE, _FEWEST_PIECES = 0.5, 3  # seconds: resolves swell from the lowest reflections
_SWELL_TOP, _BELOW_SOURCES = 11.0, 5.0  # Hz
LONGEST_DT = 0.01  # leaves room for reflections above the swell
_EXCESS = 12.0  # of a trace's low band over that of the quiet ones, both outright and in colour
_LOUD = 2.5  # times the power above the band: the low-fold edge of a stack reaches 2
_SOURCE_DECAY = 20.0  # from the first half of a trace to the second: gusts stay below this
_APART, _ALIKE = 4, 0.3  # traces, at which reflections have at least this continuity
_MOSTLY = 0.5


def has_swell(rows: Array, dt: float) -> bool:
    """Tell whether some of the live `rows` have a low band that lasts and that others lack."""
    length = round(_PIECE / dt)
    count = rows.shape[1] // max(length, 1)
    if count < _FEWEST_PIECES or dt > LONGEST_DT or len(rows) <= 2 * _APART:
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


class AirBlast(NamedTuple):
    """The `speeds` between which the sound of a shot lies, in a record with this `delay`."""

    speeds: tuple[float, float]
    delay: float

    @property
    def speed(self) -> float:
        return sum(self.speeds) / 2


def air_blast_in(gather: Array, offsets: Array | None, dt: float, delay: float) -> AirBlast | None:
    """Look for air blast, at the given delay and at the one that the first arrivals show."""
    if offsets is not None:
        for each in likely_delays(gather, offsets, dt, delay):
            if speeds := find_air_blast(from_time_zero(gather, each, dt), dt, offsets):
                return AirBlast(speeds, each)
    return None
