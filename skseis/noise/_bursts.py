"""Erratic noise: bursts, spikes and blended shots, which hit one trace for a short time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from skseis._signal.frames import Frames, frame_misfits, frame_powers
from skseis._signal.grid import interpolate
from skseis._signal.neighbours import predict_along_any_axis, predict_from_neighbours
from skseis._signal.robust import divide, row_quantile, running_quantile
from skseis._typing import Array
from skseis.noise._channels import FEWEST_TRACES, MOST_GAIN, NEAREST, NEARNESS, near_source

_BURST = 1.5  # times the usual misfit, in excess: lower gains little, and starts to cut signal
_UNPREDICTABLE = 0.15  # of a frame's energy: what neighbours may miss where events cross or end
_ROUNDS = 2
_STEEPEST = 4  # frames per trace
_ALIKE = 3.0  # how far the energy of an event falls from trace to trace
_ROUGH = 10.0  # times the quiet misfit, on most traces nearby: that is no noise
_STRONG = 4.0  # times the quiet misfit: a frame of signal
# Of their energy: neighbours that predict each other worse cannot judge a burst.
_DISAGREE = 0.25
_UNEVEN = 1.5  # how far the energy of the signal may differ from one trace to the next


def cut_bursts(
    X: Array, muted: Array, frames: Frames, gains: Array | None, is_raw: bool, may_alias: bool
) -> Array:
    """Return `X` with each burst drawn toward what the neighbouring traces predict.

    `gains` are those of the coupling, if that was taken out of `X`. A record `is_raw` if it has a
    silent time, and `may_alias` if it has, or if its events are steep.
    """
    is_live = ~muted.all(axis=-1)
    if is_live.sum() < FEWEST_TRACES:
        return X
    spectra, live = frames.analyse(X), frames.live_share(muted)
    energies = frame_powers(spectra)
    is_near_source, energies = near_source(energies, live)[is_live, None], energies[is_live]
    usual_energy = _usual_energy(energies)
    added = energies - _UNEVEN * usual_energy
    if gains is not None:  # a burst stands out as it was recorded, too
        squares = gains[is_live][:, None] ** 2
        added = np.minimum(added, energies - _UNEVEN * _usual_energy(energies * squares) / squares)
    trust = live.copy()
    trust[is_live] *= divide(usual_energy, energies).clip(max=1)
    for _ in range(_ROUNDS):
        predicted = predict_along_any_axis(spectra, trust[..., None], NEARNESS)
        misfits = frame_misfits(spectra, predicted, MOST_GAIN)[is_live]
        # A burst spoils the predictions of its neighbours, so the usual misfit is a low quantile.
        usual = running_quantile(ndimage.maximum_filter1d(misfits, 3), 0.25, FEWEST_TRACES)
        quiet = row_quantile(usual, 0.1, live[is_live] > 0.5)[:, None]
        # What the neighbours miss whenever the signal is strong is no burst.
        is_strong = (usual_energy > _STRONG * quiet) & (live[is_live] > 0.5)
        is_strong &= usual_energy >= row_quantile(usual_energy, 0.7)[:, None]
        missed = row_quantile(divide(misfits, usual_energy), 0.6, is_strong)
        missed = np.where(np.isfinite(missed), missed, 0)
        # Where rough events cross, their amplitudes add.
        is_rough = usual > np.maximum(_ROUGH * quiet, _UNPREDICTABLE / 3 * usual_energy)
        usual = np.maximum(usual, is_rough * usual_energy)
        usual = np.maximum(usual, np.maximum(missed[:, None], _UNPREDICTABLE) * usual_energy)
        if is_raw:  # where neighbours disagree, a burst must outweigh all that they hold nearby
            disagree = running_quantile(missed, 0.5, FEWEST_TRACES) > _DISAGREE
            loudest = running_quantile(
                ndimage.maximum_filter1d(energies, FEWEST_TRACES), 0.75, FEWEST_TRACES
            )
            usual[disagree] = np.maximum(usual, 2 * loudest)[disagree]
        # A fault or a change of polarity is unlike its neighbours too, but adds no energy.
        excess = np.minimum(misfits - usual, added)
        is_burst = (excess > _BURST * usual) & ~is_near_source
        if may_alias:
            around = running_quantile(energies.T, 0.5, FEWEST_TRACES).T
            events = np.where(
                energies > _ALIKE**2 * around, energies, np.minimum(misfits, energies)
            )
            is_burst[is_burst] = ~_in_steep_event(events, *np.nonzero(is_burst))
        if not is_burst.any():
            return X
        trust[is_live] = live[is_live] * np.where(is_burst, divide(usual, usual + excess), 1)

    is_hit = is_burst.any(axis=-1)
    hit = tuple(index[is_hit] for index in np.nonzero(is_live))
    departures = X[hit] - frames.synthesise(predicted[hit])
    allowed, suspect = (
        interpolate(values[is_hit].astype(float), frames.centres, X.shape[-1], axis=-1)
        for values in (usual, ndimage.maximum_filter1d(is_burst, 3))
    )
    # A trace that a fault crosses has the events of one side, or of the other, or of both.
    left, right = (
        frames.synthesise(
            predict_from_neighbours(spectra, trust[..., None], NEAREST, sides=side)[hit]
        )
        for side in [(-1,), (1,)]
    )
    nearer = np.minimum(np.abs(X[hit] - left), np.abs(X[hit] - right))
    misses = np.square([departures, nearer, X[hit] - left - right], dtype=float)
    local = ndimage.gaussian_filter1d(misses, frames.length / 32).min(axis=0)
    result = X.copy()
    result[hit] -= suspect * (1 - divide(allowed, local).clip(max=1)) * departures
    return result


def _in_steep_event(energies: Array, traces: Array, frames: Array) -> Array:
    """Tell which of these frames lie on a dipping line with three more as loud, on adjacent traces.

    An aliased event is as hard to predict as a burst, but comes to each trace in turn.
    """
    steps, margin = np.arange(-3, 4), 3 * _STEEPEST
    peaks = np.pad(ndimage.maximum_filter1d(energies, 3), [(3, 3), (margin, margin)])
    dips = np.arange(1, 2 * _STEEPEST + 1) / 2
    lags = np.rint(np.outer(np.r_[-dips, dips], steps)).astype(int)
    lines = peaks[traces[:, None, None] + 3 + steps, frames[:, None, None] + margin + lags]
    is_alike = _ALIKE * lines > lines[..., 3:4]
    is_line: Array = np.asarray(sliding_window_view(is_alike, 4, axis=-1).all(axis=-1))
    return np.asarray(is_line.any(axis=(1, 2)))


def _usual_energy(energies: Array) -> Array:
    # A steep event reaches the neighbours too, but a little earlier or later.
    nearby = np.pad(ndimage.maximum_filter1d(energies, 3), [(1, 1), (0, 0)], "reflect")
    quieter_side = np.minimum(nearby[:-2], nearby[2:])
    return np.maximum(running_quantile(nearby[1:-1], 0.5, 5), quieter_side)
