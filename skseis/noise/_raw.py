"""The noise of a raw record: measured in its silence, and extended in time to follow any gain."""

import numpy as np
from scipy import ndimage

from skseis._signal.grid import interpolate_at, piece_centres, piece_means
from skseis._signal.robust import divide, running_quantile
from skseis._traces.amplitudes import piece_power
from skseis._traces.mutes import to_edges
from skseis._typing import Array
from skseis.noise._equalisation import SHADOW, EvenRecord
from skseis.noise._floor import Floors, measure_floors
from skseis.noise._levels import STEEPEST_GAIN, cap_levels
from skseis.noise._model import NoiseModel, drawn_toward, resample, smears_toward
from skseis.noise._sample import Sample
from skseis.noise._silence import Silence

_ENOUGH_SAMPLES = 2000  # for a spectrum that is good to a decibel
_AUDIBLE = 1e-2  # of the strongest frequency: a weaker one holds the side lobes of the others
_BAND = 5  # frequencies, of 33, over which a floor is known to a fifth
_NEARBY = 5  # traces
_EMPTY = 1.6  # times the lowest band: those below it differ by chance, and hold no signal
_SLACK = 3.0  # in power: one window's emptiest band may lie so far below the noise by chance
_RECOVERY = 3.0  # after the dimming by automatic gain, the variance grows as time to this power
_LULL = 0.3  # of the power of real ambient noise, in its quietest two windows
_FEWEST_WINDOWS = 6
_BY_CHANCE = 0.2  # in log power: how far the floor of steady noise strays from one time to the next
_GENTLE = 3.0  # in log power, over the record: a steeper gain shows in the silence
_JUMP = 2.0  # in power: a floor this far above the silence is not the same noise
_STEADY = 0.5  # of the floor's power in the earlier half of the signal, left in the later half
_FLAT = 0.35  # the correlation of adjacent traces in a noisy, folded stack
_UNPREDICTABLE = 0.6  # of the power that adjacent traces do not share: in a stack it is all floor


