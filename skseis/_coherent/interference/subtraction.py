"""Estimating the interference along a path, and taking it out."""

import numpy as np
from scipy import ndimage

from skseis._coherent.interference.flattening import Flattening, shared_power
from skseis._coherent.interference.search import find_interference
from skseis._coherent.radon.levelling import centred
from skseis._coherent.radon.transform import Band
from skseis._signal.grid import interpolate, piece_centres, piece_means
from skseis._signal.robust import divide
from skseis._traces.amplitudes import muted_samples
from skseis._typing import Array

_MOST_VESSELS = 3
_N_ROUNDS, _N_REWEIGHTINGS = 5, 2
_REACH = 120.0  # traces over which the waveform stays the same
_GAIN_TRACES, _PATH_TRACES = 5.0, 10.0  # over which its size and its delay do
_EVENT = 10.0  # periods, over which its size does
_LEAST = 0.02  # of the mean power of all else, which is added to the floor of the weights
_BLUR = (1.2, 1.2)  # traces and half periods, over which the power of all else is averaged
_FLOOR = 0.7  # of that power's median, below which no sample is trusted more
_BURST = 1.5  # periods over which a line's agreement is averaged
# The share of a line's power that its parts have in common: at the lower value nothing is removed,
# and at the higher all.
_ALIKE = (0.05, 0.4)
_FEWEST_CROSSED = 16  # traces: on a shorter line, any event looks straight


def subtract_interference(
    gather: Array, dt: float, offsets: Array | None = None
) -> tuple[Array, list[float]]:
    """Return a shot without the interference in it, and the mean dip of each vessel's events."""
    live, dips = ~muted_samples(gather), list[float]()
    while len(dips) < _MOST_VESSELS and (found := find_interference(gather, dt, offsets)):
        rows, scale = centred(gather, live)
        noise = live * _along(rows, live, found.path)
        gather = (gather - scale * noise.astype(float)).astype(gather.dtype)
        dips.append(found.dip)
    return gather, dips


def _along(rows: Array, live: Array, path: Array) -> Array:
    """Fit a waveform whose size and delay change slowly along the `path`.

    Each sample is weighted by the inverse power of all else there, so reflections count for little.
    """
    period = Band.of(rows).period
    flattening = Flattening(path, rows.shape[1])
    mask, places = flattening.mask(live), np.arange(len(rows), dtype=np.float32)
    around = np.exp(-0.5 * ((places[:, None] - places) / _REACH) ** 2)
    is_long = mask.sum(axis=0) >= _FEWEST_CROSSED
    gains, model = np.ones_like(mask), np.zeros_like(mask)
    for turn in range(_N_ROUNDS):
        flat = flattening.apply(rows)
        for _ in range(_N_REWEIGHTINGS):
            weights = _weights(flat - model, mask, period)
            pilot = divide(around @ (weights * gains * flat), around @ (weights * gains**2))
            model = gains * pilot.astype(np.float32)
        shared = shared_power(flat / gains, weights, mask, _BURST * period)
        whole = divide(np.sum(mask * pilot**2, axis=0), mask.sum(axis=0))
        alike = divide(shared, ndimage.gaussian_filter1d(whole, _BURST * period))
        model *= np.interp(alike, _ALIKE, (0, 1)) * is_long
        length = round(_EVENT * period)
        change = 1 + _coefficients(flat - model, model, weights, _GAIN_TRACES, length).clip(-0.5, 1)
        gains, model = gains * change, model * change
        if turn < _N_ROUNDS - 1:
            slope = np.gradient(model, axis=1)
            lags = _coefficients(model - flat, slope, weights, _PATH_TRACES, flat.shape[1])
            flattening.advance(lags[:, 0].clip(-period / 8, period / 8))
    return flattening.undo(model)


def _weights(rest: Array, mask: Array, period: float) -> Array:
    length = max(round(period / 2), 1)
    powers = ndimage.gaussian_filter(piece_means(mask * rest**2, length), _BLUR)
    floor = (
        _FLOOR * np.median(powers[piece_means(mask, length) > 0]) + _LEAST * powers.mean() + 1e-20
    )
    return mask * _to_lines(floor / (powers + floor), length, rest.shape[1])


def _coefficients(rest: Array, basis: Array, weights: Array, n_traces: float, length: int) -> Array:
    """Return how much of the `basis` is in the `rest`, in pieces of this `length`.

    Each is the value of a straight line through the nearest traces.
    """
    shared, own = (
        ndimage.gaussian_filter1d(piece_means(weights * basis * v, length), 1)
        for v in (rest, basis)
    )
    own += 1e-3 * own.mean()
    lags = (np.arange(len(rest)) - np.arange(len(rest))[:, None]) / n_traces
    kernel = np.exp(-0.5 * lags**2)
    s0, s1, s2 = (kernel * lags**n @ own for n in range(3))
    s2 += 0.01 * s0
    values = divide(s2 * (kernel @ shared) - s1 * (kernel * lags @ shared), s0 * s2 - s1**2)
    return _to_lines(values, length, rest.shape[1])


def _to_lines(values: Array, length: int, n_lines: int) -> Array:
    return interpolate(values.astype(np.float32), piece_centres(n_lines, length), n_lines, 1)
