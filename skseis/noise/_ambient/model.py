"""The noise of a stretch of a continuous record, measured at the times known to be quiet."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from skseis._signal.frames import Frames, power
from skseis._signal.grid import interpolate, interpolate_at, piece_centres, piece_means
from skseis._signal.robust import divide, row_quantile
from skseis._traces.amplitudes import piece_power
from skseis._traces.mutes import to_edges
from skseis._typing import Array
from skseis.noise._ambient.long_periods import LONG_WINDOW, short_periods
from skseis.noise._equalisation import EvenRecord, centre, equalise, fill_gaps
from skseis.noise._estimate import measure_blind
from skseis.noise._levels import cap_levels
from skseis.noise._likeness import Likeness
from skseis.noise._model import NoiseModel
from skseis.noise._sample import Sample

BETWEEN_EVENTS = "between events"

_FEWEST_QUIET = 64  # samples, on the best trace
_LOUD = 3.0  # times the quiet power: a frame of signal
_FEWEST_LOUD = 8  # frames to a trace: fewer cannot show that neighbours are unrelated
_N_BANDS, _FRAMES_FOR_A_BOUND = 4, 33  # some hundred values in each mean
_BY_CHANCE = 1.4  # in power: how far the lowest of those means falls short
_NEARBY_TRACES, _NEARBY_PIECES = 17, 9  # over which the drift of the level is measured


@dataclass(frozen=True, eq=False)
class QuietTimes:
    """Marks the `samples` of a block that hold noise alone. A filter takes it as ``noise``."""

    samples: Array
    are_stations: bool

    def measure(
        self, X: Array, fitted: NoiseModel | None, n_threads: int | None
    ) -> tuple[EvenRecord, NoiseModel]:
        """Return `X` equalised, and its noise."""
        record = centre(X)
        is_quiet = self.samples & ~record.muted
        if is_quiet.sum(axis=-1).max() < _FEWEST_QUIET:
            return measure_blind(X, "auto", fitted, n_threads)
        window = max(record.window, LONG_WINDOW)
        rest = short_periods(record.traces, record.muted, is_quiet, self.are_stations, window)
        if rest is not None:
            record.traces, record.window = rest, window
        frames = Frames(X.shape[-1], record.window // 2)
        likeness = Likeness(record.traces, record.muted, frames)
        alone = len(X) == 1 or self._are_unrelated(likeness, is_quiet, fitted)
        if not alone:
            record.roughness = likeness.roughness()
            equalise(record, is_quiet)
            fill_gaps(record)
        return record, _model(record, is_quiet, likeness, alone)

    def _are_unrelated(
        self, likeness: Likeness, is_quiet: Array, fitted: NoiseModel | None
    ) -> bool:
        """Judge by the events here, and by those that were `fitted`, which were the strongest.

        A gust of noise is unrelated too, so on a fibre or a line both must say so.
        """
        were_unrelated = fitted is not None and fitted.colours is not None
        if not (were_unrelated or self.are_stations):
            return False
        is_calm = likeness.is_whole & (likeness.frames.live_share(~is_quiet) == 1)
        usual = row_quantile(likeness.powers, 0.75, is_calm)[:, None]
        is_loud = likeness.is_whole & ~is_calm & (likeness.powers > _LOUD * usual)
        if is_loud.sum() < _FEWEST_LOUD * len(is_loud):
            return were_unrelated and self.are_stations
        return bool(likeness.unrelated_axes(is_loud))


def _model(record: EvenRecord, is_quiet: Array, likeness: Likeness, alone: bool) -> NoiseModel:
    X, piece = record.traces, record.window
    times = piece_centres(X.shape[-1], piece)
    drift = _drift(piece_power(X, piece), piece_means(is_quiet, piece) == 1, alone)
    steady = X / interpolate(drift.astype(np.float32), times, X.shape[-1], axis=-1)
    sample = Sample(steady, is_quiet, record.window, alike=not alone)
    spectrum, smear = sample.spectra()
    # An unrelated trace that is never quiet here has no known level, so nothing is taken from it.
    levels = (sample.own_levels if alone else sample.levels)[:, None] * drift
    levels *= _room_in_bands(likeness, is_quiet, drift, times)
    centres: tuple[Array, ...] = (np.arange(len(X)), times)
    if not alone:
        levels, centres = cap_levels(levels, centres, X, record.muted, record.window // 4)
    return NoiseModel(
        X.shape,
        spectrum,
        record.scale * levels,
        centres,
        to_edges(record.muted),
        () if alone else smear,
        record.channels,
        sample.colours() if alone else None,
        BETWEEN_EVENTS,
        record.reversed_channels,
    )


def _room_in_bands(likeness: Likeness, is_quiet: Array, drift: Array, times: Array) -> Array:
    """Return the share of the noise's amplitude that fits under every band, at these `times`.

    The nearest quiet may be louder than the noise under an event, which its empty bands show.
    """
    frames, units = likeness.frames, likeness.units
    edges = np.linspace(0, units.shape[-1], _N_BANDS, endpoint=False).astype(int)
    gains = likeness.powers / interpolate_at(drift, times, frames.centres, axis=-1) ** 2
    powers = np.add.reduceat(power(units), edges, axis=-1) * gains[..., None]
    is_whole = likeness.is_whole[..., None].astype(float)
    is_calm = is_whole * (frames.live_share(~is_quiet) == 1)[..., None]
    usual = divide((powers * is_calm).sum(axis=1), is_calm.sum(axis=1))[:, None]
    found, expected = (
        ndimage.correlate1d(values, np.ones(_FRAMES_FOR_A_BOUND), axis=1)
        for values in (powers, is_whole * usual)
    )
    room = np.where(expected > 0, _BY_CHANCE * divide(found, expected), 1).min(axis=-1)
    room[is_calm[..., 0] > 0] = 1
    return interpolate_at(np.sqrt(room.clip(max=1)), frames.centres, times, axis=-1)


def _drift(powers: Array, is_quiet: Array, alone: bool) -> Array:
    """Return the noise's amplitude over its usual one. In an event, that of its lower side."""
    ratios = divide(powers, row_quantile(powers, 0.5, is_quiet)[:, None])
    is_quiet = is_quiet & (ratios > 0)
    logs = np.log(ratios, out=np.zeros_like(ratios), where=is_quiet)
    if not alone:
        sums, counts = (
            ndimage.correlate1d(a, np.ones(_NEARBY_TRACES), axis=0, mode="constant")
            for a in (logs, is_quiet.astype(float))
        )
        logs, is_quiet = divide(sums, counts), counts > 0
    places = np.arange(logs.shape[1])
    for row, known in zip(logs, is_quiet, strict=True):
        if known.any():
            values = ndimage.median_filter(row[known], _NEARBY_PIECES, mode="mirror")
            before = np.searchsorted(places[known], places, "right") - 1
            after = np.searchsorted(places[known], places)
            row[:] = np.minimum(values.take(before, mode="clip"), values.take(after, mode="clip"))
    return np.exp(logs / 2)