def model_of_silence(
    record: EvenRecord,
    silence: Silence,
    like: NoiseModel | None,
    alone: bool,
    n_threads: int | None,
) -> tuple[NoiseModel, bool]:
    """Return the model, and whether more noise seems to begin with the signal, as under water.

    A short silence leans on the model that it is `like`. Traces that are `alone` each get a
    spectrum of their own.
    """
    X = record.traces
    sample = Sample(X, silence.samples, record.window, alike=not alone)
    spectrum, smear = sample.spectra()
    if like is not None and like.evidence == silence.evidence:
        weight = sample.size / _ENOUGH_SAMPLES
        spectrum = drawn_toward(spectrum, like.spectrum, weight)
        smear = smears_toward(smear, like.smear, weight)
    smear = () if alone else smear
    even = X * divide(np.ones(1), sample.levels[..., None]).astype(np.float32)
    floors = measure_floors(even, record.muted, record.window, smear, n_threads)
    ratios = _band_ratios(floors, spectrum)

    times = piece_centres(X.shape[-1], record.window // 4)
    variances = sample.gain_at(times) ** 2
    # A gain never falls with time, so the lowest later level bounds the present one.
    bands = floors.over_time(ratios)
    is_empty = bands <= _EMPTY * bands.min(axis=-1, keepdims=True)
    emptiest = np.mean(bands, axis=-1, where=is_empty)
    shown = np.minimum.accumulate(emptiest[::-1])[::-1]
    is_gained = variances[-1] > variances[0] and not silence.is_tail
    growth = None
    if not (silence.is_tail or is_gained):
        whole = floors.over_time(floors.quiet.mean(axis=1, keepdims=True))[:, 0]
        growth = _gentle_growth([whole, emptiest], floors.centres[-1], times)
    if growth is not None:
        shares = piece_means(silence.samples, record.window // 4).reshape(-1, len(times)).mean(0)
        variances = growth / max(np.average(growth, weights=shares), 1 - _BY_CHANCE)
    elif is_gained:
        last = sample.gain[-1] ** 2
        bound = np.exp(_extended(np.log(shown), floors.centres[-1], times))
        bound = np.minimum(bound, last * (times / sample.centres[-1]) ** (2 * STEEPEST_GAIN))
        doubt = 2 - is_empty.mean()  # with few empty bands, the silence's own trend counts too
        later = np.maximum(variances.clip(bound / doubt, bound * doubt), last)
        variances = np.where(times > sample.centres[-1], later, variances)
    elif silence.is_tail:
        spectrum = spectrum * resample(floors.lasting_shares(), np.linspace(0, 1, len(spectrum)), 0)
        variances[:] = spectrum.mean()
        spectrum = spectrum / spectrum.mean()
    if (
        not is_gained
        and (shadow := _agc_shadow(even, silence, record.window // 4, times)) is not None
    ):
        variances = np.minimum(variances, shadow)
    centres = (*map(np.arange, X.shape[:-1]), times)
    if _is_balanced(X, 2 * record.window):
        # Automatic gain differs from trace to trace, so each window's emptiest band is a bound too.
        local = np.log(_SLACK * np.nan_to_num(floors.on_grid(ratios.min(axis=-1)), nan=1e30))
        for axis, places in enumerate(centres):
            local = interpolate_at(local, floors.centres[axis], places, axis)
        # A smaller gap may be chance.
        if np.quantile(np.exp(local) / variances, 0.1) < 1 / _JUMP**2:
            variances = np.minimum(variances, np.exp(local))
    levels = sample.levels[..., None] * np.sqrt(variances)
    if not is_gained:
        is_left_out = record.muted | silence.samples
        levels = levels * np.sqrt(_steady_shares(even, is_left_out, record.window, alone))
    if not alone:
        levels, centres = cap_levels(levels, centres, X, record.muted, record.window // 4)
    model = NoiseModel(
        X.shape,
        spectrum,
        record.scale * levels,
        centres,
        to_edges(record.muted),
        smear,
        colours=sample.colours() if alone else None,
        evidence=silence.evidence,
    )
    return model, growth is None and not (is_gained or alone) and _steps_up(
        floors, shown[-1], silence
    )


def _gentle_growth(curves: list[Array], centres: Array, times: Array) -> Array | None:
    """Return at these `times` the trend of the first curve of power that rises as under a gain.

    A gentle gain does not show within the silence. Signal, unlike it, begins with a step and fades.
    """
    for logs in map(np.log, curves if len(centres) >= _FEWEST_WINDOWS else []):
        trend = np.polynomial.Polynomial.fit(centres, logs, 2)
        first, middle, last = trend(np.linspace(centres[0], centres[-1], 3))
        is_smooth = np.std(logs - trend(centres)) < _BY_CHANCE
        if is_smooth and first < middle < last - _BY_CHANCE / 2 and last - first < _GENTLE:
            return np.exp(trend(times))
    return None


def _steady_shares(even: Array, is_left_out: Array, window: int, alone: bool) -> Array:
    """Return, for each trace, the share of the silence's power that later times allow to be noise.

    A correlated sweep rings ahead of its first breaks, far above the noise at the record's end. One
    station of a network may have begun to record in the event.
    """
    around = (*[1] * (even.ndim - 2), 1 if alone else _NEARBY, 2)
    powers = np.where(piece_means(is_left_out, window) > 0, 1e9, piece_power(even, window))
    least = ndimage.uniform_filter(powers.clip(max=1e9).astype(float), around).min(
        axis=-1, keepdims=True
    )
    # At a tenth of a usual lull, the power of 1.5 brings the level down to the lull itself.
    # One trace alone has deeper lulls than the mean of several.
    return (least / _LULL ** (1 + alone)).clip(0, 1) ** 1.5


def _is_balanced(X: Array, piece: int) -> bool:
    """Tell whether no time is much louder than the rest, as after automatic gain."""
    powers = piece_power(X[X.any(axis=-1)], piece)
    return bool(np.median(divide(powers.max(axis=-1), np.median(powers, axis=-1))) < _JUMP)


def _agc_shadow(X: Array, silence: Silence, piece: int, times: Array) -> Array | None:
    """Return the most variance at these `times`, if automatic gain has dimmed the silence's end.

    The gain is lowest at the first arrival, and recovers as the signal spreads.
    """
    is_silent = piece_means(silence.samples, piece) == 1
    has_two = np.asarray(is_silent.sum(axis=-1) > 1)
    if silence.is_tail or not has_two.any():
        return None
    powers = ndimage.uniform_filter1d(piece_power(X, piece), 2, mode="nearest")
    lowest = np.where(is_silent, powers, np.inf)[has_two]
    depths, when = lowest.min(axis=-1), times[lowest.argmin(axis=-1)]
    if np.median(depths) > SHADOW:
        return None
    ends = np.maximum(silence.samples.sum(axis=-1, keepdims=True), piece)
    shadows, starts = np.full(ends.shape, np.median(depths)), ends.astype(float)
    shadows[has_two, 0] = running_quantile(depths, 0.5, _NEARBY)
    starts[has_two, 0] = when
    after = shadows * np.maximum(times / ends, 1) ** _RECOVERY
    return np.where(times < starts, np.inf, after)


def _extended(values: Array, centres: Array, times: Array) -> Array:
    """Interpolate, and carry half the last slope on to the end."""
    slope = (values[-1] - values[-2]) / (centres[-1] - centres[-2]) if len(values) > 1 else 0.0
    return np.interp(times, centres, values) + slope * (times - centres[-1]).clip(0) / 2


def _band_ratios(floors: Floors, spectrum: Array) -> Array:
    """Return the most noise of this spectrum that fits under each window, in each band."""
    # On a steep flank, the sample's frames may have leaked more than these windows do.
    lowest = ndimage.minimum_filter1d(spectrum, _BAND, mode="mirror")
    spectrum = np.where(spectrum > _JUMP**2 * lowest, lowest, spectrum)
    expected = resample(spectrum, np.linspace(0, 1, floors.quiet.shape[-1]), axis=0)
    band = max(1, round(_BAND * len(expected) / 33))
    quiet, expected = (
        ndimage.uniform_filter1d(values, band, mode="mirror").clip(1e-30)
        for values in (floors.quiet, expected)
    )
    return (quiet / expected)[:, expected > _AUDIBLE * expected.max()]


def _steps_up(floors: Floors, in_empty_bands: float, silence: Silence) -> bool:
    """Tell whether the events lie on a floor that begins with them, and holds as noise would."""
    share = silence.samples.reshape(-1, silence.samples.shape[-1]).mean(axis=0)
    below = np.interp(floors.centres[-1], np.arange(len(share)), share) < 0.5
    if below.sum() < 2:
        return False
    powers = np.stack([floors.quiet.mean(axis=1), floors.total.mean(axis=1)], axis=-1)
    floor, total = floors.over_time(powers)[below].T
    early, late = map(np.median, np.array_split(floor, 2))
    in_empty_bands = 0.0 if silence.is_tail else in_empty_bands  # as below a filtered mute
    is_unpredictable = np.median(floor / total) > _UNPREDICTABLE * (1 - silence.flatness)
    is_unpredictable &= silence.flatness > _FLAT
    return late > max(_JUMP, _STEADY * early) and (
        in_empty_bands > _JUMP or (is_unpredictable and late > _JUMP**3)
    )
