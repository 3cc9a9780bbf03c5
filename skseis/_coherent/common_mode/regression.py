"""The robust fit of one waveform, with a gain for each channel."""

import numpy as np
from scipy import fft, ndimage

from skseis._signal.frames import Frames, power
from skseis._signal.robust import divide, row_quantile
from skseis._signal.sampling import oversampling
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._typing import Array

_ROUNDS = 4
_WINDOW = 24  # samples over which the power of everything else is averaged
_MOST_TRUST = 0.05  # of the usual power: no stretch counts as quieter than this
_BANDS = 12  # in which the halves are compared
_LEAST_AGREEMENT, _SIGNIFICANCE = 0.3, 5.0  # a correlation, and its standard errors
_LOUD, _RESTLESS = 4.0, 2.0  # in an event, over the usual power of the common mode and of the rest
_MISFIT = 0.03  # of the power of a burst, which errors in the gains may leave behind
_CALM = 0.15  # the quantile over time that an event and its coda leave alone
_FRAME, _SMOOTHING = 32, (0.7, 0.7)  # samples; frames and frequencies
_MOST_TRACES = 64  # on which the power of the remainder is measured


def fit_common_mode(traces: Array) -> tuple[Array, Array]:
    """Return the gains of live `traces` and their common mode, or zeros if they have none."""
    scale, live = unit_scale(traces), ~muted_samples(traces)
    rows = (traces / scale).astype(np.float32)
    means = rows.sum(axis=1) / live.sum(axis=1, dtype=np.float32)
    rows -= live * means[:, None]
    gains = np.ones(len(rows), np.float32)
    # Judged before the gains are fitted, since they could make any halves agree.
    if not halves_agree(*_halves(rows, gains, _weights(rows, live))):
        return np.zeros(len(rows)), np.zeros(rows.shape[1])
    common = np.median(rows, axis=0)
    for _ in range(_ROUNDS):
        trust = _without_events(rows, live, gains, common)
        common = common * trust
        residuals = rows - np.outer(gains, common)
        weights = _weights(residuals, live)
        biases = divide(np.einsum("it,it->i", weights, residuals), weights.sum(axis=1))
        rows -= biases[:, None]
        means += biases
        weighted = weights * rows
        gains = divide(weighted @ (trust**2 * common), weights @ (trust * common) ** 2)
        common = divide(gains @ weighted, gains**2 @ weights)
    size = np.sqrt(np.mean(np.square(gains, dtype=float))) or 1
    frames = Frames(rows.shape[1], _FRAME * oversampling(rows))
    spectra = frames.analyse(np.vstack([_halves(rows, gains, weights), common]))
    rest = live * (rows - np.outer(gains, common))
    shares, is_calm = _held_in_events(size * spectra[-1], rest, frames)
    if not halves_agree(*frames.synthesise(spectra[:2] * is_calm)):  # it was all events
        return np.zeros(len(rows)), np.zeros(rows.shape[1])
    first, second, common = frames.synthesise(spectra * shares)
    mean = np.median(divide(means * gains, gains**2))  # most channels have no DC bias
    return gains / size, scale * size * (mean + _agreed_part(common.astype(float), first - second))


def halves_agree(first: Array, second: Array) -> bool:
    """Tell whether two estimates of the common mode are more alike than chance would make them."""
    correlation = divide(first @ second, np.sqrt((first @ first) * (second @ second)))
    # A narrow band has fewer independent samples.
    ours, theirs = power(fft.rfft(first)), power(fft.rfft(second))
    chance = np.sqrt(divide(ours @ theirs, 2 * ours.sum() * theirs.sum()))
    return bool(correlation > np.clip(_SIGNIFICANCE * chance, _LEAST_AGREEMENT, 0.9))


def _without_events(rows: Array, live: Array, gains: Array, common: Array) -> Array:
    """Return the share of the `common` waveform to keep at each time.

    A burst of common mode leaves the rest as quiet as ever. An event that is nearly flat does not.
    """
    rest = np.square(live * (rows - np.outer(gains, common))).sum(axis=0)
    shared, counts = common**2 * (gains**2 @ live), live.sum(axis=0)
    shared, rest = (
        ndimage.uniform_filter1d(divide(sums, counts), 2 * _WINDOW) for sums in (shared, rest)
    )
    usual = np.quantile(rest[counts > 0], _CALM)
    limit = _LOUD * np.median(shared[(counts > 0) & (rest <= _RESTLESS * usual)])
    is_event = (shared > limit) & (rest > _RESTLESS * usual + _MISFIT * shared)
    shares = np.where(is_event, divide(limit, shared).clip(0, 1), 1).astype(np.float32)
    return ndimage.uniform_filter1d(ndimage.minimum_filter1d(shares, _WINDOW), _WINDOW // 2)


def _held_in_events(cells: Array, rest: Array, frames: Frames) -> tuple[Array, Array]:
    """Return the share to keep of the common mode's `cells`, and those in which the `rest` is calm.

    During an event, the common mode is limited to the spectrum that it has at quiet times.
    """
    rest = rest[:: 1 + len(rest) // _MOST_TRACES]
    counts = frames.live_share(rest == 0).mean(axis=0)
    own, others = (
        ndimage.gaussian_filter(powers.T, _SMOOTHING)
        for powers in (power(cells), divide(power(frames.analyse(rest)).mean(0), counts[:, None]))
    )
    is_whole = np.broadcast_to(counts >= 0.75 * np.median(counts), others.shape)
    usual = _RESTLESS * row_quantile(others, _CALM, is_whole)[:, None]
    is_quiet, is_calm = is_whole & (others <= usual), others <= usual + _MISFIT * own
    level = divide((own * is_quiet).sum(axis=1), is_quiet.sum(axis=1))[:, None]
    level = np.maximum(level, ndimage.uniform_filter1d(level, 5, axis=0))  # few frames gave it
    excess = np.maximum(own / (level + 1e-30) - (_LOUD - 1), 1)
    return np.where(is_calm, 1, 1 / excess).T, is_calm.T


def _halves(rows: Array, gains: Array, weights: Array) -> Array:
    """Return the common mode as each half of the fibre has it, where both have recorded it."""
    halves = np.s_[: len(rows) // 2], np.s_[len(rows) // 2 :]
    sums = np.array([gains[half] @ (weights[half] * rows[half]) for half in halves], float)
    totals = np.array([gains[half] ** 2 @ weights[half] for half in halves], float)
    return divide(sums, totals) * totals.all(axis=0)


def _weights(residuals: Array, live: Array) -> Array:
    local = ndimage.uniform_filter1d(np.square(residuals) * live, _WINDOW).clip(0)
    floor = max(_MOST_TRUST * np.median(local[:, ::_WINDOW]), 1e-9 * local.max(), 1e-24)
    return live * (floor / (local + floor))


def _agreed_part(common: Array, difference: Array) -> Array:
    """Apply a Wiener filter: half the `difference` of the halves is as large as the error."""
    spectrum, errors = fft.dct(common), fft.dct(difference / 2)
    whole, error = (
        ndimage.uniform_filter1d(values**2, max(len(common) // _BANDS, 8))
        for values in (spectrum, errors)
    )
    return fft.idct(spectrum * (1 - divide(error, whole)).clip(0, 1))
